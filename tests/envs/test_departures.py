"""What is particular to the two departure tasks."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given

from runway_rl import InputError
from runway_rl.baselines import check, generate, solve
from runway_rl.baselines.departures import policies
from runway_rl.envs.departures import unpack
from tests.departures_helpers import crossing, departure, instances

STATIC, ONLINE = "runway_rl:RunwayRL/Departures-v0", "runway_rl:RunwayRL/DeparturesOnline-v0"


def play(env, policy, **reset):
    """The observations that the policy saw, and the return."""
    observation, info = env.reset(**reset)
    seen, total, done = [], 0.0, False
    while not done:
        seen.append((env.unwrapped.simulator.episodes.progress["now"][0], observation))
        action = policy(observation[None], info["action_mask"][None])[0]
        observation, reward, done, _, info = env.step(action)
        assert not info["action_replaced"] and env.observation_space.contains(observation)
        total += reward
    return seen, total


def last_legal(observations, masks):
    return [np.flatnonzero(masks[0])[-1]]


def played_solution(env, total):
    simulator = env.unwrapped.simulator
    times = simulator.episodes.aircraft["clear"][0].tolist()
    slots = [
        {"id": one.id, "time": time} for one, time in zip(simulator.instance(0).aircraft, times, strict=False)
    ]
    return {"schedule": slots, "objective": -total}


@given(instances(most=8))
def test_an_optimal_order_earns_minus_the_objective(instance):
    solution = solve("departures", instance)
    env = gymnasium.make(STATIC, aircraft=9, **instance.changed_rules() | {"miles_in_trail": {}})
    ids = [one.id for one in instance.aircraft]
    order = iter(ids.index(slot["id"]) for slot in solution.details["schedule"])
    _, total = play(env, lambda *_: [next(order)], options={"instance": instance})
    assert total == pytest.approx(-solution.objective)


@pytest.mark.parametrize("name", ["fcfs", "greedy"])
def test_a_rule_plays_as_it_solves_on_the_generated_instance(name):
    policy = {"fcfs": policies.first_come, "greedy": policies.greedy}[name]
    for seed in range(10):
        _, total = play(gymnasium.make(STATIC), policy, seed=seed)
        assert -total == solve("departures", generate("departures", seed), name).objective


def test_the_observation_says_what_the_docstring_does():
    aircraft = [
        departure("a", 10, "heavy", queue="Q", fix="F1"),
        departure("b", 20, queue="Q"),
        crossing("x", 25),
    ]
    env = gymnasium.make(STATIC, aircraft=4)
    slots = unpack(env.reset(options={"instance": {"aircraft": aircraft, "miles_in_trail": {"F1": 99}}})[0])
    assert slots["present"].tolist() == [1, 1, 1, 0] and slots["free"].tolist() == [1, 0, 1, 0]
    assert slots["ahead"][:3].tolist() == [-1, 0, -1] and slots["weight"][:3].tolist() == [2, 1, 3]
    assert slots["trail"][0] == 99
    slots = unpack(env.step(0)[0])
    assert slots["ready"].tolist() == [0, 50, 0, 0] and slots["earliest"].tolist() == [0, -20, -15, 0]


def test_a_range_draws_every_count():
    batch = gymnasium.make_vec(STATIC, 200, aircraft=(5, 8))
    assert set(unpack(batch.reset(seed=0)[0])["present"].sum(axis=1)) == {5, 6, 7, 8}


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        ({"aircraft": [crossing(str(n)) for n in range(25)]}, "set aircraft=25"),
        ({"aircraft": []}, "no aircraft"),
        ({"aircraft": [crossing("x")], "crossing_to_crossing": 9}, "differ in crossing_to_crossing"),
    ],
)
def test_an_instance_that_does_not_fit_is_refused(instance, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(STATIC).reset(options={"instance": instance})


@pytest.mark.parametrize(
    ("env_id", "settings", "message"),
    [
        (STATIC, {"aircraft": (9, 3)}, "runs backwards"),
        (STATIC, {"mix": (0.5, 0.5)}, "one share for each"),
        (STATIC, {"miles_in_trail": {"F13": 60}}, "F1 to F12"),
        (ONLINE, {"rate": 1000, "duration": 86_400}, "limit is 5,000"),
    ],
)
def test_bad_settings_are_explained(env_id, settings, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(env_id, **settings)


@pytest.mark.parametrize(
    "settings", [{}, {"slots": 2}, {"look_ahead": 0}, {"estimate_error": 1, "rate": 150}]
)
@pytest.mark.parametrize("policy", [policies.greedy, last_legal])
def test_online_schedules_pass_check(settings, policy):
    env = gymnasium.make(ONLINE, **settings)
    _, total = play(env, policy, seed=1)
    assert check("departures", env.unwrapped.simulator.instance(0), played_solution(env, total)) == []


def test_online_takes_a_longer_instance_with_extra_precedence():
    bank = generate("departures", 0, {"aircraft": 60, "horizon": 3000}).model_dump()
    bank["aircraft"][20]["after"] = ["D30", "X15"]
    env = gymnasium.make(ONLINE, duration=60)
    _, total = play(env, last_legal, seed=0, options={"instance": bank})
    assert check("departures", bank, played_solution(env, total)) == []


def test_nothing_is_seen_of_traffic_beyond_the_look_ahead_or_of_true_times():
    """Make everybody after 30 minutes come later, with the same estimates, and drop the last ten."""
    env = gymnasium.make(ONLINE)
    env.reset(seed=4)
    instance = env.unwrapped.simulator.instance(0)
    later = [
        one.model_copy(update={"earliest": one.earliest + 40 * (one.earliest > 1800)})
        for one in instance.aircraft[:-10]
    ]
    assert min(instance.aircraft[-10].estimates) > 1800 + 600
    first, second = (
        np.array(
            [seen for now, seen in play(env, policies.greedy, options={"instance": given})[0] if now < 1800]
        )
        for given in (instance, instance.model_copy(update={"aircraft": tuple(later)}))
    )
    assert len(first) > 20
    np.testing.assert_array_equal(first, second)


def test_estimates_are_unbiased_and_firm_up():
    batch = gymnasium.make_vec(ONLINE, 100)
    batch.reset(seed=0)
    aircraft = [one for row in range(30) for one in batch.simulator.instance(row).aircraft]
    errors = np.array([np.subtract(one.estimates, one.earliest) for one in aircraft])
    assert errors.std(axis=0) == pytest.approx([60, 48, 36, 24, 12], rel=0.06)
    assert errors.mean(axis=0) == pytest.approx(0, abs=4)
    assert 500 < unpack(batch.simulator.observe())["earliest"].max() <= 600


def test_rolling_is_optimal_when_it_sees_everything():
    env = gymnasium.make(ONLINE, look_ahead=2000, estimate_error=0)
    for seed in range(8):
        bank = generate("departures", seed, {"aircraft": 12, "horizon": 400})
        _, total = play(env, policies.Rolling(bank), options={"instance": bank})
        assert -total == solve("departures", bank).objective
