"""The landing experiment and the shipped agent."""

import pytest

from runway_rl.agents import load_agent
from runway_rl.baselines.players import PolicyPlayer, baselines_of
from runway_rl.catalog import find_task
from runway_rl.envs.simulator import task_settings
from runway_rl.evaluate import reproduce
from runway_rl.evaluate.episodes import play
from runway_rl.evaluate.statistics import estimate


def test_the_quick_experiment_proves_what_search_finds(tmp_path):
    report = reproduce("landing", quick=True, out=tmp_path / "report", progress=False)
    assert list(report.data) == ["1", "2", "3"]
    for figures in report.data.values():
        means = {policy: cost["mean"] for policy, cost in figures["cost"].items()}
        assert figures["proved"] == figures["search_matches_milp"] == 4
        assert means["milp"] == pytest.approx(min(means.values())) and means["milp"] < means["fcfs"]


@pytest.mark.parametrize("settings", [{"runways": 1}, {"runways": 2, "window": 6}, {"runways": 4}])
def test_one_shipped_agent_beats_fcfs_on_any_runways(settings):
    task = find_task("landing")
    chosen = task_settings(task, settings)
    players = PolicyPlayer(load_agent("landing", chosen)), baselines_of(task)["fcfs"].build(chosen)
    agent, fcfs = (play(task, chosen, player, 0, 50) for player in players)
    assert estimate(agent.costs - fcfs.costs).high < 0
    assert agent.metrics["valid"].all()
