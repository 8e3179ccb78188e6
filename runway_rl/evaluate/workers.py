"""Workers that know the same tasks, and run the same release, as the process that sends them work."""

from collections.abc import Sequence
from functools import partial

import runway_rl
from runway_rl import catalog
from runway_rl.catalog import Problem
from runway_rl.core.errors import InputError
from runway_rl.core.parallel import Pool


def open_pool(tasks: Sequence[str], workers: int | None, scheduler: str | None) -> Pool:
    needed = [p for p in catalog.problems() if any(task.name in tasks for task in p.tasks)]
    return Pool(workers, scheduler, partial(_match_sender, runway_rl.__version__, needed))


def _match_sender(version: str, problems: Sequence[Problem]) -> None:
    if version != runway_rl.__version__:
        raise InputError(f"a worker runs runway-rl {runway_rl.__version__}; install {version} there too")
    for problem in problems:
        for task in problem.tasks:
            catalog.resolve(task.simulator)
        if problem.name not in {known.name for known in catalog.problems()}:
            catalog.register(problem)
