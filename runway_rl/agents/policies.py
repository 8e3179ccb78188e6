"""Stable-Baselines3 policies around a task's own `Network`.

A `model.zip` refers to these classes by name, so their names and arguments must stay.
"""

import copy
from typing import Any

from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.preprocessing import preprocess_obs
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from runway_rl.agents.learning import Network


class _Extractor(nn.Module):
    """Takes the place of Stable-Baselines3's hidden layers."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.network(features)  # type: ignore[no-any-return,unused-ignore]

    def forward_actor(self, features: Tensor) -> Tensor:
        return self.network.scores(features)

    def forward_critic(self, features: Tensor) -> Tensor:
        return self.network.value(features)


class _OwnNetwork:
    """`network` is an untrained template. Each policy trains a copy, which `self.network` returns."""

    def __init__(self, *args: Any, network: Network, **kwargs: Any) -> None:
        self._template = [network]  # in a list, so that torch does not count its weights
        super().__init__(*args, **kwargs)

    def _fresh_network(self) -> Network:
        return copy.deepcopy(self._template[0])


class _ActorCritic(_OwnNetwork):
    def _build(self: Any, lr_schedule: Any) -> None:
        self.features_extractor = self.pi_features_extractor = self.vf_features_extractor = nn.Identity()
        self.mlp_extractor = _Extractor(self._fresh_network())
        self.action_net = self.value_net = nn.Identity()
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    @property
    def network(self: Any) -> Network:
        return self.mlp_extractor.network  # type: ignore[no-any-return,unused-ignore]


class NetworkPolicy(_ActorCritic, ActorCriticPolicy):  # type: ignore[misc]
    """For PPO and A2C."""


class MaskableNetworkPolicy(_ActorCritic, MaskableActorCriticPolicy):  # type: ignore[misc]
    """For MaskablePPO."""


class _ActionValues(QNetwork):
    def __init__(self, network: Network, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.q_net = nn.Sequential()
        self.network = network

    def forward(self, obs: Any) -> Tensor:
        features = preprocess_obs(obs, self.observation_space)
        assert isinstance(features, Tensor)
        return self.network.scores(features)


class NetworkQPolicy(_OwnNetwork, DQNPolicy):
    """For DQN."""

    def make_q_net(self) -> QNetwork:
        return _ActionValues(self._fresh_network(), **self._update_features_extractor(self.net_args))

    @property
    def network(self) -> Network:
        assert isinstance(self.q_net, _ActionValues)
        return self.q_net.network
