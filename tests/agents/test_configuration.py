import gymnasium
import numpy as np
import pytest
import torch

from runway_rl.agents import configuration


@pytest.mark.parametrize("room", [0, 20_000, 2**26])
def test_remembered_projections_score_as_fresh_ones(room, monkeypatch):
    monkeypatch.setattr(configuration, "_MEMORY_BYTES", room)
    envs = gymnasium.make_vec("RunwayRL/Configuration-v0", 6)
    seen = [envs.reset(seed=0)[0]]
    seen += [envs.step(np.full(6, action))[0] for action in (3, 25, 7)]
    network, pool = configuration.EnvelopeScorer(envs.simulator), torch.tensor(np.concatenate(seen))
    for rows in np.random.default_rng(0).integers(len(pool), size=(6, 10)):
        scores, values = network(pool[rows])
        assert torch.equal(scores, network.scores(pool[rows])) and torch.equal(
            values, network.value(pool[rows])
        )
    assert len(network._memory) * pool[0].nbytes <= room
