"""What the readers of flight tables share: the names of columns, and the form of their result."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from runway_rl.core.arrays import Array, Flags, Floats
from runway_rl.traffic import aircraft
from runway_rl.traffic.table import Table, plain_name, quoted

COLUMNS = {
    # Either kind of table.
    "date": "fldate flightdate date",
    "year": "year",
    "month": "month",
    "day": "dayofmonth day",
    "carrier": "opuniquecarrier reportingairline uniquecarrier opcarrier carrier airlinecode "
    "iatacodeoperatingairline operatingairline airline",
    "flight": "opcarrierflnum flightnumberreportingairline flightnumberoperatingairline flnum flnumber "
    "flightnum flightnumber flightno flight callsign flightid id",
    "type": "aircrafttype actype icaotype typecode equipment aircraft model type",
    "wake": "wake wakeclass wakecategory wtc weightclass weight",
    "cancelled": "cancelled canceled",
    "diverted": "diverted",
    # The minimal table.
    "time": "time datetime timestamp timeutc localtime",
    "scheduled": "scheduled scheduledtime scheduledutc",
    "actual": "actual actualtime actualutc",
    "operation": "operation op movement direction kind arrdep",
    "status": "status",
    "airport": "airport",
    # On-time records.
    "origin": "origin originairport",
    "destination": "dest destination destinationairport destairport",
    "scheduled_departure": "crsdeptime scheduleddeparture scheddeptime scheduleddeparturetime",
    "departure": "deptime departuretime actualdeparture actualdeparturetime",
    "departure_delay": "depdelay departuredelay depdelaynew depdelayminutes",
    "taxi_out": "taxiout",
    "wheels_off": "wheelsoff",
    "air_time": "airtime",
    "scheduled_duration": "crselapsedtime",
    "duration": "actualelapsedtime elapsedtime",
    "wheels_on": "wheelson",
    "taxi_in": "taxiin",
    "scheduled_arrival": "crsarrtime scheduledarrival schedarrtime scheduledarrivaltime",
    "arrival": "arrtime arrivaltime actualarrival actualarrivaltime",
    "arrival_delay": "arrdelay arrivaldelay arrdelaynew arrdelayminutes",
    "cancellation_code": "cancellationcode cancellationreason",
}
SHARED_ROLES = ("date", "year", "month", "day", "carrier", "flight", "type", "wake", "cancelled", "diverted")


@dataclass(frozen=True)
class Options:
    airport: str | None = None
    codes: frozenset[str] = frozenset()
    timezone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    wake_rules: str | None = None
    types: Mapping[str, str] | None = None
    """Where the type column holds keys such as tail numbers, the type of each."""

    def is_here(self, code: str) -> bool:
        """Whether a cell names the airport."""
        return airport_code(code) in self.codes


class Flights(NamedTuple):
    """Runway times, in seconds since 1970: UTC where the time zone is known, and otherwise as written."""

    ids: Array
    arrival: Flags
    scheduled: Floats
    actual: Floats
    labels: Array

    def take(self, rows: Array) -> "Flights":
        return Flights._make(column[rows] for column in self)


@dataclass
class Ledger:
    """What became of the rows, and what had to be assumed."""

    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    assumed: list[str] = field(default_factory=list)

    def open(self, table: Table) -> None:
        self.rows += len(table) + table.unwanted
        self.dropped["other_airports"] += table.unwanted
        self.note(*table.remarks)

    def note(self, *notes: str) -> None:
        self.assumed += [note for note in notes if note not in self.assumed]

    def count(self, rows: Flags, note: str) -> None:
        """Note how many rows something applies to, if any."""
        if rows.any():
            self.note(note.format(f"{rows.sum():,}"))


def airport_code(text: str) -> str:
    return plain_name(_without_decimals(text)).upper()


def first_known(*choices: Floats) -> Floats:
    result = choices[0]
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def read_ids(table: Table) -> Array:
    """The flight, after its carrier's code where it is a bare number."""
    flight = table.parse("flight", _without_decimals, "")
    if not table.has("carrier"):
        return flight
    carrier = table.parse("carrier", lambda text: text if len(text) <= 3 else "", "")
    numbered = table.parse("flight", lambda text: _without_decimals(text).isdigit(), False)
    return np.where(numbered, carrier, "") + flight


def _without_decimals(text: str) -> str:
    return re.sub(r"^(\d+)[.,]00?$", r"\1", text) if text.endswith((".0", ",0", ".00", ",00")) else text


def read_labels(table: Table, options: Options, ledger: Ledger) -> Array:
    """The aircraft's type where it is a known one, and otherwise the class that the file gives."""
    if (by_key := options.types) is not None:
        return table.parse("type", lambda key: by_key.get(key, ""), "")
    types = table.parse("type", aircraft.type_label, "")
    if table.has("type"):
        strange = sorted(
            text for text in table.columns["type"].values if text and not aircraft.type_label(text)
        )
        if strange:
            shown = ", ".join(map(quoted, strange[:6])) + (", ..." if len(strange) > 6 else "")
            ledger.note(f"These aircraft types are not known, and were read as blank: {shown}.")
    if not table.has("wake"):
        return types
    rules = _rules_of(table, options.wake_rules)

    def label(text: str) -> str:
        found = aircraft.class_labels(text)
        return found.get(rules) or next(iter(found.values()))

    return np.where(types == "", table.parse("wake", label, ""), types)


def _rules_of(table: Table, given: str | None) -> str:
    """Whose classes the wake column uses. Letters mean different aircraft under different rules."""
    column = table.columns["wake"]
    viable = [given] if given else list(aircraft.RULES)
    letter = None
    for code, text in enumerate(column.values):
        found = aircraft.class_labels(text)
        fitting = [rules for rules in viable if rules in found]
        if text and not found:
            cause = "is not a wake class such as heavy, large, small, H, M or L"
            raise table.error("wake", column.codes == code, cause)
        if aircraft.is_letter(text):
            if not fitting:
                raise table.error("wake", column.codes == code, f"is not a class of {' or '.join(viable)}")
            letter = code
        viable = fitting or viable
    if letter is not None and len(viable) > 1:
        cause = f"may be a class of {' or '.join(viable)}; run import flights with --wake-rules"
        raise table.error("wake", column.codes == letter, cause)
    return viable[0]
