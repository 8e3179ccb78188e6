"""A tighter bound: keep one queue in the state, exactly, and put prices on the other alone.

With both queues priced, a bound may average an envelope for arrivals with one for departures. A real
plan has to alternate between them, and to pay for the switches and for the queue that swings meanwhile.
"""

import math

import numpy as np

from runway_rl.baselines.configuration.prices import Capacities, Prices
from runway_rl.core.arrays import Floats
from runway_rl.core.compiled import compiled
from runway_rl.problems.configuration.dynamics import IDLE, Horizon


def tightened(
    horizon: Horizon, capacities: Capacities, prices: Prices, arrivals: int, departures: int
) -> Prices:
    """`prices` with tables for queues of up to so many arrivals, and so many departures."""
    return prices._replace(
        by_arrivals=_table(horizon, capacities, prices, True, arrivals),
        by_departures=_table(horizon, capacities, prices, False, departures),
    )


@compiled
def _lower_to(least: Floats, values: Floats, earned: float) -> None:
    for queue in range(len(least)):
        value = values[queue] - earned
        least[queue] = value if value < least[queue] else least[queue]


@compiled
def _table(
    horizon: Horizon, capacities: Capacities, prices: Prices, keep_arrivals: bool, longest: int
) -> Floats:
    periods, count = horizon.available.shape
    _, widths, heights = capacities
    if keep_arrivals:
        demand, costs, own_prices = horizon.arrivals, horizon.arrival_cost, prices.arrival
        other_demand, other_prices = horizon.departures, prices.departure
    else:
        demand, costs, own_prices = horizon.departures, horizon.departure_cost, prices.departure
        other_demand, other_prices = horizon.arrivals, prices.arrival
    most = heights.shape[2]
    for envelope in range(count):
        most = max(most, heights[IDLE, envelope, 0])
    table = np.zeros((periods + 1, count + 1, longest + 1))
    after = np.empty(most + longest + 1)
    for period in range(periods - 1, -1, -1):
        price = other_prices[period]
        for envelope in range(IDLE, count):
            if envelope != IDLE and not horizon.available[period, envelope]:
                continue
            # `after[most + queue - served]` is the cost from the end of this period on.
            for index in range(len(after)):
                left = max(index - most + demand[period], 0)
                priced = own_prices[period + 1] * left + prices.rest[period + 1, envelope]
                after[index] = costs[period] * left + max(
                    table[period + 1, envelope, min(left, longest)], priced
                )
            for previous in range(IDLE, count):
                reachable = horizon.available[period - 1, previous] if period else previous == horizon.initial
                if previous != IDLE and not reachable:
                    continue
                least, landed = table[period, previous], -1
                if envelope == IDLE:
                    least[:] = math.inf
                for left in range(widths[previous, envelope], -1, -1):
                    if heights[previous, envelope, left] > landed:
                        landed = heights[previous, envelope, left]
                        own, other = (landed, left) if keep_arrivals else (left, landed)
                        _lower_to(least, after[most - own :], price * (other - other_demand[period]))
    return table
