"""The garbage collector's setting for processes that are ours alone: the command and its workers."""

import atexit
import gc


def collect_rarely() -> None:
    """numba and torch load many lasting objects. Searching them again and again costs a third of start-up."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
