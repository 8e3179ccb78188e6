from typing import Annotated

import typer

from runway_rl.cli import _common as common
from runway_rl.core.files import free_folder
from runway_rl.core.progress import say


@common.app.command("reproduce")
def reproduce_command(
    problem: common.ProblemName,
    quick: Annotated[bool, typer.Option("--quick", help="Run a small version.")] = False,
    seed: common.Seed = 0,
    out: common.OutFolder = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Run a paper's experiment, and set our figures beside its own."""
    from runway_rl.evaluate import reproduce

    folder = out or free_folder("reports", problem)
    with common.working():
        report = reproduce(problem, quick=quick, seed=seed, out=folder, overwrite=overwrite)
    common.show(report, as_json)
    say(f"report: {folder / 'report.html'}")
