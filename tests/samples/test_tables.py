"""Other libraries' tables, other column types, and Series that carry labels."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx

import truncstats as ts
from tests.table_b import B, sample_b
from truncstats.samples import tables

pytestmark = pytest.mark.filterwarnings("ignore:With 6 events")

TABLES = {
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.Table.from_pandas,
    "batch": pa.RecordBatch.from_pandas,
    "arrow in pandas": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "nullable": pd.DataFrame.convert_dtypes,
    "objects": lambda frame: frame.astype(object),
}
COLUMNS = [pl.Series, pa.array, lambda values: pa.chunked_array([values[:3], values[3:]])]


@pytest.mark.filterwarnings("ignore::truncstats.TruncstatsWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_any_table_gives_what_pandas_gives(kind):
    frame = B.assign(arm=[*"babaab", " ", None], event=B.event == 1, bmi=B.age / 3)
    plain, other = (ts.cox(sample_b(t), "bmi + arm") for t in (frame, TABLES[kind](frame)))
    assert "'arm' is missing in 2 rows (row 6: empty; row 7: empty)" in other.notes[0]
    assert_frame_equal(other.to_frame(), plain.to_frame())
    new = frame.head(3)
    assert_frame_equal(other.predict_survival(TABLES[kind](new), 3), plain.predict_survival(new, 3))


def test_polars_needs_no_pyarrow_and_only_an_enum_orders_its_levels(monkeypatch):
    monkeypatch.setattr(tables, "find_spec", lambda name: None)
    sizes = ["low", "high"] * 4
    table = pl.from_pandas(B).with_columns(
        enum=pl.Series(sizes, dtype=pl.Enum(["low", "high"])),
        category=pl.Series(sizes, dtype=pl.Categorical),
        exit=pl.duration(days="exit"),
    )
    sample = sample_b(table)
    assert sample.times.exit.tolist() == B.exit.tolist()
    assert list(ts.product_limit(sample, "enum")) == ["low", "high"]
    assert list(ts.product_limit(sample, "category")) == ["high", "low"]


@pytest.mark.parametrize("column", COLUMNS)
def test_any_column_serves_as_a_value_for_each_row(column):
    sample, fit = sample_b(), ts.cox(sample_b(), "age")
    assert ts.concordance(sample, column(B.age.tolist())) == ts.concordance(sample, "age")
    assert ts.product_limit(sample, column(list("aaaabbbb")))["a"].survival(3) == approx(1 / 4)
    assert sample.subset(column([True, None, False, True] * 2)).frame.id.tolist() == [0, 3, 4, 7]
    given = B.dose.tolist()
    assert_frame_equal(fit.predict_survival(B, 6, column(given)), fit.predict_survival(B, 6, given))


def test_what_is_no_table_is_refused():
    with pytest.raises(TypeError, match="Polars DataFrame, or an Arrow table, not a Series"):
        sample_b(pl.Series([1, 2]))


DAYS = [dt.date(2020, 3, 1), dt.date(2020, 4, 1), None]
MOMENTS = [day and dt.datetime(day.year, day.month, day.day) for day in DAYS]
LENGTHS = [day and day - dt.date(2020, 1, 1) for day in DAYS]


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        (DAYS, object),
        (DAYS, pd.ArrowDtype(pa.date32())),
        (DAYS, pd.ArrowDtype(pa.date64())),
        (DAYS, "category"),
        (MOMENTS, pd.ArrowDtype(pa.timestamp("ms"))),
        (LENGTHS, object),
        (LENGTHS, "category"),
        (LENGTHS, pd.ArrowDtype(pa.duration("s"))),
    ],
)
def test_dates_and_durations_of_any_type(values, dtype):
    frame = pd.DataFrame({"t": pd.Series(values, dtype=dtype)})
    origin = None if values is LENGTHS else dt.date(2020, 1, 1)
    for table in [frame] if dtype == "category" else [frame, pl.DataFrame({"t": values})]:
        with pytest.warns(ts.TruncstatsWarning, match=r"\(row 2: empty\)"):
            sample = ts.RightCensored(table, "t", origin=origin)
        assert (sample.times.exit.tolist(), sample.unit) == ([60, 91], "days")


@pytest.mark.parametrize("step", [dt.date(2020, 1, 1), dt.timedelta(0)])
def test_dates_and_durations_do_not_become_dummies(step):
    when = pd.Series([step + dt.timedelta(days) for days in B.dose], dtype=object)
    with pytest.raises(ts.DataError, match="holds dates or durations"):
        ts.cox(sample_b(B.assign(when=when)), "when")


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.decimal128(6, 2))])
def test_decimals_are_numbers(dtype):
    plain = B.assign(age=B.age / 4)
    frame = plain.map(lambda value: Decimal(str(value))).astype(dtype)
    fit, expected = (ts.cox(sample_b(table), "age + C(x)") for table in (frame, plain))
    assert_frame_equal(fit.to_frame(), expected.to_frame())
    assert_allclose(fit.predict_survival(frame, 3), expected.predict_survival(plain, 3))


def berlin(*times):
    return pd.to_datetime(list(times)).tz_localize("Europe/Berlin").to_series(index=range(2))


@pytest.mark.parametrize("unit", ["days", "years"])
@pytest.mark.parametrize("hour", ["00:00", "09:30"])
@pytest.mark.parametrize(
    "stored", [lambda f: f, lambda f: f.astype(str), lambda f: f.astype(object), pl.from_pandas]
)
def test_summer_time_does_not_break_a_tie(stored, hour, unit):
    start = berlin(f"2021-01-01 {hour}", f"2021-03-01 {hour}")
    end = berlin(f"2021-03-02 {hour}", f"2021-04-30 {hour}")
    table = stored(pd.DataFrame({"start": start, "end": end, "event": ["yes", "no"]}))
    sample = ts.RightCensored(table, "end", "event", origin="start", unit=unit)
    assert ts.product_limit(sample).survival(60 if unit == "days" else 60 / 365.25) == 0.5


def test_hours_are_time_elapsed_and_other_zones_are_converted():
    frame = pd.DataFrame(
        {"start": berlin("2021-03-27", "2021-03-28"), "end": berlin("2021-03-28", "2021-03-29")}
    )
    hours = ts.RightCensored(frame, "end", origin="start", unit="hours").times.exit
    assert hours.tolist() == approx([24, 23])
    frame["end"] = frame.end.dt.tz_convert("Asia/Tokyo")
    assert ts.RightCensored(frame, "end", origin="start").times.exit.tolist() == [1, 1]


def test_a_series_is_matched_by_label():
    frame = B.set_axis(list("abcdefgh"))
    sample, fit = sample_b(frame), ts.cox(sample_b(frame), "age")
    expected = ts.concordance(sample, "age")
    assert ts.concordance(sample, frame.age.sort_values()) == expected
    assert ts.concordance(sample, B.age) == expected  # no labels, so by position
    assert sample.subset((frame.age > 60)[::-1]).frame.index.tolist() == list("acfg")
    assert_frame_equal(
        fit.predict_survival(frame, 6, frame.dose.sort_values()),
        fit.predict_survival(frame, 6, frame.dose.to_numpy()),
    )


@pytest.mark.parametrize(
    ("index", "labels", "message"),
    [
        ([0, 1, 2, 3] * 2, [3, 3, 0, 1, 1, 0, 2, 2], "labels repeat"),
        ([0, 1, 2, 3] * 2, range(8), "labels repeat"),
        (range(8), range(1, 9), r"no value for 1 row \(0\)"),
    ],
)
def test_a_series_that_cannot_be_matched_is_refused(index, labels, message):
    frame, values = B.set_axis(index), B.dose.set_axis(labels)
    sample = sample_b(frame)
    for use in (
        lambda v: ts.concordance(sample, v),
        lambda v: ts.logrank_test(sample, v > 2),
        lambda v: sample.subset(v > 2),
        lambda v: ts.cox(sample, "age").predict_survival(frame, 6, v),
    ):
        use(frame.dose)
        with pytest.raises(ts.DataError, match=message):
            use(values)


def test_the_tables_own_column_serves_after_rows_are_left_out():
    frame = B.set_axis([0, 1, 2, 3] * 2).assign(exit=[np.nan, *range(2, 9)])
    with pytest.warns(ts.TruncstatsWarning, match="missing"):
        sample = sample_b(frame)
    assert ts.concordance(sample, frame.age) == ts.concordance(sample, "age")


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_long_identifiers_stay_apart_beside_a_null(make):
    ids = [10**17 + k for k in range(30)] + [None]
    sample = ts.RightCensored(make({"t": list(range(1, 32)), "family": ids}), "t")
    assert sample.frame.family.dropna().tolist() == ids[:-1]


def test_columns_of_lists_and_records_are_ignored_until_they_are_asked_for():
    rows = range(len(B))
    frame = pl.from_pandas(B).with_columns(
        codes=pl.Series([[k, 1] for k in rows]),
        record=pl.Series([{"a": k} for k in rows]),
        wide=pl.Series([k % 2 for k in rows], dtype=pl.Int128),
    )
    as_arrow = frame.drop("wide").to_arrow()
    for table in (frame, as_arrow.to_pandas(), as_arrow.to_pandas(types_mapper=pd.ArrowDtype)):
        sample = sample_b(table)
        assert not {"codes", "record"} & set(tables.uniquely_named(sample.frame))
        assert "codes" not in str(ts.describe(sample))
        with pytest.raises(ts.DataError, match="'codes' holds lists or records"):
            ts.cox(sample, "codes")
    assert sample_b(frame).frame.wide.tolist() == [k % 2 for k in rows]
