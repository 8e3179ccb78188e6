"""Aircraft with time windows, targets and penalties, and the separation of every pair."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from runway_rl.core.models import Instance, Model

MAX_AIRCRAFT = 2000
MAX_RUNWAYS = 16
MAX_TIME = 10**8
"""Beyond this, floating point could not keep separations to the tolerance of `check`."""

Time = Annotated[float, Field(ge=-MAX_TIME, le=MAX_TIME)]
Penalty = Annotated[float, Field(ge=0, le=10**6)]
Runways = Annotated[int, Field(ge=1, le=MAX_RUNWAYS)]


class Aircraft(Model):
    appearance: float = 0.0
    """Part of OR-Library's format. The static problem does not use it."""
    earliest: Time
    target: Time
    latest: Time
    early_cost: Penalty
    """For each unit of time before the target."""
    late_cost: Penalty

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.earliest > self.latest:
            raise ValueError(f"its earliest time {self.earliest:g} is after its latest, {self.latest:g}")
        return self


class LandingInstance(Instance):
    """Aircraft are named by their place in the list, from "1"."""

    aircraft: tuple[Aircraft, ...] = Field(min_length=1, max_length=MAX_AIRCRAFT)
    separation: tuple[tuple[float, ...], ...]
    """[leader][follower], on one runway. The diagonal is ignored, and other runways need no separation."""
    runways: Runways = 1
    freeze_time: float = 0.0
    """Part of OR-Library's format. The static problem does not use it."""

    @model_validator(mode="after")
    def _separates_every_pair(self) -> Self:
        count = len(self.aircraft)
        if len(self.separation) != count or any(len(row) != count for row in self.separation):
            raise ValueError(f"separation needs {count} rows of {count} numbers, one for each aircraft")
        table = np.array(self.separation)
        np.fill_diagonal(table, 0.0)
        wrong = (table < 0) | (table > MAX_TIME)
        if wrong.any():
            leader, follower = divmod(int(wrong.argmax()), count)
            raise ValueError(
                f"separation from aircraft {leader + 1} to {follower + 1} is {table[leader, follower]:g}; "
                f"it must be between 0 and {MAX_TIME:,}"
            )
        return self
