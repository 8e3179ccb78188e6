"""A batch of episodes as arrays, and the steps that both departure tasks take on it."""

from typing import NamedTuple

import numpy as np

from runway_rl.core.arrays import Array, Flags, Floats, Ints
from runway_rl.core.compiled import compiled
from runway_rl.core.errors import InputError
from runway_rl.problems.departures.dynamics import (
    AIRCRAFT,
    LONG_AGO,
    NOBODY,
    blocker,
    ready_time,
    use_runway,
)

MAX_BATCH_BYTES = 2 * 2**30
_BYTES_PER_AIRCRAFT = 160
PROGRESS = np.dtype(
    [("count", np.int64), ("sent", np.int64), ("listed", np.int64), ("now", float), ("last", float)]
)
SLOT = np.dtype([("aircraft", np.int32), ("ahead", np.int32), ("earliest", np.float64)])
"""What is on show: an aircraft or `NOBODY`, the slot of one that blocks it, and its estimated time."""


class Episodes(NamedTuple):
    progress: Array
    """(rows,) of `PROGRESS`."""
    aircraft: Array
    """(rows, capacity) of `AIRCRAFT`."""
    before: Array
    """(rows, capacity, most predecessors)."""
    hidden_until: Floats
    """(rows, capacity): before this time, neither this aircraft nor a later-listed one is known."""
    waiting: Ints
    """(rows, capacity): of the first `listed` aircraft, those that have not gone. Steps visit no others."""
    slots: Array
    """(rows, slots) of `SLOT`."""


def empty_episodes(rows: int, capacity: int, links: int, slots: int) -> Episodes:
    if rows * (max(capacity, slots) * _BYTES_PER_AIRCRAFT + capacity * 4 * links) > MAX_BATCH_BYTES:
        raise InputError(
            f"{rows:,} environments of {max(capacity, slots):,} aircraft need more than the limit of "
            f"{MAX_BATCH_BYTES // 2**30} GB; use fewer environments or aircraft"
        )
    return Episodes(
        np.zeros(rows, PROGRESS),
        np.zeros((rows, capacity), AIRCRAFT),
        np.full((rows, capacity, links), NOBODY, np.int32),
        np.full((rows, capacity), LONG_AGO),
        np.zeros((rows, capacity), np.int64),
        np.full((rows, slots), NOBODY, SLOT),
    )


@compiled
def send(
    episodes: Episodes,
    rows: Ints,
    table: Floats,
    weight: float,
    actions: Ints,
    done: Flags,
    replaced: Flags,
    rewards: Floats,
) -> None:
    """Give the runway to the aircraft in each row's chosen slot, and write its reward."""
    longest, hidden_until, waiting = table.max(), episodes.hidden_until, episodes.waiting
    for row in rows:
        if done[row]:
            continue
        progress, aircraft, slots = episodes.progress[row], episodes.aircraft[row], episodes.slots[row]
        slot = slots[actions[row]]
        replaced[row] = slot.aircraft == NOBODY or slot.ahead != NOBODY
        number = _seems_first_ready(aircraft, slots) if replaced[row] else slot.aircraft
        felt_until = ready_time(aircraft[number]) + max(longest, aircraft[number].trail)
        while progress.listed < progress.count and hidden_until[row, progress.listed] <= felt_until:
            waiting[row, progress.listed - progress.sent] = progress.listed
            progress.listed += 1
        left = 0
        for place in range(progress.listed - progress.sent):
            other = waiting[row, left] = waiting[row, place]
            left += other != number
        time = progress.last = use_runway(aircraft, table, number, waiting[row, :left])
        progress.sent += 1
        done[row] = progress.sent == progress.count
        rewards[row] = aircraft[number].earliest - time - (weight * time if done[row] else 0.0)


@compiled
def _seems_first_ready(aircraft: Array, slots: Array) -> int:
    best, soonest = NOBODY, (np.inf, np.inf)
    for slot in slots:
        if slot.aircraft != NOBODY and slot.ahead == NOBODY:
            turn = (max(slot.earliest, aircraft[slot.aircraft].clear), slot.earliest)
            if turn < soonest:
                best, soonest = slot.aircraft, turn
    return best


@compiled
def show_all(episodes: Episodes, rows: Ints) -> None:
    """Slot `i` shows aircraft `i` until it goes. Now is when the first free aircraft is ready."""
    for row in rows:
        progress, aircraft, before = episodes.progress[row], episodes.aircraft[row], episodes.before[row]
        now = np.inf
        for number in range(episodes.slots.shape[1]):
            slot, one = episodes.slots[row, number], aircraft[number]
            slot.aircraft = NOBODY
            if number < progress.count and not one.gone:
                slot.aircraft, slot.earliest, slot.ahead = (
                    number,
                    one.earliest,
                    blocker(aircraft, before, number),
                )
                now = min(now, ready_time(one)) if slot.ahead == NOBODY else now
        progress.now = progress.last if now == np.inf else now


@compiled
def observe(episodes: Episodes, rows: Ints, numbers: Array, out: Array) -> None:
    """Write observations into `numbers`, which `out` views as `OBSERVED` records.

    Earliest times come from the slots, since the aircraft hold the true ones.
    """
    progress, aircraft, slots = episodes.progress, episodes.aircraft, episodes.slots
    for row in rows:
        numbers[row, :] = 0.0
        now = progress[row].now
        for number in range(out.shape[1]):
            slot = slots[row, number]
            if slot.aircraft != NOBODY:
                seen, one = out[row, number], aircraft[row, slot.aircraft]
                seen.present, seen.free, seen.ahead = 1.0, slot.ahead == NOBODY, slot.ahead
                seen.ready, seen.earliest = max(slot.earliest, one.clear, now) - now, slot.earliest - now
                seen.crossing, seen.weight, seen.rnav = one.crossing, one.weight, one.rnav
                seen.heading, seen.fix, seen.trail = one.heading, one.fix, one.trail


@compiled
def legal_slots(slots: Array, done: Flags) -> Flags:
    masks = np.empty(slots.shape, np.bool_)
    for row in range(len(slots)):
        for number in range(slots.shape[1]):
            slot = slots[row, number]
            masks[row, number] = (slot.aircraft != NOBODY) & (slot.ahead == NOBODY)
        masks[row, 0] |= done[row]
    return masks
