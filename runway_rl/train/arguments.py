"""The Stable-Baselines3 arguments that a preset may set. That library checks few of them itself."""

from collections.abc import Mapping
from typing import NamedTuple

from runway_rl.core.errors import InputError, unknown

MAX_STORED_STEPS = 2**24
"""In a rollout or a replay buffer, both of which are held in memory."""


class Allowed(NamedTuple):
    kind: type
    low: float = 0
    high: float = 1


_SHARE, _WEIGHT, _SWITCH = Allowed(float), Allowed(float, 0, 1e6), Allowed(bool)
_POSITIVE, _COUNT = Allowed(float, 1e-12, 1e9), Allowed(int, 1, MAX_STORED_STEPS)
_ON_POLICY = {
    "n_steps": _COUNT,
    "gae_lambda": _SHARE,
    "ent_coef": _WEIGHT,
    "vf_coef": _WEIGHT,
    "max_grad_norm": _POSITIVE,
    "normalize_advantage": _SWITCH,
}
_ARGUMENTS = {
    "ppo": _ON_POLICY
    | {"batch_size": Allowed(int, 2, MAX_STORED_STEPS), "n_epochs": Allowed(int, 1, 10**4)}
    | dict.fromkeys(("clip_range", "clip_range_vf", "target_kl"), _POSITIVE),
    "a2c": _ON_POLICY | {"rms_prop_eps": _POSITIVE, "use_rms_prop": _SWITCH},
    "dqn": dict.fromkeys(
        ("buffer_size", "batch_size", "train_freq", "target_update_interval", "n_steps"), _COUNT
    )
    | dict.fromkeys(("tau", "exploration_initial_eps", "exploration_final_eps"), _SHARE)
    | {
        "exploration_fraction": Allowed(float, 1e-12, 1),
        "learning_starts": Allowed(int, 0, 10**12),
        "gradient_steps": Allowed(int, -1, 10**6),
        "max_grad_norm": _POSITIVE,
    },
}


def is_argument(algo: str, name: str) -> bool:
    return name in _ARGUMENTS[algo]


def check_arguments(algo: str, arguments: Mapping[str, float], envs: int) -> None:
    for name, value in arguments.items():
        if name not in _ARGUMENTS[algo]:
            raise InputError(unknown(f"{algo} argument", name, _ARGUMENTS[algo]))
        kind, low, high = _ARGUMENTS[algo][name]
        if type(value) not in ((int, float) if kind is float else (kind,)) or not low <= value <= high:
            number = "a whole number" if kind is int else "a number"
            wanted = "true or false" if kind is bool else f"{number} from {low:,.12g} to {high:,.12g}"
            raise InputError(f"{name} must be {wanted}, not {str(value).lower()}")
    if algo != "dqn" and not 2 <= (rollout := envs * arguments.get("n_steps", 1)) <= MAX_STORED_STEPS:
        raise InputError(f"envs times n_steps must be from 2 to {MAX_STORED_STEPS:,}, not {rollout:,}")
