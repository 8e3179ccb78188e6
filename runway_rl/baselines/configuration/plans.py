"""A solver's answer, and its form in a solution file."""

from typing import NamedTuple

from runway_rl.baselines.solving import Solution
from runway_rl.problems.configuration.dynamics import IDLE, Horizon, Operations, queues_of
from runway_rl.problems.configuration.instance import ConfigurationInstance


class Answer(NamedTuple):
    plan: Operations
    cost: float
    bound: float
    proved: bool


def idle_at_changeovers(horizon: Horizon, plan: Operations) -> Operations:
    """A period entered with a share of 0 serves nobody, and the base model wants it written as idle."""
    envelopes, previous = plan.envelopes.copy(), horizon.initial
    for period, envelope in enumerate(plan.envelopes):
        if IDLE not in (previous, envelope) and horizon.transition[previous, envelope] == 0:
            envelopes[period] = IDLE
        previous = envelope
    return plan._replace(envelopes=envelopes)


def solution_of(instance: ConfigurationInstance, horizon: Horizon, answer: Answer, base: bool) -> Solution:
    if base:
        answer = answer._replace(plan=idle_at_changeovers(horizon, answer.plan))
    names = [*instance.names, None]
    columns = (column.tolist() for column in (*answer.plan, *queues_of(horizon, answer.plan)))
    plan = [
        {
            "period": period,
            "envelope": names[envelope],
            "arrivals": arrivals,
            "departures": departures,
            "arrival_queue": arrival_queue,
            "departure_queue": departure_queue,
        }
        for period, (envelope, arrivals, departures, arrival_queue, departure_queue) in enumerate(
            zip(*columns, strict=True), 1
        )
    ]
    details = {"model": "base" if base else "mdtc", "plan": plan}
    return Solution("optimal" if answer.proved else "feasible", answer.cost, answer.bound, details)
