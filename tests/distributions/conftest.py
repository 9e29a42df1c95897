import numpy as np
import pandas as pd
import pytest

import truncstats as ts
from tests.conftest import DATA


@pytest.fixture(scope="session")
def small(referral_small):
    """One sample of each design, with its formula."""
    left = ts.LeftTruncated(pd.read_csv(DATA / "parametric_small.csv"), "entry", "exit", "event")
    right = pd.read_csv(DATA / "right_small.csv")
    hidden = np.arange(len(right)) % 5 == 0
    censored = right.assign(
        event=~hidden, time=right.time.mask(hidden, (right.time + right.limit) / 2)
    )
    return {
        "left": (left, "z1 + z2"),
        "censored": (left.ignore_truncation(), "z1 + z2"),
        "right": (ts.RightTruncated(right, "time", "limit"), "z1 + z2"),
        "left-censored": (ts.RightTruncated(censored, "time", "limit", "event"), "z1 + z2"),
        "referred": (referral_small, "w1 + w2"),
    }


@pytest.fixture(scope="session")
def positive_aids(aids):
    frame = aids.frame
    return ts.RightTruncated(
        frame.assign(incubation=frame.incubation.clip(0.5)), "incubation", "limit"
    )
