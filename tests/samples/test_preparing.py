import numpy as np
import pandas as pd
import pytest
from pytest import approx

import truncstats as ts
from truncstats.io import roles

FRAME = pd.DataFrame(
    {
        "age": [60, 62, 70, 71, 80, 85],
        "months": [120, 6, 300, 18, 700, 30],
        "bmi": [20, 25, 30, 999, 22, 27],
        "stage": [1, 2, 3, 4, 1, 2],
        "dose": ["1", "2", "refused", "4", "5", "6"],
    },
    index=list("abcdaa"),
)


def on_age(**options):
    return ts.LeftTruncated(FRAME, "age", follow_up="months", **options)


def test_follow_up_has_a_unit_of_its_own():
    sample = ts.LeftTruncated(
        FRAME[:4], "age", follow_up="months", unit="years", follow_up_unit="months"
    )
    assert sample.times.exit.tolist() == approx([70, 62.5, 95, 72.5])
    with pytest.raises(ts.DataError, match="unit="):
        on_age(follow_up_unit="months")
    with pytest.raises(TypeError, match="needs follow_up="):
        ts.LeftTruncated(FRAME, "age", "months", follow_up_unit="days")


@pytest.mark.parametrize("unit", [None, "years"])
def test_impossible_ages_get_a_caution(unit):
    with pytest.warns(
        ts.TruncstatsWarning, match="3 rows would last past 125 years.*follow_up_unit"
    ):
        on_age(unit=unit)


def test_calendar_years_are_not_called_impossible_ages():
    frame = pd.DataFrame({"entry": [1990, 1995], "exit": [2000, 2010]})
    with pytest.warns(ts.TruncstatsWarning):
        sample = ts.LeftTruncated(frame, "entry", "exit", unit="years")
    assert [note.code for note in sample.notes] == ["calendar-years"]


def test_codes_cuts_merging_and_a_reference():
    bmi = ts.recode(FRAME, "bmi", missing=999, cuts=[25, 30], reference="25 to < 30").bmi
    assert bmi.cat.categories.tolist() == ["25 to < 30", "< 25", "≥ 30"]
    assert bmi.cat.codes.tolist() == [1, 0, 2, -1, 1, 0]
    stage = ts.recode(FRAME, "stage", merge={"late": [3, 4]}, reference=2).stage
    assert stage.tolist() == [1, 2, "late", "late", 1, 2]
    assert stage.cat.categories.tolist() == [2, 1, "late"]
    assert ts.recode(FRAME, "dose", missing="refused").dose.sum() == 18
    assert FRAME.bmi.max() == 999


def test_quantiles_are_of_the_samples_own_rows():
    sample = on_age(unit="years", follow_up_unit="days").subset(np.arange(6) < 4)
    halves = ts.recode(sample, "age", quantiles=2, name="half")
    assert halves.frame.half.tolist() == ["≤ 62", "≤ 62", "> 62", "> 62"]
    assert halves.times.equals(sample.times)
    with pytest.raises(ts.DataError, match="name="):
        ts.recode(sample, "age", quantiles=2)


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        ("bmi", {"missing": -9}, "never has the value -9"),
        ("stage", {"reference": 5}, "no level 5. Choose from 1, 2, 3, 4"),
        ("stage", {"merge": {"a": [1, 2], "b": [2]}}, "twice"),
        ("dose", {"cuts": [2]}, "does not hold numbers"),
        ("bmi", {"cuts": []}, "cuts must be"),
        ("bmi", {"cuts": [2], "quantiles": 2}, "one of"),
        ("bmi", {"name": "age"}, "already"),
    ],
)
def test_what_cannot_be_done_is_refused(column, options, message):
    with pytest.raises(ValueError, match=message):
        ts.recode(FRAME, column, **options)


def test_roles_are_guessed_on_the_age_scale():
    rows = np.arange(12)
    ages = pd.DataFrame({"id": rows, "age": 60 + rows, "age_exit": 65 + rows, "dead": rows % 2})
    assert roles.suggest(ages) == (
        ts.LeftTruncated,
        {"entry": "age", "exit": "age_exit", "event": "dead"},
    )
    times = {"ptime": 30 * rows, "pstat": rows % 2, "futime": 35 * rows, "death": rows // 6}
    design, found = roles.suggest(frame := ages[["id", "age"]].assign(**times))
    assert (design, found["entry"], found["exit"], found["event"]) == (
        ts.LeftTruncated,
        "age",
        "futime",
        "death",
    )
    assert roles.suggest_units(frame.age, frame.futime) == ("years", ["months", "days"])
    assert roles.suggest_units(frame.age, 20 * frame.futime) == ("years", ["days"])
