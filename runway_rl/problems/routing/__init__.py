"""Two-runway arrival routing (Kiehne and Kolonko)."""

from runway_rl.problems.routing.instance import Arrival, RoutingInstance

__all__ = ["Arrival", "RoutingInstance"]
