import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import truncstats as ts
from tests.remedies import CASES
from truncstats.notes import Note

# No deadline, because the first example compiles kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def channing():
    return ts.datasets.load("channing")


@pytest.fixture(scope="session")
def aids():
    return ts.datasets.load("aids")


@pytest.fixture(scope="session")
def frank_censored():
    return ts.LeftTruncated(pd.read_csv(DATA / "frank_censored.csv"), "entry", "exit", "event")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("TRUNCSTATS_REFERENCE_DATA")
    if not folder:
        pytest.skip("set TRUNCSTATS_REFERENCE_DATA to the folder that holds aids_293.csv")
    return Path(folder)


@pytest.fixture(scope="session")
def aids_293(reference_data):
    frame = pd.read_csv(reference_data / "aids_293.csv").eval("limit = 102 - infection_month")
    return ts.RightTruncated(frame, "incubation", "limit")


@pytest.fixture(scope="session")
def referral_small():
    frame = pd.read_csv(DATA / "referral_small.csv")
    return ts.Referred(frame, "referral", "limit", "exit", "event")


@pytest.fixture(scope="session", autouse=True)
def every_remedy_is_followed():
    """A note whose remedy changes the call needs a case in which a test follows it."""
    make = Note.__new__

    def checked(cls, *parts, **named):
        note = make(cls, *parts, **named)
        if vars(note) and note.remedy.change:
            assert note.code in CASES, f"Add a case for {note.code!r} to tests/remedies.py."
        return note

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Note, "__new__", checked)
        yield
