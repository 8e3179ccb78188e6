"""Optimal times for a fixed order, against a linear program."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runway_rl.core.highs import Program
from runway_rl.problems.timing import TimingRules, neighbour_bound, optimal_times


def random_rules(seed, count, pieces, whole, tight):
    """Whole numbers make ties, and the few large separations break the triangle inequality."""
    rng = np.random.default_rng(seed)

    def draw(low, high, *shape):
        values = rng.uniform(low, high, shape)
        return values.round() if whole else values

    kinds = rng.integers(1, count + 2)
    separation = draw(0, 4, kinds, kinds) + draw(0, 14, kinds, kinds) * (rng.random((kinds, kinds)) < 0.3)
    target = np.sort(draw(0, rng.choice([2, 5, 8]) * count, count)) + draw(-4, 4, count)
    earliest = target - draw(-2, 25, count)
    slopes = np.sort(draw(-5, 5, count, pieces))
    latest = earliest + draw(0, 60, count) + (0 if tight else 10 * count)
    latest[(slopes[:, -1] >= 0) & (rng.random(count) < 0.3)] = np.inf
    knots = np.sort(draw(-8, 8, count, pieces - 1))
    kind = rng.integers(kinds, size=count)
    return TimingRules(kind, separation, separation.max(), earliest, latest, target, knots, slopes)


def lines(rules, aircraft):
    """The cost as the greatest of several lines (slope, height at the target)."""
    slopes = rules.slopes[aircraft]
    heights = np.concatenate([[0], np.cumsum(-np.diff(slopes) * rules.knots[aircraft])])
    return list(zip(slopes, heights - heights.max(), strict=True))


def linear_program(rules, order):
    program = Program()
    times = {i: program.variable(rules.earliest[i], rules.latest[i]) for i in order}
    for i in order:
        cost = program.variable(-np.inf, cost=1)
        for slope, height in lines(rules, i):
            program.constrain([(cost, 1), (times[i], -slope)], low=height - slope * rules.target[i])
    for i, j in combinations(order, 2):
        program.constrain([(times[j], 1), (times[i], -1)], low=rules.separation[rules.kind[i], rules.kind[j]])
    return program.solve().objective


@settings(max_examples=300)
@given(st.integers(0, 2**32), st.integers(1, 25), st.integers(1, 5), st.booleans(), st.booleans())
def test_times_are_feasible_and_cost_what_the_linear_program_does(seed, count, pieces, whole, tight):
    rules = random_rules(seed, count, pieces, whole, tight)
    order = np.argsort(rules.target)[seed % 2 :]
    times = np.empty(len(order))
    cost = optimal_times(rules, order, times)
    assert cost == pytest.approx(linear_program(rules, order), abs=1e-6)
    if cost < np.inf:
        assert (rules.earliest[order] - 1e-8 <= times).all() and (times <= rules.latest[order] + 1e-8).all()
        for (i, first), (j, second) in combinations(zip(order, times, strict=True), 2):
            assert second - first >= rules.separation[rules.kind[i], rules.kind[j]] - 1e-8
        paid = [
            max(height + slope * (time - rules.target[i]) for slope, height in lines(rules, i))
            for i, time in zip(order, times, strict=True)
        ]
        assert cost == pytest.approx(sum(paid), abs=1e-6)


def heavy_departure_small(latest):
    """The outer two need 240 s, though the two gaps between them add up to 95 s."""
    separation = np.array([[0.0, 15, 240], [0, 0, 80], [0, 0, 0]])
    slopes = np.array([[-1.0, 1], [-1, 1], [-1, 3]])
    windows = np.full(3, -50.0), np.full(3, latest)
    return TimingRules(np.arange(3), separation, 240.0, *windows, np.zeros(3), np.zeros((3, 1)), slopes)


def test_separation_holds_across_an_aircraft_in_between():
    times = np.empty(3)
    assert optimal_times(heavy_departure_small(np.inf), np.arange(3), times) == 50 + 3 * 190
    assert times.tolist() == [-50, 0, 190]
    assert neighbour_bound(heavy_departure_small(np.inf), np.arange(3), times) == 50 + 35 + 3 * 45


def test_an_order_that_only_distant_pairs_rule_out_is_infeasible():
    assert optimal_times(heavy_departure_small(189.0), np.arange(3), np.empty(3)) == np.inf


@pytest.mark.parametrize("seed", range(20))
def test_a_clock_that_counts_from_1970_changes_nothing(seed):
    rules, order, times = random_rules(seed, 20, 3, False, False), np.arange(20), np.empty(20)
    moved = rules._replace(**{name: getattr(rules, name) + 2e9 for name in ("earliest", "latest", "target")})
    assert optimal_times(moved, order, times) == pytest.approx(optimal_times(rules, order, times), abs=1e-3)
