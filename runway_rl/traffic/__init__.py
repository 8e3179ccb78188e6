"""Real flights, weather and runways, read from the files that people download."""

from runway_rl.traffic.scenario import Scenario, read_scenario

__all__ = ["Scenario", "read_scenario"]
