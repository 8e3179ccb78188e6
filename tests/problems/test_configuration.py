"""The instance file, the envelope geometry, the generator and `check`."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runway_rl import InputError
from runway_rl.baselines import check, generate, solve
from runway_rl.core.models import load
from runway_rl.problems.configuration import ConfigurationInstance, Envelope
from runway_rl.problems.configuration.dynamics import NO_SPLIT, list_splits, most_arrivals, most_departures
from tests.configuration_helpers import SHAPES, lattice, two_runways


def shaped(points):
    return {"envelopes": [{"name": "north", "points": points}], "transition": None}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (shaped([[0, 6], [1, 1], [4, 0]]), r"envelopes north: points: not concave: \[1, 1\] lies below"),
        (shaped([[0, 6], [2, 7], [4, 0]]), r"arrivals rise from \[0, 6\] to \[2, 7\]"),
        (shaped([[0, 6], [4, 0], [5, 0]]), "not concave"),
        (shaped([[0, 6], [-4, 0]]), "greater than or equal to 0"),
        (shaped([[0, 6], [4000, 0]]), "less than or equal to 250"),
        (
            {"transition": [[1, 1.5], [0, 1]]},
            "transition item 1 item 2 1.5 should be less than or equal to 1",
        ),
        ({"transition": [[1, 1], [-0.1, 1]]}, "transition item 2 item 1 -0.1 should be greater"),
        ({"transition": [[1, 1], [1]]}, "the row of south has 1 entry, and needs 2"),
        ({"transition": [[1, 1]]}, "transition has 1 entry, and needs 2"),
        ({"transition": [[0.5, 1], [1, 1]]}, "from north to itself must be 1"),
        ({"departures": [1, 2]}, "departures has 2 entries, and needs 3"),
        ({"arrival_cost": [1, 2]}, "arrival_cost has 2 entries, and needs 3"),
        ({"arrivals": [1] * 4, "departures": [1] * 4}, "north: available has 3 entries, and needs 4"),
        ({"arrivals": [1, -2, 3]}, "arrivals item 2 -2 should be greater than or equal to 0"),
        ({"arrivals": [1, 2.5, 3]}, "arrivals item 2 2.5 should be a valid integer"),
        ({"departure_cost": -1}, "departure_cost -1 should be greater"),
        ({"initial": "nort"}, 'did you mean "north"'),
        ({"envelopes": two_runways()["envelopes"][:1] * 2}, '2 are named "north"'),
        ({"forecast": {"arrivals": [1], "departures": [1]}}, "forecast: arrivals has 1 entry"),
        (
            {
                "forecast": {
                    "arrivals": [1] * 3,
                    "departures": [1] * 3,
                    "margins": [[1] * 3] * 2,
                    "observed_margins": [[1] * 3] * 2,
                }
            },
            "observed_margins of north must be negative just where",
        ),
    ],
)
def test_a_bad_instance_is_refused_with_its_place_and_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load(ConfigurationInstance, two_runways(**changes))


def test_stray_spaces_and_case_never_split_a_configuration_silently():
    def with_configurations(*groups):
        pairs = zip(two_runways()["envelopes"], groups, strict=True)
        envelopes = [envelope | {"configuration": group} for envelope, group in pairs]
        return load(ConfigurationInstance, two_runways(envelopes=envelopes, initial=" north"))

    assert (
        with_configurations("K\u00e9 ", "Ke\u0301").groups() == with_configurations(4, "4").groups() == [0, 0]
    )
    with pytest.raises(InputError, match="differ only in case"):
        with_configurations("K1", "k1")


def test_the_command_names_the_file_and_exits_with_2(cli, tmp_path):
    (tmp_path / "day.json").write_text(json.dumps(two_runways(arrivals=[1, -2, 3])))
    result = cli("solve", "configuration", "day.json")
    assert result.code == 2 and "day.json: arrivals item 2" in result.err and "Traceback" not in result.err


@pytest.mark.parametrize(
    "points", [[[2, 4], [0, 4], [3, 1], [3, 0], [0, 0]], [[3, 1], [2, 4]], [[2, 4], [2, 4], [3, 1]]]
)
def test_corners_may_come_in_any_order_and_stop_short_of_the_axes(points):
    assert Envelope(name="E", points=points).outline() == [(0, 4), (2, 4), (3, 1), (3, 0)]


@given(
    st.sampled_from(SHAPES),
    st.sampled_from([1, 2.5, 10]),
    st.integers(0, 100),
    st.integers(0, 12),
    st.integers(0, 12),
)
def test_splits_are_the_undominated_whole_points_of_the_scaled_envelope(
    shape, size, percent, arrivals, departures
):
    points = tuple((x * size, y * size) for x, y in shape)
    inside = {(x, y) for x, y in lattice(points, percent / 100) if x <= departures and y <= arrivals}
    best = {(x, y) for x, y in inside if (x + 1, y) not in inside and (x, y + 1) not in inside}
    splits = np.empty(41, np.int64)
    list_splits(
        np.array(Envelope(name="E", points=points).outline(), float),
        percent / 100,
        arrivals,
        departures,
        splits,
    )
    assert {(x, y) for x, y in enumerate(splits) if y != NO_SPLIT} == best


def test_a_point_on_the_envelope_survives_rounding_and_one_just_outside_does_not():
    square = np.array([[0, 100], [100, 100], [100, 0.0]])
    assert 0.29 * 100 < 29
    assert most_departures(square, 0.29) == most_arrivals(square, 0.29, 29) == 29
    for shortfall, fits in (5e-10, True), (1e-8, False):
        points = [[0, 4 - shortfall], [4 - shortfall, 0]]
        instance = two_runways(arrivals=[2], departures=[2], **shaped(points))
        assert (solve("configuration", instance).objective == 0) == fits
        plan = [{"envelope": "north", "arrivals": 2, "departures": 2}]
        assert (check("configuration", instance, {"plan": plan}) == []) == fits


def test_generated_envelopes_follow_the_papers_distributions():
    instances = [generate("configuration", seed, {"envelopes": 100, "periods": 1}) for seed in range(20)]
    corners = np.array([envelope.points for instance in instances for envelope in instance.envelopes])
    width, height = corners[:, 3, 0], corners[:, 0, 1]
    assert 2 <= width.min() < 2.2 and 22.8 < width.max() <= 23
    assert (height / (24 - width)).mean() == pytest.approx(1, abs=0.01)
    assert (height / (24 - width)).std() == pytest.approx(0.1, abs=0.01)
    (x1, y1), chord = corners[:, 1].T, height * (1 - corners[:, 1, 0] / width)
    for share in (
        (x1 - 1) / (width - 2),
        (y1 - chord) / (height - chord),
        (corners[:, 2, 0] - x1) / (width - x1),
    ):
        assert np.quantile(share, [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.25, 0.5, 1], abs=0.04)


def test_the_largest_generated_envelopes_stay_within_the_file_limits():
    instance = generate("configuration", 0, {"capacity": 250, "envelopes": 200, "periods": 1})
    assert max(envelope.points[0][1] for envelope in instance.envelopes) == 250


def test_the_wind_drifts_and_never_closes_both_ends_of_a_runway():
    instance = generate("configuration", 1, {"periods": 1000, "envelopes": 4})
    available = np.array([envelope.available for envelope in instance.envelopes])
    assert (available[0] | available[2]).all()
    assert 0.01 < (available[:, 1:] != available[:, :-1]).mean() < 0.2
    assert np.mean(instance.arrivals) + np.mean(instance.departures) == pytest.approx(0.6 * 24, rel=0.05)


def plan_of(*periods):
    return [dict(zip(("envelope", "departures", "arrivals"), period, strict=True)) for period in periods]


GOOD = (("north", 2, 4), ("south", 0, 3), ("south", 2, 1))


@pytest.mark.parametrize(
    ("solution", "rule"),
    [
        ({"plan": plan_of(*GOOD), "objective": 5}, None),
        ({"plan": plan_of(GOOD[0], (None, 0, 0), ("south", 2, 4)), "objective": 14, "model": "base"}, None),
        ({"plan": plan_of(*GOOD), "objective": 4}, "objective"),
        ({"plan": plan_of(*GOOD), "model": "base"}, "changeover"),
        ({"plan": plan_of(GOOD[0], ("south", 1, 3), ("south", 1, 1))}, "capacity"),
        ({"plan": plan_of(GOOD[0], ("north", 0, 3), (None, 0, 0))}, "availability"),
        ({"plan": plan_of(GOOD[0], (None, 0, 3), GOOD[2])}, "idle"),
        ({"plan": plan_of(("north", 0, 5), *GOOD[1:])}, "demand"),
        ({"plan": plan_of(("north", 1.5, 4), *GOOD[1:])}, "count"),
        ({"plan": plan_of(("north", -1, 4), *GOOD[1:])}, "count"),
        ({"plan": plan_of(("east", 2, 4), *GOOD[1:])}, "unknown"),
        ({"plan": plan_of(*GOOD[:2])}, "periods"),
        ({"plan": [entry | {"arrival_queue": 0} for entry in plan_of(*GOOD)]}, "queue"),
    ],
)
def test_check_finds_exactly_the_broken_rule(solution, rule):
    found = check("configuration", two_runways(), solution)
    assert [violation.split(":")[0] for violation in found] == [rule] * bool(rule)


def test_check_charges_the_change_from_the_starting_envelope():
    (violation,) = check("configuration", two_runways(initial="south"), {"plan": plan_of(*GOOD)})
    assert violation.startswith("capacity: period 1") and "0.25" in violation
