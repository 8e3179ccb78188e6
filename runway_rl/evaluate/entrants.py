"""From a policy's name, folder or callable to something that can play."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runway_rl.baselines.players import Player, PolicyPlayer, baselines_of
from runway_rl.catalog import Task
from runway_rl.core.errors import InputError, NotApplicable, unknown
from runway_rl.core.files import PathLike
from runway_rl.core.models import Settings

if TYPE_CHECKING:
    from runway_rl.agents.agent import Card

SHIPPED_AGENT = "ppo"
PolicySource = PathLike | Callable[..., Any] | Player


@dataclass(frozen=True)
class Entrant:
    name: str
    player: Player
    hindsight: bool = False
    card: Card | None = None
    users_own: bool = False
    """It may keep state between calls, so it is called for the scored episodes and nothing else."""


def default_policies(task: Task) -> list[str]:
    return [*(name for name, baseline in baselines_of(task).items() if not baseline.slow), SHIPPED_AGENT]


def name_of(source: PolicySource) -> str:
    if isinstance(source, str | Path):
        return str(source)
    return getattr(source, "__name__", type(source).__name__)


def prepare(task: Task, settings: Settings, name: str, source: PolicySource) -> Callable[[], Entrant]:
    """Find a policy now and build it later, so that a typing error is reported before any tuning.

    `settings` are not yet narrowed to test days: a baseline that tunes picks its own.
    """
    if isinstance(source, Player):
        return lambda: Entrant(name, source, users_own=True)
    if callable(source):
        card = getattr(source, "card", None)
        return lambda: Entrant(name, PolicyPlayer(source), card=card, users_own=True)
    text, baselines = str(source), baselines_of(task)
    if isinstance(source, str) and text.lower() in baselines:
        baseline = baselines[text.lower()]
        name = baseline.name if name == text else name
        return lambda: Entrant(name, baseline.build(settings), baseline.hindsight)
    if isinstance(source, str) and text.lower() == SHIPPED_AGENT:
        return lambda: _agent(task, settings, name, None)
    if Path(text).exists():
        try:
            entrant = _agent(task, settings, name, Path(text))
        except NotApplicable as error:
            raise NotApplicable(f"{name} does not apply: {error}") from error
        return lambda: entrant
    if re.fullmatch(r"\w[\w.]*:\w[\w.]*", text):
        return prepare(task, settings, name, _import_callable(text))
    raise InputError(
        unknown("policy", text, [*baselines, SHIPPED_AGENT]) + ", a run's folder, or module:callable"
    )


def _agent(task: Task, settings: Settings, name: str, path: Path | None) -> Entrant:
    from runway_rl.agents.agent import load_agent, read_card, weights_path

    source = path or task.name
    if path is None and not weights_path(source).exists():
        raise NotApplicable(f"no agent is shipped for {task.name}")
    trained_for = read_card(source).task
    if trained_for != task.name:
        raise InputError(f"{path}: this agent was trained on {trained_for}, not {task.name}")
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
