"""The configuration baselines and solvers by name."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from runway_rl.baselines.configuration.exact import Effort, solve_exactly
from runway_rl.baselines.configuration.milp import solve_milp
from runway_rl.baselines.configuration.plans import idle_at_changeovers, solution_of
from runway_rl.baselines.configuration.rolling import Rolling
from runway_rl.baselines.configuration.simple import Greedy
from runway_rl.baselines.players import Baseline, Plan, PlanPlayer
from runway_rl.baselines.solving import Solution, Solvers
from runway_rl.core.errors import NotApplicable
from runway_rl.core.figures import new_figure
from runway_rl.envs.configuration import ConfigurationSettings
from runway_rl.envs.configuration.source import sizes_of
from runway_rl.envs.configuration.stepping import actions_of
from runway_rl.problems.configuration import ConfigurationInstance, Envelope
from runway_rl.problems.configuration.check import check
from runway_rl.problems.configuration.dynamics import horizon_of, operations_of, queues_of, transition_of
from runway_rl.problems.configuration.plot import draw_plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each second of the time limit: a plan proved within 1% stands once this work is spent.
_WORK_ONCE_NEAR = 4e6
_EPISODE_EFFORT = Effort(work=2e9, work_once_near=1e8)
_EPISODE_NODES = 2000


def _solve(instance: ConfigurationInstance, seconds: float, *, milp: bool, base: bool) -> Solution:
    horizon = horizon_of(instance, base)
    if milp:
        answer = solve_milp(horizon, base, seconds)
    else:
        answer = solve_exactly(horizon, Effort(seconds, work_once_near=_WORK_ONCE_NEAR * seconds))
    return solution_of(instance, horizon, answer, base)


def _plan(instance: ConfigurationInstance, *, envelopes: int, milp: bool, base: bool) -> Plan:
    horizon = horizon_of(instance, base)
    if milp:
        answer = solve_milp(horizon, base, mip_max_nodes=_EPISODE_NODES)
    else:
        answer = solve_exactly(horizon, _EPISODE_EFFORT)
    plan = idle_at_changeovers(horizon, answer.plan) if base else answer.plan
    return Plan(actions_of(plan, envelopes), {"proved": answer.proved, "bound": answer.bound})


def _planner(settings: ConfigurationSettings, milp: bool = False, base: bool = False) -> PlanPlayer:
    airport = settings.conditions().airport
    if base and airport is not None and (transition_of(airport) < transition_of(airport, base)).any():
        raise NotApplicable(
            "the base model takes changes within a configuration as free, and here they are not"
        )
    return PlanPlayer(partial(_plan, envelopes=sizes_of(settings).envelopes, milp=milp, base=base))


_RULES = (
    Baseline("stay", "keeps its envelope until that closes", lambda settings: Greedy(stay=True)),
    Baseline(
        "greedy", "the envelope and split that leave the cheapest queues now", lambda settings: Greedy()
    ),
)
BASELINES = (
    *_RULES,
    Baseline("exact", "the optimum, by dynamic programming", _planner),
    Baseline(
        "milp",
        f"the repaired MDTC program, to {_EPISODE_NODES:,} nodes",
        partial(_planner, milp=True),
        slow=True,
    ),
    Baseline(
        "exact-base",
        "the optimum when a change of configuration idles a period",
        partial(_planner, base=True),
    ),
    Baseline(
        "milp-base",
        f"the base program, to {_EPISODE_NODES:,} nodes",
        partial(_planner, milp=True, base=True),
        slow=True,
    ),
)
FORECAST_BASELINES = (
    *_RULES,
    Baseline("rolling", "solves the forecast afresh each period", lambda settings: Rolling()),
    Baseline("hindsight", "the optimum for the day as it turned out", _planner, hindsight=True),
)


def _example() -> ConfigurationInstance:
    envelope = Envelope(name="E1", points=((0, 2), (2, 0)))
    return ConfigurationInstance(arrivals=(2, 1), departures=(1, 2), envelopes=(envelope,))


def _draw(instance: ConfigurationInstance, solution: Solution) -> Figure:
    """The operating point is that of the period with the longest queues."""
    horizon = horizon_of(instance, solution.details.get("model") == "base")
    plan, figure = operations_of(instance, solution.details["plan"]), new_figure(11, 6)
    draw_plan(
        figure, instance, horizon, plan, int(np.add(*queues_of(horizon, plan)).argmax()), instance.periods
    )
    figure.suptitle(f"Total queue cost {solution.objective:,.10g} ({solution.method}, {solution.status})")
    return figure


SOLVERS = Solvers(
    instance_type=ConfigurationInstance,
    methods={
        "exact": partial(_solve, milp=False, base=False),
        "milp": partial(_solve, milp=True, base=False),
        "exact-base": partial(_solve, milp=False, base=True),
        "milp-base": partial(_solve, milp=True, base=True),
    },
    example=_example,
    check=check,
    draw=_draw,
)
