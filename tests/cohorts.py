"""A small simulated cohort, what R makes of it (data/cohorts.R), and a slow jackknife."""

from pathlib import Path

import numpy as np
import pandas as pd

import truncstats as ts

DATA = Path(__file__).parent / "data"
ROWS = pd.read_csv(DATA / "cohort_small.csv").eval("event = status == 1")
PEOPLE = ROWS.assign(entry=ROWS.groupby("id").entry.transform("min")).groupby("id").tail(1)
IN_R = {
    name: part.to_numpy()
    for name, part in pd.read_csv(DATA / "cohort_values.csv").groupby("name").value
}
TIMES = np.array([1, 2.5, 4, 8])


def cohort(frame=ROWS, **options):
    return ts.LeftTruncated(frame, "entry", "exit", "event", id="id", **options)


def competing(frame=PEOPLE, **options):
    return ts.LeftTruncated(frame, "entry", "exit", "status", id="id", competing_value=2, **options)


def split_at(frame, cuts, event="event"):
    """A row for each stretch between the cuts. ``frame`` has an id."""
    for cut in cuts:
        crosses = (frame.entry < cut) & (frame.exit > cut)
        before = frame[crosses].assign(exit=cut, **{event: frame[event].dtype.type(0)})
        after = frame.assign(entry=frame.entry.mask(crosses, cut))
        frame = pd.concat([before, after], ignore_index=True)
    return frame


def estimates_and_errors(fit):
    return np.append(fit.params, fit.std_errors)


def jackknife_errors(estimate, frame, weight="w", step=1e-5):
    """The infinitesimal jackknife by finite differences; ``estimate`` takes the rows' weights."""
    slopes = [
        estimate(frame[weight] * (1 + step * own)) - estimate(frame[weight] * (1 - step * own))
        for own in (frame.id == subject for subject in frame.id.unique())
    ]
    return np.sqrt(np.sum(np.square(slopes), axis=0)) / (2 * step)
