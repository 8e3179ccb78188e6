"""Runs that take a fraction of a second, and a task without masks to set beside the toy."""

import numpy as np
from gymnasium import spaces

from runway_rl import catalog
from runway_rl.envs import Settings, Simulator
from runway_rl.train.presets import overlay

UNMASKED = "lights"
_ALGORITHM = {
    "ppo": {"n_steps": 8, "batch_size": 64},
    "a2c": {"n_steps": 4},
    "dqn": {"learning_starts": 64, "batch_size": 32, "buffer_size": 512, "target_update_interval": 96},
}


def preset(algo="ppo", **changes):
    small = {"steps": 1024, "envs": 16, "validations": 4, "validation_episodes": 40, "learning_rate": 0.01}
    return overlay({**small, "algorithm": _ALGORITHM[algo], "network": {"width": 8}}, changes)


class Lights(Simulator):
    """One of three lights is on. Pressing its button costs 1 and another 3; episodes are cut at 10 steps."""

    settings_type = Settings

    def __init__(self, settings, size):
        super().__init__(settings, size)
        self.observation_space, self.action_space = spaces.Discrete(3), spaces.Discrete(3)
        self.truncates = True
        self.age = np.zeros(size, np.uint64)

    def start(self, which):
        self.age[which] = 0

    def step(self, actions):
        running = ~self.done
        rewards = np.where(actions == self.observe(), -1.0, -3.0) * running
        self.age += running
        self.done[:] = self.age == 10
        return rewards

    def observe(self):
        return ((self.streams >> (4 * self.age)) % 3).astype(np.int64)

    load = instance = describe = draw = None


BASELINES = ()
PROBLEM = catalog.Problem(
    name=UNMASKED,
    paper="none",
    tasks=(
        catalog.Task(
            name=UNMASKED,
            env_id="Lights-v0",
            cost="presses",
            simulator="tests.train.small:Lights",
            baselines="tests.train.small:BASELINES",
            references=(),
        ),
    ),
)
