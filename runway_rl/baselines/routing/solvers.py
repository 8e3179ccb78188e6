"""Routing one known stream of arrivals, for `solve`."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import numpy as np

from runway_rl.baselines.routing.hindsight import Routed, route_known
from runway_rl.baselines.routing.simple import LeastWait
from runway_rl.baselines.solving import Solution, generate
from runway_rl.core.arrays import Array
from runway_rl.core.figures import new_figure
from runway_rl.envs.routing import Routing, RoutingSettings
from runway_rl.problems.routing.dynamics import replay_waits
from runway_rl.problems.routing.generator import traffic_of
from runway_rl.problems.routing.instance import RoutingInstance
from runway_rl.problems.routing.plot import draw_timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STORED_LABELS = 100_000_000


def hindsight(instance: RoutingInstance, time_limit: float) -> Solution:
    """Doubles the number of labels kept until the answer is proved, or the next round would not fit."""
    if not instance.arrivals:
        return _solution(instance, np.zeros(0, np.int64), 0.0)
    deadline, traffic, width = time.monotonic() + time_limit, traffic_of(instance), 8
    rounds = []
    while True:
        started = time.monotonic()
        rounds.append(route_known(traffic, 0, instance.runways, np.array(instance.separation), width))
        best = min(rounds, key=lambda routed: routed.total_wait)
        best = best._replace(bound=max(routed.bound for routed in rounds))
        width, next_round = 2 * width, 5 * (time.monotonic() - started)
        too_large = width * len(instance.arrivals) > _MOST_STORED_LABELS
        if best.proved or too_large or time.monotonic() + next_round > deadline:
            return _solution(instance, best.runways, best.bound)


def jll(instance: RoutingInstance, time_limit: float) -> Solution:
    if not instance.arrivals:
        return _solution(instance, np.zeros(0, np.int64), None)
    taus, classes = [arrival.tau for arrival in instance.arrivals], len(instance.separation)
    airport = instance.model_dump(include={"runways", "separation", "classes"})
    simulator = Routing(
        RoutingSettings(**airport, mix=(1 / classes,) * classes, tau=(min(taus), max(taus))), 1
    )
    simulator.reset(instance=instance)
    while not simulator.done[0]:
        simulator.step(LeastWait().act(simulator))
    return _solution(instance, simulator.history[: len(taus), 0], None)


def _solution(instance: RoutingInstance, runways: Array, bound: float | None) -> Solution:
    waits = []
    if instance.arrivals:
        history, routed = runways.astype(np.int8).reshape(-1, 1), np.array([len(runways)])
        separation = np.array(instance.separation)
        waits = replay_waits(traffic_of(instance), history, routed, instance.runways, separation)[
            :, 0
        ].tolist()
    schedule = [
        {"id": arrival.id, "time": arrival.time + arrival.tau + wait, "runway": int(runway) + 1}
        for arrival, wait, runway in zip(instance.arrivals, waits, runways, strict=True)
    ]
    total = float(sum(waits))
    if bound is not None and Routed(runways, total, bound).proved:
        return Solution("optimal", total, total, {"schedule": schedule})
    return Solution("feasible", total, bound, {"schedule": schedule})


def draw(instance: RoutingInstance, solution: Solution) -> Figure:
    schedule = solution.details["schedule"]
    landings, chosen = (np.array([slot[key] for slot in schedule]) for key in ("time", "runway"))
    waits = landings - [arrival.time + arrival.tau for arrival in instance.arrivals]
    figure = new_figure(min(max(9, len(schedule) / 8), 40), 1.5 + 1.3 * instance.runways)
    axes = figure.subplots()
    draw_timeline(
        axes, landings, waits, np.array(instance.kinds), chosen - 1, instance.runways, instance.class_names
    )
    axes.set_xlabel("landing time, minutes (a line starts when the aircraft could have landed)")
    axes.set_title(f"{solution.method}: total wait {solution.objective:,.0f} s, {solution.status}")
    return figure


def example() -> RoutingInstance:
    instance: RoutingInstance = generate("routing", 0, {"aircraft": 3})
    return instance
