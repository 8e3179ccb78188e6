"""Capacity envelopes estimated from the separation rules and the runways' geometry.

Runways that cross, or lie closer than 2,500 ft, work as one. Such a group lands its arrivals in a single
stream, and stretches each gap to let departures go. Groups are independent, so their envelopes add up.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from runway_rl.core.arrays import Floats
from runway_rl.problems.wake import WakePreset
from runway_rl.traffic.runways import Configuration, Runway, in_feet

ARRIVAL_BUFFER = 25.0
"""Seconds added to each gap between arrivals, as in the routing paper's Table 5."""
DEPARTURE_BUFFER = 10.0
OCCUPANCY = 50.0
"""Seconds from a landing until a departure may roll on the same runway."""
NEIGHBOUR_WAIT = 15.0
"""The same on a crossing or close runway, as in the sequencing paper's Table 1."""
CLEAR_MILES = 2.0
"""How far out the next arrival must be when a departure rolls."""
CLOSE_FEET = 2500.0
_PARALLEL_SINE = 0.26
_MOST_BETWEEN = 3
Point = tuple[float, float]


def estimate_envelope(configuration: Configuration, runways: tuple[Runway, ...], rules: WakePreset) -> Floats:
    """Corners (k, 2) as [departures, arrivals] an hour."""
    total = np.zeros((1, 2))
    for group in _groups([runway for runway in runways if set(runway.ends) & set(configuration.ends)]):
        ends = {end for runway in group for end in runway.ends}
        own = _group_points(ends & set(configuration.departures), ends & set(configuration.arrivals), rules)
        total = corners((total[:, None] + corners(own)).reshape(-1, 2))
    return total


def corners(points: Iterable[Point] | Floats) -> Floats:
    """The concave boundary around the points, from (0, most arrivals) to (most departures, 0)."""
    given = [(float(x), float(y)) for x, y in points]
    top, right = (0.0, max(y for _, y in given)), (max(x for x, _ in given), 0.0)
    hull: list[Point] = []
    for x, y in sorted({top, right, *given}, key=lambda point: (point[0], -point[1])):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) < -1e-9:
                break
            hull.pop()
        hull.append((x, y))
    return np.array(hull)


def _group_points(departures: set[str], arrivals: set[str], rules: WakePreset) -> list[Point]:
    mix = np.array(rules.mix)
    departure_gap = float(mix @ np.array(rules.departure) @ mix) + DEPARTURE_BUFFER
    minima = np.array(rules.arrival)
    points = [(3600 / departure_gap, 0.0)] if departures else []
    if arrivals:
        points.append((0.0, 3600 / float(mix @ minima @ mix + ARRIVAL_BUFFER)))
    if departures and arrivals:
        wait = OCCUPANCY if len(departures | arrivals) == 1 else NEIGHBOUR_WAIT
        clear = 3600 * CLEAR_MILES / np.array(rules.speeds)
        for between in range(1, _MOST_BETWEEN + 1):
            gaps = np.maximum(minima, wait + (between - 1) * departure_gap + clear) + ARRIVAL_BUFFER
            cycle = max(float(mix @ gaps @ mix), between * departure_gap)
            points.append((3600 * between / cycle, 3600 / cycle))
    return points


def _groups(runways: list[Runway]) -> list[list[Runway]]:
    groups = [[runway] for runway in runways]
    for first, second in itertools.combinations(runways, 2):
        one, other = (next(group for group in groups if runway in group) for runway in (first, second))
        if one is not other and dependent(first, second):
            one += other
            groups.remove(other)
    return groups


def dependent(first: Runway, second: Runway) -> bool:
    """Whether two runways cross or are close parallels. Without positions they are taken to be."""
    if first.thresholds is None or second.thresholds is None:
        return True
    a, b, c, d = (in_feet(end, first.thresholds[0]) for end in (*first.thresholds, *second.thresholds))

    def beside(start: complex, end: complex, point: complex) -> float:
        """Feet to the left of the line from `start` to `end`."""
        return ((end - start).conjugate() * (point - start)).imag / max(abs(end - start), 1.0)

    if abs(beside(a, b, d) - beside(a, b, c)) < _PARALLEL_SINE * abs(d - c):
        return min(abs(beside(a, b, c)), abs(beside(a, b, d))) < CLOSE_FEET
    return beside(a, b, c) * beside(a, b, d) <= 0 and beside(c, d, a) * beside(c, d, b) <= 0
