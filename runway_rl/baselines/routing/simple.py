"""The rules that need no tuning."""

from typing import Any

import numpy as np

from runway_rl.baselines.players import Player
from runway_rl.core.arrays import Array, Floats
from runway_rl.envs.routing import Routing


def true_loads(simulator: Routing) -> tuple[Floats, Array]:
    """Unclipped loads as the aircraft will find them at the runway, (rows, runways), and its class."""
    now, kinds, tau = simulator.current()
    return simulator.queues.landings - (now + tau)[:, None], kinds


class RoundRobin(Player):
    def act(self, simulator: Any) -> Array:
        return np.asarray(simulator.positions % simulator.settings.runways)


class LeastLoad(Player):
    def act(self, simulator: Any) -> Array:
        return np.asarray(simulator.queues.landings.argmin(axis=1))


class LeastWait(Player):
    """JLL, eq. 6. Ties go to the first runway."""

    def act(self, simulator: Any) -> Array:
        loads, kinds = true_loads(simulator)
        waits = np.maximum(loads + simulator.separation[simulator.queues.leaders, kinds[:, None]], 0)
        return np.asarray(waits.argmin(axis=1))
