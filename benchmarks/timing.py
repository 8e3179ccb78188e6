"""Shared by the benchmarks. Times are the processor's, so that other work disturbs them little."""

import resource
import sys
import time
from collections.abc import Callable


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The least processor time of `repeats` runs."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        job()
        times.append(time.process_time() - started)
    return min(times)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
