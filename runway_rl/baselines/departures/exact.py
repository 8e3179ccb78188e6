"""The least cost, and the whole front of delay and makespan.

Taking aircraft away never adds delay. So the optimum of the last few aircraft bounds their share of
the optimum of a few more, and so on back to the first: a Russian doll search (Verfaillie, Lemaître
and Schiex, 1996). Where a doll is too hard, a new one starts, and the bounds of the two add up.
"""

import math

import numpy as np

from runway_rl.baselines.departures.orders import Answer, Schedule, Sequencer, undominated
from runway_rl.baselines.departures.search import SLACK, UNLIMITED, Query
from runway_rl.core.arrays import Ints

_NARROW = 16
_FAR_SIGHT = 200
_STRIDE = 4
_EFFORTS = (50_000, 400_000, 3_000_000, 25_000_000, 200_000_000)
"""Labels that one search may make, round by round."""
_ROUNDS_WITHOUT_CLOCK = 3
_LABELS_PER_UNIT_WIDTH = 8
"""About how many labels a beam makes for each job and each unit of its width."""


def exact(sequencer: Sequencer, rounds: int | None = None) -> Answer:
    """Short of a proof, it gives its best schedule and bound."""
    rounds = rounds or (len(_EFFORTS) if sequencer.timed else _ROUNDS_WITHOUT_CLOCK)
    answer = sequencer.improve(sequencer.greedy(), _NARROW, sight=_FAR_SIGHT)
    solved: dict[tuple[int, int], float] = {}
    bound = max(answer.bound or 0.0, _plain_bound(sequencer))
    for effort in _EFFORTS[:rounds]:
        if answer.proved or sequencer.stop[0]:
            break
        wide = max(_NARROW, effort // (_LABELS_PER_UNIT_WIDTH * min(sequencer.count, 200)))
        if effort > _EFFORTS[0]:
            answer = sequencer.improve(answer.best, wide)
        _bound_tails(sequencer, answer.best, effort, solved)
        work = effort * math.ceil(sequencer.count / 50)
        for width, limit in (_NARROW, UNLIMITED), (UNLIMITED, work):
            answer = sequencer.improve(answer.best, width, limit, sight=_FAR_SIGHT)
            bound = max(bound, answer.bound or 0.0, _plain_bound(sequencer))
            if answer.proved or bound >= answer.best.cost - SLACK:
                return Answer(answer.best, answer.best.cost, True)
    return answer if answer.proved else Answer(answer.best, bound)


def _plain_bound(sequencer: Sequencer) -> float:
    last_release = sequencer.jobs.jobs["release"][-1] if sequencer.count else 0.0
    return float(sequencer.blocked_delay + sequencer.tails[0] + sequencer.weight * last_release)


def _bound_tails(
    sequencer: Sequencer, best: Schedule, effort: int, solved: dict[tuple[int, int], float]
) -> None:
    """Fill `sequencer.tails` from the back. `solved` keeps each window's optimum for later rounds."""
    tails, lulls = sequencer.tails, _lulls(sequencer, best)
    end = reached = sequencer.count
    tails[:] = 0.0
    while reached > 0 and not sequencer.stop[0]:
        lull = int(lulls[np.searchsorted(lulls, reached) - 1])
        first = max(reached - _STRIDE, lull)
        if (first, end) == (0, sequencer.count):
            break
        delay = solved[first, end] if (first, end) in solved else _least_delay(sequencer, first, end, effort)
        if delay is None and end > reached:
            end = reached
            continue
        if delay is not None:
            solved[first, end] = delay
        tails[: first + 1] = tails[end] + (delay or 0.0)
        end, reached = first if first == lull else end, first


def _lulls(sequencer: Sequencer, schedule: Schedule) -> Ints:
    """0, and each job that finds the runway idle and everybody before it gone."""
    served = np.maximum.accumulate(schedule.order)[:-1] == np.arange(sequencer.count - 1)
    idle = sequencer.jobs.jobs["release"][1:] - schedule.times[:-1] >= sequencer.traffic.table.max()
    return np.append(0, np.flatnonzero(served & idle) + 1)


def _least_delay(sequencer: Sequencer, first: int, end: int, effort: int) -> float | None:
    """Of jobs `first` to `end` on their own, if it can be proved."""
    least = math.inf
    for width in _NARROW, UNLIMITED:
        query = Query(first, end, 0.0, False, UNLIMITED, width, effort, end - first)
        found = sequencer.search(query, [(least, -math.inf)])
        least = found.costs.min(initial=least)
        if found.exhaustive:
            return float(least)
    return None


def pareto(sequencer: Sequencer) -> Answer:
    """`proved` says that the front is complete."""
    weight, sequencer.weight = sequencer.weight, 0.0
    least_delay = exact(sequencer, rounds=2)
    sequencer.weight = weight
    front, complete = whole_front(sequencer, sequencer.schedule(least_delay.best.order))
    best = min(front, key=lambda point: point.cost)
    bound = (least_delay.bound or 0.0) + weight * max(sequencer.jobs.jobs["release"], default=0.0)
    return Answer(best, best.cost if complete else float(bound), complete, front)


def whole_front(sequencer: Sequencer, start: Schedule) -> tuple[list[Schedule], bool]:
    """Ever wider beams find points, which then prune the full search."""
    front, complete = undominated([start]), False
    for width in 64, 1024, UNLIMITED:
        if not complete:
            front, complete = sequencer.widen(front, width)
    return front, complete
