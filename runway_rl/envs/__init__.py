"""Gymnasium single and vector environments. Both are thin shells around a task's `Simulator`."""

from runway_rl.core.models import Instance, Settings
from runway_rl.envs.simulator import Delays, Simulator

__all__ = ["Delays", "Instance", "Settings", "Simulator"]
