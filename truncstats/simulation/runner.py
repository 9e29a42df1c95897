"""Repeated sampling from a design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.errors import DataError, check_count
from truncstats.inference.parallel import generator_for, map_indices
from truncstats.inference.results import Fit
from truncstats.inference.summary import readable
from truncstats.samples.base import Sample
from truncstats.simulation.design import Design, Estimator

_VALUES = ["estimate", "std_error", "lower", "upper"]
Row = tuple[Any, ...]  # the run, the estimator, the parameter, then the values


def estimates_of(estimator: Estimator, sample: Sample) -> pd.DataFrame | None:
    """An estimator's table, or None if it failed."""
    try:
        result = estimator(sample)
    except (DataError, np.linalg.LinAlgError):
        return None
    if isinstance(result, Fit):
        return result.to_frame()[_VALUES] if result.converged else None
    return result.reindex(columns=_VALUES)


def _run(
    design: Design, estimators: Mapping[str, Estimator], n: int, seed: int, run: int
) -> list[Row]:
    sample, rows = design.draw(n, generator_for(seed, run)).sample, []
    for label, estimator in estimators.items():
        if (table := estimates_of(estimator, sample)) is not None:
            rows += [(run, label, *row) for row in table.itertuples(name=None)]
    return rows


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """``estimates`` has a row for each run, estimator and parameter; ``table`` sums them up."""

    estimates: pd.DataFrame
    truth: Mapping[str, float]
    estimators: tuple[str, ...]
    runs: int

    @property
    def table(self) -> pd.DataFrame:
        """Bias, SD, mean standard error and 95% coverage over the fits that succeeded.

        ``failures`` counts the others. Coverage is over the fits that have an interval.
        """
        rows = {}
        for label in self.estimators:
            own = self.estimates[self.estimates["estimator"] == label]
            names = [name for name in self.truth if name in set(own["parameter"])]
            for name in names or list(self.truth)[:1]:
                runs, truth = own[own["parameter"] == name], self.truth[name]
                runs = runs[np.isfinite(runs["estimate"].astype(float))]
                bounded = runs.dropna(subset=["lower", "upper"])
                rows[label, name] = {
                    "truth": truth,
                    "bias": runs["estimate"].mean() - truth,
                    "sd": runs["estimate"].std(),
                    "mean_std_error": runs["std_error"].mean(),
                    "coverage": ((bounded["lower"] <= truth) & (truth <= bounded["upper"])).mean(),
                    "failures": self.runs - len(runs),
                }
        index = pd.MultiIndex.from_tuples(rows, names=["estimator", "parameter"])
        return pd.DataFrame(rows.values(), index)

    def __repr__(self) -> str:
        return f"{self.runs:,} simulated samples\n{readable(self.table).to_string()}"

    def _repr_html_(self) -> str:
        return f"<p>{self.runs:,} simulated samples</p>{readable(self.table).to_html(border=0)}"


def runs_of(
    design: Design, n: int, runs: int, estimators: Mapping[str, Estimator], seed: int, n_jobs: int
) -> Iterator[list[Row]]:
    check_count("runs", runs, 1)
    return map_indices(
        partial(_run, design, estimators, n, seed), runs, n_jobs, "Repeated sampling"
    )


def repeat(
    design: Design,
    n: int,
    runs: int = 500,
    estimators: Mapping[str, Estimator] | None = None,
    *,
    truth: Mapping[str, float] | None = None,
    seed: int = 0,
    n_jobs: int = -1,
) -> Study:
    """Run a simulation study: draw many samples from a design, and apply each estimator to each.

    Parameters
    ----------
    design
        The population and how it is sampled, such as ``AftDesign()``.
    n, runs
        The number of subjects in a sample, and the number of samples.
    estimators
        A name for each function that takes a sample and gives a fit, or a table with a row for each
        parameter and the columns estimate, std_error, lower and upper. The default is the design's
        own. A fit that raises `DataError` or does not converge counts as a failure.
    truth
        Each parameter's true value. The default is the design's own.
    seed, n_jobs
        The seed that fixes the samples, and the threads to use (-1 for every core).

    Returns
    -------
    Study
        Its ``table`` has each estimator's bias, spread, mean standard error and coverage.

    Examples
    --------
    >>> import truncstats as ts
    >>> ts.simulation.repeat(ts.simulation.AftDesign(), n=100, runs=4).runs
    4
    """
    estimators = design.estimators if estimators is None else estimators
    rows = [row for run in runs_of(design, n, runs, estimators, seed, n_jobs) for row in run]
    return study_of(rows, design.truth if truth is None else truth, tuple(estimators), runs)


def study_of(
    rows: list[Row], truth: Mapping[str, float], labels: tuple[str, ...], runs: int
) -> Study:
    columns = ["run", "estimator", "parameter", *_VALUES]
    return Study(pd.DataFrame(rows, columns=columns), truth, labels, runs)
