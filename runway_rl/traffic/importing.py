"""From downloads to a scenario, with an account of what was kept, dropped and assumed."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from runway_rl.core.arrays import Array
from runway_rl.core.errors import InputError, require_range, unknown
from runway_rl.core.files import PathLike, read_json, refuse_overwrite
from runway_rl.core.models import parse
from runway_rl.problems.wake import PRESETS
from runway_rl.traffic import dates, known, zones
from runway_rl.traffic.flights import COLUMNS, Flights, Ledger, Options, airport_code
from runway_rl.traffic.minimal import TIMES, read_minimal
from runway_rl.traffic.ontime import read_ontime
from runway_rl.traffic.runways import derive_configurations, headings, read_runways
from runway_rl.traffic.scenario import Layout, Scenario
from runway_rl.traffic.table import MAX_ROWS, open_table
from runway_rl.traffic.weather import Wind, read_wind, years_later

_REASONS = {
    "other_airports": "at other airports",
    "cancelled": "cancelled",
    "diverted": "diverted",
    "no_time": "without a time",
}


@dataclass(frozen=True)
class Imported:
    """A scenario, and what became of the rows that it was made from."""

    scenario: Scenario
    rows: int
    dropped: Mapping[str, int]

    def to_dict(self) -> dict[str, Any]:
        scenario = self.scenario
        unlabelled = np.array([not label for label in scenario.labels])[scenario.wake]
        return {
            "airport": scenario.airport,
            "timezone": scenario.timezone,
            "rows": self.rows,
            "arrivals": int(scenario.arrival.sum()),
            "departures": int((~scenario.arrival).sum()),
            "dropped": dict(self.dropped),
            "days": len(np.unique(scenario.day)),
            "first_day": str(scenario.day[0]),
            "last_day": str(scenario.day[-1]),
            "unknown_wake": int(unlabelled.sum()),
            "runways": ["/".join(runway.ends) for runway in scenario.runways],
            "configurations": [chosen.name for chosen in scenario.configurations],
            "wind_readings": 0 if scenario.wind is None else len(scenario.wind.time),
            "assumed": list(scenario.assumed),
        }

    def __str__(self) -> str:
        facts = self.to_dict()
        dropped = [f"{count:,} {_REASONS[reason]}" for reason, count in self.dropped.items() if count]
        lines = [
            "Kept {arrivals:,} arrivals and {departures:,} departures of {rows:,} rows, "
            "from {first_day} to {last_day}.".format(**facts),
            f"Dropped: {', '.join(dropped) or 'nothing'}.",
        ]
        if facts["runways"]:
            lines.append(
                f"Runways: {', '.join(facts['runways'])}, in {len(facts['configurations'])} configurations, "
                f"with {facts['wind_readings']:,} wind readings."
            )
        assumed = facts["assumed"]
        if facts["unknown_wake"]:
            assumed.append(
                f"Flights with no type or wake class ({facts['unknown_wake']:,}) draw one "
                "from the task's mix, by the episode's seed."
            )
        return "\n".join([*lines, *["Assumed:"] * bool(assumed), *(f"  {note}" for note in assumed)])


def import_flights(
    files: PathLike | Sequence[PathLike],
    airport: str | None = None,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    wake_rules: str | None = None,
    weather: PathLike | None = None,
    weather_year: int | None = None,
    runways: PathLike | None = None,
    configurations: PathLike | None = None,
) -> Imported:
    """Read on-time records or minimal tables, and write the scenario to `out` if that is given.

    The arguments are the options of `runway-rl import flights`; `columns` maps a role to the file's name.
    """
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise InputError("give at least one file of flights")
    if out is not None:
        refuse_overwrite(out, overwrite)
        for given in filter(None, (*paths, weather, runways, configurations)):
            if os.path.realpath(given) == os.path.realpath(out):
                raise InputError(f"{out} is one of the files to read; write the scenario to another")
    if not airport and (weather or runways):
        raise InputError("--weather and --runways need --airport")
    if weather_year is not None and not weather:
        raise InputError("--weather-year needs --weather")
    options = _options(airport, timezone, columns or {}, date_order, wake_rules)
    ledger = Ledger()
    if options.timezone is None and airport:
        if weather:
            raise InputError(
                f"the time zone of {airport} is not known, and the weather needs it; give --timezone"
            )
        ledger.note(f"The time zone of {airport} is not known, so clocks never change; --timezone gives it.")
    flights = read_flights(paths, options, ledger)
    layout = _layout(runways, configurations, options, ledger)
    wind = _wind(weather, weather_year, flights, options, ledger) if weather else None
    details = {"airport": options.airport, "wind": wind, "assumed": tuple(ledger.assumed), **dict(layout)}
    scenario = Scenario.of(flights, options.timezone, **details)
    if out is not None:
        scenario.save(out)
    return Imported(scenario, ledger.rows, {reason: ledger.dropped[reason] for reason in _REASONS})


def read_flights(paths: Sequence[PathLike], options: Options, ledger: Ledger) -> Flights:
    parts: list[Flights] = []
    for path in paths:
        with open_table(path, COLUMNS, options.columns) as file:
            timed = any(role in file for role in TIMES)
            if timed and "operation" in file:
                parts.append(read_minimal(file, options, ledger))
            elif "origin" in file and "destination" in file:
                parts.append(read_ontime(file, options, ledger))
            else:
                role = "operation" if timed else "time" if "operation" in file else None
                what = role or "time and operation, or origin and destination,"
                raise file.lacking(what, f"; import flights takes --column {role or 'ROLE'}=NAME")
        if sum(len(part.ids) for part in parts) > MAX_ROWS:
            raise InputError(f"{path}: it brings the flights above {MAX_ROWS:,}; use a shorter period")
    flights = Flights(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(flights.ids):
        dropped = [f"{count:,} {_REASONS[reason]}" for reason, count in ledger.dropped.items() if count]
        raise InputError(f"{paths[0]}: no flight to keep: {', '.join(dropped) or 'it has only a header'}")
    ledger.count(
        _repeats(flights), "Flights that repeat another's id and times ({}) were kept; check the file."
    )
    return flights


def _repeats(flights: Flights) -> Array:
    names = np.fromiter(map(hash, flights.ids.tolist()), np.int64, len(flights.ids))
    keys = (names, flights.arrival, flights.actual, flights.scheduled)
    order = np.lexsort(keys)
    same = np.all([key[order[1:]] == key[order[:-1]] for key in keys], axis=0)
    return same & (flights.ids[order[1:]] != "")


def _options(
    airport: str | None,
    timezone: str | None,
    columns: Mapping[str, str],
    order: str | None,
    rules: str | None,
) -> Options:
    for kind, value, choices in ("date order", order, dates.ORDERS), ("wake rules", rules, PRESETS):
        if value is not None and value.lower() not in choices:
            raise InputError(unknown(kind, value, choices))
    names = (airport or "").upper().replace(",", " ").split()
    found = [zones.find_airport(name) for name in names]
    if len({entry.codes for entry in found if entry.timezone}) > 1:
        raise InputError(f"--airport {airport}: a scenario is of one airport")
    usual = next((entry.timezone for entry in found if entry.timezone), None)
    return Options(
        airport=names[0] if names else None,
        codes=frozenset(airport_code(code) for entry in found for code in entry.codes),
        timezone=zones.check_timezone(timezone) if timezone else usual,
        columns={role.strip().lower().replace("-", "_"): name for role, name in columns.items()},
        date_order=order and order.lower(),
        wake_rules=rules and rules.lower(),
    )


def default_layout(codes: frozenset[str]) -> Layout:
    runways = known.known_runways(codes)
    return Layout(
        runways=runways, configurations=known.known_configurations(codes) or derive_configurations(runways)
    )


def _layout(runways: PathLike | None, own: PathLike | None, options: Options, ledger: Ledger) -> Layout:
    found = read_runways(runways, options, ledger) if runways else known.known_runways(options.codes)
    if own is None:
        usual = [
            c for c in known.known_configurations(options.codes) if set(c.ends) <= headings(found).keys()
        ]
        return Layout(runways=found, configurations=tuple(usual) or derive_configurations(found))
    if not found:
        raise InputError("--configurations needs --runways, for their headings")
    listed = read_json(own)
    if not isinstance(listed, list) or not listed:
        raise InputError(f'{own}: expected a list such as [{{"departures": ["22R"], "arrivals": ["22L"]}}]')
    return parse(Layout, {"runways": found, "configurations": listed}, own)


def _wind(path: PathLike, year: int | None, flights: Flights, options: Options, ledger: Ledger) -> Wind:
    wind = read_wind(path, options, ledger)
    span = " to ".join(map(_date, wind.time[[0, -1]]))
    local = flights.scheduled + zones.utc_offsets(flights.scheduled, options.timezone)
    first, last = flights.scheduled.min(), flights.scheduled.max()
    if year is not None:
        require_range("--weather-year", year, dates.FIRST_YEAR, dates.LAST_YEAR)
        # A stray flight on New Year's Eve must not decide the year.
        usual = int(_date(np.quantile(local, 0.01, method="higher"))[:4])
        wind = years_later(wind, usual - year)
        if usual != year:
            ledger.note(
                f"The wind is borrowed from the same dates in {year}; it is not what these flights met."
            )
    covered = wind.latest(flights.scheduled) >= 0 if len(wind.time) else np.zeros(1, np.bool_)
    if not covered.any():
        raise InputError(
            f"{path}: the weather ({span}) covers none of the flights ({_date(local.min())} to "
            f"{_date(local.max())}); download their dates, or borrow another year's with --weather-year"
        )
    ledger.count(~covered, "Flights at times with no wind reading ({}) meet calm air.")
    needed = (wind.time > first - 2 * zones.DAY) & (wind.time < last + 2 * zones.DAY)
    return Wind(*(part[needed] for part in wind))


def _date(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))[:10]
