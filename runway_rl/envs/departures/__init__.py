"""The departure tasks. `unpack` gives names to the numbers of an observation."""

from runway_rl.envs.departures.observation import unpack
from runway_rl.envs.departures.online import DeparturesOnline
from runway_rl.envs.departures.settings import DeparturesOnlineSettings, DeparturesSettings
from runway_rl.envs.departures.simulator import Departures

__all__ = ["Departures", "DeparturesOnline", "DeparturesOnlineSettings", "DeparturesSettings", "unpack"]
