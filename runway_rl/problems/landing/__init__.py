"""The static aircraft landing problem (Beasley, Krishnamoorthy, Sharaiha and Abramson, 2000)."""

from runway_rl.problems.landing.instance import Aircraft, LandingInstance

__all__ = ["Aircraft", "LandingInstance"]
