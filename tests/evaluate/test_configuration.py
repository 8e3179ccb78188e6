"""The shipped agents, the comparison and the paper's experiment."""

import json

import numpy as np
import pytest
import torch

from runway_rl.agents import load_agent
from runway_rl.core.errors import NotApplicable
from runway_rl.evaluate import evaluate
from runway_rl.evaluate.experiments import configuration as experiment
from runway_rl.evaluate.reproduction import ExperimentOptions
from tests.configuration_helpers import make, two_runways


@pytest.mark.parametrize(
    ("task", "goal", "episodes"), [("configuration", "exact", 100), ("configuration-forecast", "rolling", 16)]
)
def test_the_shipped_agent_closes_half_the_distance_to_the_planner(task, goal, episodes):
    found = evaluate(task, ["stay", "greedy", "ppo", goal], episodes=episodes, progress=False)
    assert found.difference("ppo", "stay").high < 0 and found.difference("ppo", "greedy").high < 0
    assert found["ppo"].cost.mean < (found["greedy"].cost.mean + found[goal].cost.mean) / 2
    optimum = found[found.reference]
    assert optimum.metrics["proved"] == 1 and optimum.metrics["bound"] == pytest.approx(optimum.cost.mean)
    for result in found.results:
        assert (result.costs >= optimum.costs).all() and "replaced_share" not in result.metrics


@pytest.mark.parametrize(
    "settings", [{"envelopes": 1, "periods": 1}, {"envelopes": 33, "capacity": 60, "lookahead": 2}]
)
def test_the_network_scores_exactly_the_legal_actions_at_any_size(settings):
    env, agent = make(**settings), load_agent("configuration", settings)
    observation, _ = env.reset(seed=0)
    while not env.simulator.done[0]:
        scores = agent.network.scores(torch.tensor(observation[None]))[0].detach().numpy()
        np.testing.assert_array_equal(scores > -1e3, env.action_masks())
        observation = env.step(scores.argmax())[0]


def test_the_base_model_is_not_scored_where_its_plans_cannot_be_played(tmp_path):
    airport = two_runways()
    for envelope in airport["envelopes"]:
        envelope["configuration"] = "one"
    (tmp_path / "one.json").write_text(json.dumps(airport))
    with pytest.raises(NotApplicable, match="within a configuration"):
        evaluate("configuration", ["exact-base"], episodes=2, settings={"airport": tmp_path / "one.json"})


def test_the_experiment_counts_the_papers_variables_and_agrees_with_itself(monkeypatch, tmp_path):
    monkeypatch.setattr(experiment, "SIZES", (5, 10))
    monkeypatch.setattr(experiment, "PAPER_TRIALS", 3)
    report = experiment.run(ExperimentOptions(quick=True, progress=False), time_limit=0.2)
    assert [len(table.rows) for table in report.tables] == [3, 3, 3]
    assert report.tables[0].rows[0][2].endswith("(104)") and report.notes[0].startswith("In 6 of 6 ")
    for cell in report.data["cells"]:
        for trial in cell["trials"]:
            # With n available envelope-periods, the base model has 3n + 2T variables and MDTC 2n + 4T.
            assert 2 * (trial["base variables"] - 2 * cell["periods"]) == 3 * (
                trial["MDTC variables"] - 4 * cell["periods"]
            )
            assert trial["exact"]["objective"] <= trial["exact-base"]["objective"]
    report.save(tmp_path / "report")
    assert (tmp_path / "report" / "pictures" / "costs-and-solve-times.png").exists()
