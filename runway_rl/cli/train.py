from pathlib import Path
from typing import Annotated

import typer

from runway_rl.cli import _common as common
from runway_rl.core.progress import say


@common.app.command("train")
def train_command(
    task: common.TaskName,
    algo: Annotated[str | None, typer.Option(help="ppo (the default), dqn or a2c.")] = None,
    steps: Annotated[int | None, typer.Option(help="Environment steps in all.")] = None,
    seed: Annotated[int | None, typer.Option(help="The training seed; 0 by default.")] = None,
    assignments: common.Assignments = None,
    preset: Annotated[Path | None, typer.Option(metavar="FILE", help="Hyperparameters, as TOML.")] = None,
    warm_start: Annotated[bool, typer.Option("--warm-start", help="Imitate the exact solver first.")] = False,
    episodes: Annotated[int | None, typer.Option(help="Episodes in the comparison; 0 skips it.")] = None,
    out: common.OutFolder = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")] = False,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Train an agent, then compare it with the baselines."""
    from runway_rl.train import train

    with common.working():
        trained = train(
            task,
            algo=algo,
            steps=steps,
            seed=seed,
            settings=common.parse_settings(assignments),
            preset=preset,
            warm_start=warm_start,
            episodes=episodes,
            out=out,
            resume=resume,
            overwrite=overwrite,
        )
    say(f"run: {trained.folder}")
    if trained.evaluation is not None:
        common.show(trained.evaluation, as_json)
        say(f"report: {trained.folder / 'report.html'}")
