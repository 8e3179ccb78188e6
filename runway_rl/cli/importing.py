"""`import flights`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from runway_rl.cli import _common as common
from runway_rl.core.errors import InputError

group = typer.Typer(help="Turn real files into a scenario.", no_args_is_help=True, rich_markup_mode=None)
common.app.add_typer(group, name="import")


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


@group.command("flights")
def flights_command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="US on-time records or minimal tables, zipped or not."),
    ],
    out: Annotated[Path, _option("FILE", "The scenario to write.")],
    airport: Annotated[str | None, _option("CODE", "The IATA or ICAO code; on-time records need it.")] = None,
    column: Annotated[
        list[str] | None, _option("ROLE=NAME", "A column with an unusual name. Repeatable.")
    ] = None,
    timezone: Annotated[
        str | None, _option("ZONE", "Such as Europe/Oslo. The default is the airport's.")
    ] = None,
    date_order: Annotated[
        str | None, _option("ORDER", "dmy, mdy or ymd, for dates such as 01/02/2015.")
    ] = None,
    wake_rules: Annotated[
        str | None, _option("RULES", "icao, recat-eu or faa-cwt, for wake letters.")
    ] = None,
    weather: Annotated[Path | None, _option("FILE", "An Iowa Environmental Mesonet ASOS download.")] = None,
    weather_year: Annotated[
        int | None, _option("YEAR", "Borrow the wind of the same dates in this year.")
    ] = None,
    runways: Annotated[Path | None, _option("FILE", "OurAirports' runways.csv.")] = None,
    configurations: Annotated[
        Path | None, _option("FILE", "Your own configurations and envelopes, as JSON.")
    ] = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Make a scenario of one airport's recorded flights, for --set scenario=FILE."""
    from runway_rl.traffic import import_flights

    with common.working():
        imported = import_flights(
            files,
            airport,
            out=out,
            overwrite=overwrite,
            columns=_columns(column or []),
            timezone=timezone,
            date_order=date_order,
            wake_rules=wake_rules,
            weather=weather,
            weather_year=weather_year,
            runways=runways,
            configurations=configurations,
        )
    common.show(imported, as_json)


def _columns(assignments: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for assignment in assignments:
        role, _, name = assignment.partition("=")
        if not role or not name:
            raise InputError(f'--column takes ROLE=NAME, such as time=ATA, not "{assignment}"')
        if columns.setdefault(role, name) != name:
            raise InputError(f"--column gives {role} twice")
    return columns
