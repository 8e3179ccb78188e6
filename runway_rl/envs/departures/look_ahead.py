"""What the online task shows of the traffic, and when.

An aircraft has five estimates. The first is issued when it lies a whole look-ahead away, the next at
four fifths, and so on; the true time is known once it has come. So when an estimate is issued
depends on that estimate alone, and gives nothing more away.
"""

import numpy as np

from runway_rl.core.arrays import Array, Floats, Ints
from runway_rl.core.compiled import compiled, inlined
from runway_rl.envs.departures.episodes import Episodes
from runway_rl.problems.departures.dynamics import NOBODY, blocker, ready_time
from runway_rl.problems.departures.instance import REVISIONS


@inlined
def _issued(estimate: float, revision: int, look_ahead: float) -> float:
    return estimate - look_ahead * (REVISIONS - revision) / REVISIONS


@compiled
def hide(batch: Episodes, estimates: Floats, rows: Ints, look_ahead: float) -> None:
    """Set `hidden_until` for new episodes."""
    for row in rows:
        first = np.inf
        for number in range(batch.progress[row].count - 1, -1, -1):
            first = min(first, batch.aircraft[row, number].earliest)
            for revision in range(REVISIONS):
                first = min(first, _issued(estimates[row, number, revision], revision, look_ahead))
            batch.hidden_until[row, number] = first


@inlined
def _latest_estimate(estimates: Floats, number: int, now: float, look_ahead: float) -> float:
    """Infinite until the first is issued."""
    latest = np.inf
    for revision in range(REVISIONS):
        if _issued(estimates[number, revision], revision, look_ahead) <= now:
            latest = estimates[number, revision]
    return latest


@compiled
def show_near(batch: Episodes, estimates: Floats, rows: Ints, look_ahead: float, grace: float) -> None:
    """Move the clock to when the first free aircraft is ready, and fill the slots by estimated time.

    An aircraft that has not come is expected no sooner than `grace` seconds from now.
    """
    turns, expected = np.empty(batch.aircraft.shape[1]), np.empty(batch.aircraft.shape[1])
    for row in rows:
        progress, aircraft, before = batch.progress[row], batch.aircraft[row], batch.before[row]
        slots, own_estimates = batch.slots[row], estimates[row]
        now, end = np.inf, progress.first_pending
        while end < progress.count and batch.hidden_until[row, end] <= now:
            if not aircraft[end].gone and blocker(aircraft, before, end) == NOBODY:
                now = min(now, ready_time(aircraft[end]))
            end += 1
        progress.now = progress.last if now == np.inf else now
        for number in range(progress.first_pending, end):
            one = aircraft[number]
            turn = expected[number] = one.earliest
            if one.earliest > now:
                turn = _latest_estimate(own_estimates, number, now, look_ahead)
                expected[number] = max(turn, now + grace)
            # Nobody is shown before its predecessors, or it would give them away.
            for link in range(before.shape[1]):
                other = before[number, link]
                if other != NOBODY and not aircraft[other].gone:
                    turn = max(turn, turns[other])
            turns[number] = np.inf if one.gone else turn
        shown = _fill(slots, turns, progress.first_pending, end)
        for position in range(shown):
            slot = slots[position]
            slot.earliest, slot.ahead = expected[slot.aircraft], NOBODY
            ahead = blocker(aircraft, before, slot.aircraft)
            for other in range(position if ahead != NOBODY else 0):
                slot.ahead = other if slots[other].aircraft == ahead else slot.ahead


@compiled
def _fill(slots: Array, turns: Floats, first: int, end: int) -> int:
    """Put in the aircraft with the least finite turns, in that order, and count them."""
    shown = 0
    for number in range(first, end):
        if turns[number] < np.inf:
            position = shown
            while position > 0 and turns[slots[position - 1].aircraft] > turns[number]:
                if position < len(slots):
                    slots[position].aircraft = slots[position - 1].aircraft
                position -= 1
            if position < len(slots):
                slots[position].aircraft = number
            shown = min(shown + 1, len(slots))
    for position in range(shown, len(slots)):
        slots[position].aircraft = NOBODY
    return shown
