"""The minimal table: a time and an operation for each flight."""

import numpy as np

from runway_rl.core.arrays import Floats
from runway_rl.traffic import dates, spelling, zones
from runway_rl.traffic.dates import Stamps
from runway_rl.traffic.flights import (
    SHARED_ROLES,
    Flights,
    Ledger,
    Options,
    airport_code,
    first_known,
    read_ids,
    read_labels,
)
from runway_rl.traffic.table import Table, TableFile, plain_name

TIMES = ("scheduled", "time", "actual")
_OPERATIONS = dict.fromkeys(["arrival", "arrivals", "arr", "a", "landing", "ldg", "in", "inbound"], 1.0)
_OPERATIONS |= dict.fromkeys(["departure", "departures", "dep", "d", "takeoff", "out", "outbound"], 0.0)


def read_minimal(file: TableFile, options: Options, ledger: Ledger) -> Flights:
    times = [role for role in TIMES if role in file]
    if len(times) == len(TIMES):
        times.remove("time")
    by_parts = "date" not in file and all(role in file for role in ("year", "month", "day"))
    key = "date" if "date" in file else "year" if by_parts else times[0]
    wanted = None
    if "airport" in file and options.airport:
        wanted = ["airport"], options.is_here
    roles = (*SHARED_ROLES, *times, "operation", "status", "airport")
    table = file.read(roles, key, dates.looks_like_time, wanted)
    ledger.open(table)
    if not wanted and table.has("airport"):
        airports = table.parse("airport", airport_code, "")
        if (others := airports != airports[0]).any():
            raise table.error("airport", others, "is a second airport; run import flights with --airport")

    operations = table.parse("operation", _is_arrival)
    if np.isnan(operations).any():
        raise table.error("operation", np.isnan(operations), "is empty; write arrival or departure")
    arrival = operations == 1
    times = [role for role in times if table.has(role) or role == times[0]]
    scheduled, actual = _runway_times(table, times, options, ledger)
    status = table.parse("status", lambda text: text[:6].lower(), "")
    cancelled = table.parse("cancelled", spelling.flag, False) | (status == "cancel")
    diverted = (table.parse("diverted", spelling.flag, False) | (status == "divert")) & arrival & ~cancelled
    untimed = np.isnan(actual) & ~cancelled & ~diverted
    ledger.dropped.update(
        cancelled=int(cancelled.sum()), diverted=int(diverted.sum()), no_time=int(untimed.sum())
    )
    kept = ~(cancelled | diverted | untimed)
    flights = Flights(read_ids(table), arrival, scheduled, actual, read_labels(table, options, ledger))
    return flights.take(kept)


def _is_arrival(text: str) -> float:
    try:
        return _OPERATIONS[plain_name(text)]
    except KeyError:
        raise ValueError("is neither arrival nor departure") from None


def _runway_times(table: Table, roles: list[str], options: Options, ledger: Ledger) -> tuple[Floats, Floats]:
    stamps, notes = dates.read_stamps(table, roles, options.date_order)
    midnights = np.full(len(table), np.nan)
    if "date" in table.columns or all(role in table.columns for role in ("year", "month", "day")):
        midnights, more = dates.read_midnights(table, options.date_order)
        notes += more
    ledger.note(*notes)
    if options.timezone is None:
        _require_one_clock(table, roles, stamps, ledger)
    scheduled = _instants(table, roles[0], stamps[0], midnights, None, options.timezone)
    unplaced = np.isnan(stamps[0].offset)
    twice = zones.repeated(first_known(stamps[0].midnight, midnights) + stamps[0].clock, options.timezone)
    ledger.count(
        twice & unplaced, "Times in the hour that a clock change repeats ({}) were taken as its first."
    )
    if len(roles) == 1:
        ledger.note("The file has one time for each flight, so every flight is on time.")
        return scheduled, scheduled
    actual = _instants(table, roles[1], stamps[1], midnights, scheduled, options.timezone)
    if (far := np.abs(actual - scheduled) > 3 * zones.DAY).any():
        raise table.error(roles[1], far, "is more than three days from the scheduled time")
    return first_known(scheduled, actual), actual


def _instants(
    table: Table, role: str, stamps: Stamps, midnights: Floats, expected: Floats | None, timezone: str | None
) -> Floats:
    """An actual time without a date is on the day that puts it soonest after the schedule."""
    if (timeless := np.isnan(stamps.clock) & ~np.isnan(stamps.midnight)).any():
        raise table.error(role, timeless, "has no time of day; write it as 2015-01-31 09:05")
    local = first_known(stamps.midnight, midnights) + stamps.clock
    zoned = ~np.isnan(stamps.offset) & (timezone is not None)
    instants = np.where(zoned, local - stamps.offset, zones.to_utc(local, timezone, expected))
    if expected is not None:
        in_utc = zones.next_reading(stamps.clock - stamps.offset, expected, None)
        following = np.where(zoned, in_utc, zones.next_reading(stamps.clock, expected, timezone))
        instants = np.where(np.isnan(stamps.midnight), first_known(following, instants), instants)
    if (dateless := np.isnan(instants) & ~np.isnan(stamps.clock)).any():
        raise table.error(role, dateless, "has no date; write it as 2015-01-31 09:05, or add a date column")
    return instants


def _require_one_clock(table: Table, roles: list[str], stamps: list[Stamps], ledger: Ledger) -> None:
    """Without a time zone, times can only be taken as they are written."""
    usual = None
    for role, (_, clock, offset) in zip(roles, stamps, strict=True):
        timed, offsets = ~np.isnan(clock), np.nan_to_num(offset, nan=np.inf)
        if usual is None and timed.any():
            usual = offsets[timed][0]
        if (other := timed & (offsets != usual)).any():
            cause = "has another offset from UTC than earlier times; run import flights with --timezone"
            raise table.error(role, other, cause)
    if usual is not None and np.isfinite(usual):
        ledger.note(f"No time zone is known, so days and hours are those of UTC{usual / 3600:+g}.")
