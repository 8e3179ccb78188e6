"""The decorator for compiled functions."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba on first use, and keep the machine code on disk."""
    return _cached(function, "never")


def inlined(function: Function) -> Function:
    """Like `compiled`, for small steps of a hot loop, where a call would cost more than the step."""
    return _cached(function, "always")


def _cached(function: Function, inline: str) -> Function:
    dispatcher = njit(cache=True, nogil=True, error_model="numpy", inline=inline)(function)
    # numba renews its cache only when a function's own file changes. After an update that touches
    # just a callee's file it would run the old rules, so the callees' files join its stamp.
    index = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    if index is not None:
        index._source_stamp = _digest_with_callees(function.__module__)
    return cast(Function, dispatcher)


@functools.cache
def _digest_with_callees(module_name: str) -> str:
    """A hash of the module's source and of every module whose compiled functions it imports by name."""
    module = sys.modules[module_name]
    callees = {value.__module__ for value in vars(module).values() if is_jitted(value)} - {module_name}
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for callee in sorted(callees):
        digest.update(_digest_with_callees(callee).encode())
    return digest.hexdigest()
