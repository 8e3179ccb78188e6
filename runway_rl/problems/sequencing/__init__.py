"""Arrivals and departures on virtual runways, under uncertain times (Solveling and others, 2011)."""

from runway_rl.problems.sequencing.instance import Flight, SequencingInstance, VirtualRunway

__all__ = ["Flight", "SequencingInstance", "VirtualRunway"]
