"""Departure scheduling with runway crossings (Montoya, Wood and Rathinam, 2011)."""

from runway_rl.problems.departures.instance import Aircraft, DeparturesInstance

__all__ = ["Aircraft", "DeparturesInstance"]
