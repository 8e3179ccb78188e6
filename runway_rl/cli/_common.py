"""The options that several commands share."""

import contextlib
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from runway_rl.core.errors import InputError
from runway_rl.core.progress import say

app = typer.Typer(
    help="Environments, solvers and agents for airport runway operations.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

TaskName = Annotated[str, typer.Argument(metavar="TASK", help="A task from `runway-rl list`.")]
ProblemName = Annotated[str, typer.Argument(metavar="PROBLEM", help="A problem from `runway-rl list`.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A setting: text, a number, 1,2,3 or JSON. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same numbers.")]
Episodes = Annotated[int | None, typer.Option(help="Episodes per policy. The default depends on the task.")]
OutFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone; progress goes to standard error.")]


def parse_value(text: str) -> Any:
    for candidate in (text, f"[{text}]") if "," in text else (text,):
        # People write .5 and True, which JSON does not allow.
        spelled = re.sub(r"(^|[\s,\[:-])\.(?=\d)", r"\g<1>0.", candidate) if '"' not in text else candidate
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(spelled.lower() if text in ("True", "False") else spelled)
    return text


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        key = key.strip().lower().replace("-", "_")
        if not equals or not key:
            raise InputError(f'--set takes KEY=VALUE, not "{assignment}"')
        if key in settings:
            raise InputError(f"--set gives {key} twice")
        settings[key] = parse_value(value.strip())
    return settings


@contextlib.contextmanager
def working() -> Iterator[None]:
    """Keeps standard output for the result, whatever a user's policy prints, and reports Ctrl-C in a line."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt as interrupt:
        say(str(interrupt) or "stopped")
        raise typer.Exit(130) from None


def show(result: Any, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result, flush=True)
