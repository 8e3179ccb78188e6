"""What a flight pays for leaving its time. The paper gives no figures, so the defaults are assumed."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from runway_rl.problems.sequencing.separation import by_type

DOLLARS_PER_MINUTE = {"AH": 100, "A7": 70, "AL": 50, "AS": 25, "DH": 60, "D7": 42, "DL": 30, "DS": 15}
"""For the first 15 minutes of delay. The next 15 cost twice that, later ones three times, early ones half."""
DEFAULT_MAX_EARLY = 60.0
MOST_EARLY = 900.0
MAX_POINTS = 32

Points = tuple[tuple[float, float], ...]


def default_curve(name: str) -> Points | None:
    """For a standard type, or one whose name starts like it, such as `AH-27L`."""
    rate = DOLLARS_PER_MINUTE.get(name[:2])
    if rate is None:
        return None
    return (-MOST_EARLY, 7.5 * rate), (0, 0), (900, 15 * rate), (1800, 45 * rate), (2700, 90 * rate)


def slopes_of(points: Points) -> list[float]:
    return [(high - low) / (right - left) for (left, low), (right, high) in pairwise(points)]


def _convex(points: Points) -> Points:
    if not 2 <= len(points) <= MAX_POINTS:
        raise ValueError(f"a cost needs 2 to {MAX_POINTS} points [deviation, cost], not {len(points)}")
    for (left, _), (right, _) in pairwise(points):
        if right - left < 1e-3:
            raise ValueError(f"deviations must rise from point to point, but {right:g} follows {left:g}")
    for (deviation, _), (before, after) in zip(points[1:], pairwise(slopes_of(points)), strict=False):
        if after < before - 1e-9 * abs(before):
            raise ValueError(
                f"the cost is not convex: at {deviation:g} s its slope falls from {before:.6g} to {after:.6g}"
            )
    if (0, 0) not in points[:-1] or min(cost for _, cost in points) < 0:
        raise ValueError("a cost needs the point [0, 0], a later one, and no negative value")
    return points


_Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Curve = Annotated[tuple[tuple[_Number, _Number], ...], AfterValidator(_convex)]
"""Points `[deviation in seconds, cost]`. No flight goes before the first; the last segment goes on."""
Costs = Annotated[dict[str, Curve], AfterValidator(by_type)]
Early = Annotated[float, Field(ge=0, le=MOST_EARLY)]
