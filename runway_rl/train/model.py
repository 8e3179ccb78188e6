"""Building a Stable-Baselines3 model for a task from a preset."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from runway_rl.agents.adapter import SB3VecEnv
from runway_rl.agents.learning import build, learning_of
from runway_rl.agents.policies import MaskableNetworkPolicy, NetworkPolicy, NetworkQPolicy
from runway_rl.catalog import Task
from runway_rl.core.errors import InputError
from runway_rl.core.models import Settings
from runway_rl.envs.vector import RunwayVectorEnv
from runway_rl.train.presets import Preset


class _RewardScale(VecNormalize):
    def get_original_obs(self) -> Any:
        """DQN indexes these by row and column when an episode ends, which fails on discrete observations."""
        observations: Any = super().get_original_obs()
        return observations[:, None] if observations.ndim == 1 else observations


def make_model(task: Task, settings: Settings, algo: str, preset: Preset, seed: int) -> BaseAlgorithm:
    """`ppo` is MaskablePPO where the task has masks. DQN and A2C rely on masked actions being replaced."""
    batch = RunwayVectorEnv(task.name, preset.envs, _parsed=settings)
    learning = learning_of(task)
    env: VecEnv = SB3VecEnv(batch, _built(learning.shaping, preset.gamma, preset.shaping, "shaping"))
    if preset.normalize_rewards:
        env = _RewardScale(env, norm_obs=False, gamma=preset.gamma, clip_reward=100.0)
    classes: dict[str, tuple[Any, Any]] = {
        "ppo": (MaskablePPO, MaskableNetworkPolicy) if batch.simulator.masked else (PPO, NetworkPolicy),
        "dqn": (DQN, NetworkQPolicy),
        "a2c": (A2C, NetworkPolicy),
    }
    algorithm, policy = classes[algo]
    torch.manual_seed(seed)
    network = _built(learning.network, batch.simulator, preset.network, "network")
    model: BaseAlgorithm = algorithm(
        policy,
        env,
        learning_rate=LinearSchedule(preset.learning_rate, preset.final_learning_rate, 1.0),
        gamma=preset.gamma,
        seed=seed,
        device="cpu",
        policy_kwargs={"network": network},
        **preset.algorithm,
    )
    return model


def _built(factory: Callable[..., Any], first: Any, options: Mapping[str, Any], what: str) -> Any:
    try:
        return build(factory, first, options, what)
    except InputError as error:
        raise InputError(f"preset: {error}") from error
    except (TypeError, ValueError, RuntimeError, ArithmeticError, AssertionError) as error:
        if not options:
            raise
        cause = str(error).partition("\n")[0]
        raise InputError(f"preset: the {what} cannot be built from {dict(options)}: {cause}") from error
