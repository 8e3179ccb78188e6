"""The reader, the writer and the check."""

import re

import pytest

from runway_rl import InputError
from runway_rl.baselines import check
from runway_rl.problems.landing.dynamics import rules_of
from runway_rl.problems.landing.orlibrary import read_landing, write_landing
from tests.landing_helpers import awkward_instance, instance_of

TEXT = """ 3 10
 0 5 20 1200 1.50 2.00
 99999 3 40
 1 5 22 90 1.00 4.25
 3 99999 4
 2 8 25 70 3.00 3.00
 5 6
 99999
"""


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **settings):
        path = tmp_path / "day.txt"
        path.write_bytes(text.encode(encoding))
        return read_landing(path, settings)

    return run


def test_the_numbers_reach_their_fields(read):
    instance = read(TEXT, runways=2)
    fields = {"appearance": 1, "earliest": 5, "target": 22, "latest": 90, "early_cost": 1, "late_cost": 4.25}
    assert instance.aircraft[1].model_dump() == fields
    assert (instance.separation[0][2], instance.separation[2][0]) == (40, 5)
    assert (instance.freeze_time, instance.runways) == (10, 2)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((TEXT, encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le")),
        *((TEXT.replace(" ", mark), "utf-8") for mark in ("\t", ";", ",", ", ", "\xa0", "\n")),
        (TEXT.replace("\n", "\r\n\r\n") + "\x1a", "utf-8"),
        (TEXT.replace("\n", " "), "utf-8"),
        (TEXT.replace(" ", ";").replace(".", ","), "utf-8"),
        (TEXT.replace("1200", "1.2E+03").replace(" 90 ", " 090.0 "), "utf-8"),
        (re.sub(r"\S+", r'"\g<0>"', TEXT), "utf-8"),
        ("Zürich, 3 aircraft\n2024-01-05\n-----\n" + TEXT + ",,,\n3 aircraft\nEnd", "cp1252"),
        (TEXT.replace("10\n", "10 # count, freeze\n# first\n"), "utf-8"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_other_ways_of_saving_read_alike(read, text, encoding):
    assert read(text, encoding) == read(TEXT)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ('// notes\n{\n "runways": 1}', "line 1, column 1: not valid JSON"),
        ("hello", "no line of numbers"),
        (TEXT[:-8], "hold 28 numbers, but 3 aircraft need 29"),
        (TEXT + "7", "hold 30 numbers"),
        *(
            (TEXT.replace("22", word), f'line 4: "{word}" is not a number')
            for word in ("2z", "nan", "2_2", "2-2")
        ),
        (TEXT.replace(" 3 10", "2.5 10"), "line 1: the number of aircraft"),
        ("1000000000 10", "from 1 to 2,000"),
        (TEXT.replace("1200", "1,200"), "ambiguous"),
        (TEXT.replace(".", ",").replace("1200", "1.200"), 'line 2: "1.200" is ambiguous'),
        (TEXT.replace(" 70 ", " 7 "), "aircraft 3: its earliest time 8 is after its latest, 7"),
        (TEXT.replace("4.25", "-4.25"), "aircraft 2: late_cost -4.25"),
        (TEXT.replace(" 40", " -40"), "separation from aircraft 1 to 3 is -40"),
        (TEXT.replace("1200", "1e999"), "aircraft 1: latest"),
    ],
)
def test_a_bad_file_is_named_with_the_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=r"day\.txt: .*" + re.escape(message)):
        read(text)


@pytest.mark.parametrize("settings", [{"runways": 0}, {"runways": 1.5}, {"runway": 2}])
def test_bad_settings_are_refused(read, settings):
    with pytest.raises(InputError, match="runways"):
        read(TEXT, **settings)


def test_text_and_json_round_trip(read):
    assert read(write_landing(read(TEXT))) == read(TEXT)
    assert read(read(TEXT, runways=2).model_dump_json(), "utf-16") == read(TEXT, runways=2)
    assert read(read(TEXT).model_dump_json(), runways=3).runways == 3


@pytest.mark.parametrize("seed", range(20))
def test_recovered_kinds_give_back_every_separation(seed):
    instance = awkward_instance(seed, 9, 1)
    rules = rules_of(instance)
    for i, row in enumerate(instance.separation):
        assert all(rules.separation[rules.kind[i], rules.kind[j]] == row[j] for j in range(9) if j != i)


def test_aircraft_with_the_same_separations_share_a_kind():
    rules = rules_of(instance_of([(0, 0, 9, 1, 1)] * 3, [[999, 5, 2], [7, 999, 7], [2, 5, 999]]))
    assert rules.kind.tolist() == [0, 1, 0] and rules.widest == 7


@pytest.mark.parametrize(
    ("slots", "objective", "broken"),
    [
        ([(1, 10, 1), (2, 23, 1), (3, 50, 1)], 15 + 4.25 + 75, []),
        ([(1, 20, 1), (2, 22, 2), (3, 26, 2)], 3, []),
        ([(1, 20, 1), (2, 23, 1), (3, 27, 1)], None, ["separation"]),
        ([(1, 4, 1), (2, 23, 1), (3, 71, 1)], None, ["window", "window"]),
        ([(1, 20, 1), (2, 22, 2), (3, 26, 2)], 2, ["objective"]),
        ([(1, 20, 1), (2, 22, 3), (4, 26, 2)], None, ["missing", "unknown", "runway"]),
    ],
)
def test_check_names_each_broken_rule(read, slots, objective, broken):
    schedule = [dict(zip(("id", "time", "runway"), slot, strict=True)) for slot in slots]
    violations = check("landing", read(TEXT, runways=2), {"schedule": schedule, "objective": objective})
    assert [violation.split(":")[0] for violation in violations] == broken
