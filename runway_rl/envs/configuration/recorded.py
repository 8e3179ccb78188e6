"""A scenario's days as episodes: counts by period, the airport's envelopes, and the recorded wind."""

from typing import NamedTuple

from runway_rl.core.arrays import Array, Ints, Streams
from runway_rl.core.compiled import compiled, inlined
from runway_rl.envs.configuration.days import Days, Expectations
from runway_rl.problems.configuration.generator import PERIOD
from runway_rl.problems.configuration.instance import Airport
from runway_rl.traffic.replay import Replay, draw_day
from runway_rl.traffic.scenario import Scenario

RECORDED_PERIODS = 112
"""To 04:00 the next day, because a day's late flights operate after midnight."""


class Conditions(NamedTuple):
    """What is given in place of a generated airport and wind."""

    airport: Airport | None
    margins: Array | None
    """(days, periods, envelopes) in knots, negative where the envelope is closed."""
    notes: list[str]


def recorded_conditions(
    scenario: Scenario, days: list[str], own: Airport | None, separation: str
) -> Conditions:
    return Conditions(own, None, [])


@inlined
def _period_of(seconds: float) -> int:
    return min(max(int(seconds // PERIOD), 0), RECORDED_PERIODS - 1)


@compiled
def count_flights(
    days: Days, expected: Expectations, replay: Replay, turns: Ints, streams: Streams, rows: Ints
) -> None:
    """Scheduled times make the forecast, and actual times the demand."""
    for row in rows:
        for period in range(RECORDED_PERIODS):
            days.arrivals[row, period] = days.departures[row, period] = 0
            expected.arrivals[row, period] = expected.departures[row, period] = 0.0
        expected.demand_persistence[row] = 0.0
        flights, shifts = draw_day(replay, turns[row], streams, row)
        for index, flight in enumerate(flights):
            actual = days.arrivals if replay.arrival[flight] else days.departures
            scheduled = expected.arrivals if replay.arrival[flight] else expected.departures
            actual[row, _period_of(replay.actual[flight] + shifts[index])] += 1
            scheduled[row, _period_of(replay.scheduled[flight] + shifts[index])] += 1
