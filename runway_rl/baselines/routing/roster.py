"""The routing baselines by name."""

from runway_rl.baselines.players import Baseline
from runway_rl.baselines.routing.simple import LeastLoad, LeastWait, RoundRobin

BASELINES = (
    Baseline("round-robin", "the runways in turn", lambda settings: RoundRobin()),
    Baseline("least-load", "the runway whose queue ends first", lambda settings: LeastLoad()),
    Baseline("jll", "the runway with the shortest wait (eq. 6)", lambda settings: LeastWait()),
)
