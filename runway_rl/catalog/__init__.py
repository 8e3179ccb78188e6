"""The list of problems and tasks. Each module here registers one problem as `PROBLEM`."""

from runway_rl.catalog._registry import (
    Problem,
    Task,
    find_problem,
    find_task,
    problems,
    register,
    tasks,
)
from runway_rl.catalog._registry import register_bundled as register_bundled
from runway_rl.catalog._registry import resolve as resolve

__all__ = ["Problem", "Task", "find_problem", "find_task", "problems", "register", "tasks"]
