"""A timeline of the runways, as an arrival manager shows it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from runway_rl.core.arrays import Array, Floats
from runway_rl.core.figures import colour, plain
from runway_rl.problems.routing.instance import RUNWAY_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_timeline(
    axes: Axes,
    landings: Floats,
    waits: Floats,
    kinds: Array,
    chosen: Array,
    runways: int,
    classes: Sequence[str],
) -> None:
    """Each aircraft at its landing time in minutes, on a line back to when it could have landed."""
    for runway in range(runways):
        axes.axhspan(runway - 0.07, runway + 0.07, color="#444444")
    for kind, name in enumerate(classes):
        own = kinds == kind
        minutes, lanes = landings[own] / 60, chosen[own].astype(float)
        starts = minutes - waits[own] / 60
        axes.plot(np.array([starts, minutes]), np.array([lanes - 0.42, lanes]), color=colour(kind), lw=0.8)
        size = 150 - 100 * kind / len(classes)
        axes.scatter(
            minutes, lanes, size, colour(kind), marker="<", edgecolors="white", zorder=3, label=plain(name)
        )
    axes.set_yticks(range(runways), [f"runway {name}" for name in RUNWAY_NAMES[:runways]])
    axes.set_ylim(runways - 0.6, -0.6)
    axes.legend(loc="lower right", ncols=min(len(classes), 6))
