"""The small problem of docs/adding-a-problem.md: order departures to keep the total delay low.

All are ready at time 0 and each blocks the runway for its own time, so shortest first is optimal.
"""

import numpy as np
from gymnasium import spaces
from pydantic import Field

from runway_rl import catalog
from runway_rl.baselines import Baseline, Plan, PlanPlayer, PolicyPlayer
from runway_rl.envs import Instance, Settings, Simulator

TASK = "toy"


class ToySettings(Settings):
    aircraft: int = Field(4, ge=1, le=20)


class ToyInstance(Instance):
    seconds: tuple[float, ...]


class Toy(Simulator):
    """Observe the waiting aircraft's runway times (0 once gone), pick one, and pay the delay it causes."""

    settings_type = ToySettings
    masked = True

    def __init__(self, settings, size):
        super().__init__(settings, size)
        self.observation_space = spaces.Box(0, 120, (settings.aircraft,), np.float32)
        self.action_space = spaces.Discrete(settings.aircraft)
        self.seconds = np.ones((size, settings.aircraft))
        self.waiting = np.zeros((size, settings.aircraft), bool)

    def start(self, which):
        for row in np.flatnonzero(which):
            self.seconds[row] = np.random.default_rng(self.streams[row]).uniform(
                30, 120, self.settings.aircraft
            )
        self.waiting[which] = True

    def load(self, which, instance):
        self.seconds[which] = ToyInstance.model_validate(instance).seconds
        self.waiting[which] = True

    def step(self, actions):
        rows = np.arange(self.size)
        self.replaced[:] = ~self.masks()[rows, actions]
        actions = np.where(self.replaced, self.waiting.argmax(axis=1), actions)
        self.waiting[rows, actions] = False
        self.done[:] = ~self.waiting.any(axis=1)
        return -self.seconds[rows, actions] * self.waiting.sum(axis=1)

    def observe(self):
        return (self.seconds * self.waiting).astype(np.float32)

    def masks(self):
        return self.waiting | self.done[:, None]

    def instance(self, row):
        return ToyInstance(seconds=self.seconds[row])

    def describe(self, row):
        return f"waiting: {self.observe()[row].round()}"

    def draw(self, figure, row):
        figure.subplots().bar(range(self.settings.aircraft), self.observe()[row])


def in_order(observations, masks):
    return masks.argmax(axis=1)


def shortest_first(instance):
    return Plan(np.argsort(instance.seconds))


BASELINES = (
    Baseline("fcfs", "in the order listed", lambda settings: PolicyPlayer(in_order)),
    Baseline("exact", "shortest first", lambda settings: PlanPlayer(shortest_first)),
)

PROBLEM = catalog.Problem(
    name=TASK,
    paper="Smith, 1956",
    tasks=(
        catalog.Task(
            name=TASK,
            env_id="Toy-v0",
            cost="total delay, s",
            simulator=f"{__name__}:Toy",
            baselines=f"{__name__}:BASELINES",
            references=("exact",),
        ),
    ),
)
