"""The landing methods by name, for `evaluate` and for `solve`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from runway_rl.baselines.landing.answer import Answer, as_plan, as_solution
from runway_rl.baselines.landing.fcfs import first_come_first_served
from runway_rl.baselines.landing.milp import prove
from runway_rl.baselines.landing.search import search
from runway_rl.baselines.players import Baseline, Plan, PlanPlayer
from runway_rl.baselines.solving import DEFAULT_TIME_LIMIT, Solution, Solvers
from runway_rl.core.errors import InputError
from runway_rl.core.figures import new_figure
from runway_rl.envs.landing import LandingSettings
from runway_rl.problems.landing import Aircraft, LandingInstance
from runway_rl.problems.landing.check import check
from runway_rl.problems.landing.dynamics import rules_of
from runway_rl.problems.landing.orlibrary import read_landing, write_landing
from runway_rl.problems.landing.plot import draw_landings
from runway_rl.problems.timing import TimingRules

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUICK_MOVES_PER_AIRCRAFT = 10_000
_EVALUATION_NODES = 2000
_MOST_EFFORT = 100.0
_SEARCH_SHARE_OF_MILP = 0.25
_OUT_OF_TIME = "no schedule was found within the limits, which does not prove that there is none"


def _quick_search(rules: TimingRules, runways: int, time_limit: float = math.inf) -> Answer:
    return search(rules, runways, 1.0, time_limit, _QUICK_MOVES_PER_AIRCRAFT * len(rules.kind))


def _plan_milp(rules: TimingRules, runways: int) -> Answer:
    return prove(rules, _quick_search(rules, runways), nodes=_EVALUATION_NODES)


def _plan(
    method: Callable[[TimingRules, int], Answer], settings: LandingSettings, instance: LandingInstance
) -> Plan:
    rules = rules_of(instance)
    return as_plan(rules, method(rules, instance.runways), settings.window, settings.runway_range[1])


def _player(method: Callable[[TimingRules, int], Answer]) -> Callable[[LandingSettings], PlanPlayer]:
    return lambda settings: PlanPlayer(partial(_plan, method, settings))


BASELINES = (
    Baseline(
        "fcfs", "by target time, each to the runway that is free first", _player(first_come_first_served)
    ),
    Baseline("search", "simulated annealing over orders at their optimal times", _player(_quick_search)),
    Baseline(
        "milp", "a mixed-integer program on HiGHS, with a proof or a bound", _player(_plan_milp), slow=True
    ),
)


def _solve_search(instance: LandingInstance, time_limit: float) -> Solution:
    deadline, rules = time.perf_counter() + time_limit, rules_of(instance)
    effort = min(max(1.0, time_limit / DEFAULT_TIME_LIMIT), _MOST_EFFORT)
    answer = search(rules, instance.runways, effort, deadline - time.perf_counter())
    if answer.cost == math.inf and answer.bound != math.inf:
        # Annealing cannot tell a rare schedule from none at all.
        answer = prove(rules, answer, deadline - time.perf_counter())
    return as_solution(rules, answer, _OUT_OF_TIME)


def _solve_milp(instance: LandingInstance, time_limit: float) -> Solution:
    deadline, rules = time.perf_counter() + time_limit, rules_of(instance)
    start = _quick_search(rules, instance.runways, time_limit * _SEARCH_SHARE_OF_MILP)
    # The search's own bound is left out, so that a proof here is an independent one.
    answer = prove(rules, Answer(start.orders, start.cost), deadline - time.perf_counter())
    if not answer.proved:
        answer = Answer(answer.orders, answer.cost, max(answer.bound or 0.0, start.bound or 0.0))
    return as_solution(rules, answer, _OUT_OF_TIME)


def _solve_fcfs(instance: LandingInstance, time_limit: float) -> Solution:
    rules = rules_of(instance)
    failure = "first come, first served misses a window; another order may not, so try --method search"
    return as_solution(rules, first_come_first_served(rules, instance.runways), failure)


def _example() -> LandingInstance:
    """The two must swap, so that every part of each method runs."""
    aircraft = tuple(Aircraft(earliest=0, target=k, latest=99, early_cost=1, late_cost=1) for k in (10, 11))
    return LandingInstance(aircraft=aircraft, separation=((0, 9), (1, 0)))


def _draw(instance: LandingInstance, solution: Solution) -> Figure:
    slots = sorted(solution.details.get("schedule", ()), key=lambda slot: int(slot["id"]))
    if len(slots) != len(instance.aircraft):
        raise InputError(
            f"the solution lands {len(slots)} aircraft, and the instance has {len(instance.aircraft)}"
        )
    runway, times = (
        np.array([slot["runway"] - 1 for slot in slots]),
        np.array([slot["time"] for slot in slots]),
    )
    runways = max(instance.runways, int(runway.max()) + 1)
    figure = new_figure(12, 4 + 0.7 * runways)
    title = f"Total penalty {solution.objective:,.2f} ({solution.method}, {solution.status})"
    draw_landings(figure, rules_of(instance), runways, runway, times, title)
    return figure


SOLVERS = Solvers(
    instance_type=LandingInstance,
    methods={"search": _solve_search, "milp": _solve_milp, "fcfs": _solve_fcfs},
    example=_example,
    check=check,
    draw=_draw,
    read=read_landing,
    write=write_landing,
)
