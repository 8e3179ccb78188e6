"""The finite set of sites that holds an optimal layout: Theorem 1 and Corollary 3."""

import numpy as np
from numpy.typing import ArrayLike

from runway_rl.core.arrays import Flags, Floats
from runway_rl.problems.exits.dynamics import TOLERANCE

_DECIMALS = 8


def candidate_sites(lower: ArrayLike, upper: ArrayLike, spacing: float, existing: ArrayLike = ()) -> Floats:
    """Sites for new exits of one geometry, where aircraft r can turn off from `lower[r]` to `upper[r]`.

    An exit is worth having only at the start of a range, or one `spacing` after another exit. Corollary 3
    takes the site after an existing exit only if a range starts between the two. It is always taken here,
    because a new exit can be quicker than a slow, earlier one.
    """
    starts, ends = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
    after_existing = np.asarray(existing, float)[:, None] + spacing
    in_a_range = ((starts <= after_existing) & (after_existing <= ends)).any(axis=1)
    links = np.concatenate([starts[starts <= ends], after_existing[in_a_range, 0]])
    chains = [links]
    while len(links):
        before, after = links[:, None], (links[:, None] + spacing).round(_DECIMALS)
        links = after[((before < starts) & (starts < after) & (after <= ends)).any(axis=1), 0]
        chains.append(links)
    return _distinct_and_clear(np.concatenate(chains), existing, spacing)


def mixed_geometry_sites(
    lower: ArrayLike, end: float, spacing: float, existing: ArrayLike, exits: int
) -> Floats:
    """With a choice of geometry an exit can help though no range starts near it, so no chain ends early."""
    heads = np.concatenate([np.asarray(lower, float), np.asarray(existing, float) + spacing])
    sites = (heads[:, None] + spacing * np.arange(max(exits, 1))).ravel()
    return _distinct_and_clear(sites[sites <= end], existing, spacing)


def clear_of(sites: Floats, existing: ArrayLike, spacing: float) -> Flags:
    """Which sites are far enough from every existing exit."""
    distances = np.abs(sites[:, None] - np.asarray(existing, float))
    return np.asarray(((distances >= spacing - TOLERANCE) & (distances > 0)).all(axis=1))


def _distinct_and_clear(sites: Floats, existing: ArrayLike, spacing: float) -> Floats:
    distinct = np.unique(sites.round(_DECIMALS))
    return distinct[clear_of(distinct, existing, spacing)]
