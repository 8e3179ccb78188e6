"""The paper's planner: a rolling window (section II.F) over sample average approximation (section II.E)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runway_rl.baselines.sequencing.benders import benders
from runway_rl.baselines.sequencing.enumeration import enumerate_sequences
from runway_rl.baselines.sequencing.planning import View
from runway_rl.baselines.sequencing.window import (
    LEVELS,
    Window,
    every_scenario,
    objective,
    open_window,
    rank_costs,
)
from runway_rl.core.arrays import Ints, Streams
from runway_rl.core.compiled import compiled
from runway_rl.core.rng import below

PAPER_COMMIT = 1800.0
"""The paper fixes the slots of the next 30 minutes."""
WINDOW = 8


@compiled
def draw_scenarios(streams: Streams, count: int, flights: int) -> Ints:
    scenarios = np.empty((count, flights), np.int64)
    for number in range(count):
        for flight in range(flights):
            scenarios[number, flight] = below(streams, 0, LEVELS)
    return scenarios


@dataclass(frozen=True)
class TwoStage:
    """Sequences a window of flights, and fixes the first half of it."""

    uncertain: bool = True
    """If not, this is the paper's deterministic procedure, with the estimates as its one scenario."""
    optimiser: Callable[[Window, Ints], Ints] = enumerate_sequences
    scenarios: int = 30
    samples: int = 5

    def __call__(self, view: View, streams: Streams) -> Ints:
        window = open_window(view, WINDOW, self.uncertain)
        sequence = window.original[self.best_sequence(window, streams)]
        return sequence if len(view.kinds) <= WINDOW else sequence[: WINDOW // 2]

    def best_sequence(self, window: Window, streams: Streams) -> Ints:
        flights = len(window.kinds)
        if (window.outcomes[:, 0] == window.outcomes[:, -1]).all():
            return self.optimiser(window, np.zeros((1, flights), np.int64))
        samples = [draw_scenarios(streams, self.scenarios, flights) for _ in range(self.samples)]
        candidates = [self.optimiser(window, scenarios) for scenarios in samples]
        expected = rank_costs(window, every_scenario(window))
        return min(candidates, key=lambda sequence: objective(window, expected, sequence))


@dataclass(frozen=True)
class BendersOptimiser:
    deadline: float = math.inf

    def __call__(self, window: Window, scenarios: Ints) -> Ints:
        return benders(window, scenarios, self.deadline)[0]
