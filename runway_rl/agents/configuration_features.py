"""What the network is told about each legal action, computed from the observation alone.

Besides what the action does now, two rough projections follow it through the next periods, with
flights as a fluid: one holds the envelope until it closes, the other hops to whichever serves most.
"""

from typing import NamedTuple

import numpy as np

from runway_rl.core.arrays import Array, Floats, Ints
from runway_rl.core.compiled import compiled, inlined
from runway_rl.envs.configuration.observation import View
from runway_rl.envs.configuration.stepping import split_action
from runway_rl.problems.configuration.dynamics import (
    ARRIVALS,
    DEPARTURES,
    IDLE,
    NO_SPLIT,
    cheapest_split,
    list_splits,
    queue_cost,
    usable_share,
)

LEADS = 8
_MARKS = (1, 3, LEADS)
"""The lead times at which a projection's cost is noted."""
_AMPLE = 1.25
"""Capacity beyond this multiple of demand counts for no more."""
_TRAITS = (
    *("splitting", "idle", "kept", "share", "arrivals_left", "departures_left", "width", "height"),
    *("open_next", "open_soon", "lifetime", "cover_next", "cover_mean", "fallback"),
    *("cost_ratio", "periods_left", "load"),
)
TRAITS = np.dtype([(name, np.float32) for name in _TRAITS])
COSTS = 1 + 2 * len(_MARKS)
"""The cost now, then each projection's at each mark."""
_UNKNOWN = -2


class Candidates(NamedTuple):
    """One entry for each legal action of each row, in order."""

    rows: Ints
    actions: Ints
    traits: Array
    costs: Array


class Scene(NamedTuple):
    """One row's airport and outlook. Tables by envelope and lead are (leads + 1, envelopes + 1)."""

    corners: Floats
    transition: Array
    available: Array
    cover: Floats
    """The multiple of that period's demand which the envelope could serve; 0 if it should be closed."""
    lifetime: Floats
    """The expected periods for which it then stays open."""
    successors: Ints


def list_candidates(seen: View) -> Candidates:
    rows, count = seen.previous.shape
    room = rows * max(count + 1, seen.splits.shape[1])
    found = Candidates(
        *np.empty((2, room), np.int64), np.empty(room, TRAITS), np.empty((room, COSTS), np.float32)
    )
    # A float32 corner can fall just short of a whole number that the true one reaches.
    corners = seen.corners * np.float64(1 + 2e-7)
    total = _fill(View(*map(np.ascontiguousarray, seen._replace(corners=corners))), found)
    traits = found.traits[:total].view(np.float32).reshape(total, len(_TRAITS))
    return Candidates(found.rows[:total], found.actions[:total], traits, found.costs[:total])


@inlined
def _cover(corners: Floats, envelope: int, arrivals: float, departures: float) -> float:
    """How many times over the envelope could serve these flights, in their own mix."""
    height, width = corners[envelope, 0, ARRIVALS], corners[envelope, -1, DEPARTURES]
    strain = max(arrivals / (height + 1e-9), departures / (width + 1e-9), 1e-3)
    for end in range(1, corners.shape[1]):
        x, y = corners[envelope, end, DEPARTURES], corners[envelope, end, ARRIVALS]
        run, drop = x - corners[envelope, end - 1, DEPARTURES], corners[envelope, end - 1, ARRIVALS] - y
        strain = max(strain, (drop * departures + run * arrivals) / (drop * x + run * y + 1e-9))
    return 1 / strain


@compiled
def _one_hot_index(flags: Array) -> int:
    for index in range(len(flags)):
        if flags[index]:
            return index
    return IDLE


@compiled
def _survey(scene: Scene, arrivals: Array, departures: Array, leads: int) -> None:
    corners, _, available, cover, lifetime, successors = scene
    for lead in range(LEADS, 0, -1):
        successors[lead, IDLE] = _UNKNOWN
        for envelope in range(len(corners)):
            successors[lead, envelope] = _UNKNOWN
            cover[lead, envelope] = lifetime[lead, envelope] = 0.0
            if lead <= leads:
                later = lifetime[lead + 1, envelope] if lead < leads else 0.0
                lifetime[lead, envelope] = available[lead, envelope] * (1 + later)
                if available[lead, envelope] >= 0.5:
                    cover[lead, envelope] = _cover(corners, envelope, arrivals[lead], departures[lead])


@compiled
def _successor(transition: Array, cover: Floats, lifetime: Floats, lead: int, previous: int) -> int:
    best, most = IDLE, 0.0
    for envelope in range(len(transition)):
        full = cover[lead, envelope]
        merit = min(usable_share(transition, previous, envelope) * full, _AMPLE) + 0.1 * min(full, 2.0)
        merit += 0.02 * lifetime[lead, envelope]
        if full > 0 and merit > most:
            best, most = envelope, merit
    return best


@compiled
def _project(
    scene: Scene,
    ahead: tuple[Array, Array, Array, Array],
    leads: int,
    start: tuple[int, int, int],
    costs: Array,
) -> None:
    """From `start` (the envelope, and the arrivals and departures it leaves), fill one action's `costs`."""
    corners, transition, _, cover, lifetime, successors = scene
    new_arrivals, new_departures, arrival_cost, departure_cost = ahead
    costs[0] = queue_cost(start[1], start[2], arrival_cost[0], departure_cost[0])
    mark = 1
    for hold in (True, False):
        envelope, arrivals, departures, cost = start[0], float(start[1]), float(start[2]), costs[0]
        for lead in range(1, LEADS + 1):
            if lead <= leads:
                previous = envelope
                if not (hold and cover[lead, envelope] > 0):
                    if successors[lead, previous] == _UNKNOWN:
                        successors[lead, previous] = _successor(transition, cover, lifetime, lead, previous)
                    envelope = successors[lead, previous]
                arrivals, departures = arrivals + new_arrivals[lead], departures + new_departures[lead]
                share = usable_share(transition, previous, envelope)
                # Whole flights reach about half a flight less far than a fluid.
                served = share * _cover(corners, envelope, arrivals, departures) - 0.5 / (
                    arrivals + departures + 1
                )
                unserved = min(max(1 - served, 0.0), 1.0)
                arrivals, departures = unserved * arrivals, unserved * departures
                cost += queue_cost(arrivals, departures, arrival_cost[lead], departure_cost[lead])
            if lead in _MARKS:
                costs[mark], mark = cost, mark + 1


@compiled
def _describe_envelope(
    scene: Scene, envelope: int, leads: int, flights: float, traits: Array, at: int
) -> None:
    corners, transition, available, cover, lifetime, _ = scene
    own = traits[at]
    own.width = own.height = own.open_next = own.open_soon = own.cover_mean = own.fallback = 0
    own.idle, own.lifetime, own.cover_next = (
        envelope == IDLE,
        lifetime[1, envelope] / 4,
        min(cover[1, envelope], 2.0),
    )
    if envelope == IDLE:
        return
    own.width, own.height = (
        corners[envelope, -1, DEPARTURES] / flights,
        corners[envelope, 0, ARRIVALS] / flights,
    )
    if leads:
        own.open_next, own.open_soon = available[1, envelope], available[min(leads, 3), envelope]
        for lead in range(1, leads + 1):
            own.cover_mean += min(cover[lead, envelope], 2.0) / leads
        for other in range(len(corners)):
            if other != envelope:
                escape = min(transition[envelope, other] * cover[1, other], _AMPLE) * available[1, other] ** 2
                own.fallback = max(own.fallback, escape)


@compiled
def _fill(seen: View, found: Candidates) -> int:
    count, lookahead = seen.previous.shape[1], seen.arrivals.shape[1]
    cover, lifetime = np.zeros((LEADS + 1, count + 1)), np.zeros((LEADS + 1, count + 1))
    successors, splits = np.empty((LEADS + 1, count + 1), np.int64), np.empty(seen.splits.shape[1], np.int64)
    total = 0
    for row in range(len(seen.previous)):
        scene = Scene(
            seen.corners[row], seen.transition[row], seen.available[row], cover, lifetime, successors
        )
        ahead = (seen.arrivals[row], seen.departures[row], seen.arrival_cost[row], seen.departure_cost[row])
        leads = max(min(LEADS, lookahead - 1, int(seen.periods_left[row]) - 1), 0)
        _survey(scene, seen.arrivals[row], seen.departures[row], leads)
        flights, price, demand = _units(seen, row, leads)
        previous, chosen = _one_hot_index(seen.previous[row]), _one_hot_index(seen.chosen[row])
        arrivals, departures = int(seen.waiting[row, ARRIVALS]), int(seen.waiting[row, DEPARTURES])
        arrival_cost, departure_cost = float(seen.arrival_cost[row, 0]), float(seen.departure_cost[row, 0])
        for action in range(split_action(len(splits), count)):
            envelope, left = action + IDLE if chosen == IDLE else chosen, action - split_action(0, count)
            if chosen != IDLE:
                if left < 0 or seen.splits[row, left] == NO_SPLIT:
                    continue
            elif left >= 0 or (envelope != IDLE and not seen.available[row, 0, envelope]):
                continue
            share = usable_share(scene.transition, previous, envelope)
            if chosen == IDLE:
                list_splits(scene.corners[envelope], share, arrivals, departures, splits)
                left = cheapest_split(splits, arrival_cost, departure_cost)
            landed = splits[left] if chosen == IDLE else int(seen.splits[row, left])
            found.rows[total], found.actions[total] = row, action
            _project(
                scene, ahead, leads, (envelope, arrivals - landed, departures - left), found.costs[total]
            )
            for mark in range(COSTS):
                found.costs[total, mark] /= flights * price
            _describe_envelope(scene, envelope, leads, flights, found.traits, total)
            own = found.traits[total]
            own.splitting, own.kept, own.share = chosen != IDLE, envelope == previous, share
            own.arrivals_left = min((arrivals - landed) / flights, 3.0)
            own.departures_left = min((departures - left) / flights, 3.0)
            own.cost_ratio = (arrival_cost - departure_cost) / price
            own.periods_left, own.load = min(seen.periods_left[row] / 10, 1.5), min(demand / flights, 4.0)
            total += 1
    return total


@compiled
def _units(seen: View, row: int, leads: int) -> tuple[float, float, float]:
    """A typical intercept, cost and period's demand, so that the same weights serve any airport."""
    reach, count, price, demand = 0.0, 0, 0.0, 0.0
    for envelope in range(seen.previous.shape[1]):
        intercepts = seen.corners[row, envelope, 0, ARRIVALS] + seen.corners[row, envelope, -1, DEPARTURES]
        reach, count = reach + intercepts, count + (intercepts > 0)
    for lead in range(leads + 1):
        price += seen.arrival_cost[row, lead] + seen.departure_cost[row, lead]
        demand += seen.arrivals[row, lead] + seen.departures[row, lead]
    return max(reach / max(2 * count, 1), 1.0), max(price / (2 * leads + 2), 1e-9), demand / (leads + 1)
