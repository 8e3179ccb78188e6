import math

import numpy as np
import pytest

from runway_rl import InputError
from runway_rl.baselines import check
from runway_rl.baselines.routing import mg1_wait, msm1_wait, random_split_capacity
from runway_rl.envs.routing import Routing, RoutingSettings


def simulated_wait(settings, choose, episodes=200):
    """The mean wait after a warm-up, and its standard error."""
    simulator = Routing(RoutingSettings(aircraft=6000, **settings), episodes)
    simulator.reset()
    waits = np.array([-simulator.step(choose(episodes)) for _ in range(6000)])[1000:].mean(axis=0)
    return waits.mean(), waits.std() / math.sqrt(episodes)


@pytest.mark.parametrize(
    "airport",
    [
        {"rate": 27.0},
        {"rate": 25.0, "mix": [0.3, 0.7], "separation": [[400, 250], [10, 20]]},
        {"rate": 20.0, "mix": [0.5, 0.0, 0.5], "separation": [[5, 0, 20], [1, 2, 3], [90, 9, 400]]},
    ],
)
def test_one_runway_waits_as_the_semi_markov_formula_says(airport):
    mean, error = simulated_wait({"runways": 1, **airport}, lambda count: np.zeros(count, np.int64))
    assert abs(mean - msm1_wait(**airport)) < 3.5 * error
    if "mix" in airport:
        assert abs(mean - mg1_wait(**airport)) > 3.5 * error, "these cases must tell the two formulas apart"


def test_a_random_split_is_two_single_runways_at_half_the_rate():
    rng = np.random.default_rng(0)
    mean, error = simulated_wait({"rate": 50}, lambda count: rng.integers(2, size=count))
    assert abs(mean - msm1_wait(25)) < 3.5 * error


def test_equal_separations_give_the_closed_form_of_m_d_1():
    utilisation = 30 * 100 / 3600
    for formula in mg1_wait, msm1_wait:
        wait = formula(30, [0.4, 0.6], [[100, 100], [100, 100]])
        assert wait == pytest.approx(100 * utilisation / (2 * (1 - utilisation)))


def test_waits_explode_at_the_capacity():
    assert random_split_capacity() == pytest.approx(7200 / 104.9452)
    one = random_split_capacity(runways=1)
    assert msm1_wait(one * 1.001) == math.inf
    assert 1e4 < msm1_wait(one * 0.999) < math.inf
    assert msm1_wait(0) == 0


@pytest.mark.parametrize("arguments", [(-1,), (math.nan,), (9, [0.5, 0.4, 0.2]), (9, [1, 0], [[1, 2], [3]])])
def test_the_formulas_refuse_bad_input(arguments):
    with pytest.raises(InputError):
        msm1_wait(*arguments)


@pytest.mark.parametrize(
    ("second", "extra", "complaint"),
    [
        ({"time": 191}, {"objective": 181}, None),
        ({"time": 190}, {}, "separation: B is 190 s behind A, and needs 191 s"),
        ({"time": 5, "runway": 2}, {}, "early: B"),
        ({"time": 10, "runway": 3}, {}, "runway: B"),
        ({"time": 191}, {"objective": 180}, "objective"),
        ({"time": 191, "id": "A"}, {}, "missing: B"),
    ],
)
def test_check_names_the_broken_rule(second, extra, complaint):
    arrivals = [{"id": "A", "time": 0, "weight": "Heavy"}, {"id": "B", "time": 10, "weight": "light"}]
    solution = {"schedule": [{"id": "A", "time": 0}, {"id": "B", **second}], **extra}
    found = check("routing", {"arrivals": arrivals}, solution)
    assert found[0].startswith(complaint) if complaint else found == []
