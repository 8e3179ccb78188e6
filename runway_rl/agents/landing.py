"""Network and reward shaping for landing."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from runway_rl.agents.learning import Learning, Network, Shaping, layers
from runway_rl.core.arrays import Floats, Ints
from runway_rl.core.compiled import compiled
from runway_rl.envs.landing import Landing
from runway_rl.envs.landing.episodes import ADVANCES, SLOT_FIELDS, Episodes, row_rules
from runway_rl.envs.simulator import Simulator
from runway_rl.problems.landing.dynamics import Lineup, serve_in_order
from runway_rl.problems.timing import TimingRules, optimal_times

_FAR = 30.0
"""Mean separations: a runway that is closed is this far from free."""
_FEATURES = 27


class ChoiceScorer(Network):
    """One network scores each pair of aircraft and runway, so the weights fit any window and any runways.

    Times are in mean separations and costs in mean costs, so the units of an instance do not matter. It
    chooses among the first `choices` aircraft, and the rest of the window is context.
    """

    def __init__(self, simulator: Landing, width: int = 48, choices: int = 5) -> None:
        super().__init__()
        self.window, self.runways, self.row = (
            simulator.settings.window,
            simulator.most_runways,
            simulator.slot_width,
        )
        self.choices = min(choices, self.window)
        self.actor = layers(_FEATURES, width, width, 1, last_gain=0.01)
        self.critic = layers(_FEATURES, width, 1, last_gain=0.1)

    @torch.no_grad()
    def _features(self, observations: Tensor) -> Tensor:
        """(batch, choices, runways, features)"""
        window, runways, choices = self.window, self.runways, self.choices
        slots = observations[:, : window * self.row].reshape(-1, window, self.row)
        lanes = observations[:, window * self.row :].reshape(-1, runways, 1 + len(ADVANCES))
        fields, ready, soonest, gaps = slots.split([SLOT_FIELDS, runways, runways, window], -1)
        present, earliest, target, latest, early, late = fields.unbind(-1)
        count = present.sum(1, keepdim=True)
        unit = gaps.sum((1, 2))[:, None] / (count * (count - 1)).clamp(min=1)
        unit = torch.where(unit > 0, unit, (latest - earliest)[:, :1].clamp(min=1e-3) / _FAR)
        price = ((early + late).sum(1, keepdim=True) / (2 * count).clamp(min=1)).clamp(min=1e-9)
        earliest, target, latest, early, late = (
            earliest / unit,
            target / unit,
            latest / unit,
            early / price,
            late / price,
        )
        closed = (1 - lanes[:, None, :, 0]) * _FAR
        ready, soonest, gaps = (
            ready / unit[..., None] + closed,
            soonest / unit[..., None] + closed,
            gaps / unit[..., None],
        )

        # What the aircraft would face on the best of the other runways.
        elsewhere = (ready[:, :, None, :] + 2 * _FAR * torch.eye(runways)).amin(-1)
        start = torch.maximum(ready, target[..., None])[:, :choices]
        others = (present[:, None, :] * (1 - torch.eye(window))[:choices]).contiguous()
        ahead, behind = gaps[:, :choices], gaps.transpose(1, 2)[:, :choices]
        lead = target[:, None, :] - target[:, :choices, None]
        near = others * torch.exp(-0.7 * (lead - 1).clamp(min=0))
        weight = near.sum(-1).clamp(min=1e-3)
        # (batch, choices, runways, window): how long each other aircraft would be held behind this one.
        follow = start[..., None] + ahead[:, :, None, :]
        held = (follow - target[:, None, None, :]).clamp(min=0) * others[:, :, None, :]
        held_anyway = (elsewhere - target[..., None]).clamp(min=0).transpose(1, 2)[:, None]
        late_of_others = late[:, None, None, :]
        backlog = (
            (torch.arange(window) / lanes[:, :, 0].sum(1, keepdim=True).clamp(min=1) - target) * present
        ).amax(1)

        own = [
            target[:, :choices],
            (target - earliest)[:, :choices] / 2,
            (latest - target)[:, :choices] / 8,
            4 * (early[:, :choices] - 1),
            4 * (late[:, :choices] - 1),
            torch.arange(choices).expand(len(slots), -1) / 2,
            weight / 2,
            6 * ((near * ahead).sum(-1) / weight - 1),
            6 * ((near * behind).sum(-1) / weight - 1),
            4 * ((near * late[:, None, :]).sum(-1) / weight - late[:, :choices]),
            4 * ((near * early[:, None, :]).sum(-1) / weight - early[:, :choices]),
            (others * (-lead).clamp(min=0)).sum(-1),
            (lead + _FAR * (1 - others)).amin(-1),
            backlog[:, None].expand(-1, choices),
            (count / window).expand(-1, choices),
            (1 / lanes[:, :, 0].sum(1, keepdim=True).clamp(min=1)).expand(-1, choices),
        ]
        first_ready = (ready + _FAR * (1 - present[..., None])).amin(1, keepdim=True)
        paired = [
            (ready - target[..., None])[:, :choices],
            (soonest - target[..., None])[:, :choices],
            4 * (ready - first_ready)[:, :choices],
            2 * (ready - elsewhere)[:, :choices].clamp(-3, 3),
            2 * (start - start[:, :1].amin(-1, keepdim=True)),
            (ready - earliest[..., None])[:, :choices],
            (held * late_of_others).sum(-1) / 2,
            (torch.minimum(held, held_anyway) * late_of_others).sum(-1) / 2,
        ]
        prices = (lanes[:, None, :, 1:] / price[..., None, None]).expand(-1, choices, -1, -1)
        shared = torch.stack(own, -1)[:, :, None].expand(-1, -1, runways, -1)
        features = torch.cat([shared, torch.stack(paired, -1), prices], -1)
        return features / (1 + features.abs() / 4)

    def _scores(self, features: Tensor) -> Tensor:
        # Starts near first come, first served. Slots beyond the choices rank last, in order.
        scores = 3 * self.actor(features)[..., 0] - torch.arange(self.choices)[:, None]
        rest = (-1000.0 - torch.arange(self.choices, self.window))[:, None].expand(
            len(scores), -1, self.runways
        )
        return torch.cat([scores, rest], 1).flatten(1)

    def _value(self, features: Tensor) -> Tensor:
        return self.critic(features[:, :2, 0]).mean(1)

    def scores(self, observations: Tensor) -> Tensor:
        return self._scores(self._features(observations))

    def value(self, observations: Tensor) -> Tensor:
        return self._value(self._features(observations))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        features = self._features(observations)
        return self._scores(features), self._value(features)


class AgainstFirstCome(Shaping):
    """Pays the fall in what the episode would cost if the rest were served first come, first served.

    An episode's rewards add up to its saving over that baseline, so the luck of the traffic drops out.
    """

    def __init__(self, gamma: float, fine: float = 1000.0) -> None:
        super().__init__(gamma)
        self.fine = fine

    def step(self, simulator: Simulator[Any], actions: Ints) -> Floats:
        assert isinstance(simulator, Landing)
        before, missed = _completed_costs(simulator.batch), simulator.batch.missed.copy()
        simulator.step(actions)
        return before - _completed_costs(simulator.batch) - self.fine * (simulator.batch.missed - missed)


@compiled
def _completed_costs(batch: Episodes) -> Floats:
    """Without latest times, so that every completion has a cost."""
    costs, never = np.zeros(len(batch.count)), np.full(batch.kind.shape[1], np.inf)
    for row in range(len(costs)):
        kind, separation, widest, earliest, _, target, knots, slopes = row_rules(batch, row)
        rules = TimingRules(kind, separation, widest, earliest, never, target, knots, slopes)
        lengths = batch.lengths[row, : batch.runways[row]].copy()
        lineup = Lineup(batch.orders[row].copy(), batch.times[row].copy(), lengths)
        serve_in_order(rules, batch.queue[row, batch.landed[row] : batch.count[row]], lineup)
        for runway in range(len(lengths)):
            costs[row] += optimal_times(rules, lineup.orders[runway, : lengths[runway]], lineup.times[runway])
    return costs


LEARNING = Learning(ChoiceScorer, AgainstFirstCome, teacher="search")
