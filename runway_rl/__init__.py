"""Environments, solvers and agents for airport runway operations.

Importing the package registers every `RunwayRL/...` id with Gymnasium.
"""

from runway_rl import catalog
from runway_rl.core.errors import InputError, NotApplicable, RunwayWarning

__version__ = "0.1.0"
__all__ = ["InputError", "NotApplicable", "RunwayWarning", "__version__"]

catalog.register_bundled()
