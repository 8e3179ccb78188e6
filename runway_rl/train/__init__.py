"""Training runs that can be stopped, resumed and compared."""

from runway_rl.train.training import train

__all__ = ["train"]
