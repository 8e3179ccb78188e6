"""An instance as the dynamic program wants it: aircraft grouped into types that separate alike."""

from typing import Any, NamedTuple

import numpy as np

from runway_rl.core.arrays import Array, Flags, Floats, Ints
from runway_rl.core.compiled import compiled, inlined
from runway_rl.problems.departures.dynamics import NOBODY, ready_time, separation

CROSSINGS, UNRESTRICTED = 0, 1
"""Groups for the lower bound. Each fix with miles in trail is one more."""
NEVER = 1e18
_MOST_TYPES_COMPARED = 200
JOB = np.dtype(
    [
        ("release", np.float64),  # its ready time, and no sooner than any job listed before it
        ("type", np.int32),
        ("group", np.int32),
        ("twin", np.int32),  # an interchangeable job that may be assumed to go first
        ("next_of_type", np.int32),
        ("place", np.int32),  # a departure's position in a reference order, under position shifting
        ("takes_place", np.bool_),  # whether it counts toward such positions
    ],
    align=True,
)
TYPE = np.dtype(
    [
        ("occupancy", np.float64),  # the least gap from it to any departure
        ("spacing", np.float64),  # the least gap within its group
        ("group", np.int32),
        ("first", np.int32),
    ],
    align=True,
)


class Jobs(NamedTuple):
    jobs: Array
    before: Array
    types: Array
    gaps: Floats
    """(types, types): the separation."""
    head_starts: Floats
    """(types, types): how much sooner one must be ready than another to go first and delay nobody."""


@compiled
def make_jobs(aircraft: Array, before: Array, table: Floats, departures_may_swap: bool) -> Jobs:
    """`aircraft` must be in first-come order. Under position shifting, departures may not swap."""
    jobs, types = np.empty(len(aircraft), JOB), np.empty(len(aircraft), TYPE)
    types = types[: _sort_into_types(aircraft, jobs, types)]
    gaps = np.empty((len(types), len(types)))
    for leader in range(len(types)):
        for follower in range(len(types)):
            pair = aircraft[types[leader].first], aircraft[types[follower].first]
            gaps[leader, follower] = separation(table, pair[0], pair[1])
    _least_gaps(types, gaps)
    _link_twins(jobs, before, len(types), departures_may_swap)
    return Jobs(jobs, before, types, gaps, _head_starts(gaps))


@inlined
def _alike(one: Any, other: Any) -> bool:
    same_fix = (one.fix == other.fix) | ((one.trail == 0) & (other.trail == 0))
    same_heading = (one.rnav == other.rnav) & ((one.heading == other.heading) | (not one.rnav))
    return (one.weight == other.weight) & same_fix & same_heading


@compiled
def _sort_into_types(aircraft: Array, jobs: Array, types: Array) -> int:
    last_of_type = np.empty(len(aircraft), np.int64)
    count, groups, release = 0, UNRESTRICTED + 1, -NEVER
    for number in range(len(aircraft)):
        one, job, kind = aircraft[number], jobs[number], 0
        group = CROSSINGS if one.crossing else UNRESTRICTED if one.trail == 0 else groups
        while kind < count and not _alike(one, aircraft[types[kind].first]):
            if one.trail > 0 and one.fix == aircraft[types[kind].first].fix:
                group = types[kind].group
            kind += 1
        if kind == count:
            types[kind].first, types[kind].group = number, group
            count, groups = count + 1, max(groups, group + 1)
        else:
            jobs[last_of_type[kind]].next_of_type = number
        last_of_type[kind], release = number, max(release, ready_time(one))
        job.release, job.type, job.group = release, kind, types[kind].group
        job.twin = job.next_of_type = job.place = NOBODY
        job.takes_place = False
    return count


@compiled
def _least_gaps(types: Array, gaps: Floats) -> None:
    spacings = np.full(len(types) + 2, NEVER)
    for leader in range(len(types)):
        own = types[leader]
        own.occupancy = NEVER
        for follower in range(len(types)):
            if types[follower].group != CROSSINGS:
                own.occupancy = min(own.occupancy, gaps[leader, follower])
            if types[follower].group == own.group:
                spacings[own.group] = min(spacings[own.group], gaps[leader, follower])
    for own in types:
        own.spacing = spacings[own.group]


@compiled
def _head_starts(gaps: Floats) -> Floats:
    """Not the gap alone: without the triangle inequality, the first could hold back a third aircraft."""
    count = len(gaps)
    head_starts = np.empty((count, count))
    for first in range(count):
        longest = 0.0
        for third in range(count):
            longest = max(longest, gaps[first, third])
        for second in range(count):
            needed = longest
            if count <= _MOST_TYPES_COMPARED:
                needed = gaps[first, second]
                for third in range(count):
                    needed = max(needed, gaps[first, third] - gaps[second, third])
            head_starts[first, second] = needed
    return head_starts


@compiled
def _link_twins(jobs: Array, before: Array, types: int, departures_may_swap: bool) -> None:
    """Jobs of one type, tied by precedence to no other type, lose nothing by going in release order."""
    tied = _tied_to_other_types(jobs, before)
    last: Ints = np.full(types, NOBODY)
    for number in range(len(jobs)):
        job = jobs[number]
        if not tied[number] and (departures_may_swap or job.group == CROSSINGS):
            job.twin, last[job.type] = last[job.type], number


@compiled
def _tied_to_other_types(jobs: Array, before: Array) -> Flags:
    tied, spreading = np.zeros(len(jobs), np.bool_), True
    while spreading:
        spreading = False
        for number in range(len(jobs) - 1, -1, -1):
            for link in range(before.shape[1]):
                other = before[number, link]
                if other == NOBODY:
                    break
                reached = jobs[number].type != jobs[other].type or tied[number] or tied[other]
                if reached and not (tied[number] and tied[other]):
                    tied[number] = tied[other] = spreading = True
    return tied
