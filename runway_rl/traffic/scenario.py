"""Recorded runway operations at one airport."""

import csv
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from runway_rl.core.arrays import Array, Flags, Floats
from runway_rl.core.errors import InputError
from runway_rl.core.files import PathLike, read_text


@dataclass(frozen=True, eq=False)
class Scenario:
    """One entry per flight. Times are seconds after the local midnight that begins the flight's `day`."""

    ids: Array
    day: Array
    """The scheduled local date, as `datetime64[D]`."""
    arrival: Flags
    scheduled: Floats
    actual: Floats
    """Equal to `scheduled` where the file gives only one time."""
    wake: Array
    """`heavy`, `b757`, `large`, `small`, or empty where unknown."""


def read_scenario(path: PathLike) -> Scenario:
    """Read a table with the columns `time` and `operation`."""
    rows = list(csv.DictReader(read_text(path).splitlines()))
    try:
        times = np.array([datetime.fromisoformat(row["time"]) for row in rows], "datetime64[s]")
        arrival = np.array([row["operation"] == "arrival" for row in rows], np.bool_)
    except (KeyError, ValueError) as error:
        raise InputError(f"{path}: expected the columns time and operation: {error}") from error
    day = times.astype("datetime64[D]")
    seconds = (times - day).astype(float)
    ids = np.array([row.get("flight", "") for row in rows])
    return Scenario(ids, day, arrival, seconds, seconds, np.array([row.get("wake", "") for row in rows]))
