"""What every landing method returns, and its two public forms: a solution and a plan."""

import math
from dataclasses import dataclass

import numpy as np

from runway_rl.baselines.players import Plan
from runway_rl.baselines.solving import Solution
from runway_rl.core.arrays import Ints
from runway_rl.problems.landing.dynamics import Lineup, by_target
from runway_rl.problems.timing import TimingRules, optimal_times


@dataclass(frozen=True)
class Answer:
    orders: list[Ints]
    """One for each runway. They hold every aircraft, even where they miss a window."""
    cost: float
    """Infinite if the orders miss a window."""
    bound: float | None = None
    """Infinite if no schedule exists."""

    @property
    def proved(self) -> bool:
        return (
            self.bound is not None and self.cost < math.inf and self.cost - self.bound <= tolerance(self.cost)
        )


def tolerance(cost: float) -> float:
    """Costs closer than this are the same cost."""
    return 1e-7 + 1e-7 * cost


def orders_of(lineup: Lineup) -> list[Ints]:
    return [order[:count].copy() for order, count in zip(lineup.orders, lineup.counts, strict=True)]


def cost_of(rules: TimingRules, orders: list[Ints]) -> float:
    return sum(optimal_times(rules, order, np.empty(len(order))) for order in orders)


def as_solution(rules: TimingRules, answer: Answer, failure: str) -> Solution:
    """`failure` says why a method has no schedule, where that is not because none exists."""
    if answer.cost == math.inf:
        reason = "no schedule keeps every window and separation" if answer.bound == math.inf else failure
        return Solution("infeasible", None, details={"reason": reason})
    slots = []
    for runway, order in enumerate(answer.orders, 1):
        times = np.empty(len(order))
        optimal_times(rules, order, times)
        # Aircraft that need no separation may land together, and rounding must not swap them.
        times = np.maximum.accumulate(times.round(10)).tolist()
        slots += [(time, runway, place, int(order[place])) for place, time in enumerate(times)]
    schedule = [
        {"id": str(aircraft + 1), "time": time, "runway": runway}
        for time, runway, _, aircraft in sorted(slots)
    ]
    cost = float(f"{answer.cost:.12g}")
    if answer.proved:
        return Solution("optimal", cost, cost, {"schedule": schedule})
    bound = None if answer.bound is None else float(f"{answer.bound:.12g}")
    return Solution("feasible", cost, bound, {"schedule": schedule})


def as_plan(rules: TimingRules, answer: Answer, window: int, runways: int) -> Plan:
    """The actions that build the orders, in an environment with this window and this many runways.

    If every runway's next aircraft is beyond the window, the first that waits goes ahead of its turn.
    """
    queue, orders = by_target(rules).tolist(), [order.tolist() for order in answer.orders]
    actions, faithful = [], True
    while queue:
        slot, runway = min((queue.index(order[0]), runway) for runway, order in enumerate(orders) if order)
        if slot >= window:
            slot, faithful = 0, False
            runway = next(runway for runway, order in enumerate(orders) if queue[0] in order)
        orders[runway].remove(queue.pop(slot))
        actions.append(slot * runways + runway)
    if answer.bound is None:
        return Plan(actions)
    proved = answer.proved and faithful
    return Plan(
        actions, {"bound": min(answer.bound, answer.cost), "proved": proved, "within_window": faithful}
    )
