"""A native vector environment as Stable-Baselines3 wants it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from runway_rl.agents.learning import Shaping
from runway_rl.core.arrays import Array
from runway_rl.core.errors import InputError
from runway_rl.envs.simulator import checked_actions
from runway_rl.envs.vector import RunwayVectorEnv


class SB3VecEnv(VecEnv):
    """Wraps `gymnasium.make_vec("runway_rl:RunwayRL/...", num_envs=n)`, with action masks for MaskablePPO.

    Rewards are the environment's own, unless a `shaping` is given. Add Stable-Baselines3's wrappers
    (`VecMonitor`, `VecNormalize`) outside this one.
    """

    def __init__(self, env: VectorEnv, shaping: Shaping | None = None) -> None:  # type: ignore[type-arg,unused-ignore]
        if not isinstance(env, RunwayVectorEnv):
            raise InputError(
                f"SB3VecEnv takes an unwrapped native vector environment, not {type(env).__name__}"
            )
        self.env = env
        self._shaping = shaping or Shaping(1.0)
        self._next_seed: int | None = None
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._next_seed = seed
        return [None if seed is None else seed + row for row in range(self.num_envs)]

    def reset(self) -> Array:
        if any(options != self._options[0] for options in self._options):
            raise InputError("the environments of a batch take the same reset options")
        observations, _ = self.env.reset(seed=self._next_seed, options=self._options[0])
        self._next_seed = None
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = checked_actions(actions, self.env.simulator)

    def step_wait(self) -> VecEnvStepReturn:
        simulator = self.env.simulator
        rewards = self._shaping.step(simulator, self._actions)
        done = simulator.done.copy()
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for row in np.flatnonzero(simulator.replaced):
            infos[row]["action_replaced"] = True
        if done.any():
            last = simulator.observe()
            for row in np.flatnonzero(done):
                infos[row] |= {"terminal_observation": last[row], "TimeLimit.truncated": simulator.truncates}
            simulator.reset(done)
        return simulator.observe(), rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Array | None]:
        return list(self.env.render())

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.env, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"{attr_name} cannot be set on a running batch; pass settings to make_vec")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise InputError(f"a batch has no separate environments to call {method_name} on")
        masks = self.env.action_masks()
        return list(masks if indices is None else masks[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
