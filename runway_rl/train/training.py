"""The `train` call: which run is meant, where it lives, and how it compares in the end."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from runway_rl.catalog import find_task
from runway_rl.core.errors import InputError, require_range
from runway_rl.core.files import PathLike, free_folder, refuse_overwrite, write_json, write_text
from runway_rl.core.models import Settings, parse
from runway_rl.core.seeds import MAX_SEED
from runway_rl.envs.simulator import task_settings, warn_about
from runway_rl.evaluate.comparison import MAX_EPISODES, compare
from runway_rl.evaluate.entrants import default_policies
from runway_rl.evaluate.results import Evaluation
from runway_rl.train.presets import Preset, load_preset, preset_text
from runway_rl.train.run import CHECKPOINT, RECORD, Run, current_versions, read_run

TRAINED = "trained"


@dataclass(frozen=True)
class Trained:
    folder: Path
    evaluation: Evaluation | None
    """The new agent, as `trained`, beside the baselines."""


def train(
    task: str,
    *,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    preset: PathLike | dict[str, Any] | None = None,
    warm_start: bool = False,
    episodes: int | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Trained:
    """Train an agent, keep its best checkpoint, and compare it with the baselines on unseen traffic.

    `algo` is `ppo` (the default), `dqn` or `a2c`, and `seed` defaults to 0. `preset` is a TOML file or a
    dictionary of hyperparameters. `episodes` is the size of the comparison; 0 skips it. With `resume`,
    whatever is left out comes from the stored run, and only `steps` may differ from it.
    """
    from runway_rl.train.trainer import Trainer

    found = find_task(task)
    require_range("the seed", seed or 0, 0, MAX_SEED)
    require_range("the number of episodes", episodes or 0, 0, MAX_EPISODES)
    algo = algo and algo.lower()
    folder = (
        Path(out) if out else free_folder("runs", f"{found.name}-{algo or 'ppo'}-seed{seed or 0}", resume)
    )
    if resume:
        run, chosen = _resumed_run(folder, found.name, algo, seed, settings, preset, warm_start)
    else:
        _check_free(folder, overwrite)
        chosen = task_settings(found, settings)
        run = Run(
            task=found.name,
            algo=algo or "ppo",
            seed=seed or 0,
            settings=chosen.model_dump(mode="json"),
            preset=load_preset(found.name, algo or "ppo", preset),
            warm_start=warm_start,
            versions=current_versions(),
        )
    if steps is not None:
        run = run.model_copy(update={"preset": parse(Preset, dict(run.preset) | {"steps": steps}, "train")})
    warn_about(chosen.for_purpose("test"))
    trainer = Trainer(run, chosen, folder)
    with _holding(folder):
        if not resume:
            _clear(folder)
        write_json(folder / RECORD, run.model_dump(mode="json"))
        write_text(folder / "preset.toml", preset_text(run.algo, run.preset))
        trainer.fit(progress)
        if episodes == 0:
            return Trained(folder, None)
        rivals = default_policies(found)
        evaluation = compare(
            found, chosen, {TRAINED: folder}, rivals, episodes=episodes, seed=0, progress=progress
        )
        evaluation.save(folder, overwrite=True)
    return Trained(folder, evaluation)


def _check_free(folder: Path, overwrite: bool) -> None:
    is_run = (folder / RECORD).exists()
    if is_run and not overwrite:
        raise InputError(
            f"{folder} already holds a run; pass --resume or --overwrite, or choose another --out"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out names a folder")
    refuse_overwrite(folder, overwrite)


def _clear(folder: Path) -> None:
    """Remove an earlier run's files, and no others, so that none passes for the new run's."""
    names = (CHECKPOINT, "agent.safetensors", "model.zip", "curve.csv", "report.html", "episodes.csv")
    if (folder / RECORD).exists():
        for name in (*names, "results.json", "results.csv"):
            (folder / name).unlink(missing_ok=True)
        for name in "tables", "pictures":
            shutil.rmtree(folder / name, ignore_errors=True)
    (folder / CHECKPOINT).unlink(missing_ok=True)


def _resumed_run(
    folder: Path,
    task: str,
    algo: str | None,
    seed: int | None,
    settings: Mapping[str, Any] | None,
    preset: PathLike | dict[str, Any] | None,
    warm_start: bool,
) -> tuple[Run, Settings]:
    if not (folder / RECORD).exists():
        raise InputError(f"{folder}: there is no run to resume here ({RECORD} is missing)")
    run = read_run(folder)
    if (folder / "agent.safetensors").exists() and not (folder / CHECKPOINT).exists():
        raise InputError(f"{folder}: {CHECKPOINT} is missing, so the run cannot go on")
    for name, asked in ("task", task), ("algo", algo), ("seed", seed), ("warm_start", warm_start or None):
        if asked is not None and asked != getattr(run, name):
            raise InputError(f"{folder}: this run has {name} {getattr(run, name)}, not {asked}")
    chosen = task_settings(find_task(task), {**run.settings, **(settings or {})})
    for name, value in chosen.model_dump(mode="json").items():
        # The recording may have moved since, so its path alone is free to change.
        if name != "scenario" and run.settings.get(name, value) != value:
            raise InputError(f"{folder}: this run has {name}={run.settings[name]}, not {value}")
    if preset and dict(load_preset(task, run.algo, preset)) | {"steps": 0} != dict(run.preset) | {"steps": 0}:
        raise InputError(f"{folder}: this run has another preset; leave --preset out to go on with it")
    return run, chosen


@contextmanager
def _holding(folder: Path) -> Iterator[None]:
    """The operating system frees the lock when a run is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another process is training this run") from None
    try:
        yield
    finally:
        lock.release()
