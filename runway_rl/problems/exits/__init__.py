"""Runway exit design (Sherali, Hobeika, Trani and Kim, 1992)."""

from runway_rl.problems.exits.instance import ExitsInstance, FleetInstance, TableInstance

__all__ = ["ExitsInstance", "FleetInstance", "TableInstance"]
