"""The departure methods by name, for `evaluate` and for `solve`."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from runway_rl.baselines.departures import heuristics, policies
from runway_rl.baselines.departures.exact import exact, pareto
from runway_rl.baselines.departures.milp import milp, require_small
from runway_rl.baselines.departures.orders import Answer, Schedule, Sequencer, alarm
from runway_rl.baselines.players import Baseline, Plan, PlanPlayer, Player, PolicyPlayer
from runway_rl.baselines.solving import Solution, Solvers
from runway_rl.core.models import parse
from runway_rl.envs.departures import DeparturesSettings
from runway_rl.problems.departures.check import check
from runway_rl.problems.departures.instance import DeparturesInstance
from runway_rl.problems.departures.plot import draw_solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Method = Callable[[Sequencer], Answer]
METHODS: dict[str, Method] = {
    "exact": exact,
    "pareto": pareto,
    "beam": heuristics.beam,
    "weight-class": partial(heuristics.by_virtual_queues, trait="weight"),
    "heading": partial(heuristics.by_virtual_queues, trait="heading"),
    **{f"fcfs-cps-{shift}": partial(heuristics.shifted, max_shift=shift) for shift in (1, 3, 5)},
    "fcfs": heuristics.first_come,
    "greedy": heuristics.greedy,
    "milp": milp,
}


def _plan(name: str, instance: DeparturesInstance) -> Plan:
    sequencer = Sequencer(instance)
    return policies.plan_of(sequencer, METHODS[name](sequencer), with_proof=name in ("exact", "milp"))


def _planner(name: str, summary: str) -> Baseline:
    return Baseline(name, summary, lambda settings: PlanPlayer(partial(_plan, name)))


def _milp_player(settings: DeparturesSettings) -> Player:
    require_small(settings.most_aircraft)
    return PlanPlayer(partial(_plan, "milp"))


_RULES_OF_THUMB = (
    Baseline("fcfs", "in order of earliest time", lambda settings: PolicyPlayer(policies.first_come)),
    Baseline("greedy", "whoever is ready first", lambda settings: PolicyPlayer(policies.greedy)),
)
BASELINES = (
    *_RULES_OF_THUMB,
    *(_planner(f"fcfs-cps-{k}", f"the best within a position shift of {k} from fcfs") for k in (1, 3, 5)),
    _planner("weight-class", "gates queued by weight class, then a position shift of 5"),
    _planner("heading", "gates queued by heading, then a position shift of 5"),
    _planner("beam", f"the dynamic program, keeping {heuristics.BEAM_WIDTH} labels a step"),
    _planner("exact", "the generalized dynamic program"),
    Baseline("milp", "a mixed-integer program on HiGHS", _milp_player, slow=True),
)
ONLINE_BASELINES = (
    *_RULES_OF_THUMB,
    Baseline(
        "rolling",
        "a new beam search over the aircraft in view at every step",
        lambda settings: PolicyPlayer(policies.Rolling(settings)),
    ),
    Baseline(
        "hindsight",
        "the dynamic program on the whole episode's true times",
        lambda settings: policies.Hindsight(),
        hindsight=True,
    ),
)


def _solve(name: str, instance: DeparturesInstance, time_limit: float) -> Solution:
    with alarm(time_limit) as stop:
        sequencer = Sequencer(instance, stop)
        answer = milp(sequencer, time_limit) if name == "milp" else METHODS[name](sequencer)
    details = _details(sequencer, answer.best)
    if answer.front is not None:
        details["pareto"] = [_details(sequencer, point) for point in answer.front]
    if not instance.aircraft:
        return Solution("optimal", 0.0, 0.0, details)
    return Solution("optimal" if answer.proved else "feasible", answer.best.cost, answer.bound, details)


def _details(sequencer: Sequencer, schedule: Schedule) -> dict[str, Any]:
    aircraft, pairs = sequencer.instance.aircraft, zip(schedule.order, schedule.times.tolist(), strict=True)
    slots = [{"id": aircraft[number].id, "time": time} for number, time in pairs]
    return {"delay": schedule.delay, "makespan": schedule.makespan, "schedule": slots}


def _example() -> DeparturesInstance:
    departure = {"kind": "departure", "earliest": 0, "heading": 1}
    aircraft = [{"id": weight, "weight": weight, **departure} for weight in ("heavy", "small")]
    return parse(DeparturesInstance, {"aircraft": aircraft}, "example")


def _draw(instance: DeparturesInstance, solution: Solution) -> Figure:
    details = solution.details
    title = (
        f"{solution.method} ({solution.status}): total delay {details['delay']:,.0f} s, "
        f"makespan {details['makespan']:,.0f} s"
    )
    times = {slot["id"]: slot["time"] for slot in details["schedule"]}
    front = [(point["delay"], point["makespan"]) for point in details.get("pareto", [])]
    return draw_solution(instance, times, front, title)


def _write(instance: DeparturesInstance) -> str:
    """One aircraft to a line, and only the rules that differ from the paper's."""
    rules = {"format_version": instance.format_version, **instance.changed_rules()}
    aircraft = ",\n".join(f" {one.model_dump_json(exclude_defaults=True)}" for one in instance.aircraft)
    return f'{json.dumps(rules)[:-1]}, "aircraft": [\n{aircraft}\n]}}'


SOLVERS = Solvers(
    instance_type=DeparturesInstance,
    methods={name: partial(_solve, name) for name in METHODS},
    example=_example,
    check=check,
    draw=_draw,
    write=_write,
)
