import json
import shlex

import gymnasium
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO

from runway_rl import InputError
from runway_rl.agents import SB3VecEnv, load_agent
from runway_rl.baselines import PolicyPlayer
from runway_rl.catalog import find_task
from runway_rl.core.seeds import first_seed
from runway_rl.envs.simulator import task_settings
from runway_rl.evaluate import evaluate
from runway_rl.evaluate.episodes import play
from runway_rl.train import train
from tests.train import small

CASES = [(task, algo) for task in ("toy", "lights") for algo in ("ppo", "dqn", "a2c")]


@pytest.fixture(scope="module", params=CASES, ids="-".join)
def run(request, tmp_path_factory):
    task, algo = request.param
    options = small.quick(algo, steps=8000, gamma=0.5, network={"width": 16})
    if algo == "dqn":
        options["preset"]["algorithm"] |= {"gradient_steps": 3, "buffer_size": 8000}
    return task, algo, train(task, out=tmp_path_factory.mktemp("run"), **options).folder


def test_every_algorithm_learns_with_and_without_masks(run):
    task, _, folder = run
    found = evaluate(task, {"agent": folder, "random": "random"}, episodes=300, progress=False)
    assert found.difference("agent", "random").high < 0
    assert found["agent"].gap.mean < 0.7 * found["random"].gap.mean
    assert "replaced_share" not in found["agent"].metrics


def test_the_agent_is_the_checkpoint_that_did_best_on_validation_episodes(run):
    task, _, folder = run
    agent, found = load_agent(folder), find_task(task)
    played = play(found, task_settings(found), PolicyPlayer(agent), first_seed("validation", 0), 40)
    curve = np.loadtxt(folder / "curve.csv", delimiter=",", skiprows=1)
    assert played.costs.mean() == curve[:, 1].min()
    assert curve[0, 0] == 0 and curve[-1, 0] >= 8000 and len(curve) == 5


def test_model_zip_acts_as_the_agent_and_trains_on_in_plain_stable_baselines(run):
    task, algo, folder = run
    library = {"ppo": MaskablePPO if task == "toy" else PPO, "dqn": DQN, "a2c": A2C}[algo]
    envs = gymnasium.make_vec(f"RunwayRL/{task.capitalize()}-v0", 16)
    observations, _ = envs.reset(seed=1)
    model = library.load(folder / "model.zip", env=SB3VecEnv(envs))
    assert (
        model.predict(observations, deterministic=True)[0].tolist()
        == load_agent(folder)(observations).tolist()
    )
    steps = model.num_timesteps
    assert model.learn(64, reset_num_timesteps=False).num_timesteps > steps


def test_an_earlier_checkpoint_is_kept_when_training_ends_worse(tmp_path):
    train("toy", seed=3, out=tmp_path, **small.quick("a2c", learning_rate=0.3, validations=16))
    arrays, header = small.checkpoint(tmp_path)
    costs = [cost for _, cost in header["curve"]]
    assert np.argmin(costs) < len(costs) - 1
    kept = load_agent(tmp_path).network.state_dict()["actor.0.weight"].numpy()
    assert np.array_equal(kept, arrays["best/actor.0.weight"])
    assert not np.array_equal(kept, arrays["policy/mlp_extractor.network.actor.0.weight"])


@pytest.mark.parametrize("algo", ["ppo", "dqn", "a2c"])
def test_a_seed_fixes_the_weights(algo, tmp_path):
    runs = [
        train("toy", seed=seed, out=tmp_path / name, **small.quick(algo))
        for name, seed in zip("abc", (1, 1, 2), strict=True)
    ]
    first, again, other = (small.weights(run.folder) for run in runs)
    assert first == again != other


def test_the_command_on_an_agents_card_rebuilds_it(cli, tmp_path, monkeypatch):
    folder = train("toy", seed=4, settings={"aircraft": 3}, out=tmp_path / "run", **small.quick("a2c")).folder
    monkeypatch.chdir(folder)
    words = shlex.split(load_agent(folder).card.command)
    assert cli(*words[1:], "--episodes", 0, "--out", tmp_path / "again").code == 0
    assert small.weights(tmp_path / "again") == small.weights(folder)


def test_a_run_folder_holds_its_record_and_its_report(tmp_path):
    trained = train("toy", seed=5, out=tmp_path, **small.quick() | {"episodes": 30})
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["seed"], record["settings"], record["preset"]["steps"]) == (5, {"aircraft": 4}, 1024)
    assert {"runway-rl", "torch", "stable-baselines3"} <= set(record["versions"])
    alone = evaluate("toy", [tmp_path], episodes=30, progress=False)
    assert trained.evaluation["trained"].cost == alone[str(tmp_path)].cost
    assert 'alt="Learning curve"' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_a_warm_start_begins_at_its_teachers_cost_and_says_so(algo, tmp_path):
    options = small.quick(algo, steps=128, imitation_episodes=100, imitation_epochs=40)
    train("lights", warm_start=True, out=tmp_path, **options)
    assert load_agent(tmp_path).card.curve[0] == (0, 10)
    assert "warm-started by imitating lit" in str(evaluate("lights", [tmp_path], episodes=5, progress=False))
    with pytest.raises(InputError, match="offers no warm start"):
        train("toy", warm_start=True, out=tmp_path / "toy", **options)


def test_recorded_test_days_are_not_seen_in_training(tmp_path):
    settings = {"scenario": small.write_days(tmp_path / "days.csv", [4] * 8)}
    trained = train("lights", settings=settings, out=tmp_path / "run", **small.quick() | {"episodes": 4})
    assert load_agent(trained.folder).card.days_seen[-1] == "2024-03-06"
    assert trained.evaluation.settings.recorded_days() == ["2024-03-07", "2024-03-08"]
    everything = evaluate("lights", [trained.folder], settings=settings | {"split": "all"}, progress=False)
    assert "saw 6 of these dates" in str(everything)


def test_tensorboard_gets_the_curve_and_the_losses_and_changes_no_weight(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    train("toy", out=tmp_path / "logged", tensorboard=True, **small.quick())
    train("toy", out=tmp_path / "plain", **small.quick())
    events = EventAccumulator(str(tmp_path / "logged" / "tensorboard")).Reload()
    logged = [(event.step, event.value) for event in events.Scalars("validation/cost")]
    assert np.allclose(logged, load_agent(tmp_path / "logged").card.curve)
    assert len(events.Scalars("train/value_loss")) == 1024 // 128
    assert small.weights(tmp_path / "logged") == small.weights(tmp_path / "plain")


@pytest.mark.parametrize(("task", "algo"), [("toy", "ppo"), ("lights", "a2c"), ("lights", "dqn")])
def test_divergence_is_told_in_a_line(task, algo, tmp_path):
    with pytest.raises(InputError, match=r"diverged by step .* lower learning_rate"):
        train(task, out=tmp_path, **small.quick(algo, learning_rate=1e30))
    assert all(weights.isfinite().all() for weights in load_agent(tmp_path).network.parameters())


def test_nothing_is_overwritten_unasked_and_then_only_the_runs_own_files(tmp_path):
    train("toy", out=tmp_path, tensorboard=True, **small.quick())
    before = small.weights(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "results.json").write_text("{}")
    with pytest.raises(InputError, match="already holds a run"):
        train("toy", seed=1, out=tmp_path, **small.quick())
    with pytest.raises(InputError, match="widht"):
        train("toy", out=tmp_path, overwrite=True, **small.quick(network={"widht": 3}))
    assert small.weights(tmp_path) == before
    train("toy", seed=1, out=tmp_path, overwrite=True, **small.quick())
    assert small.weights(tmp_path) != before and (tmp_path / "notes.txt").exists()
    assert not (tmp_path / "results.json").exists() and not (tmp_path / "tensorboard").exists()
