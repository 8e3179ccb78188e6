"""Running a baseline's tuner by name."""

from collections.abc import Mapping
from typing import Any

from runway_rl.baselines.players import Rule, baselines_of
from runway_rl.catalog import find_task
from runway_rl.core.errors import InputError, NotApplicable, unknown
from runway_rl.core.files import PathLike, refuse_overwrite
from runway_rl.envs.simulator import task_settings, warn_about


def fit(
    task: str,
    baseline: str,
    *,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> Rule:
    """Tune a baseline afresh. `evaluate` takes the rule, or the file `out`, as a policy."""
    found = find_task(task)
    tuners = {name: entry.fit for name, entry in baselines_of(found).items() if entry.fit}
    if baseline.lower() not in tuners:
        raise InputError(unknown("tuned baseline", baseline, tuners))
    if out is not None:
        refuse_overwrite(out, overwrite)
    chosen = task_settings(found, settings)
    warn_about(chosen)
    try:
        rule = tuners[baseline.lower()](chosen, seed=seed)
    except NotApplicable as error:
        raise NotApplicable(f"{baseline} does not apply: {error}") from error
    if out is not None:
        rule.save(out, overwrite=True)
    return rule
