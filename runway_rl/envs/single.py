"""The Gymnasium environment of any task."""

import operator
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from runway_rl.catalog import find_task
from runway_rl.core.arrays import Flags
from runway_rl.core.errors import InputError, unknown
from runway_rl.envs.rendering import FRAMES_PER_SECOND, MODES, Renderer
from runway_rl.envs.simulator import make_simulator, task_settings, warn_about


def check_options(options: dict[str, Any] | None, known: tuple[str, ...]) -> dict[str, Any]:
    for key in options or {}:
        if key not in known:
            raise InputError(unknown("reset option", key, known))
    return options or {}


class RunwayEnv(gymnasium.Env[Any, Any]):
    """One episode at a time. `help(env.unwrapped.simulator)` describes the task."""

    metadata = {"render_modes": list(MODES), "render_fps": FRAMES_PER_SECOND}

    def __init__(self, task: str, render_mode: str | None = None, **settings: Any) -> None:
        self.task = find_task(task)
        self.settings = task_settings(self.task, settings)
        warn_about(self.settings)
        self.simulator = make_simulator(self.task, self.settings, 1)
        self.observation_space = self.simulator.observation_space
        self.action_space = self.simulator.action_space
        self.render_mode = render_mode
        self._renderer = Renderer(render_mode)
        self._action = np.zeros(1, np.int64)
        self._action_count = int(self.simulator.action_space.n)
        self._seeded = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        super().reset(seed=seed)
        if seed is not None or not self._seeded:
            self.simulator.seed(int(self.np_random.integers(2**62)) if seed is None else seed)
            self._seeded = True
        self.simulator.reset(instance=check_options(options, ("instance",)).get("instance"))
        if self.render_mode == "human":
            self.render()
        return self.simulator.observe()[0], self._info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        simulator = self.simulator
        try:
            index = operator.index(action)
        except TypeError:
            raise InputError(f"action {action!r} is not a whole number") from None
        if not 0 <= index < self._action_count:
            raise InputError(f"action {index} is outside 0 to {self._action_count - 1}")
        if simulator.done.item():
            raise ResetNeeded("no episode is running; call reset() first")
        self._action[0] = index
        reward = simulator.step(self._action).item()
        done = simulator.done.item()
        if self.render_mode == "human":
            self.render()
        truncated = done and simulator.truncates
        return simulator.observe()[0], reward, done and not truncated, truncated, self._info()

    def action_masks(self) -> Flags:
        """Which actions are legal now."""
        mask: Flags = self.simulator.masks()[0]
        return mask

    def _info(self) -> dict[str, Any]:
        if not self.simulator.masked:
            return {}
        return {"action_mask": self.action_masks(), "action_replaced": self.simulator.replaced.item()}

    def render(self) -> Any:
        return self._renderer.render(self.simulator, 0)

    def close(self) -> None:
        self._renderer.close()
