"""Scoring several policies on the same episodes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from runway_rl.catalog import Task, find_task
from runway_rl.core.errors import InputError, NotApplicable, require_range
from runway_rl.core.files import PathLike, refuse_overwrite
from runway_rl.core.models import Settings
from runway_rl.core.progress import progress as progress_bar
from runway_rl.core.seeds import first_seed
from runway_rl.envs.simulator import make_simulator, task_settings, warn_about
from runway_rl.evaluate.entrants import Entrant, PolicySource, default_policies, name_of, prepare
from runway_rl.evaluate.episodes import Played, combine, play_shard, shards
from runway_rl.evaluate.results import Evaluation, summarise

MAX_EPISODES = 10_000_000
Policies = Sequence[PolicySource] | Mapping[str, PolicySource]


def evaluate(
    task: str,
    policies: Policies | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | Settings | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Evaluation:
    """Score policies on identical traffic, against the task's optimum or bound.

    A policy is a baseline's name, `ppo` (the shipped agent), a run's folder, `module:callable`, or a
    callable on a batch of observations (and masks). Give a dictionary to name them yourself. The
    default is every baseline that applies and is not slow, and `ppo`. The reference is always added.
    With `out`, that folder receives the report and the results.
    """
    if out is not None:
        refuse_overwrite(out, overwrite)
    found = find_task(task)
    chosen = task_settings(found, settings)
    required = _named(policies) if policies else {}
    optional = [] if policies else default_policies(found)
    evaluation = compare(found, chosen, required, optional, episodes=episodes, seed=seed, progress=progress)
    if out is not None:
        evaluation.save(out, overwrite=True)
    return evaluation


def compare(
    task: Task,
    settings: Settings,
    required: Mapping[str, PolicySource],
    optional: Sequence[str],
    *,
    episodes: int | None,
    seed: int,
    progress: bool,
) -> Evaluation:
    """An `optional` policy that does not apply is noted and skipped; a `required` one is an error."""
    episodes = task.episodes if episodes is None else episodes
    require_range("the number of episodes", episodes, 1, MAX_EPISODES)
    tested = settings.for_purpose("test")
    batches = shards(task, tested, first_seed("test", seed), episodes)
    warn_about(tested)
    entrants, reference, skipped = _gather(task, settings, required, optional)
    played = {}
    with progress_bar("evaluating", len(entrants) * len(batches), progress) as update:

        def shards_of(number: int, entrant: Entrant) -> Iterator[Played]:
            for done, seeds in enumerate(batches, number * len(batches)):
                update(done, entrant.name)
                yield _play(task, tested, entrant, seeds, warm_up=seeds is batches[0])

        for number, entrant in enumerate(entrants):
            played[entrant.name] = combine(shards_of(number, entrant))
    days = tested.recorded_days()
    groups = np.arange(batches[0].start, batches[-1].stop) % len(days) if days else None
    return summarise(task, tested, seed, entrants, played, reference, skipped, groups)


def _play(task: Task, settings: Settings, entrant: Entrant, seeds: range, warm_up: bool) -> Played:
    try:
        if warm_up and not entrant.users_own:
            # One decision first, so that compiling is not counted as deciding.
            simulator = make_simulator(task, settings, 1)
            simulator.seed(seeds.start)
            simulator.reset()
            entrant.player.begin(simulator)
            entrant.player.act(simulator)
        return play_shard(task, settings, entrant.player, seeds)
    except InputError as error:
        raise InputError(f"policy {entrant.name}: {error}") from error


def _named(policies: Policies) -> dict[str, PolicySource]:
    if isinstance(policies, Mapping):
        return dict(policies)
    named: dict[str, PolicySource] = {}
    for source in [policies] if isinstance(policies, str) or callable(policies) else policies:
        if named.setdefault(name_of(source), source) != source:
            raise InputError(f'two policies are called "{name_of(source)}"; name them in a dictionary')
    return named


def _gather(
    task: Task, settings: Settings, required: Mapping[str, PolicySource], optional: Sequence[str]
) -> tuple[list[Entrant], str | None, dict[str, str]]:
    """The entrants, the reference's name, and why any policy was skipped."""
    for name, source in required.items():
        if name in (*task.references, *optional) and source != name:
            raise InputError(f'"{name}" is the name of a baseline; give your policy another')
    sources = {**{name: name for name in optional}, **required}
    builders = {name: prepare(task, settings, name, source) for name, source in sources.items()}
    entrants: dict[str, Entrant] = {}
    skipped: dict[str, str] = {}

    def enter(name: str) -> None:
        try:
            entrant = (builders.get(name) or prepare(task, settings, name, name))()
            entrants[entrant.name] = entrant
        except NotApplicable as error:
            if name in required:
                raise NotApplicable(f"{name} does not apply: {error}") from error
            skipped[name] = str(error)

    for name in sources:
        enter(name)
    for name in task.references:
        if name not in entrants and name not in skipped:
            enter(name)
        if name in entrants:
            return list(entrants.values()), name, skipped
    return list(entrants.values()), None, skipped
