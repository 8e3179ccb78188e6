"""Routing's speed against CartPole, and how an evaluation scales.

python benchmarks/routing.py
"""

import tracemalloc
from functools import partial

import gymnasium
import numpy as np
from timing import seconds

from runway_rl.baselines.routing.rollouts import Trials
from runway_rl.envs.routing import RoutingSettings
from runway_rl.evaluate import evaluate

IDS = ("CartPole-v1", "RunwayRL/Routing-v0", "RunwayRL/RoutingReduced-v0")


def run_single(env: gymnasium.Env, actions: list[int]) -> None:
    """Only the steps are timed against each other, so CartPole's frequent resets are kept rare."""
    observation, _ = env.reset(seed=0)
    balancing = env.spec.id == IDS[0]
    for action in actions:
        steady = int(observation[2] + observation[3] > 0) if balancing else action
        observation, _, terminated, truncated, _ = env.step(steady)
        if terminated or truncated:
            env.reset()


def run_vector(envs: gymnasium.vector.VectorEnv, actions: np.ndarray) -> None:
    envs.reset(seed=0)
    for batch in actions:
        envs.step(batch)


def compare(title: str, jobs: dict[str, partial], steps: int) -> None:
    """Rounds alternate between the environments, so that a busy spell hits them alike."""
    rounds = [{name: seconds(job) for name, job in jobs.items()} for _ in range(5)]
    rates = {name: steps / min(found[name] for found in rounds) for name in jobs}
    for name, rate in rates.items():
        print(f"{title:14} {name:28} {rate:12,.0f} steps/s, {rate / rates[IDS[0]]:.2f} times CartPole")


def evaluation_cost(episodes: int) -> tuple[float, float]:
    job = partial(evaluate, "routing", ["jll"], episodes=episodes, progress=False)
    elapsed = seconds(job)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return elapsed, peak / 2**20


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    few, many = rng.integers(2, size=50_000).tolist(), rng.integers(2, size=(2000, 4096))
    compare("single", {name: partial(run_single, gymnasium.make(name), few) for name in IDS}, len(few))
    batches = {name: gymnasium.make_vec(name, 4096, "vector_entry_point") for name in IDS}
    compare(
        "4,096 at once", {name: partial(run_vector, envs, many) for name, envs in batches.items()}, many.size
    )

    trials = Trials(RoutingSettings(), 1_000_000, seed=0)
    rollouts = {
        "JLL++": partial(trials.lines, np.zeros((3, 3, 3)), np.ones((3, 3, 3))),
        "table": partial(trials.table, np.arange(135) % 2),
    }
    for name, job in rollouts.items():
        print(f"compiled {name} rollouts: {1 / seconds(job, repeats=10):.0f} million aircraft a second")

    evaluation_cost(10)
    for count in 2000, 20_000:
        print(
            "{:,} episodes of jll and optimal: {:.1f} s, peak {:.1f} MB".format(
                count, *evaluation_cost(count)
            )
        )
