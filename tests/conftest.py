import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import truncstats as ts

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
