"""The landing task."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from runway_rl.core.arrays import Array, Flags, Floats, Ints
from runway_rl.core.errors import InputError
from runway_rl.core.models import parse
from runway_rl.envs.landing import episodes
from runway_rl.envs.landing.episodes import ADVANCES, SLOT_FIELDS
from runway_rl.envs.landing.settings import LandingSettings
from runway_rl.envs.simulator import Simulator
from runway_rl.problems.landing import Aircraft, LandingInstance
from runway_rl.problems.landing.dynamics import EARLY, LATE, by_target, rules_of
from runway_rl.problems.landing.instance import MAX_AIRCRAFT, MAX_TIME
from runway_rl.problems.landing.orlibrary import read_landing
from runway_rl.problems.landing.plot import draw_landings
from runway_rl.problems.timing import TimingRules

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_NUMBERS_IN_BATCH = 200_000_000
_LISTED = 8


class Landing(Simulator[LandingSettings]):
    """Build each runway's landing order, one aircraft at a time. The times are always optimal for the orders.

    Observation
        Float32, with times in the instance's unit (seconds if generated) from the target of the first
        that waits. With R the most runways, first come `window` rows of 6 + 2 R + `window` numbers, for
        the waiting aircraft by target time: 1; earliest, target and latest time; early and late cost;
        for each runway, when it could follow the landings as now timed; for each runway, when it could
        if they all landed as early as possible; its separation ahead of each aircraft in the window. Then
        R rows of 4: 1; the cost per unit of time of bringing the runway's last landing forward by 0.25,
        0.75 and 2 times the widest separation, or as far as it goes. Rows not in use hold zeros.
    Action
        `slot * R + runway`: the aircraft in that slot of the window lands next on that runway. Masked are
        empty slots, closed runways, and choices after which an aircraft in the window must miss its
        latest time, unless all are. A masked action becomes the first legal one.
    Reward
        Minus the rise in the total penalty. The first missed window also costs a fine, greater than any
        valid schedule's penalty; the aircraft lands as soon as it can, and the episode goes on.
    Episode end
        Terminates when every aircraft has landed.
    Settings
        `aircraft`. `runways`: a number, or `[low, high]` to draw one per episode. `load`: demand over the
        runways' capacity in random order. `mix`: share of each class. `separation`: seconds, as
        [leader][follower]. `window`: how many waiting aircraft can be seen and chosen.
    """

    settings_type = LandingSettings
    masked = True

    def __init__(self, settings: LandingSettings, size: int) -> None:
        super().__init__(settings, size)
        self.most_runways, window = settings.runway_range[1], settings.window
        self.slot_width = SLOT_FIELDS + 2 * self.most_runways + window
        self._width = window * self.slot_width + self.most_runways * (1 + len(ADVANCES))
        self._separation, self._cumulative_mix = np.array(settings.separation), np.cumsum(settings.mix)
        self._headway = settings.mean_separation / settings.load
        self.batch = self._empty(settings.aircraft, len(settings.mix))
        self._given: dict[int, LandingInstance] = {}
        self._latest = self.batch.latest.copy()
        self.action_space = spaces.Discrete(window * self.most_runways)
        reach = float(2 * MAX_AIRCRAFT * MAX_TIME)
        self.observation_space = spaces.Box(-reach, reach, (self._width,), np.float32)

    @classmethod
    def largest_shard(cls, settings: LandingSettings) -> int:
        return max(1, 100_000 // settings.aircraft)

    def _empty(self, aircraft: int, kinds: int) -> episodes.Episodes:
        numbers = self.size * (aircraft * (9 + 3 * self.most_runways) + kinds**2 + self._width)
        if numbers > MAX_NUMBERS_IN_BATCH:
            raise InputError(
                f"{self.size:,} environments of {aircraft:,} aircraft need {8 * numbers / 1e9:.1f} GB, "
                f"and the limit is {8 * MAX_NUMBERS_IN_BATCH / 1e9:.1f} GB; use fewer environments"
            )
        return episodes.empty_episodes(self.size, aircraft, kinds, self.most_runways, self.settings.window)

    def _make_room(self, aircraft: int, kinds: int) -> None:
        old = self.batch
        room, known = old.kind.shape[1], old.separation.shape[1]
        if aircraft > room or kinds > known:
            self.batch = self._empty(max(aircraft, room), max(kinds, known))
            for source, copy in zip(old, self.batch, strict=True):
                copy[tuple(map(slice, source.shape))] = source
            self._latest = np.pad(self._latest, ((0, 0), (0, max(aircraft - room, 0))))

    def start(self, which: Flags) -> None:
        batch, rows, kinds, count = (
            self.batch,
            np.flatnonzero(which),
            len(self._separation),
            self.settings.aircraft,
        )
        batch.aircraft[rows], batch.widest[rows] = count, self._separation.max()
        batch.separation[rows, :kinds, :kinds], batch.queue[rows, :count] = self._separation, np.arange(count)
        runways = self.settings.runway_range
        episodes.draw_episodes(batch, rows, self.streams, runways, self._headway, self._cumulative_mix)
        self._latest[rows] = batch.latest[rows]
        self._given = {row: instance for row, instance in self._given.items() if not which[row]}
        episodes.begin(batch, rows)

    def load(self, which: Flags, instance: Any) -> None:
        """An instance that does not say how many runways it has, as OR-Library's do not, gets them all."""
        is_path = isinstance(instance, str | os.PathLike)
        given = read_landing(instance, {}) if is_path else parse(LandingInstance, instance, "instance")
        if "runways" not in given.model_fields_set:
            given = given.model_copy(update={"runways": self.most_runways})
        if given.runways > self.most_runways:
            raise InputError(
                f"the instance has {given.runways} runways and the environment {self.most_runways}; "
                f"make it with runways={given.runways}"
            )
        rules, rows = rules_of(given), np.flatnonzero(which)
        count, kinds = len(rules.kind), len(rules.separation)
        self._make_room(count, kinds)
        batch = self.batch
        batch.aircraft[rows], batch.runways[rows], batch.widest[rows] = count, given.runways, rules.widest
        batch.separation[rows, :kinds, :kinds], batch.queue[rows, :count] = rules.separation, by_target(rules)
        for name in "kind", "earliest", "latest", "target", "slopes":
            getattr(batch, name)[rows, :count] = getattr(rules, name)
        self._given |= dict.fromkeys(rows.tolist(), given)
        episodes.begin(batch, rows)

    def step(self, actions: Ints) -> Floats:
        return episodes.land(self.batch, actions, self.done, self.replaced)

    def observe(self) -> Array:
        observations = np.zeros((self.size, self._width), np.float32)
        episodes.observe(self.batch, observations)
        return observations

    def masks(self) -> Flags:
        return self.batch.legal.reshape(self.size, -1).copy()

    def _rules(self, row: int) -> TimingRules:
        return episodes.row_rules(self.batch, row)

    def instance(self, row: int) -> LandingInstance:
        if row in self._given:
            return self._given[row]
        rules = self._rules(row)
        columns = (
            rules.earliest,
            rules.target,
            self._latest[row],
            -rules.slopes[:, EARLY],
            rules.slopes[:, LATE],
        )
        aircraft = tuple(
            Aircraft(earliest=earliest, target=target, latest=latest, early_cost=early, late_cost=late)
            for earliest, target, latest, early, late in zip(*columns, strict=False)
        )
        separation = rules.separation[np.ix_(rules.kind, rules.kind)]
        np.fill_diagonal(separation, 0.0)
        return LandingInstance(
            aircraft=aircraft, separation=separation.tolist(), runways=int(self.batch.runways[row])
        )

    def metrics(self) -> dict[str, Floats]:
        return {"valid": (self.batch.missed == 0).astype(float)}

    def landings(self, row: int) -> tuple[Ints, Floats]:
        """Each aircraft's runway from 0, and its time. One that waits has runway -1 and its target."""
        batch, times = self.batch, self._rules(row).target.copy()
        runway = np.full(len(times), -1)
        for lane, length in enumerate(batch.lengths[row]):
            order = batch.orders[row, lane, :length]
            runway[order], times[order] = lane, batch.times[row, lane, :length]
        return runway, times

    def _headline(self, row: int) -> str:
        batch = self.batch
        missed = f", {batch.missed[row]} past their windows" if batch.missed[row] else ""
        penalty = batch.paid[row].sum()
        return f"{batch.landed[row]} of {batch.aircraft[row]} landed, total penalty {penalty:,.2f}{missed}"

    def describe(self, row: int) -> str:
        batch, target, times = self.batch, self._rules(row).target, self.landings(row)[1]
        lines = [self._headline(row)]
        for lane in range(batch.runways[row]):
            last = batch.orders[row, lane, : batch.lengths[row, lane]][-_LISTED:]
            slots = (f"{k + 1} at {times[k]:g} ({times[k] - target[k]:+g})" for k in last)
            lines.append(f"runway {lane + 1}: {', '.join(slots) or 'empty'}")
        waiting = batch.queue[row, batch.landed[row] : batch.aircraft[row]][: self.settings.window]
        return "\n".join(
            [*lines, "waiting: " + (", ".join(f"{k + 1} for {target[k]:g}" for k in waiting) or "none")]
        )

    def draw(self, figure: Figure, row: int) -> None:
        runways = int(self.batch.runways[row])
        draw_landings(figure, self._rules(row), runways, *self.landings(row), self._headline(row))
