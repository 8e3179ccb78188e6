"""From a policy's name, folder or callable to something that can play."""

from __future__ import annotations

import importlib
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runway_rl.baselines.players import Baseline, Player, PolicyPlayer, baselines_of
from runway_rl.catalog import Task, resolve
from runway_rl.core.errors import InputError, NotApplicable, unknown
from runway_rl.core.files import PathLike
from runway_rl.core.models import Settings
from runway_rl.core.tensors import read_tensors

if TYPE_CHECKING:
    from runway_rl.agents.agent import Card

SHIPPED_AGENT = "ppo"
SEEDS_RECORD = "seeds.json"
PolicySource = PathLike | Callable[..., Any] | Player


@dataclass(frozen=True)
class Entrant:
    name: str
    player: Player
    hindsight: bool = False
    card: Card | None = None
    users_own: bool = False
    """It may keep state between calls, so it is called for the scored episodes and nothing else."""
    stays_here: bool = False
    """A plain callable may hold a random generator, whose draws every copy on a worker would repeat."""
    baseline: Baseline | None = None


def default_policies(task: Task) -> list[str]:
    return [*(name for name, baseline in baselines_of(task).items() if not baseline.slow), SHIPPED_AGENT]


def runs_in(source: PolicySource) -> list[Path]:
    """The runs in a folder that `train --seeds` wrote, by seed. Anything else holds none."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(Path(source, SEEDS_RECORD)):  # noqa: PTH113
        return []
    runs = [run for run in Path(source).glob("seed-*") if run.name[5:].isdecimal()]
    return sorted(runs, key=lambda run: int(run.name[5:]))


def name_of(source: PolicySource) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return getattr(source, "__name__", type(source).__name__)


def prepare(task: Task, settings: Settings, name: str, source: PolicySource) -> Callable[[], Entrant]:
    """Find a policy now and build it later, so that a typing error is reported before any tuning.

    `settings` are not yet narrowed to test days: a baseline that tunes picks its own.
    """
    if isinstance(source, Player):
        return lambda: Entrant(name, source, users_own=True)
    if callable(source):
        card = _card_of(source)
        player = PolicyPlayer(source)
        return lambda: Entrant(name, player, card=card, users_own=True, stays_here=card is None)
    text, baselines = str(source), baselines_of(task)
    if isinstance(source, str) and text.lower() in baselines:
        baseline = baselines[text.lower()]
        name = baseline.name if name == text else name
        return lambda: Entrant(name, baseline.build(settings), baseline.hindsight, baseline=baseline)
    if isinstance(source, str) and text.lower() == SHIPPED_AGENT:
        return lambda: _agent(task, settings, name, None)
    # Unlike Path.exists, this takes an empty or overlong name for a missing file.
    if os.path.exists(text):  # noqa: PTH110
        if _holds_rule(Path(text)):
            if task.rules is None:
                raise InputError(f"{text}: this is a tuned rule, and {task.name} has none")
            rule = resolve(task.rules)(Path(text))
            return lambda: Entrant(name, rule)
        _check_agent(task, Path(text))
        return lambda: _agent(task, settings, name, Path(text))
    if re.fullmatch(r"\w[\w.]*:\w[\w.]*", text):
        return prepare(task, settings, name, _import_callable(text))
    raise InputError(
        unknown("policy", text, [*baselines, SHIPPED_AGENT]) + ", a run's folder, or module:callable"
    )


def _card_of(policy: Callable[..., Any]) -> Card | None:
    """Looked up without importing torch: where it is not loaded yet, there is no agent."""
    agent_class = getattr(sys.modules.get("runway_rl.agents.agent"), "Agent", ())
    return policy.card if isinstance(policy, agent_class) else None  # type: ignore[attr-defined,unused-ignore]


def _holds_rule(path: Path) -> bool:
    """Whether `fit` wrote it. The file's own reader checks its version."""
    if path.suffix in (".zip", ".py"):
        raise InputError(f"{path}: code is not loaded by its path; give a run's folder, or module:callable")
    return path.is_file() and "rule" in read_tensors(path, sys.maxsize)[1]


def _check_agent(task: Task, path: Path) -> None:
    from runway_rl.agents.agent import read_card

    trained_for = read_card(path).task
    if trained_for != task.name:
        raise InputError(f"{path}: this agent was trained on {trained_for}, not {task.name}")


def _agent(task: Task, settings: Settings, name: str, path: Path | None) -> Entrant:
    from runway_rl.agents.agent import load_agent, weights_path

    source = path or task.name
    if path is None and not weights_path(source).exists():
        raise NotApplicable(f"no agent is shipped for {task.name}")
    agent = load_agent(source, settings)
    return Entrant(name, PolicyPlayer(agent), card=agent.card)


def _import_callable(text: str) -> Callable[..., Any] | Player:
    module_name, _, attribute = text.partition(":")
    # A console script does not search the working folder, where users keep their policies.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found: Any = importlib.import_module(module_name)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f'policy "{text}": {error}') from error
    if not callable(found) and not isinstance(found, Player):
        raise InputError(f'policy "{text}": {attribute} is not callable')
    return found  # type: ignore[no-any-return,unused-ignore]
