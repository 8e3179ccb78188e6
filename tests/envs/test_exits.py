"""What the exits environment adds to the common contract."""

import copy
import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings

from runway_rl import InputError
from runway_rl.baselines import check, generate, solve
from runway_rl.envs.exits.observation import HEAD, SLOT
from tests.exits_helpers import enumerated_optimum, objective, random_table, seeds, table

ID = "runway_rl:RunwayRL/Exits-v0"
REDESIGN = {"existing": [{"location": 1585, "geometry": "30"}, {"location": 2315, "geometry": "90"}]}


def endings(env, paid=0.0):
    """The new exits and the cost of every legal way to finish the episode."""
    legal = np.flatnonzero(env.action_masks())
    assert len(legal)
    for action in legal:
        branch = copy.deepcopy(env.simulator)
        twin = copy.copy(env)
        twin.simulator = branch
        _, reward, terminated, _, _ = twin.step(action)
        if terminated:
            yield branch._layout(0), paid - reward
        else:
            yield from endings(twin, paid - reward)


def assert_every_ending_is_valid_and_one_is_optimal(env, instance, optimum):
    costs = []
    for (sites, layout, _), cost in endings(env):
        exits = sites.sites.locations[layout].tolist()
        assert check("exits", instance, {"exits": exits, "objective": cost}) == []
        costs.append(cost)
    assert min(costs) == pytest.approx(optimum)


@settings(max_examples=100)
@given(seeds)
def test_on_a_table_the_mask_allows_only_valid_layouts_and_keeps_the_optimum(seed):
    instance, env = random_table(seed), gymnasium.make(ID).unwrapped
    if (optimum := enumerated_optimum(instance)) == math.inf:
        with pytest.raises(InputError, match="no feasible layout"):
            env.reset(options={"instance": instance})
    else:
        env.reset(options={"instance": instance})
        assert_every_ending_is_valid_and_one_is_optimal(env, instance, optimum)


@pytest.mark.parametrize(
    "changes", [{}, {"max_occupancy": 52}, REDESIGN, {"wet_share": 0, "min_separation": 228.6}]
)
def test_on_drawn_fleets_too(changes):
    changes = {"types": 3, "max_exits": (2, 3), **changes}
    env = gymnasium.make(ID, **changes).unwrapped
    for seed in range(4):
        env.reset(seed=seed)
        instance = generate("exits", seed, changes)
        assert env.simulator.instance(0) == instance
        assert_every_ending_is_valid_and_one_is_optimal(env, instance, objective(solve("exits", instance)))


def test_the_observation_is_as_documented():
    instance = table(
        ("heavy", 1, [None, 44, 48, None]),
        ("light", 3, [30, 32, 40, 70]),
        sites=[1000, 1100, 1400, 2000],
        existing=[2000],
        max_exits=2,
    )
    env = gymnasium.make(ID, types=1)
    observation, info = env.reset(options={"instance": instance})
    light, heavy = [0.75, 1000, 1000, 1400, 30, 10 / 400, 70], [0.25, 1100, 1100, 1400, 44, 4 / 300, 0]
    assert observation.tolist() == pytest.approx([2, 0, 229, *light, *heavy])
    assert info["action_mask"].tolist() == [False, True, True]
    observation, reward, *_ = env.step(1)
    assert observation.tolist() == pytest.approx([1, 1000, 229, *[0] * len(SLOT), 0.25, 1400, *heavy[2:]])
    assert reward == -0.75 * 30 and len(observation) == len(HEAD) + 2 * len(SLOT)


@pytest.mark.parametrize("changes", [{}, REDESIGN])
def test_a_fleet_looks_the_same_drawn_and_loaded(changes):
    env = gymnasium.make(ID, **changes).unwrapped
    drawn, _ = env.reset(seed=4)
    loaded, _ = env.reset(options={"instance": env.simulator.instance(0)})
    np.testing.assert_allclose(loaded, drawn, rtol=1e-6)


def test_rows_of_a_batch_can_play_different_instances():
    batch, instance = gymnasium.make_vec(ID, 2), table(("a", 1, [30]), sites=[1000], max_exits=1)
    before, _ = batch.reset(seed=0)
    after, _ = batch.reset(options={"instance": instance, "reset_mask": np.array([False, True])})
    _, rewards, terminated, _, _ = batch.step(np.array([1, 1]))
    assert np.array_equal(before[0], after[0]) and rewards[1] == -30 and terminated.tolist() == [False, True]


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        ({"fleet": {"A320": 1, "B738": 1, "E190": 1}}, "6 aircraft for 4 slots; set types=3"),
        ({"fleet": {"A320": 1}, "max_exits": 9}, "set max_exits=9"),
        (table(("a", 1, [40, 30]), sites=[1000, 1500]), "a is quicker by a later exit"),
    ],
)
def test_an_instance_that_does_not_fit_is_refused(instance, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(ID, types=2).reset(options={"instance": instance})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pool": "A320,B783"}, 'unknown aircraft type "B783"'),
        ({"pool": "A320,B738"}, "types is 10, but the pool has only 2"),
        ({"max_exits": (4, 2)}, "runs backwards"),
        ({"max_occupancy": 20}, "none of 1,000 fleets drawn has a feasible layout"),
        ({"runway_length": 500}, "none of 1,000 fleets drawn has a feasible layout"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(ID, **changes).reset(seed=0)
