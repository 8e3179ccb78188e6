"""Wind, from the Iowa Environmental Mesonet's ASOS downloads."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from runway_rl.core.arrays import Array, Floats
from runway_rl.core.errors import InputError
from runway_rl.core.files import PathLike
from runway_rl.traffic import dates, spelling, zones
from runway_rl.traffic.flights import Ledger, Options, first_known
from runway_rl.traffic.table import Table, open_table

KNOTS_PER_MPH = 1609.344 / 1852
STRONGEST = 150.0
"""Knots. A higher reading is a fault."""
LASTS = 3 * 3600.0
"""Seconds for which a reading stands when no newer one comes."""
_COLUMNS = {
    "station": "station",
    "time": "valid validutc",
    "direction": "drct",
    "knots": "sknt",
    "gust": "gust",
    "mph": "sped",
    "gust_mph": "gustmph",
    "metar": "metar",
}


class Wind(NamedTuple):
    """Readings in order of time."""

    time: Floats
    """Seconds since 1970, UTC."""
    direction: Floats
    """Degrees true from which it blows; NaN where it is variable."""
    speed: Floats
    gust: Floats
    """Knots, like `speed`, and never below it."""

    def latest(self, instants: Floats) -> Array:
        """The index of the reading in force at each instant, or -1. A later reading is never used."""
        index = np.searchsorted(self.time, instants, side="right") - 1
        return np.where((index >= 0) & (instants - self.time[index] <= LASTS), index, -1)


def read_wind(
    path: PathLike, options: Options, ledger: Ledger, columns: Mapping[str, str] | None = None
) -> Wind:
    table = _read_rows(path, options, columns)
    (stamps,), notes = dates.read_stamps(table, ["time"], options.date_order)
    ledger.note(*notes, *(f"Weather: {remark}" for remark in table.remarks))
    written = stamps.midnight + stamps.clock
    if np.isnan(written).any():
        raise table.error("time", np.isnan(written), "is not a date and time such as 2015-01-31 09:05")
    time = written - stamps.offset
    if np.isnan(time).any():
        time = first_known(time, _in_utc(table, written, options.timezone, ledger))

    def readings(role: str, highest: float = 9999) -> Floats:
        def reading(text: str) -> float:
            return np.nan if text.upper() in ("M", "VRB") else spelling.number(text, 0, highest)

        return table.parse(role, reading)

    speed = first_known(readings("knots"), KNOTS_PER_MPH * readings("mph")).round(1)
    gust = np.fmax(first_known(readings("gust"), KNOTS_PER_MPH * readings("gust_mph")).round(1), speed)
    ledger.count(gust > STRONGEST, f"Wind readings above {STRONGEST:g} kt ({{}}) were dropped as faults.")
    if not table.has("gust") and not table.has("gust_mph"):
        ledger.note("The weather has no gusts, so crosswinds are those of the steady wind.")
    kept = np.flatnonzero(~np.isnan(speed) & (gust <= STRONGEST))
    if not len(kept):
        raise InputError(f"{path}: it has no wind readings")
    kept = kept[np.argsort(time[kept], kind="stable")]
    return Wind(time[kept], readings("direction", 360)[kept], speed[kept], gust[kept])


def _read_rows(path: PathLike, options: Options, columns: Mapping[str, str] | None) -> Table:
    with open_table(path, _COLUMNS, columns) as file:
        if "time" not in file or "direction" not in file or not ("knots" in file or "mph" in file):
            raise file.lacking("valid, drct or sknt", "; expected an ASOS download with the wind")
        others = set()

        def is_ours(station: str) -> bool:
            others.add(station)
            return options.is_here(station) or options.is_here(f"K{station}")

        wanted = (["station"], is_ours) if "station" in file else None
        table = file.read(_COLUMNS, "time", dates.looks_like_time, wanted)
    if table.unwanted and not len(table):
        raise InputError(f"{path}: no reading from {options.airport}; it has {', '.join(sorted(others)[:8])}")
    return table


def _in_utc(table: Table, written: Floats, timezone: str | None, ledger: Ledger) -> Floats:
    """The download may be in any zone and does not say which, but its raw reports are always in UTC."""

    def reported(metar: str) -> float:
        found = re.search(r"\b\d\d(\d\d)(\d\d)Z\b", metar, re.IGNORECASE)
        return 3600.0 * int(found[1]) + 60 * int(found[2]) if found else np.nan

    clocks = table.parse("metar", reported)
    checked = ~np.isnan(clocks)
    if not checked.any():
        ledger.note("The weather has no metar column to check its times against; they were taken as UTC.")
        return written
    for zone in None, timezone:
        instants = zones.to_utc(written, zone, zones.next_reading(clocks, written - 9 * 3600, None))
        if np.mean(instants[checked] % zones.DAY == clocks[checked]) > 0.9:
            if zone:
                ledger.note(f"The weather's times are in {zone}, going by its raw reports.")
            return instants
    raise table.error(
        "time", checked, "is neither UTC nor the airport's time, going by metar; download it in UTC"
    )


def years_later(wind: Wind, years: int) -> Wind:
    """The same readings, on the same dates `years` later. Those of a 29 February that is lost are dropped."""
    moments = wind.time.astype(np.int64).astype("datetime64[s]")
    months = moments.astype("datetime64[M]")
    target = months + np.timedelta64(12 * years, "M")
    moved = target + (moments - months)
    kept = moved.astype("datetime64[M]") == target
    return Wind(moved[kept].astype(np.int64).astype(float), *(part[kept] for part in wind[1:]))
