"""Building a Stable-Baselines3 model for a task from a preset."""

import inspect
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
from runway_rl.core.errors import InputError, unknown
from runway_rl.core.models import Settings
from runway_rl.envs.vector import RunwayVectorEnv
from runway_rl.train.presets import Preset

_OURS = {"self", "policy", "env", "learning_rate", "gamma", "seed", "device", "policy_kwargs", "verbose"}
_COUNTS = {"n_steps", "batch_size", "n_epochs", "buffer_size", "train_freq", "target_update_interval"}


def make_model(task: Task, settings: Settings, algo: str, preset: Preset, seed: int) -> BaseAlgorithm:
    """`ppo` is MaskablePPO where the task has masks. DQN and A2C rely on masked actions being replaced."""
    batch = RunwayVectorEnv(task.name, preset.envs, _parsed=settings)
    learning = learning_of(task)
    env: VecEnv = SB3VecEnv(batch, build(learning.shaping, preset.gamma, preset.shaping, "shaping"))
    if preset.normalize_rewards:
        env = VecNormalize(env, norm_obs=False, gamma=preset.gamma, clip_reward=100.0)
    classes: dict[str, tuple[Any, Any]] = {
        "ppo": (MaskablePPO, MaskableNetworkPolicy) if batch.simulator.masked else (PPO, NetworkPolicy),
        "dqn": (DQN, NetworkQPolicy),
        "a2c": (A2C, NetworkPolicy),
    }
    algorithm, policy = classes[algo]
    known = [name for name in inspect.signature(algorithm.__init__).parameters if name not in _OURS]
    for name, value in preset.algorithm.items():
        if name not in known:
            raise InputError(f"preset: {unknown(f'{algo} argument', name, known)}")
        if name in _COUNTS and (not isinstance(value, int) or value < 1):
            raise InputError(f"preset: {name} must be a whole number from 1, not {value}")
    torch.manual_seed(seed)
    network = build(learning.network, batch.simulator, preset.network, "network")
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
