"""From the end of braking until the runway is clear: the free roll (eqs. 2 and 3) and the turn-off."""

import math
from typing import NamedTuple

import numpy as np

from runway_rl.core.arrays import Floats
from runway_rl.core.compiled import compiled

ROLLING_DECELERATION = 9.81 * 0.03
TOLERANCE = 1e-6
"""Metres by which a spacing may fall short, so that rounding never decides."""

# Assumed: the entry curve has twice the main curve's radius, and no curve is tighter than a taxiway's.
SIDEWAYS_ACCELERATION = 9.81 * 0.13
ENTRY_SECONDS = 3.0
ENTRY_RADIUS_RATIO = 2.0
TIGHTEST_RADIUS = 30.0


class Geometry(NamedTuple):
    degrees: float
    top_speed: float
    """In m/s. A high-speed exit is built for each aircraft's own exit speed."""


GEOMETRIES = {
    "high-speed": Geometry(30.0, math.inf),
    "30": Geometry(30.0, 26.8),
    "45": Geometry(45.0, 17.9),
    "90": Geometry(90.0, 10.0),
}


class Rollout(NamedTuple):
    """An aircraft that is ready for one kind of exit. Units are metres, seconds and radians."""

    location: float
    seconds: float
    speed: float
    taxi_speed: float
    angle: float
    clearance: float
    """How far from the centre line it must get for its wing to clear the runway's edge."""


@compiled
def free_roll(distance: float, speed: float, taxi_speed: float) -> tuple[float, float]:
    """Eq. 3: the seconds to roll `distance` without braking, and the speed at its end."""
    floor = min(taxi_speed, speed)
    slowing = min(distance, (speed**2 - floor**2) / (2 * ROLLING_DECELERATION))
    final = math.sqrt(speed**2 - 2 * ROLLING_DECELERATION * slowing)
    return 2 * slowing / (speed + final) + (distance - slowing) / floor, final


@compiled
def turn_off_length(speed: float, angle: float, clearance: float) -> float:
    """Metres along an entry curve, a main curve and a straight, until `clearance` from the centre line."""
    main_radius = max(speed**2 / SIDEWAYS_ACCELERATION, TIGHTEST_RADIUS)
    entry_radius = ENTRY_RADIUS_RATIO * main_radius
    entry_heading = min(ENTRY_SECONDS * speed / entry_radius, angle)
    length, heading, remaining = 0.0, 0.0, clearance
    for radius, last_heading in (entry_radius, entry_heading), (main_radius, angle):
        sideways = radius * (math.cos(heading) - math.cos(last_heading))
        if sideways >= remaining:
            return length + radius * (math.acos(math.cos(heading) - remaining / radius) - heading)
        length += radius * (last_heading - heading)
        heading, remaining = last_heading, remaining - sideways
    return length + remaining / math.sin(angle)


@compiled
def occupancies(rollout: Rollout, sites: Floats) -> Floats:
    """Eq. 2: seconds on the runway by an exit at each site; infinite before the aircraft is ready."""
    seconds = np.empty(len(sites))
    for index, site in enumerate(sites):
        seconds[index] = math.inf
        if site >= rollout.location:
            rolling, speed = free_roll(site - rollout.location, rollout.speed, rollout.taxi_speed)
            length = turn_off_length(speed, rollout.angle, rollout.clearance)
            seconds[index] = rollout.seconds + rolling + free_roll(length, speed, rollout.taxi_speed)[0]
    return seconds
