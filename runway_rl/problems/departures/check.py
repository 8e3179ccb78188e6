"""Checking a schedule against the instance file alone: plain, slow, and shared with no solver."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

from runway_rl.core.errors import InputError
from runway_rl.problems.departures.instance import Aircraft, DeparturesInstance
from runway_rl.problems.departures.rules import folded
from runway_rl.problems.schedules import TOLERANCE, Slot, objective_violations, read_schedule, roll_call


def check(instance: DeparturesInstance, solution: Mapping[str, Any], source: str) -> list[str]:
    """Every broken rule, in the schedule and in each point of a front. Equal times go as listed."""
    violations = _check_one(instance, solution, source)
    front = solution.get("pareto") or []
    if not isinstance(front, list) or not all(isinstance(point, Mapping) for point in front):
        raise InputError(f'{source}: "pareto" should be a list of objects, each with a schedule')
    for number, point in enumerate(front, 1):
        place = f"pareto point {number}"
        violations += [f"{place}: {text}" for text in _check_one(instance, point, f"{source}: {place}")]
    if not violations:
        points = [_figures(instance, read_schedule(point, source)) for point in front]
        violations += [
            f"pareto point {number}: it must have more delay and less makespan than the point before"
            for number, (left, right) in enumerate(pairwise(points), 2)
            if right["delay"] <= left["delay"] or right["makespan"] >= left["makespan"]
        ]
    return violations


def _check_one(instance: DeparturesInstance, solution: Mapping[str, Any], source: str) -> list[str]:
    schedule = sorted(read_schedule(solution, source), key=lambda slot: slot.time)
    if absent := roll_call(schedule, [one.id for one in instance.aircraft]):
        return absent
    figures = _figures(instance, schedule)
    return [
        *_early(instance, schedule),
        *_out_of_turn(instance, schedule),
        *_too_close(instance, schedule),
        *objective_violations(solution, figures["delay"] + instance.makespan_weight * figures["makespan"]),
        *(
            text.replace("objective", name, 1)
            for name, actual in figures.items()
            for text in objective_violations({"objective": solution.get(name)}, actual)
        ),
    ]


def _figures(instance: DeparturesInstance, schedule: Sequence[Slot]) -> dict[str, float]:
    earliest = {one.id: one.earliest for one in instance.aircraft}
    return {
        "delay": math.fsum(slot.time - earliest[slot.id] for slot in schedule),
        "makespan": max((slot.time for slot in schedule), default=0.0),
    }


def _early(instance: DeparturesInstance, schedule: Sequence[Slot]) -> Iterator[str]:
    times = {slot.id: slot.time for slot in schedule}
    for one in instance.aircraft:
        if times[one.id] < one.earliest - TOLERANCE:
            yield f"earliest: {one.id} goes at {times[one.id]:.10g} s, before {one.earliest:.10g} s"


def _out_of_turn(instance: DeparturesInstance, schedule: Sequence[Slot]) -> Iterator[str]:
    position = {slot.id: number for number, slot in enumerate(schedule)}
    last_listed: dict[str, str] = {}
    for one in instance.aircraft:
        ahead = last_listed.get(one.queue_key)
        if one.queue_key and ahead is not None and position[one.id] < position[ahead]:
            yield f"queue: {one.id} goes before {ahead}, which is ahead of it in {one.queue}"
        last_listed[one.queue_key] = one.id
        for name in one.after:
            if position[one.id] < position[name]:
                yield f"precedence: {one.id} goes before {name}, and must go after it"


def _too_close(instance: DeparturesInstance, schedule: Sequence[Slot]) -> Iterator[str]:
    by_id = {one.id: one for one in instance.aircraft}
    tables = (*instance.standard_table, *instance.rnav_table, instance.miles_in_trail.values())
    crossings = instance.departure_to_crossing, instance.crossing_to_departure, instance.crossing_to_crossing
    longest = max(seconds for row in (*tables, crossings) for seconds in row)
    for leader, follower in combinations(schedule, 2):
        apart = follower.time - leader.time
        if apart < longest:
            for rule, need in requirements(instance, by_id[leader.id], by_id[follower.id]).items():
                if apart < need - TOLERANCE:
                    yield f"{rule}: {follower.id} is {apart:g} s behind {leader.id}, and needs {need:g} s"


def requirements(instance: DeparturesInstance, leader: Aircraft, follower: Aircraft) -> dict[str, float]:
    """The seconds that each rule puts between two aircraft."""
    if leader.kind == "crossing" or follower.kind == "crossing":
        return {"crossing": getattr(instance, f"{leader.kind}_to_{follower.kind}")}
    diverging = leader.rnav and follower.rnav and folded(leader.heading) != folded(follower.heading)
    table = instance.rnav_table if diverging else instance.standard_table
    classes = instance.class_numbers
    needs = {"wake": table[classes[folded(leader.weight)]][classes[folded(follower.weight)]]}
    if leader.fix_key and leader.fix_key == follower.fix_key:
        needs[f"miles in trail to {leader.fix}"] = instance.trails.get(leader.fix_key, 0.0)
    return needs
