"""The three render modes, for any simulator."""

from typing import Any

from runway_rl.core.arrays import Array
from runway_rl.core.errors import InputError, unknown
from runway_rl.core.figures import new_figure, pixels
from runway_rl.envs.simulator import Simulator

MODES = ("rgb_array", "human", "ansi")
FRAMES_PER_SECOND = 4


class Renderer:
    def __init__(self, mode: str | None) -> None:
        if mode is not None and mode not in MODES:
            raise InputError(unknown("render mode", mode, MODES))
        self.mode = mode
        self._window: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an environment opens its own window."""
        return Renderer, (self.mode,)

    def render(self, simulator: Simulator[Any], row: int) -> str | Array | None:
        if self.mode == "ansi":
            return simulator.describe(row)
        if self.mode == "rgb_array":
            figure = new_figure(9.6, 5.6)
            simulator.draw(figure, row)
            return pixels(figure)
        if self.mode == "human":
            self._show(simulator, row)
        return None

    def _show(self, simulator: Simulator[Any], row: int) -> None:
        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure(figsize=(9.6, 5.6), layout="constrained")
        self._window.clear()
        simulator.draw(self._window, row)
        if self._window.canvas.required_interactive_framework:
            pyplot.pause(1 / FRAMES_PER_SECOND)

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None
