"""The landing experiment and the shipped agent."""

import pytest

from runway_rl.evaluate import evaluate, reproduce


def test_the_quick_experiment_proves_what_search_finds(tmp_path):
    report = reproduce("landing", quick=True, out=tmp_path / "report", progress=False)
    assert list(report.data) == ["1", "2", "3"]
    for figures in report.data.values():
        means = {policy: cost["mean"] for policy, cost in figures["cost"].items()}
        assert figures["proved"] == figures["search_matches_milp"] == 4
        assert means["milp"] == pytest.approx(min(means.values())) and means["milp"] < means["fcfs"]


@pytest.mark.parametrize("settings", [{"runways": 1}, {"runways": 2, "window": 6}, {"runways": 4}])
def test_one_shipped_agent_beats_fcfs_on_any_runways(settings):
    run = evaluate(
        "landing", ["fcfs", "ppo"], episodes=20, settings=settings | {"aircraft": 16}, progress=False
    )
    assert run.difference("ppo", "fcfs").high < 0
    assert run["ppo"].metrics["valid"] == 1
