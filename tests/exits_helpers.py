"""Random exit designs, and their optima by enumeration."""

import math
from itertools import combinations

import numpy as np
from hypothesis import strategies as st

from runway_rl.problems.exits.aircraft import TYPES

seeds = st.integers(0, 2**32 - 1)


def table(*rows, sites, **fields):
    """Each row is (name, share, occupancy)."""
    aircraft = [{"name": name, "share": share, "occupancy": times} for name, share, times in rows]
    return {"sites": sites, "aircraft": aircraft, **fields}


def random_table(seed, orderly=True):
    """In an orderly table each aircraft has one range of sites, and a later exit is never quicker."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 10))
    sites = np.sort(rng.choice(np.arange(1000, 2000, 50), count, replace=False)).tolist()
    rows = []
    for index in range(rng.integers(1, 6)):
        times = 30 + np.cumsum(rng.integers(0, 6, count)) if orderly else rng.integers(30, 60, count)
        first = rng.integers(count)
        last = count if rng.random() < 0.6 else rng.integers(first, count)
        usable = [first <= k <= last if orderly else rng.random() < 0.7 for k in range(count)]
        occupancy = [float(time) if can else None for time, can in zip(times, usable, strict=True)]
        rows.append((f"A{index}", int(rng.integers(index == 0, 9)), occupancy))
    return table(
        *rows,
        sites=sites,
        min_separation=int(rng.choice([0, 100, 150, 229])),
        max_exits=int(rng.integers(0, 5)),
        existing=[site for site in sites if rng.random() < 0.15],
        closed=[site for site in sites if rng.random() < 0.1],
    )


def enumerated_optimum(instance):
    """Of a table-form dictionary; infinite where it is infeasible."""
    closed, spacing = instance.get("closed", []), instance["min_separation"]
    existing = [site for site in instance.get("existing", []) if site not in closed]
    free = [site for site in instance["sites"] if site not in existing and site not in closed]
    total, best = sum(row["share"] for row in instance["aircraft"]), math.inf
    for count in range(instance["max_exits"] + 1):
        for new in combinations(free, count):
            exits = [*new, *existing]
            if any(abs(a - b) < spacing for a in new for b in exits if a != b):
                continue
            columns = [instance["sites"].index(site) for site in exits]
            options = [
                [row["occupancy"][k] for k in columns if row["occupancy"][k]] for row in instance["aircraft"]
            ]
            if all(options):
                pairs = zip(instance["aircraft"], options, strict=True)
                best = min(best, sum(row["share"] * min(times) for row, times in pairs) / total)
    return best


def random_fleet(seed, geometries=("high-speed",)):
    rng = np.random.default_rng(seed)
    types = rng.choice(list(TYPES), rng.integers(1, 6), replace=False).tolist()
    places = rng.choice(np.arange(900, 3000, 70), rng.integers(0, 3), replace=False).tolist()
    return {
        "fleet": {name: int(rng.integers(1, 50)) for name in types},
        "max_exits": int(rng.integers(1, 5)),
        "min_separation": float(rng.choice([100, 228.6, 400])),
        "existing": [{"location": x, "geometry": str(rng.choice(["30", "45", "90"]))} for x in places],
        "max_occupancy": None if rng.random() < 0.6 else float(rng.integers(50, 90)),
        "geometries": geometries,
        "runway_length": 3000,
    }


def objective(solution):
    return math.inf if solution.objective is None else solution.objective
