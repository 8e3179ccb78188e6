"""A run's folder, and the record of what was asked for."""

import json
import platform
import shlex
from importlib import metadata
from pathlib import Path
from typing import Any

import runway_rl
from runway_rl.core.files import check_version, read_json
from runway_rl.core.models import Model, parse
from runway_rl.train.presets import Preset, load_preset

FORMAT_VERSION = 1
RECORD = "run.json"
CHECKPOINT = "checkpoint.safetensors"
_LIBRARIES = ("gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")


class Run(Model):
    format_version: int = FORMAT_VERSION
    task: str
    algo: str
    seed: int
    settings: dict[str, Any]
    """All of them, defaults included."""
    preset: Preset
    warm_start: bool = False
    versions: dict[str, str] = {}

    def command(self, changed_settings: dict[str, Any]) -> str:
        """The command line that trains this agent again."""
        words = ["runway-rl", "train", self.task, "--algo", self.algo, "--seed", str(self.seed)]
        words += ["--steps", str(self.preset.steps), *["--warm-start"] * self.warm_start]
        for key, value in changed_settings.items():
            words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
        if self.preset != load_preset(self.task, self.algo, {"steps": self.preset.steps}):
            words += ["--preset", "preset.toml"]
        return shlex.join(words)


def current_versions() -> dict[str, str]:
    versions = {"runway-rl": runway_rl.__version__, "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in _LIBRARIES}


def read_run(folder: Path) -> Run:
    data = read_json(folder / RECORD)
    check_version(data, folder / RECORD, FORMAT_VERSION)
    return parse(Run, data, folder / RECORD)
