"""Each method as `solve` calls it, and as a plan for the environment."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from runway_rl.baselines.exits import exact, simple
from runway_rl.baselines.exits.milp import Found
from runway_rl.baselines.exits.reasons import explain
from runway_rl.baselines.exits.walk import walk_towards
from runway_rl.baselines.players import Plan
from runway_rl.baselines.solving import Solution
from runway_rl.core.arrays import Floats
from runway_rl.core.errors import NotApplicable
from runway_rl.problems.exits import ExitsInstance, FleetInstance
from runway_rl.problems.exits.aircraft import SLOW_KNOTS
from runway_rl.problems.exits.placement import obstacle
from runway_rl.problems.exits.table import Table, tabulate

Method = Callable[[Table, float], Found]


def even(table: Table, time_limit: float) -> Found:
    if obstacle(table) is None:
        return _settled(table, simple.even_locations(table))
    return _if_feasible(table, simple.even(table))


def greedy(table: Table, time_limit: float) -> Found:
    layout = simple.greedy(table, time_limit)
    if obstacle(table) is None:
        return _settled(table, table.sites.locations[layout])
    return _if_feasible(table, layout)


def _with_every_exit(table: Table) -> float:
    """A lower bound on any layout."""
    return table.score(range(len(table.following)))


def _settled(table: Table, wishes: Floats) -> Found:
    walk = walk_towards(table, wishes)
    return Found(None, proved=True) if walk is None else Found(walk.layout, proved=False)


def _if_feasible(table: Table, layout: list[int]) -> Found:
    if math.isinf(_with_every_exit(table)):
        return Found(None, proved=True)
    if math.isinf(table.score(layout)):
        stranded = table.names[int(table.occupancy(layout).argmax())]
        raise NotApplicable(f"this method leaves {stranded} without an exit; use the method exact")
    return Found(layout, proved=False)


METHODS: dict[str, Method] = {"exact": exact.optimum, "milp": exact.by_milp, "greedy": greedy, "even": even}


def plan(method: str, instance: ExitsInstance) -> Plan:
    table = tabulate(instance)
    layout = METHODS[method](table, math.inf).layout
    walk = None if layout is None else walk_towards(table, table.sites.locations[layout])
    assert walk is not None, "the environment plays only feasible instances"
    return Plan(walk.actions)


def solve(method: str, instance: ExitsInstance, time_limit: float) -> Solution:
    deadline, table = time.perf_counter() + time_limit, tabulate(instance)
    return _solution(instance, table, METHODS[method](table, deadline - time.perf_counter()), deadline)


def solve_curve(instance: ExitsInstance, time_limit: float) -> Solution:
    """The optimum, and with it that for every smaller number of new exits."""
    deadline, table = time.perf_counter() + time_limit, tabulate(instance)
    by_count = exact.optimum_by_count(table, deadline - time.perf_counter())
    curve = [
        {
            "max_exits": count,
            "status": _status(found),
            "objective": None if found.layout is None else table.score(found.layout),
            "exits": [] if found.layout is None else table.open_exits(found.layout).locations.tolist(),
        }
        for count, found in enumerate(by_count)
        if found.proved or found.layout is not None
    ]
    solution = _solution(instance, table, by_count[-1], deadline)
    return dataclasses.replace(solution, details={**solution.details, "curve": curve})


def _status(found: Found) -> Literal["optimal", "feasible", "infeasible"]:
    return "infeasible" if found.layout is None else "optimal" if found.proved else "feasible"


def _solution(instance: ExitsInstance, table: Table, found: Found, deadline: float) -> Solution:
    if found.layout is None:
        if not found.proved:
            raise NotApplicable("the time ran out with neither a layout nor a proof that there is none")
        reason = explain(instance, table, deadline - time.perf_counter())
        return Solution("infeasible", None, None, {"reason": reason})
    objective = table.score(found.layout)
    bound = objective if found.proved else max(found.bound, _with_every_exit(table))
    details = _details(table, found.layout) | _caution(instance)
    return Solution(_status(found), objective, min(bound, objective), details)


def _caution(instance: ExitsInstance) -> dict[str, str]:
    fleet = instance.fleet if isinstance(instance, FleetInstance) else ()
    slow = ", ".join(entry.label for entry in fleet if entry.aircraft.approach_knots < SLOW_KNOTS)
    if not slow:
        return {}
    return {"note": f"the model is calibrated on airliners, and lands light aircraft too long: {slow}"}


def _details(table: Table, layout: list[int]) -> dict[str, Any]:
    exits = table.open_exits(layout)
    taken, locations = exits.times.argmin(axis=1), exits.locations.tolist()
    use = np.bincount(taken, table.shares, len(locations)).tolist()
    return {
        "exits": locations,
        "layout": [
            {
                "location": location,
                **({"geometry": geometry} if geometry else {}),
                "state": "existing" if location in table.existing.locations else "new",
                "share": share,
            }
            for location, geometry, share in zip(locations, exits.geometries, use, strict=True)
        ],
        "assignment": [
            {"aircraft": name, "share": share, "exit": locations[index], "occupancy": float(times[index])}
            for name, share, index, times in zip(
                table.names, table.shares.tolist(), taken, exits.times, strict=True
            )
        ],
    }
