from pathlib import Path
from typing import Annotated

import typer

from runway_rl.cli import _common as common
from runway_rl.core.progress import say


@common.app.command("evaluate")
def evaluate_command(
    task: common.TaskName,
    policy: Annotated[
        list[str] | None,
        typer.Option(help="A baseline, ppo, a run's folder or module:callable. Repeatable."),
    ] = None,
    episodes: common.Episodes = None,
    seed: common.Seed = 0,
    assignments: common.Assignments = None,
    out: common.OutFolder = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Compare policies on identical traffic."""
    from runway_rl.evaluate import evaluate

    settings = common.parse_settings(assignments)
    with common.working():
        evaluation = evaluate(
            task, policy, episodes=episodes, seed=seed, settings=settings, out=out, overwrite=overwrite
        )
    common.show(evaluation, as_json)
    if out is not None:
        say(f"report: {Path(out, 'report.html')}")
