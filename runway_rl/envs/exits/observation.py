"""What the policy sees of a design under way."""

import math

import numpy as np

from runway_rl.core.arrays import Array, Floats, Ints
from runway_rl.core.compiled import compiled
from runway_rl.problems.exits.instance import MAX_EXITS, MAX_METRES, MAX_SECONDS
from runway_rl.problems.exits.placement import Designs, Ground

_PACE_METRES = 400.0
_SLOWEST_PACE = 10.0

# Each field's upper limit, in the order of the observation.
HEAD = {"exits_left": MAX_EXITS, "last_exit": MAX_METRES, "spacing": MAX_METRES}
TRAITS = {
    "earliest": MAX_METRES,
    "latest": MAX_METRES,
    "least": MAX_SECONDS,
    "pace": _SLOWEST_PACE,
    "fallback": MAX_SECONDS,
}
SLOT = {"share": 1.0, "site": MAX_METRES, **TRAITS}
_HEAD_WIDTH, _SLOT_WIDTH, _FIRST_TRAIT = len(HEAD), len(SLOT), len(SLOT) - len(TRAITS)


def upper_limits(slots: int) -> Array:
    return np.array([*HEAD.values(), *[*SLOT.values()] * slots], np.float32)


def traits_of(ground: Ground) -> Array:
    """The fields that never change in an episode, (kinds, traits)."""
    columns = {name: np.zeros(len(ground.first)) for name in TRAITS}
    columns["fallback"] = np.where(ground.fallback < math.inf, ground.fallback, 0.0)
    columns["least"] = columns["fallback"].copy()
    kinds = np.flatnonzero(ground.first < len(ground.locations))
    first, last = ground.first[kinds], ground.last[kinds]
    columns["earliest"][kinds], columns["latest"][kinds] = ground.locations[first], ground.locations[last]
    columns["least"][kinds] = ground.times[kinds, first]
    further = np.minimum(np.searchsorted(ground.locations, ground.locations[first] + _PACE_METRES), last)
    metres: Floats = ground.locations[further] - ground.locations[first]
    seconds = ground.times[kinds, further] - ground.times[kinds, first]
    columns["pace"][kinds] = np.minimum(seconds / np.maximum(metres, 1.0), _SLOWEST_PACE)
    return np.column_stack(list(columns.values())).astype(np.float32)


@compiled
def observe(ground: Ground, traits: Array, spacing: float, designs: Designs, rows: Ints, out: Array) -> None:
    """Write into `out`, which holds zeros."""
    locations, first, kinds, shares = ground.locations, ground.first, designs.kinds, designs.shares
    for row in rows:
        free, placed = designs.free[row], designs.placed[row]
        last_exit = locations[designs.built[row, placed - 1]] if placed else 0.0
        out[row, 0], out[row, 1], out[row, 2] = designs.budgets[row] - placed, last_exit, spacing
        for slot in range(designs.served[row], designs.counts[row]):
            kind, start = kinds[row, slot], _HEAD_WIDTH + slot * _SLOT_WIDTH
            site = max(first[kind], free)
            location = locations[site] if site < len(locations) else 0.0
            out[row, start], out[row, start + 1] = shares[row, slot], location
            for trait in range(_SLOT_WIDTH - _FIRST_TRAIT):
                out[row, start + _FIRST_TRAIT + trait] = traits[kind, trait]
