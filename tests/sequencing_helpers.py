"""Instances, a player's loop, and the paper's assignment MILP as an independent judge."""

from itertools import combinations, pairwise

import numpy as np
from hypothesis import strategies as st

from runway_rl.core.highs import Program
from runway_rl.envs.sequencing import Sequencing, SequencingSettings
from runway_rl.problems.sequencing import SequencingInstance
from runway_rl.problems.sequencing.separation import TYPES


def instance_of(*flights, **fields):
    """From (type, time) pairs, or (type, time, further fields)."""
    listed = [
        {"id": f"F{number}", "type": name, "time": time, **dict(*more)}
        for number, (name, time, *more) in enumerate(flights, 1)
    ]
    return SequencingInstance.model_validate({"flights": listed, **fields})


@st.composite
def small_instances(draw, most=6, whole=True):
    """Crowded, with early limits and some costs of a flight's own, and at times an arbitrary table."""
    own_costs = ([[0, 0], [10, 50]], [[-40, 90], [-10, 5], [0, 0], [30, 0], [90, 200]])
    extras = st.sampled_from([{}, {}, {}, *({"cost": points} for points in own_costs)])
    times = st.integers(0, 400) if whole else st.integers(0, 4000).map(lambda tenths: tenths / 10)
    flights = draw(st.lists(st.tuples(st.sampled_from(TYPES), times, extras), min_size=2, max_size=most))
    tables = st.integers(0, 999).map(
        lambda s: np.random.default_rng(s).choice([0, 20, 70, 200], (8, 8)).tolist()
    )
    separation = draw(st.just("paper") | tables)
    return instance_of(*flights, max_early=draw(st.sampled_from([0, 25, 60, 120])), separation=separation)


def started(seed=0, size=1, instance=None, **settings):
    simulator = Sequencing(SequencingSettings(**settings), size)
    simulator.seed(seed)
    simulator.reset(instance=instance)
    return simulator


def play_out(simulator, player):
    """The returns. No planner may need a masked action replaced."""
    player.begin(simulator)
    returns = np.zeros(simulator.size)
    while not simulator.done.all():
        returns += simulator.step(player.act(simulator))
        assert not simulator.replaced.any()
    return returns


def lines_of(points):
    for (left, low), (right, high) in pairwise(points):
        slope = (high - low) / (right - left)
        yield slope, low - slope * left


def assignment_milp(instance, types, throughput=None):
    """Eq. 14 to 20 as printed: the least cost of any flights and times for this sequence of types."""
    (table,), flights, program, big = instance.tables(), instance.flights, Program(), 1e4
    times = [program.variable(0, 5000) for _ in types]
    fits = [(f, i) for f, flight in enumerate(flights) for i, name in enumerate(types) if flight.type == name]
    takes = {pair: program.binary() for pair in fits}
    for side in 0, 1:
        for index in range(len(types)):
            program.constrain([(y, 1) for pair, y in takes.items() if pair[side] == index], 1, 1)
    for i, j in combinations(range(len(types)), 2):
        program.constrain([(times[j], 1), (times[i], -1)], low=table[types[i]][types[j]])
    paid = [program.variable(cost=1) for _ in flights]
    for (f, i), y in takes.items():
        flight = flights[f]
        program.constrain([(times[i], 1), (y, -big)], low=flight.time - instance.early_limit(flight) - big)
        for slope, intercept in lines_of(instance.curve(flight)):
            program.constrain(
                [(paid[f], 1), (times[i], -slope), (y, -3 * big)],
                low=intercept - slope * flight.time - 3 * big,
            )
    overrun, latest = program.variable(cost=1), max(flight.time for flight in flights)
    for slope, intercept in lines_of(throughput or []):
        program.constrain([(overrun, 1), (times[-1], -slope)], low=intercept - slope * latest)
    return program.solve(mip_feasibility_tolerance=1e-9).objective
