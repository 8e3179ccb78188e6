"""Hyperparameters as data: `presets/default.toml`, overlaid by the task's file, overlaid by the user's."""

import json
import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field

from runway_rl.core.errors import InputError, unknown
from runway_rl.core.files import PathLike, check_version, read_text
from runway_rl.core.models import Model, parse

FORMAT_VERSION = 1
ALGORITHMS = ("ppo", "dqn", "a2c")
_BUNDLED = Path(__file__).parent / "presets"


class Preset(Model):
    steps: int = Field(ge=1, le=10**12)
    envs: int = Field(ge=1, le=2**16)
    validations: int = Field(ge=1, le=1000)
    """Checkpoints, spread evenly over the run."""
    validation_episodes: int = Field(ge=1, le=10**6)
    learning_rate: float = Field(gt=0)
    final_learning_rate: float = Field(ge=0)
    """The rate falls to this in a straight line."""
    gamma: float = Field(gt=0, le=1)
    normalize_rewards: bool
    imitation_episodes: int = Field(ge=1, le=10**6)
    imitation_epochs: int = Field(ge=1, le=10**4)
    algorithm: dict[str, bool | int | float] = {}
    """Further arguments of the Stable-Baselines3 class."""
    network: dict[str, bool | int | float] = {}
    shaping: dict[str, bool | int | float] = {}


def load_preset(task: str, algo: str, own: PathLike | dict[str, Any] | None = None) -> Preset:
    """In each file `[all]` applies to every algorithm, and `[ppo]`, `[dqn]` or `[a2c]` to one."""
    if algo not in ALGORITHMS:
        raise InputError(unknown("algorithm", algo, ALGORITHMS))
    values: dict[str, Any] = {}
    for path in _BUNDLED / "default.toml", _BUNDLED / f"{task}.toml":
        if path.exists():
            values = overlay(values, _read(path, algo))
    if isinstance(own, dict):
        return parse(Preset, overlay(values, own), "preset")
    return parse(Preset, overlay(values, _read(own, algo) if own else {}), own or "preset")


def overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in top.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = {**base[key], **value} if both else value
    return merged


def _read(path: PathLike, algo: str) -> dict[str, Any]:
    try:
        data = tomllib.loads(read_text(path, 2**20))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error
    check_version({"format_version": data.pop("format_version", 1)}, path, FORMAT_VERSION)
    for section, content in data.items():
        if section not in ("all", *ALGORITHMS) or not isinstance(content, dict):
            raise InputError(f"{path}: {unknown('section', section, ['all', *ALGORITHMS])}")
    if Path(path).parent != _BUNDLED and not {"all", algo} & set(data):
        raise InputError(f"{path}: it has neither an [all] nor a [{algo}] section")
    return overlay(data.get("all", {}), data.get(algo, {}))


def preset_text(algo: str, preset: Preset) -> str:
    """The preset as a file that `--preset` takes."""
    values = preset.model_dump()
    sections = {algo: {key: value for key, value in values.items() if not isinstance(value, dict)}}
    sections |= {f"{algo}.{key}": value for key, value in values.items() if isinstance(value, dict) and value}
    lines = [f"format_version = {FORMAT_VERSION}"]
    for name, section in sections.items():
        lines += ["", f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in section.items())]
    return "\n".join(lines) + "\n"
