"""Runway configuration management (Weld, Duarte and Kincaid, 2010)."""

from runway_rl.problems.configuration.instance import ConfigurationInstance, Envelope, Forecast

__all__ = ["ConfigurationInstance", "Envelope", "Forecast"]
