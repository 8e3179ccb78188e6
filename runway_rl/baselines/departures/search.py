"""The generalized dynamic program, layer by layer. With a width it is a beam search."""

from typing import NamedTuple

import numpy as np

from runway_rl.baselines.departures.jobs import NEVER, Jobs
from runway_rl.baselines.departures.labels import (
    LABEL,
    Layer,
    admit,
    has_gone,
    key_with,
    mark_gone,
    new_layer,
    outlook,
)
from runway_rl.core.arrays import Array, Flags, Floats, Ints
from runway_rl.core.compiled import compiled, inlined
from runway_rl.problems.departures.dynamics import NOBODY

UNLIMITED = 2**62
SLACK = 1e-7
"""Seconds by which a schedule must beat a known one."""
LAYER_BYTES = 128 * 2**20
MOST_LABELS_KEPT = 25_000_000
_LABEL_BYTES = LABEL.itemsize
_OVERFLOW = -1


class Query(NamedTuple):
    """What to search for. Jobs outside `first` to `end` are left out."""

    first: int
    end: int
    makespan_weight: float
    whole_front: bool
    max_shift: int
    """How many places a departure may move from its `place`; `UNLIMITED` ignores places."""
    width: int
    work: int
    """The most labels to make."""
    sight: int
    """How many jobs the bound looks beyond the furthest that has gone."""


class Found(NamedTuple):
    orders: Ints
    """(schedules, jobs): complete orders that no known point dominates."""
    costs: Floats
    exhaustive: bool
    """Nothing was cut short, so there is no other such order worth having."""
    bound: float
    """No order costs less than both this and the known points."""


@compiled
def search(problem: Jobs, query: Query, tails: Floats, known: Floats, stop: Flags) -> Found:
    """Look for orders that beat `known`, which holds (cost, makespan) pairs.

    `tails[j]` is a lower bound on the delay of jobs `j` to `end` on their own. The search gives up, with
    no order, when its work or memory runs out or another thread sets `stop[0]`.
    """
    count, words, types = query.end - query.first, (len(problem.jobs) + 63) // 64, len(problem.types)
    largest = LAYER_BYTES // (_LABEL_BYTES + 8 * (words + types))
    parents, children = new_layer(256, words, types), new_layer(256, words, types)
    _make_root(problem, query, parents)
    kept, links = np.zeros(1, np.int64), [np.empty((0, 2), np.int32)]
    exhaustive, bound, work, stored = True, -np.inf, 0, 0
    while len(links) <= count and len(kept):
        pending = count - len(links)
        made, tried = _expand(problem, query, tails, known, stop, parents, kept, children, pending, work)
        if made == _OVERFLOW and len(children.labels) < largest:
            children = new_layer(min(8 * len(children.labels), largest), words, types)
            continue
        work += tried
        if made == _OVERFLOW or work > query.work or stored > MOST_LABELS_KEPT or stop[0]:
            return Found(np.empty((0, count), np.int64), np.empty(0), False, bound)
        kept, least, cut = _survivors(children.labels[:made], query.width)
        bound = max(bound, least) if exhaustive else bound
        exhaustive, stored = exhaustive and not cut, stored + len(kept)
        links.append(_links(children.labels, kept))
        parents, children = children, parents
    orders, costs = np.empty((len(kept), count), np.int64), np.empty(len(kept))
    for number in range(len(kept)):
        at, costs[number] = number, parents.labels[kept[number]].rank
        for position in range(count, 0, -1):
            at, orders[number, position - 1] = links[position][at, 0], links[position][at, 1]
    return Found(orders, costs, exhaustive, bound)


@compiled
def _make_root(problem: Jobs, query: Query, layer: Layer) -> None:
    labels, gone, ready = layer
    root = labels[0]
    root.delay, root.rank, root.time, root.key, root.places_taken = 0.0, 0.0, -NEVER, 0, 0
    root.first_pending, root.last_gone = query.first, query.first - 1
    gone[0, :], ready[0, :] = 0, NEVER
    for number in range(query.first):
        mark_gone(gone, 0, number)
    for number in range(query.end - 1, query.first - 1, -1):
        ready[0, problem.jobs[number].type] = problem.jobs[number].release


@compiled
def _expand(
    problem: Jobs,
    query: Query,
    tails: Floats,
    known: Floats,
    stop: Flags,
    parents: Layer,
    kept: Ints,
    children: Layer,
    pending: int,
    work: int,
) -> tuple[int, int]:
    """Fill `children`, in which `pending` jobs are left. Returns the rows used and the labels tried."""
    jobs, before, types, gaps, head_starts = problem
    buckets = np.full(4 * len(kept) + 61, NOBODY, np.int32)
    moves, times, free = np.empty(pending + 1, np.int64), np.empty(pending + 1), np.empty(len(types) + 2)
    lag_cost = NEVER if query.whole_front else pending + query.makespan_weight
    last_release, furthest, made, tried = jobs[query.end - 1].release, 0, 0, 0
    for row in kept:
        furthest = max(furthest, parents.labels[row].last_gone)
    for parent in range(len(kept)):
        if stop[0] or work + tried > query.work:
            break
        for move in range(_moves(jobs, before, head_starts, query, parents, kept[parent], moves, times)):
            if made == len(children.labels):
                return _OVERFLOW, tried
            tried += 1
            _advance(jobs, gaps, query.end, parents, kept[parent], children, made, moves[move], times[move])
            horizon = min(max(furthest + query.sight, moves[move]) + 1, query.end)
            delay, makespan, likely = outlook(jobs, types, tails, children, made, horizon, free)
            child, makespan = children.labels[made], max(makespan, last_release)
            child.parent = parent
            child.rank = child.delay + delay - tails[query.end] + query.makespan_weight * makespan
            child.promise = child.rank + (likely - delay) / 2
            if pending == 0:
                children.ready[made, :] = child.time
            if not _is_beaten(child.rank, makespan, known) and admit(children, made, buckets, lag_cost):
                made += 1
    return made, tried


@inlined
def _is_beaten(cost: float, makespan: float, known: Floats) -> bool:
    beaten = False
    for point in range(len(known)):
        beaten |= (known[point, 0] <= cost + SLACK) & (known[point, 1] <= makespan + SLACK)
    return beaten


@compiled
def _moves(
    jobs: Array,
    before: Array,
    head_starts: Floats,
    query: Query,
    layer: Layer,
    row: int,
    moves: Ints,
    times: Floats,
) -> int:
    """The jobs worth sending next, with their times. One is not, if another fits wholly before it."""
    labels, gone, ready = layer
    label, shifting = labels[row], query.max_shift != UNLIMITED
    count, overdue, too_late = 0, NOBODY, np.inf
    for number in range(label.first_pending, query.end):
        job = jobs[number]
        if job.release > too_late:
            break
        if has_gone(gone, row, number):
            continue
        placed = job.place != NOBODY
        if placed and job.place == label.places_taken - query.max_shift:
            overdue = number
        free = job.twin == NOBODY or has_gone(gone, row, job.twin)
        free &= not placed or job.place <= label.places_taken + query.max_shift
        for link in range(before.shape[1]):
            if not free or before[number, link] == NOBODY:
                break
            free = has_gone(gone, row, before[number, link])
        if free:
            moves[count], times[count] = number, max(job.release, ready[row, job.type])
            for kind in range(0 if shifting or too_late < np.inf else len(head_starts)):
                reach = times[count] + head_starts[job.type, kind]
                too_late = reach if kind == 0 else max(too_late, reach)
            count += 1
    worthwhile = 0
    for move in range(count):
        job, time = jobs[moves[move]], times[move]
        skip = overdue != NOBODY and job.takes_place and moves[move] != overdue
        for other in range(count):
            # One that takes a place would shift the places of others by moving forward.
            filler = jobs[moves[other]]
            if times[other] < time and not filler.takes_place:
                skip |= times[other] + head_starts[filler.type, job.type] <= time
        if not skip:
            moves[worthwhile], times[worthwhile] = moves[move], time
            worthwhile += 1
    return worthwhile


@compiled
def _advance(
    jobs: Array,
    gaps: Floats,
    end: int,
    parents: Layer,
    row: int,
    children: Layer,
    at: int,
    move: int,
    time: float,
) -> None:
    """Write the label that follows from sending job `move` at `time`."""
    labels, gone, ready = children
    parent, child, job = parents.labels[row], labels[at], jobs[move]
    child.delay, child.time, child.move = parent.delay + time - job.release, time, move
    child.key, child.last_gone = key_with(parent.key, move), max(parent.last_gone, move)
    child.places_taken = parent.places_taken + job.takes_place
    for word in range(gone.shape[1]):
        gone[at, word] = parents.gone[row, word]
    mark_gone(gone, at, move)
    for kind in range(ready.shape[1]):
        ready[at, kind] = max(parents.ready[row, kind], time + gaps[job.type, kind])
    first = parent.first_pending
    while first < end and has_gone(gone, at, first):
        first += 1
    child.first_pending = first
    # A type is ready no sooner than its next job, which makes more labels comparable.
    while first < move and (jobs[first].type != job.type or has_gone(gone, at, first)):
        first += 1
    heir = min(first, move)
    while heir != NOBODY and heir < end and has_gone(gone, at, heir):
        heir = jobs[heir].next_of_type
    ready[at, job.type] = (
        NEVER if heir == NOBODY or heir >= end else max(ready[at, job.type], jobs[heir].release)
    )


@compiled
def _survivors(labels: Array, width: int) -> tuple[Ints, float, bool]:
    """The most promising `width` undominated labels, the least rank, and whether any were left out."""
    rows, promises = np.empty(len(labels), np.int64), np.empty(len(labels))
    count, least = 0, np.inf
    for row in range(len(labels)):
        if labels[row].alive:
            rows[count], promises[count] = row, labels[row].promise
            count, least = count + 1, min(least, labels[row].rank)
    if count <= width:
        return rows[:count], least, False
    best = np.argsort(promises[:count])[:width]
    for number in range(width):
        best[number] = rows[best[number]]
    return best, least, True


@compiled
def _links(labels: Array, kept: Ints) -> Array:
    """Each kept label's parent and move, which is all that is needed to trace an order back."""
    links = np.empty((len(kept), 2), np.int32)
    for number in range(len(kept)):
        links[number, 0], links[number, 1] = labels[kept[number]].parent, labels[kept[number]].move
    return links
