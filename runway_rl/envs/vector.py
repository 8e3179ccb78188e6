"""The native Gymnasium vector environment of any task."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from runway_rl.catalog import find_task
from runway_rl.core.arrays import Array, Flags
from runway_rl.core.errors import InputError
from runway_rl.core.models import Settings
from runway_rl.envs.rendering import FRAMES_PER_SECOND, MODES, Renderer
from runway_rl.envs.simulator import checked_actions, make_simulator, task_settings, warn_about
from runway_rl.envs.single import check_options


class RunwayVectorEnv(VectorEnv):  # type: ignore[type-arg,unused-ignore]
    """`num_envs` episodes stepped by one compiled call, in any of Gymnasium's three autoreset modes."""

    metadata = {
        "render_modes": list(MODES),
        "render_fps": FRAMES_PER_SECOND,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        task: str,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        _parsed: Settings | None = None,
        **settings: Any,
    ) -> None:
        self.task = find_task(task)
        self.settings = _parsed or task_settings(self.task, settings)
        if _parsed is None:
            warn_about(self.settings)
        self.simulator = make_simulator(self.task, self.settings, num_envs)
        self.num_envs = num_envs
        self.single_observation_space = self.simulator.observation_space
        self.single_action_space = self.simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self._mode}
        self.render_mode = render_mode
        self._renderer = Renderer(render_mode)
        self._seeded = False

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        options = check_options(options, ("instance", "reset_mask"))
        which = np.array(options.get("reset_mask", np.ones(self.num_envs)), np.bool_)
        if which.shape != (self.num_envs,):
            raise InputError(f"reset_mask needs {self.num_envs} entries, not shape {which.shape}")
        self._seed(seed, which)
        self.simulator.reset(which, options.get("instance"))
        return self._observe({})

    def _seed(self, seed: int | Sequence[int | None] | None, which: Flags) -> None:
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.num_envs)
        if not self._seeded:
            self.simulator.seed(int(self.np_random.integers(2**62)))
            self._seeded = True
        if seed is None:
            return
        if len(seed) != self.num_envs:
            raise InputError(f"expected one seed or {self.num_envs}, got {len(seed)}")
        for row, row_seed in enumerate(seed):
            if row_seed is not None and which[row]:
                self.simulator.reseed(row, row_seed)

    def step(self, actions: Any) -> tuple[Array, Array, Flags, Flags, dict[str, Any]]:
        simulator = self.simulator
        actions = checked_actions(actions, simulator)
        over = simulator.done.copy()
        any_over = over.any()
        if not self._seeded or (any_over and self._mode is not AutoresetMode.NEXT_STEP):
            raise ResetNeeded("an environment has no running episode; call reset() first")
        rewards = simulator.step(actions)
        if any_over:
            simulator.reset(over)
        ended, never = simulator.done.copy(), np.zeros(self.num_envs, np.bool_)
        terminated, truncated = (never, ended) if simulator.truncates else (ended, never)
        info: dict[str, Any] = {}
        if simulator.masked:
            info = {"action_replaced": simulator.replaced.copy(), "_action_replaced": ~never}
        if self._mode is AutoresetMode.SAME_STEP and ended.any():
            info |= {"final_obs": simulator.observe(), "_final_obs": ended.copy()}
            info |= {"final_info": {}, "_final_info": ended.copy()}
            simulator.reset(ended)
        observations, info = self._observe(info)
        return observations, rewards, terminated, truncated, info

    def _observe(self, info: dict[str, Any]) -> tuple[Array, dict[str, Any]]:
        if self.simulator.masked:
            info |= {"action_mask": self.simulator.masks(), "_action_mask": np.ones(self.num_envs, np.bool_)}
        if self.render_mode == "human":
            self.render()
        return self.simulator.observe(), info

    def action_masks(self) -> Flags:
        """Which actions are legal now, (num_envs, actions)."""
        return self.simulator.masks()

    def render(self) -> Any:
        """One frame per environment; `human` shows the first."""
        if self.render_mode in (None, "human"):
            return self._renderer.render(self.simulator, 0)
        return tuple(self._renderer.render(self.simulator, row) for row in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._renderer.close()
