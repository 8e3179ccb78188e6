"""The on-time records of the US Bureau of Transportation Statistics, in any selection of their columns.

A row is dated by its scheduled departure. Its other times are bare clock readings at either airport, so
each is placed on the day that puts it nearest after the event before it.
"""

import numpy as np

from runway_rl.core.arrays import Array, Flags, Floats
from runway_rl.core.errors import InputError
from runway_rl.traffic import dates, spelling, zones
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
from runway_rl.traffic.table import Table, TableFile

ASSUMED_TAXI_MINUTES = {"taxi_out": 15.0, "taxi_in": 7.0}
_CLOCKS = ("scheduled_departure", "departure", "wheels_off", "wheels_on", "scheduled_arrival", "arrival")
_DELAYS = ("departure_delay", "arrival_delay")
_DURATIONS = ("taxi_out", "taxi_in", "air_time", "scheduled_duration", "duration")
_ROLES = (*SHARED_ROLES, "origin", "destination", "cancellation_code", *_CLOCKS, *_DELAYS, *_DURATIONS)
_LONGEST_MINUTES = 9999
Times = dict[str, Floats]


def read_ontime(file: TableFile, options: Options, ledger: Ledger) -> Flights:
    table = _read_rows(file, options, ledger)
    midnights, notes = dates.read_midnights(table, options.date_order)
    ledger.note(*notes)
    times = {role: table.parse(role, spelling.clock) for role in _CLOCKS}
    times |= {role: 60 * table.parse(role, _delay) for role in _DELAYS}
    times |= {role: 60 * table.parse(role, _duration) for role in _DURATIONS}
    times["midnight"] = midnights
    cancelled, diverted = _not_flown(table, times, ledger)
    here = {role: table.parse(role, options.is_here, False) for role in ("origin", "destination")}
    leaving, landing = here["origin"] & ~cancelled, here["destination"] & ~cancelled & ~diverted
    ledger.dropped.update(
        cancelled=int(cancelled.sum()), diverted=int((here["destination"] & diverted).sum())
    )

    origins = table.parse("origin", airport_code, "")[landing]
    departures = _departures(_rows(times, leaving), options.timezone, ledger)
    arrivals = _arrivals(_rows(times, landing), origins, options.timezone, ledger)
    rows = np.concatenate([np.flatnonzero(leaving), np.flatnonzero(landing)])
    scheduled, actual = (np.concatenate(pair) for pair in zip(departures, arrivals, strict=True))
    ledger.count(np.isnan(actual) & ~np.isnan(scheduled), "Flights with no actual time ({}) are on time.")
    ledger.count(np.isnan(scheduled) & ~np.isnan(actual), "Flights with no scheduled time ({}) are on time.")
    scheduled, actual = first_known(scheduled, actual), first_known(actual, scheduled)
    arrival = np.arange(len(rows)) >= leaving.sum()
    timed = ~np.isnan(actual)
    if arrival.any() and not timed[arrival].any():
        ledger.note("The file has no arrival time, air time or duration, so its arrivals are left out.")
    ledger.dropped["no_time"] += int((~timed).sum())
    flights = Flights(
        read_ids(table)[rows], arrival, scheduled, actual, read_labels(table, options, ledger)[rows]
    )
    return flights.take(timed)


def _read_rows(file: TableFile, options: Options, ledger: Ledger) -> Table:
    if "date" not in file and not all(role in file for role in ("year", "month", "day")):
        raise file.lacking("the date", "; name it with --column date=NAME")
    if "scheduled_departure" not in file and "departure" not in file:
        raise file.lacking("the departure time", "; name it with --column scheduled_departure=NAME")
    if not options.airport:
        raise InputError(
            f"{file.source}: these records cover many airports; "
            "make a scenario of one with runway-rl import flights FILE --airport CODE --out FILE"
        )
    seen = set()

    def is_ours(code: str) -> bool:
        seen.add(airport_code(code))
        return options.is_here(code)

    key = "date" if "date" in file else "year"
    table = file.read(_ROLES, key, dates.looks_like_time, (["origin", "destination"], is_ours))
    if table.unwanted and not len(table):
        others = ", ".join(sorted(code for code in seen if code.isalnum() and len(code) < 8)[:8])
        raise InputError(f"{file.source}: no flight to or from {options.airport}; it has {others} ...")
    if any(code.isdigit() for code in seen) and not any(code.isdigit() for code in options.codes):
        ledger.note(
            "Some rows name airports by number, and were not read; add the number, as in --airport JFK,12478."
        )
    ledger.open(table)
    return table


def _delay(text: str) -> float:
    return spelling.number(text, -_LONGEST_MINUTES, _LONGEST_MINUTES, whole=True)


def _duration(text: str) -> float:
    """The records do hold a few negative durations; those say nothing."""
    minutes = _delay(text)
    return minutes if minutes >= 0 else np.nan


def _rows(times: Times, chosen: Array) -> Times:
    return {role: values[chosen] for role, values in times.items()}


def _not_flown(table: Table, times: Times, ledger: Ledger) -> tuple[Flags, Flags]:
    """Cancelled and diverted flights, from their flags or else from the times that they lack."""

    def lacks(*roles: str) -> Flags:
        role = next(filter(table.has, roles), None)
        return np.isnan(times[role]) if role else np.zeros(len(table), np.bool_)

    cancelled = table.parse("cancelled", spelling.flag, False)
    if not table.has("cancelled"):
        cancelled = lacks("wheels_off", "departure", "departure_delay")
        cancelled |= table.parse("cancellation_code", lambda code: code.upper() in tuple("ABCD"), False)
        ledger.count(
            cancelled, "There is no cancelled column; flights that never left ({}) count as cancelled."
        )
    diverted = table.parse("diverted", spelling.flag, False) & ~cancelled
    if not table.has("diverted"):
        diverted = lacks("air_time", "arrival_delay", "duration", "wheels_on", "arrival") & ~cancelled
        ledger.count(
            diverted,
            "There is no diverted column; flights that left but never arrived ({}) count as diverted.",
        )
    return cancelled, diverted


def _usual_taxi(times: Times, role: str, ledger: Ledger) -> float:
    """The taxi time in seconds that turns the gate's schedule into the runway's."""
    known, name = times[role][~np.isnan(times[role])], role.replace("_", "-")
    minutes = round(float(np.median(known)) / 60) if len(known) else ASSUMED_TAXI_MINUTES[role]
    if len(times[role]):
        basis = "the median" if len(known) else "an assumed"
        ledger.note(f"Gate times become runway times with {basis} {name} of {minutes:g} min.")
    return 60.0 * minutes


def _leave_gate(times: Times, timezone: str | None) -> tuple[Floats, Floats]:
    """When each flight was to leave its gate, and when it did."""
    delay = times["departure_delay"]
    # Without a schedule, the delay says whether the flight slipped past the midnight that ends its date.
    planned = first_known(times["scheduled_departure"], (times["departure"] - delay) % zones.DAY)
    scheduled = zones.to_utc(times["midnight"] + planned, timezone)
    shown = zones.next_reading(times["departure"], scheduled + np.nan_to_num(delay), timezone)
    on_the_date = zones.to_utc(times["midnight"] + times["departure"], timezone)
    return scheduled, first_known(shown, scheduled + delay, on_the_date)


def _take_off(times: Times, scheduled: Floats, left: Floats, taxi: float, timezone: str | None) -> Floats:
    taxied = first_known(times["taxi_out"], np.full(len(left), taxi))
    shown = zones.next_reading(times["wheels_off"], first_known(left, scheduled) + taxied, timezone)
    return first_known(shown, left + taxied)


def _departures(times: Times, timezone: str | None, ledger: Ledger) -> tuple[Floats, Floats]:
    taxi = _usual_taxi(times, "taxi_out", ledger)
    scheduled, left = _leave_gate(times, timezone)
    return scheduled + taxi, _take_off(times, scheduled, left, taxi, timezone)


def _arrivals(times: Times, origins: Array, timezone: str | None, ledger: Ledger) -> tuple[Floats, Floats]:
    taxi_out, taxi_in = 60 * ASSUMED_TAXI_MINUTES["taxi_out"], _usual_taxi(times, "taxi_in", ledger)
    due_out, left, airborne, usual_flight = np.empty((4, len(origins)))
    placed = np.ones(len(origins), np.bool_)
    for origin, rows in _by_origin(origins).items():
        part, zone = _rows(times, rows), zones.find_airport(origin).timezone if timezone else None
        placed[rows] = zone is not None
        due_out[rows], left[rows] = _leave_gate(part, zone or timezone)
        airborne[rows] = _take_off(part, due_out[rows], left[rows], taxi_out, zone or timezone)
        flown = part["air_time"][~np.isnan(part["air_time"])]
        usual_flight[rows] = np.median(flown) if len(flown) else np.nan

    due_in = zones.next_reading(
        times["scheduled_arrival"], first_known(due_out, left - zones.EARLIEST), timezone
    )
    estimated = np.isnan(due_in)
    due_in = first_known(due_in, due_out + times["scheduled_duration"])
    by_air_time = np.isnan(due_in) & ~np.isnan(due_out + usual_flight)
    due_in = first_known(due_in, due_out + taxi_out + usual_flight + taxi_in)
    taxied = first_known(times["taxi_in"], np.full(len(left), taxi_in))
    computed = first_known(
        due_in + times["arrival_delay"], left + times["duration"], airborne + times["air_time"] + taxied
    )
    expected = first_known(computed, due_in + np.nan_to_num(left - due_out), left)
    at_gate = zones.next_reading(times["arrival"], expected, timezone)
    shown = zones.next_reading(times["wheels_on"], first_known(at_gate, expected) - taxied, timezone)
    landed = first_known(shown, at_gate - taxied, computed - taxied)

    ledger.count(
        by_air_time,
        "Arrivals with no scheduled time ({}) are due after their scheduled departure, "
        f"an assumed taxi-out of {taxi_out / 60:g} min and their route's median air time.",
    )
    unrecorded = np.isnan(shown) & np.isnan(at_gate) & ~np.isnan(landed)
    ledger.count(unrecorded, "Landings with no clock time ({}) were computed from delays or durations.")
    guessed = ~placed & (estimated | (unrecorded & np.isnan(times["arrival_delay"]))) & ~np.isnan(landed)
    ledger.count(guessed, "Arrivals from an unknown time zone ({}) may be out by whole hours.")
    return due_in - taxi_in, landed


def _by_origin(origins: Array) -> dict[str, Array]:
    rows: dict[str, list[int]] = {}
    for row, origin in enumerate(origins.tolist()):
        rows.setdefault(origin, []).append(row)
    return {origin: np.array(found) for origin, found in rows.items()}
