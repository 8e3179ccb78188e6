"""Awkward small instances, and their optima by enumeration."""

import functools
from itertools import permutations, product

import numpy as np

from runway_rl.problems.landing import LandingInstance
from runway_rl.problems.landing.dynamics import rules_of
from runway_rl.problems.timing import optimal_times


def instance_of(rows, separation, **rest):
    """Each row is earliest, target, latest, early cost and late cost."""
    names = "earliest", "target", "latest", "early_cost", "late_cost"
    aircraft = [dict(zip(names, row, strict=True)) for row in np.asarray(rows, float).tolist()]
    return LandingInstance(aircraft=aircraft, separation=np.asarray(separation, float), **rest)


def awkward_instance(seed, count, runways):
    """Tight windows, targets outside them, free deviations, twins, and no triangle inequality."""
    rng = np.random.default_rng(seed)
    kinds = rng.choice([2, 3, 3 * count])
    kind = rng.integers(kinds, size=count)
    table = rng.choice([1, 2, 3.5, 8, 15], (kinds, kinds))
    target = rng.integers(0, 4 * count // runways + 1, count)
    earliest = target - rng.integers(-2, 15, count)
    latest = earliest + rng.integers(0, 30, count) + rng.choice([0, 10, 200])
    costs = rng.choice([[1, 1], [1, 3], [0, 0.25, 2, 7]][rng.integers(3)], (2, count))
    rows = np.stack([earliest, target, latest, *costs], axis=1)
    return instance_of(rows, table[np.ix_(kind, kind)], runways=runways)


def enumerated_optimum(instance):
    """Over every assignment and every order, with each aircraft as a kind of its own."""
    count, separation = len(instance.aircraft), np.array(instance.separation)
    rules = rules_of(instance)._replace(kind=np.arange(count), separation=separation, widest=separation.max())

    @functools.cache
    def alone(aircraft):
        orders = np.array(list(permutations(aircraft)), np.int64)
        return min(optimal_times(rules, order, np.empty(count)) for order in orders)

    lanes = range(instance.runways)
    return min(
        sum(alone(tuple(k for k in range(count) if chosen[k] == lane)) for lane in lanes)
        for chosen in product(lanes, repeat=count)
    )
