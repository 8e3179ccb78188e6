"""The errors and warnings that users are meant to read."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A file, setting or argument is wrong. The message says where, why and how to mend it."""


class NotApplicable(InputError):
    """A baseline or agent does not apply to the chosen settings."""


class RunwayWarning(UserWarning):
    """The job runs, but its numbers are easy to misread."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a misspelt name, with the nearest match and the choices."""
    choices = list(known)
    close = difflib.get_close_matches(name.lower(), choices, n=1)
    hint = f' (did you mean "{close[0]}"?)' if close else ""
    return f'unknown {kind} "{name}"{hint}; choose from {", ".join(choices) or "none"}'


def require_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be between {low:,} and {high:,}, not {value:,}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f'this needs {module}: in the checkout, run pip install ".[{extra}]"') from error
