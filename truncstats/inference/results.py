"""The result types that every estimator shares."""

from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from truncstats.arrays import Floats, Ints
from truncstats.caching import cached_property
from truncstats.errors import check_level
from truncstats.inference.ratios import (
    JOINT_TEST,
    for_reading,
    ratio_name,
    ratios_of,
    with_references,
)
from truncstats.inference.summary import Summary
from truncstats.notes import without_rows
from truncstats.samples.base import Sample
from truncstats.wording import number, p_equals


def critical_value(level: float) -> float:
    check_level(level)
    return float(ndtri(0.5 + level / 2))


def two_sided_pvalue(z: Any) -> Any:
    return 2 * ndtr(-np.abs(z))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Anything estimated from a sample."""

    sample: Sample  # the rows that were used; sample.excluded lists the others
    notes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        raise NotImplementedError

    @property
    def interpretation(self) -> str:
        """What the result means and what it assumes, in a sentence or two."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """The result's numbers, unrounded."""
        raise NotImplementedError

    def _facts(self) -> dict[str, str]:
        return {}

    def _summary_table(self) -> pd.DataFrame:
        return self.to_frame()

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self._summary_table()]

    def _paper_table(self, rounded: bool = True) -> tuple[pd.DataFrame, list[str]]:
        """The table that a paper prints or else the one in full, and the lines under it."""
        table = self._summary_table() if rounded else self.to_frame()
        return table, [f"{self.sample!r}.", self.interpretation, *self._footnotes()]

    def _footnotes(self) -> list[str]:
        return [without_rows(note).cause for note in self.notes]

    def summary(self) -> Summary:
        """The tables, the interpretation and the notes, as text that a notebook shows as HTML."""
        facts, tables = {"Data": repr(self.sample), **self._facts()}, self._summary_tables()
        return Summary.of(self.title, facts, tables, self.interpretation, self.notes)

    def plot(self, **options: Any) -> Any:
        """A HoloViews figure of the result."""
        # Imported late, because HoloViews and Bokeh take seconds to load.
        return import_module("truncstats.plots").show(self, **options)

    def save_figure(
        self,
        path: str | PathLike[str],
        title: str = "",
        xlabel: str | None = None,
        ylabel: str | None = None,
        *,
        at_risk: bool = True,
        censoring: bool = True,
        **options: Any,
    ) -> None:
        """Write the figure for print, as ``.svg``, ``.pdf`` or ``.png`` (300 dpi).

        Under a curve go the numbers ``at_risk``, and on it a mark for each ``censoring``. Other
        options are those of `plot`, such as ``naive=True``.
        """
        finish: dict[str, Any] = {"title": title, "xlabel": xlabel, "ylabel": ylabel}
        finish |= {"at_risk": at_risk, "censoring": censoring}
        import_module("truncstats.plots.saving").save(self, path, finish, options)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TestResult(Result):
    """A hypothesis test."""

    __test__ = False  # keeps pytest from collecting the class in users' own suites

    statistic: float
    pvalue: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """Estimated parameters with their covariance."""

    converged: bool
    _names: tuple[str, ...]
    _estimates: Floats  # (p,)
    _covariance: Floats  # (p, p)
    _bootstraps: dict[tuple[int, int], Any] = field(default_factory=dict, init=False)

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(list(self._names))

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, index=self._index.copy(), name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        return self._series(self._estimates, "estimate")

    @property
    def cov(self) -> pd.DataFrame:
        names = list(self._names)
        return pd.DataFrame(self._covariance, index=names, columns=names, copy=True)

    @property
    def std_errors(self) -> pd.Series:
        return self._series(np.sqrt(np.maximum(self._covariance.diagonal(), 0)), "std_error")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald tests of no effect."""
        with np.errstate(divide="ignore", invalid="ignore"):
            z = (self._estimates - self._null_values()) / self.std_errors.to_numpy()
        return self._series(two_sided_pvalue(z), "pvalue")

    def _null_values(self) -> Floats:
        return np.zeros_like(self._estimates)

    def _limits(self, level: float) -> tuple[Floats, Floats]:
        margin = critical_value(level) * self.std_errors.to_numpy()
        return self._estimates - margin, self._estimates + margin

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Each parameter's ``lower`` and ``upper`` limit."""
        check_level(level)
        lower, upper = self._limits(level)
        return pd.DataFrame({"lower": lower, "upper": upper}, index=self._index.copy())

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        return pd.concat([self.params, self.std_errors, self.conf_int(level), self.pvalues], axis=1)

    def ratios(self, level: float = 0.95, references: bool = False) -> pd.DataFrame:
        """Hazard, time or odds ratios, with the fit's most reliable intervals and p-values.

        With ``references`` the rows are those of a paper's table: each factor has a row for its
        reference level, and one for the joint Wald test of its levels.
        """
        return with_references(self, level) if references else ratios_of(self, level)

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self._summary_table(), *([for_reading(self)] if ratio_name(self) else [])]

    def _paper_table(self, rounded: bool = True) -> tuple[pd.DataFrame, list[str]]:
        if not ratio_name(self):
            table, lines = super()._paper_table(rounded)
            return table.rename(index=self._label) if rounded else table, lines
        table = self.ratios(references=True)
        joint = [JOINT_TEST] if table["kind"].eq("heading").any() else []
        return for_reading(self) if rounded else table, [
            f"{self.sample!r}.",
            *joint,
            *self._footnotes(),
        ]

    def _reported(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates with the most reliable intervals and p-values, on which claims rest."""
        return self.to_frame(level)

    def _summary_table(self) -> pd.DataFrame:
        return self._reported().rename(columns={"lower": "lower 95%", "upper": "upper 95%"})

    @property
    def _scale_label(self) -> str:
        """What a coefficient measures, for a plot's axis."""
        return "Estimate"

    def _label(self, name: str) -> str:
        """A parameter's name for a reader, in plots and in the dashboard."""
        return name

    def _baseline_names(self) -> list[str]:
        """The parameters that are no effects, and would dwarf them in a plot."""
        return ["Intercept", "h(horizon)"]

    def _refit(self, weight: Floats) -> Floats | None:
        """The estimates under other weights, some of them zero; None if there are none."""
        raise NotImplementedError

    def _covariates(self) -> Floats | None:
        return None

    def _clusters(self) -> Ints | None:
        """Each row's cluster, numbered from 0, if rows are not independent."""
        return None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChiSquareTest(TestResult):
    """A check of a model. ``to_frame`` has the whole test last, after any of its parts."""

    df: int
    _title: str
    _verdicts: tuple[str, str]  # if the test does not reject at 5%, and if it does
    _parts: pd.DataFrame | None = None

    @property
    def title(self) -> str:
        return self._title

    @property
    def interpretation(self) -> str:
        figures = f"statistic {number(self.statistic, 3)}, {p_equals(self.pvalue)}"
        return f"{self._verdicts[self.pvalue < 0.05]} ({figures})."

    def to_frame(self) -> pd.DataFrame:
        row = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return pd.concat([self._parts, pd.DataFrame([row], index=["overall"])])
