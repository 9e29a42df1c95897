import datetime as dt

import numpy as np
import pytest

import truncstats as ts
from tests.cases import left
from truncstats.wording import listing, per_unit, with_unit


@pytest.mark.parametrize(
    ("value", "unit", "said"),
    [
        (85.634, "years", "85.6 years"),
        (1012.3, "months", "1,012 months"),
        (1, "weeks", "1 week"),
        (1.0004, "years", "1 year"),
        (1, "ms", "1 ms"),
        (0.012345, None, "0.0123"),
    ],
)
def test_times_read_as_people_say_them(value, unit, said):
    assert with_unit(value, unit) == said


def test_a_time_that_the_user_typed_keeps_its_digits():
    sample = left([(60, 85.634, 1), (61, 90, 0)], unit="years")
    curve = ts.product_limit(sample, given=65.123456)
    assert "median is 85.6 years" in curve.interpretation
    assert "event-free at 65.123456 years" in curve.interpretation
    assert "delayed by 0.08333 years" in repr(sample.delay_entry(0.08333))


def test_values_are_quoted_without_their_python_types():
    assert listing([np.int64(3), 0.1 + 0.2, dt.timedelta(2), np.str_("a")]).startswith(
        "3, 0.3, 2 d"
    )
    assert (per_unit("years"), per_unit("ms")) == ("per year", "per ms")
