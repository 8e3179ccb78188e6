import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runway_rl import InputError
from runway_rl.baselines import check
from runway_rl.baselines.solving import read_instance
from runway_rl.problems.sequencing import rules
from runway_rl.problems.sequencing.separation import TABLE_1, TYPES, table_of
from tests.sequencing_helpers import assignment_milp, instance_of, started

ONE = [{"id": "X", "type": "AH", "time": 0}]
WEST = {"name": "west", "separation": {"AH": {"AH": 96, "DL": 15}, "DL": {"AH": 48, "DL": 60}}}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"flights": [{**ONE[0], "type": "AX"}]}, 'flight X: unknown type "AX"; choose from AH, A7'),
        ({"costs": {"AH": [[0, 0], [60, 100], [120, 130]]}}, "AH: the cost is not convex: at 60 s"),
        (
            {"flights": [{**ONE[0], "cost": [[-9, 1], [-5, 9], [0, 0], [5, 1]]}]},
            "X: cost: the cost is not convex",
        ),
        ({"costs": {"AH": [[0, 5], [60, 100]]}}, r"needs the point \[0, 0\]"),
        ({"costs": {"AH": [[-5, -1], [0, 0], [60, 100]]}}, "no negative value"),
        ({"costs": {"AH": [[0, 0], [0, 5]]}}, "deviations must rise"),
        ({"costs": {"AQ": [[0, 0], [1, 1]]}}, 'costs: unknown type "AQ"'),
        ({"separation": {"AH": {"AH": 96, "DL": 15}, "DL": {"DL": 60}}}, "incomplete.* AH behind DL$"),
        ({"separation": {"AH": {"AH": 96, "DL": 15}}}, "incomplete.* AH behind DL and 1 more"),
        ({"separation": [list(row) for row in TABLE_1[:7]]}, "incomplete: a list needs 8 rows"),
        ({"separation": {"AH": {"AH": -1}}}, "AH -1 should be greater than or equal to 0"),
        ({"separation": {"H": {"H": 1}}}, "must start with A for an arrival or D"),
        ({"separation": "recat"}, "is not one of"),
        ({"flights": [{**ONE[0], "type": "AX"}], "separation": {"AX": {"AX": 9}}}, "AX has no cost"),
        ({"flights": ONE * 2}, '2 flights are called "X"'),
        ({"flights": [{**ONE[0], "type": "DL", "max_early": 5}]}, "no departure goes early"),
        ({"flights": [*ONE, {"id": "Y", "type": "DL", "time": 1e9}]}, "the limit is 31 days"),
        ({"runways": [WEST, {"name": "east"}]}, 'flight X: give its "runway", one of west, east'),
        ({"runways": [WEST], "flights": [{**ONE[0], "runway": "wets"}]}, 'did you mean "west"'),
        ({"runways": [WEST], "separation": "icao"}, "give each its own separation"),
    ],
)
def test_bad_instances_are_explained(data, message):
    with pytest.raises(InputError, match=message):
        read_instance("sequencing", {"flights": ONE, **data})


def test_too_many_different_costs_are_refused():
    flights = [{"id": n, "type": "DL", "time": n, "cost": [[0, 0], [1, n]]} for n in range(2001)]
    with pytest.raises(InputError, match="2,001 flights have a cost or early limit of their own"):
        read_instance("sequencing", {"flights": flights})


def test_the_command_names_the_file_and_exits_with_2(cli, tmp_path):
    (tmp_path / "day.json").write_text(json.dumps({"flights": [{**ONE[0], "type": "XH"}]}))
    result = cli("solve", "sequencing", "day.json")
    assert result.code == 2 and 'day.json: flight X: unknown type "XH"' in result.err


def test_types_are_read_in_any_case():
    lower = instance_of((" ah", 5), separation={"ah": {"Ah": 9}}, costs={"aH": [[0, 0], [1, 1]]})
    assert lower == instance_of(("AH", 5), separation={"AH": {"AH": 9}}, costs={"AH": [[0, 0], [1, 1]]})


def test_a_preset_replaces_the_pairs_within_an_operation_only():
    """ICAO asks 6 NM of a light behind a heavy, which takes 243 s at 89 knots, and 2 minutes at take-off."""
    table = table_of("icao")
    assert (table["AH"]["AS"], table["DH"]["DL"], table["DS"]["DH"]) == (243, 120, 60)
    assert (table["AH"]["DS"], table["DH"]["AS"]) == (15, 80)


@pytest.mark.parametrize(
    ("times", "objective", "broken"),
    [
        ((100, 115, 340), 14 / 2 + 238 * 25 / 60, []),
        ((100, 115, 195), None, ["separation"]),
        ((40, 101, 280), 60 * 50 / 60 + 178 * 25 / 60, []),
        ((39, 101, 280), None, ["early"]),
        ((40, 100, 280), None, ["early"]),
        ((100, 115, 340), 1.0, ["objective"]),
        ((100, 115), None, ["missing"]),
    ],
)
def test_check_finds_each_broken_rule(times, objective, broken):
    """The second case keeps both neighbouring gaps of Figure 2, and breaks the one across them."""
    schedule = [{"id": f"F{number}", "time": time} for number, time in enumerate(times, 1)]
    instance = instance_of(("AH", 100), ("DL", 101), ("AS", 102))
    found = check("sequencing", instance, {"schedule": schedule, "objective": objective})
    assert [line.split(":")[0] for line in found] == broken


def test_check_keeps_each_flight_on_its_virtual_runway():
    instance = instance_of(("AH", 0, {"runway": "west"}), ("AS", 0), runways=[WEST, {"name": "east"}])
    schedule = [{"id": "F1", "time": 0, "runway": 1}, {"id": "F2", "time": 0, "runway": 2}]
    assert check("sequencing", instance, {"schedule": schedule}) == []
    schedule[1]["runway"] = 1
    assert "belongs on runway 2" in check("sequencing", instance, {"schedule": schedule})[0]


def test_the_throughput_cost_is_what_the_followers_pay():
    """Two large departures at 100 and 160 s pay 0.5 a second each once the last slot passes 40 s."""
    found, kinds = rules.rules_of(instance_of(("DL", 0), ("DL", 100), ("DL", 160)))
    slopes = rules.throughput_slopes(found, 0, 0.0, kinds[1:], np.array([100.0, 160.0]))
    costs = [rules.throughput_cost(slopes, overrun) for overrun in (-50.0, 0.0, 60.0, 240.0, 1920.0)]
    assert costs == pytest.approx([0, 0, 20, 200, 2 * (450 + 900 + 80 * 1.5)])


@given(
    st.lists(
        st.tuples(st.sampled_from(["AH", "AS", "AL", "DL", "DH"]), st.integers(0, 700)),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from([0, 60, 200]),
    st.sampled_from([0.0, 0.3, 2.0]),
)
def test_the_assignment_optimiser_matches_its_milp(flights, max_early, pressure):
    """The MILP may put any flight in any slot of its type. We take them in time order."""
    instance, types = instance_of(*flights, max_early=max_early), [name for name, _ in flights]
    found, kinds = rules.rules_of(instance)
    due = np.array([time for _, time in flights], float)
    for kind in set(kinds):
        due[kinds == kind] = np.sort(due[kinds == kind])
    slopes = pressure * np.arange(1.0, len(rules.OVERRUNS))
    points = list(zip(rules.OVERRUNS, [0, *np.cumsum(slopes * np.diff(rules.OVERRUNS))], strict=True))
    cost = rules.best_times(found, kinds, due, rules.free_runway(found), slopes, np.empty(len(due)))
    assert cost == pytest.approx(assignment_milp(instance, types, points), abs=1e-3)


@pytest.mark.parametrize(("mix", "shares"), [(1, [0.02, 0.05, 0.85, 0.08]), (2, [0.34, 0.08, 0.19, 0.39])])
def test_generated_traffic_follows_table_2_and_figure_3(mix, shares):
    flights = started(size=1000, mix=mix, taxi_sd=0).board.flights
    arrival, errors = flights["kind"] < 4, (flights["time"] - flights["scheduled"]) / 60
    assert set(arrival.sum(axis=1)) == {42} and flights.shape[1] == 93
    assert np.bincount(flights["kind"].ravel() % 4) / flights.size == pytest.approx(shares, abs=0.006)
    assert (errors[~arrival].mean(), errors[~arrival].std()) == pytest.approx((1.1, 9.55), abs=0.15)
    assert np.median(errors[~arrival]) == pytest.approx(26.1**2 / np.hypot(26.1, 9.55) - 25, abs=0.15)
    assert (errors[arrival].mean(), errors[arrival].std()) == pytest.approx((0, 3), abs=0.05)
    assert np.quantile(flights["scheduled"], [0, 0.25, 1]) == pytest.approx([3600, 4500, 7200], abs=20)


def test_compressing_a_schedule_changes_nothing_but_its_scale():
    long, short = (started(minutes=minutes).flights(0) for minutes in (120, 60))
    assert (short["scheduled"] - 3600) == pytest.approx((long["scheduled"] - 3600) / 2, abs=1)
    assert (short["time"] - short["scheduled"] == long["time"] - long["scheduled"]).all()
    assert [TYPES[kind] for kind in short["kind"]] == [TYPES[kind] for kind in long["kind"]]


@pytest.mark.parametrize("correlation", [0.0, 0.6])
@pytest.mark.parametrize("counts", [{"arrivals": 2, "departures": 0}, {"arrivals": 0, "departures": 2}])
def test_errors_are_as_correlated_as_asked(correlation, counts):
    flights = started(size=5000, correlation=correlation, **counts).board.flights
    errors = flights["time"] - flights["scheduled"]
    assert np.corrcoef(errors.T)[0, 1] == pytest.approx(correlation, abs=0.05)
