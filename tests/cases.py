"""Small samples for tests: written out, or generated with many ties."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import truncstats as ts
from truncstats.errors import muted


def left(rows, **options):
    """Rows are (entry, exit, event). A list option becomes a column of that name."""
    columns = {name: options.pop(name) for name in list(options) if isinstance(options[name], list)}
    frame = pd.DataFrame(rows, columns=["entry", "exit", "event"]).assign(**columns)
    weights = "weight" if "weight" in frame else None
    return ts.LeftTruncated(frame, "entry", "exit", "event", weights, **options)


def repeated(frame, weights="weight"):
    return frame.loc[frame.index.repeat(frame[weights])].reset_index(drop=True)


@st.composite
def tied_samples(draw, whole_weights=False):
    """Tied, censored and weighted, under either at-risk rule, with covariates x and z."""
    weight = st.sampled_from([1, 2, 3] if whole_weights else [1, 2, 3, 0.3, 1.7])
    row = st.tuples(
        st.integers(0, 5),
        st.integers(0, 5),
        st.booleans(),
        weight,
        st.integers(0, 2),
        st.integers(-3, 3),
    )
    rows = [(0, 3, True, 1, 0, 1), *draw(st.lists(row, min_size=2, max_size=30))]
    frame = pd.DataFrame(rows, columns=["entry", "length", "event", "weight", "x", "z"])
    frame["exit"] = frame.entry + frame.length
    closed = draw(st.sampled_from(["right", "both"]))
    with muted():
        return ts.LeftTruncated(frame, "entry", "exit", "event", "weight", closed)


def arrays(sample):
    frame = sample.frame
    weight = frame["weight"] if "weight" in frame else np.ones(len(frame))
    columns = frame["entry"], frame["exit"], frame["event"].astype(bool), weight
    return (*map(np.asarray, columns), sample.closed)


def free_light_chains(n, seed=0):
    """Simulated in the shape of R's flchain: age in years, and follow-up in days."""
    generator = np.random.default_rng(seed)
    age, male = generator.integers(50, 90, n), generator.random(n) < 0.45
    kappa = generator.lognormal(0.25, 0.5, n).round(3)
    rate = 2e-5 * np.exp(0.095 * age + 0.4 * male + 0.3 * kappa)
    days = np.ceil(365.25 * np.log1p(0.095 * generator.exponential(size=n) / rate) / 0.095)
    end = generator.integers(3000, 5200, n)
    creatinine = np.where(generator.random(n) < 0.05, 999, generator.normal(1, 0.2, n).round(2))
    columns = {
        "id": [f"P{row:04}" for row in range(n)],
        **{"age": age, "kappa": kappa, "sex": np.where(male, "M", "F"), "creatinine": creatinine},
        "grade": generator.integers(1, 5, n),
        **{"futime": np.minimum(days, end), "death": (days <= end).astype(int)},
    }
    return pd.DataFrame(columns)
