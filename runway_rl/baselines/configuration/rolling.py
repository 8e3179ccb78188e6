"""Solves each period afresh as if the forecast were true, and plays the plan's first period."""

from typing import Any

import numpy as np

from runway_rl.baselines.configuration.exact import Effort, solve_exactly
from runway_rl.baselines.players import Player
from runway_rl.core.arrays import Array, Ints
from runway_rl.envs.configuration import Configuration
from runway_rl.envs.configuration.observation import View
from runway_rl.envs.configuration.stepping import envelope_action, split_action
from runway_rl.problems.configuration.dynamics import IDLE, Horizon

_EFFORT = Effort(work=5e6, work_once_near=0, price_steps=200)


class Rolling(Player):
    def begin(self, simulator: Any) -> None:
        self._departures = np.zeros(simulator.size, np.int64)

    def act(self, simulator: Any) -> Array:
        actions = split_action(0, simulator.sizes.envelopes) + self._departures
        rows = np.flatnonzero((simulator.tower.chosen == IDLE) & ~simulator.done)
        if len(rows):
            seen = simulator.unpack(simulator.observe())
            for row in rows.tolist():
                plan = solve_exactly(forecast_horizon(simulator, seen, row), _EFFORT).plan
                actions[row], self._departures[row] = envelope_action(plan.envelopes[0]), plan.departures[0]
        return np.asarray(actions)


def forecast_horizon(simulator: Configuration, seen: View, row: int) -> Horizon:
    """Demand and availability come from the observation; what is certain, unrounded from the simulator."""
    days, tower = simulator.days, simulator.tower
    periods = min(simulator.layout.lookahead, int(seen.periods_left[row]))
    ahead = slice(tower.period[row], tower.period[row] + periods)
    return Horizon(
        _whole_counts(seen.arrivals[row, :periods], tower.arrivals[row]),
        _whole_counts(seen.departures[row, :periods], tower.departures[row]),
        days.arrival_cost[row, ahead],
        days.departure_cost[row, ahead],
        seen.available[row, :periods] >= 0.5,
        days.corners[row],
        days.transition[row],
        int(tower.previous[row]),
    )


def _whole_counts(forecast: Array, waiting: int) -> Ints:
    """Rounding the running total, and not each period, loses no flight."""
    counts = np.rint(np.cumsum(forecast, dtype=float)).astype(np.int64)
    counts[1:] -= counts[:-1].copy()
    counts[0] = waiting
    return counts
