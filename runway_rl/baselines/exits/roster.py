"""The exit baselines and solvers by name."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from runway_rl.baselines.exits import methods
from runway_rl.baselines.players import Baseline, PlanPlayer
from runway_rl.baselines.solving import Solution, Solvers
from runway_rl.core.errors import InputError
from runway_rl.core.figures import new_figure
from runway_rl.problems.exits import ExitsInstance, FleetInstance
from runway_rl.problems.exits.check import check
from runway_rl.problems.exits.plot import MOST_ROWS, draw_curve, draw_layout
from runway_rl.problems.exits.table import tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


def _baseline(name: str, summary: str, slow: bool = False) -> Baseline:
    return Baseline(name, summary, lambda settings: PlanPlayer(partial(methods.plan, name)), slow=slow)


BASELINES = (
    _baseline("even", "evenly spaced exits, each moved back as far as its aircraft allow"),
    _baseline("greedy", "adds the exit that saves most, one at a time"),
    _baseline("exact", "the paper's dynamic program"),
    _baseline("milp", "the paper's problem WROT on HiGHS", slow=True),
)


def _draw(instance: ExitsInstance, solution: Solution) -> Figure:
    if solution.objective is None:
        raise InputError("an infeasible design has no layout to draw")
    table = tabulate(instance)
    sites = list(zip(table.sites.locations.tolist(), table.sites.geometries, strict=True))
    new = [
        (row["location"], row.get("geometry")) for row in solution.details["layout"] if row["state"] == "new"
    ]
    if not set(new) <= set(sites):
        raise InputError("the solution is not one of this instance with these settings")
    curve = [point for point in solution.details.get("curve", []) if point["objective"] is not None]
    height = 3.0 + 0.19 * np.clip(len(table.names), 4, MOST_ROWS)
    figure = new_figure(11.0, height + (2.4 if curve else 0.0))
    panel: Figure | SubFigure = figure
    if curve:
        rows = figure.add_gridspec(2, 1, height_ratios=[height, 2.4])
        panel, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        draw_curve(lower.subplots(), [p["max_exits"] for p in curve], [p["objective"] for p in curve])
    title = f"Weighted runway occupancy {solution.objective:.2f} s ({solution.status})"
    draw_layout(panel, table, table.open_exits([sites.index(site) for site in new]), title)
    return figure


SOLVERS = Solvers(
    instance_type=ExitsInstance,
    methods={name: partial(methods.solve, name) for name in methods.METHODS} | {"curve": methods.solve_curve},
    example=lambda: FleetInstance.model_validate({"fleet": {"E120": 1, "B738": 1}, "max_exits": 2}),
    check=check,
    draw=_draw,
)
