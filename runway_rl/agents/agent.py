"""A trained policy, stored as one safetensors file that loads without running any code."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces

from runway_rl.agents.learning import Network, build, learning_of
from runway_rl.catalog import find_task, tasks
from runway_rl.core.arrays import Array, Flags
from runway_rl.core.errors import InputError, NotApplicable
from runway_rl.core.files import PathLike
from runway_rl.core.models import Model, Settings, parse
from runway_rl.core.tensors import read_tensors, write_tensors
from runway_rl.envs.simulator import make_simulator, task_settings

FORMAT_VERSION = 1
FILE_NAME = "agent.safetensors"
SHIPPED = Path(__file__).parent / "shipped"


class Card(Model):
    """How an agent came to be."""

    format_version: int = FORMAT_VERSION
    task: str
    algo: str
    seed: int
    settings: dict[str, Any]
    """Those that differ from the task's defaults."""
    network: dict[str, Any]
    steps: int
    """The whole run's, whichever checkpoint was selected."""
    seconds: float
    """Processor time."""
    command: str
    warm_start: str | None = None
    """The baseline that it imitated first, if any."""
    days_seen: tuple[str, ...] = ()
    curve: tuple[tuple[int, float], ...] = ()
    """Steps and validation cost."""


@contextmanager
def one_thread() -> Iterator[None]:
    """These networks gain little from more threads, and their sums would depend on the count."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def network_input(observations: Array, space: spaces.Space[Any]) -> torch.Tensor:
    if isinstance(space, spaces.Discrete):
        return torch.nn.functional.one_hot(
            torch.tensor(observations, dtype=torch.int64), int(space.n)
        ).float()
    return torch.tensor(observations, dtype=torch.float32)


class Agent:
    """A policy: call it on one observation or a batch, with masks if the task has them."""

    def __init__(self, network: Network, space: spaces.Space[Any], card: Card) -> None:
        self.network = network
        self.card = card
        self._space = space

    def __call__(self, observations: Array, masks: Flags | None = None) -> Array:
        observations, shape = np.asarray(observations), self._space.shape
        if observations.shape == shape:
            return self(observations[None], None if masks is None else np.asarray(masks)[None])[0]
        if observations.shape[1:] != shape:
            raise InputError(
                f"observations of shape {observations.shape} do not fit this agent's {shape}; "
                "give load_agent the environment's settings"
            )
        with torch.no_grad(), one_thread():
            scores = self.network.scores(network_input(observations, self._space)).numpy()
        return np.asarray((scores if masks is None else np.where(masks, scores, -np.inf)).argmax(axis=1))


def weights_of(module: torch.nn.Module) -> dict[str, Array]:
    return {name: tensor.detach().numpy().copy() for name, tensor in module.state_dict().items()}


def set_weights(module: torch.nn.Module, weights: Mapping[str, Array]) -> None:
    module.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def save_agent(path: PathLike, weights: Mapping[str, Array], card: Card) -> None:
    write_tensors(path, weights, card.model_dump(mode="json"))


def weights_path(source: PathLike) -> Path:
    if isinstance(source, str) and source in {task.name for task in tasks()}:
        return SHIPPED / f"{source}.safetensors"
    return Path(source) / FILE_NAME if Path(source).is_dir() else Path(source)


def read_card(source: PathLike) -> Card:
    path = weights_path(source)
    return parse(Card, read_tensors(path, FORMAT_VERSION)[1], path)


def load_agent(source: PathLike, settings: Mapping[str, Any] | Settings | None = None) -> Agent:
    """Load a task's shipped agent by the task's name, or a run's by its folder or weights file.

    `settings` are those of the environment that it will play: by default the task's defaults for a
    shipped agent, and for any other the ones that it was trained on.
    """
    path = weights_path(source)
    weights, header = read_tensors(path, FORMAT_VERSION)
    card = parse(Card, header, path)
    task = find_task(card.task)
    if settings is None:
        settings = {} if path.parent == SHIPPED else card.settings
    simulator = make_simulator(task, task_settings(task, settings), 1)
    with torch.random.fork_rng(devices=[]):
        network = build(learning_of(task).network, simulator, card.network, "network")
    try:
        set_weights(network, weights)
    except RuntimeError as error:
        trained = card.settings or "the default settings"
        raise NotApplicable(f"its network, trained on {trained}, does not fit these settings") from error
    return Agent(network.eval(), simulator.observation_space, card)
