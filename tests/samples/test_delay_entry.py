import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from truncstats.errors import muted

ROWS = pd.DataFrame(
    {"entry": [0, 0, 1, 2, 2], "exit": [0.5, 4, 2, 3, 6], "event": [1, 1, 1, 0, 0]},
    index=list("abcde"),
)


def test_everyone_enters_later_and_those_who_had_left_are_listed():
    delayed = ts.LeftTruncated(ROWS, "entry", "exit", "event", unit="weeks").delay_entry(1)
    assert delayed.times["entry"].to_dict() == {"b": 1, "d": 3, "e": 3}
    assert delayed.excluded["reason"].to_dict() == dict.fromkeys(
        "ac", "follow-up ends within 1 week"
    )
    assert "entry delayed by 1 week" in repr(delayed)


@pytest.mark.parametrize("closed", ["right", "both"])
def test_it_equals_a_sample_built_with_later_entries(channing, closed):
    frame = channing.frame
    delayed = ts.LeftTruncated(frame, "entry", "exit", "event", closed=closed)
    delayed = delayed.delay_entry(4).delay_entry(8)
    with muted():
        later = frame.eval("entry = entry + 12")
        built = ts.LeftTruncated(later, "entry", "exit", "event", closed=closed, invalid="drop")
        pd.testing.assert_frame_equal(delayed.times, built.times)
        ours, theirs = (
            ts.rank_aft(s, "male").predict_survival(s.frame.head(), [1000, 1050], 950)
            for s in (delayed, built)
        )
    assert_allclose(ours, theirs)


def test_under_right_truncation_the_limits_come_earlier(aids):
    kept = aids.frame.query("incubation <= limit - 6")
    assert aids.delay_entry(6).times["limit"].tolist() == (kept["limit"] - 6).tolist()


def test_what_cannot_be_delayed_is_refused(channing, referral_small):
    with pytest.raises(ts.DataError, match="no entry times"):
        channing.ignore_truncation().delay_entry(1)
    with pytest.raises(ts.DataError, match="referred sample like"):
        referral_small.delay_entry(1)
    with pytest.raises(ts.DataError, match="below 137 months"):
        channing.delay_entry(500)
    for lag in (-1, float("nan"), "6"):
        with pytest.raises(ValueError, match="lag must be"):
            channing.delay_entry(lag)
