"""Each native vector environment against Gymnasium's SyncVectorEnv over the single one.

python benchmarks/environments.py [TASK...]
"""

import sys
from functools import partial

import gymnasium
import numpy as np
from timing import seconds

from runway_rl import catalog

ENVIRONMENTS = 1024


def steps_per_second(env_id: str, mode: str, steps: int) -> float:
    """Over enough steps that resets are included. Masked actions take the replacement path."""
    envs = gymnasium.make_vec(env_id, ENVIRONMENTS, mode)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(steps, ENVIRONMENTS))
    envs.step(actions[0])
    return actions.size / seconds(partial(run, envs, actions))


def run(envs: gymnasium.vector.VectorEnv, actions: np.ndarray) -> None:
    for batch in actions:
        envs.step(batch)


if __name__ == "__main__":
    for task in map(catalog.find_task, sys.argv[1:]) if sys.argv[1:] else catalog.tasks():
        name = f"RunwayRL/{task.env_id}"
        native, sync = steps_per_second(name, "vector_entry_point", 1100), steps_per_second(name, "sync", 110)
        print(f"{task.name:24} {native / 1e6:6.2f} million steps/s, {native / sync:5.1f} times SyncVectorEnv")
