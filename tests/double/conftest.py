import numpy as np
import pandas as pd
import pytest

from tests.conftest import DATA
from tests.double.twin import double


@pytest.fixture(scope="session")
def double_small():
    return double(pd.read_csv(DATA / "double_small.csv"))


@pytest.fixture(scope="session")
def tied():
    """Times to one decimal, windows of varied width, some open on a side, and weights."""
    generator = np.random.default_rng(0)
    x, z = generator.integers(2, size=200), generator.normal(size=200).round(1)
    time = np.ceil(10 * generator.weibull(2, 200) * np.exp(-0.3 * x)) / 10
    lower = generator.uniform(-1, 1.2, 200).round(1)
    upper = (lower + generator.uniform(1, 3, 200)).round(1)
    lower[::11], upper[::13] = -np.inf, np.inf
    columns = {"time": time, "lower": lower, "upper": upper, "x": x, "z": z}
    frame = pd.DataFrame(columns).query("lower <= time <= upper").head(70)
    return frame.assign(weight=np.arange(70) % 3 + 1).reset_index(drop=True)
