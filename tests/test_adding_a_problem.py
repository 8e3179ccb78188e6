"""A problem that is registered from outside gets every command."""

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env

from runway_rl import InputError, catalog
from tests.toy_problem import PROBLEM


def test_the_toy_problem_is_listed_checked_trained_and_compared(toy, cli):
    assert "RunwayRL/Toy-v0" in cli("list").out
    check_env(gymnasium.make("RunwayRL/Toy-v0").unwrapped)
    found = cli("train", toy, "--steps", 50_000, "--episodes", 2000, "--json").json()
    costs = {result["policy"]: result["cost"] for result in found["results"]}
    # Of four times uniform on 30 to 120 s, the three shortest average 48, 66 and 84 s.
    assert costs["exact"]["mean"] == pytest.approx(3 * 48 + 2 * 66 + 84, rel=0.02)
    assert costs["exact"]["mean"] <= costs["trained"]["mean"] < costs["fcfs"]["low"]


def test_a_name_cannot_be_registered_twice(toy):
    with pytest.raises(InputError, match="already registered"):
        catalog.register(PROBLEM)
