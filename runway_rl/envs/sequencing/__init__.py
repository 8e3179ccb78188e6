"""The sequencing environment."""

from runway_rl.envs.sequencing.settings import SequencingSettings
from runway_rl.envs.sequencing.simulator import Sequencing

__all__ = ["Sequencing", "SequencingSettings"]
