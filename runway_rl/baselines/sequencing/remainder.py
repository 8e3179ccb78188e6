"""What the flights that a partial sequence leaves behind will pay: an estimate, and a lower bound."""

from typing import NamedTuple

import numpy as np

from runway_rl.core.arrays import Array, Floats, Ints
from runway_rl.core.compiled import compiled, inlined
from runway_rl.problems.sequencing.rules import Rules, earliest_time
from runway_rl.problems.timing import deviation_cost

_PACE = 0.8
"""A good sequence needs about this share of the mean separation. Chosen on tuning seeds."""


class Traffic(NamedTuple):
    """Flights in order of time. A partial sequence is told by how many of each kind it has `taken`."""

    kinds: Ints
    due: Floats
    earliest: Floats
    rank: Ints
    """Each flight's place among its kind."""
    members: Ints
    """Flights by kind. Those of kind k begin at `starts[k]`."""
    starts: Ints
    share: Floats
    """(kinds,) of the flights with the same operation."""
    work: Floats
    """(kinds,) the seconds that one flight adds to the queue of its operation."""


@compiled
def line_up(rules: Rules, kinds: Ints, due: Floats) -> Traffic:
    separation, type_of, arrival, early, _, _ = rules
    flights, kind_count = len(kinds), len(type_of)
    rank, members, earliest = np.empty(flights, np.int64), np.empty(flights, np.int64), np.empty(flights)
    counts, starts, arrivals = np.zeros(kind_count, np.int64), np.zeros(kind_count + 1, np.int64), 0
    for flight, kind in enumerate(kinds):
        rank[flight], earliest[flight] = counts[kind], earliest_time(due[flight], early[kind])
        counts[kind] += 1
        arrivals += arrival[kind]
    share, work = np.zeros(kind_count), np.zeros(kind_count)
    for kind in range(kind_count):
        starts[kind + 1] = starts[kind] + counts[kind]
        share[kind] = counts[kind] / max(arrivals if arrival[kind] else flights - arrivals, 1)
    for flight, kind in enumerate(kinds):
        members[starts[kind] + rank[flight]] = flight
    for kind in range(kind_count):
        for other in range(kind_count if counts[kind] else 0):
            if arrival[other] == arrival[kind]:
                both_ways = (
                    separation[type_of[kind], type_of[other]] + separation[type_of[other], type_of[kind]]
                )
                work[kind] += _PACE * share[other] * both_ways / 2
    return Traffic(kinds, due, earliest, rank, members, starts, share, work)


@inlined
def estimated_cost(
    rules: Rules, traffic: Traffic, taken: Array, ready: Floats, first: int, last: int
) -> float:
    """Of flights `first` to `last`, if arrivals and departures flowed through two separate queues."""
    kinds, due, rank, share, work = traffic.kinds, traffic.due, traffic.rank, traffic.share, traffic.work
    landing = takeoff = cost = 0.0
    for kind in range(len(share)):
        if share[kind] > 0.0:
            if rules.arrival[kind]:
                landing += share[kind] * ready[rules.type_of[kind]]
            else:
                takeoff += share[kind] * ready[rules.type_of[kind]]
    for flight in range(first, last):
        kind = kinds[flight]
        if rank[flight] >= taken[kind]:
            if rules.arrival[kind]:
                time = max(landing, due[flight])
                landing = time + work[kind]
            else:
                time = max(takeoff, due[flight])
                takeoff = time + work[kind]
            cost += deviation_cost(rules.knots, rules.slopes, kind, time - due[flight])
    return cost


@inlined
def least_cost(rules: Rules, traffic: Traffic, taken: Array, ready: Floats) -> float:
    """A lower bound: each kind has the runway to itself, and goes early for nothing."""
    cost = 0.0
    for kind in range(len(taken)):
        own_type = rules.type_of[kind]
        time, gap = ready[own_type], rules.separation[own_type, own_type]
        for position in range(traffic.starts[kind] + taken[kind], traffic.starts[kind + 1]):
            flight = traffic.members[position]
            time = max(time, traffic.earliest[flight])
            cost += deviation_cost(rules.knots, rules.slopes, kind, max(time - traffic.due[flight], 0.0))
            time += gap
    return cost
