"""The result types that every estimator shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from truncstats.arrays import Floats, Ints
from truncstats.caching import cached_property
from truncstats.errors import check_choice, check_level, warn
from truncstats.inference.ratios import (
    footnotes,
    for_reading,
    ratios_of,
    with_references,
)
from truncstats.inference.scales import UNSCALED, Scale
from truncstats.inference.summary import Summary
from truncstats.notes import Note, leads_of
from truncstats.samples.base import Sample
from truncstats.samples.formulas import Block
from truncstats.stored import Stored
from truncstats.wording import number, p_equals, paragraph, rejects


def critical_value(level: float) -> float:
    check_level(level)
    return float(ndtri(0.5 + level / 2))


def two_sided_pvalue(z: Any) -> Any:
    return 2 * ndtr(-np.abs(z))


def wald_table(estimates: Floats, errors: Floats, level: float) -> pd.DataFrame:
    """Estimates with their Wald limits, and p-values where the standard error is not zero."""
    margin, z = critical_value(level) * errors, estimates / np.where(errors > 0, errors, np.nan)
    columns = {"estimate": estimates, "std_error": errors, "lower": estimates - margin}
    return pd.DataFrame(columns | {"upper": estimates + margin, "pvalue": two_sided_pvalue(z)})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Stored):
    """Anything estimated from a sample. Print it to read it; it never changes, and it can be
    pickled.

    Attributes
    ----------
    sample
        The rows that were used. ``sample.excluded`` lists the others.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> result = ts.logrank_test(channing, "sex")
    >>> result.title, result.notes
    ('Log-rank test, by sex', ())
    """

    sample: Sample  # the rows that were used; sample.excluded lists the others
    _notes: Sequence[Note] = ()  # without the sample's

    @property
    def _own_notes(self) -> Sequence[Note]:
        return self._notes

    @property
    def _shown_notes(self) -> tuple[Note, ...]:
        """Those that bear on the summary."""
        return tuple(dict.fromkeys([*self.sample.notes, *self._own_notes]))

    @property
    def notes(self) -> tuple[Note, ...]:
        """What calls for care, in the sample or in this result. Each is a `Note`, with a
        ``code``."""
        return self._shown_notes

    def _warned(self) -> Self:
        """The result, once its notes are raised. The sample's were when it was built."""
        warn(self._own_notes)
        return self

    @property
    def title(self) -> str:
        """The name of the method, as the summary's heading gives it."""
        raise NotImplementedError

    @property
    def interpretation(self) -> str:
        """A paragraph with any grave caution, then what the result means, then what it assumes."""
        return self._framed(self._finding())

    def _framed(self, *findings: str) -> str:
        return paragraph(*leads_of(self._shown_notes), *findings, self._assumption())

    def _finding(self) -> str:
        raise NotImplementedError

    def _assumption(self) -> str:
        return ""

    def to_frame(self) -> pd.DataFrame:
        """Return the result's numbers as a DataFrame, unrounded."""
        raise NotImplementedError

    def _facts(self) -> dict[str, str]:
        return {}

    def _all_facts(self) -> dict[str, str]:
        return self._facts()

    def _summary_table(self) -> pd.DataFrame:
        return self.to_frame()

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self._summary_table()]

    def _paper_table(self, rounded: bool = True) -> tuple[pd.DataFrame, list[str]]:
        """The table that a paper prints or else the one in full, and the lines under it."""
        table = self._summary_table() if rounded else self.to_frame()
        return table, [f"{self.sample!r}.", self.interpretation, *self._footnotes()]

    def _footnotes(self) -> list[str]:
        return [note.anonymous for note in self._shown_notes]

    def summary(self) -> Summary:
        """Return the tables, the interpretation and the notes, for printing or for a notebook."""
        facts, tables = {"Data": repr(self.sample), **self._all_facts()}, self._summary_tables()
        return Summary.of(self.title, facts, tables, self.interpretation, self._shown_notes)

    def plot(self, **options: Any) -> Any:
        """Draw the result.

        Parameters
        ----------
        **options
            Curves take ``band=False`` and ``naive=True``, which adds the curve that ignores
            truncation. Where a result has several figures, its own help lists their ``kind``.

        Returns
        -------
        holoviews.Overlay
            An interactive figure, which a notebook displays. For print, use `save_figure`.
        """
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
        xlim: Sequence[float] | None = None,
        ylim: Sequence[float] | None = None,
        labels: Mapping[str, str] | None = None,
        **options: Any,
    ) -> None:
        """Write the figure to a file, for print.

        Parameters
        ----------
        path
            Its ending chooses the format: ``.svg``, ``.pdf`` or ``.png`` (300 dpi).
        title, xlabel, ylabel
            A title above the figure, and labels in place of the axes' own.
        at_risk, censoring
            Whether a curve gets the numbers at risk under it, and a mark for each censored time.
        xlim, ylim
            The two ends of the horizontal and of the vertical axis, such as ``(0, 0.5)``.
        labels
            New names for curves or rows, by their present ones: ``{"sex = male": "Men"}``.
        **options
            Those of `plot`, such as ``naive=True``.
        """
        finish: dict[str, Any] = {"title": title, "xlabel": xlabel, "ylabel": ylabel}
        finish |= {"at_risk": at_risk, "censoring": censoring}
        finish |= {"xlim": xlim, "ylim": ylim, "labels": labels}
        import_module("truncstats.plots.saving").save(self, path, finish, options)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TestResult(Result):
    """A hypothesis test, such as `logrank_test` returns.

    Attributes
    ----------
    statistic
        The test statistic. Each test's own help says what it measures.
    pvalue
        The chance of so extreme a statistic if the hypothesis holds.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> print(round(ts.logrank_test(channing, "sex").pvalue, 3))
    0.066
    """

    __test__ = False  # keeps pytest from collecting the class in users' own suites

    statistic: float
    pvalue: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """A fitted model: its estimates, with their standard errors, intervals and p-values.

    Attributes
    ----------
    converged
        Whether the estimates were found. If not, the numbers are not estimates, and a note says
        why.
    interval_kinds
        What `conf_int` and `to_frame` take as ``kind``. "wald" always means the normal
        approximation from ``cov``, on which ``std_errors`` and ``pvalues`` also rest. Where
        ``summary_kind`` is another, reading Wald figures warns if they disagree with it.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> ts.cox(channing, "male").to_frame().round(3)
          estimate  std_error  lower  upper  pvalue
    male     0.316      0.173 -0.023  0.656   0.068
    """

    interval_kinds: ClassVar[tuple[str, ...]] = ("wald",)
    _reports_errors: ClassVar[bool] = True  # its standard errors are sound enough for the summary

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
        """The estimates, as a Series with a name for each parameter."""
        return self._series(self._estimates, "estimate")

    @property
    def summary_kind(self) -> str:
        """The kind of the intervals and p-values in the summary, the sentences and the ratios."""
        return self._usual_kind

    @property
    def _usual_kind(self) -> str:
        """The one that `conf_int` and `to_frame` give by default."""
        return self.interval_kinds[0]

    def _wald_notes(self) -> list[Note]:
        """Why the Wald figures mislead, if they do. It is worked out when someone reads them."""
        return []

    @property
    def _errors(self) -> Floats:
        return np.sqrt(np.maximum(self._covariance.diagonal(), 0))

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance matrix of the estimates."""
        warn([] if self._reports_errors else self._wald_notes())
        return pd.DataFrame(self._covariance, self._index.copy(), self._index.copy(), copy=True)

    @property
    def std_errors(self) -> pd.Series:
        """The standard error of each estimate."""
        warn([] if self._reports_errors else self._wald_notes())
        return self._series(self._errors, "std_error")

    @property
    def pvalues(self) -> pd.Series:
        """For each parameter, the two-sided Wald p-value of no effect."""
        return self._series(self._pvalues(self._reading("wald")), "pvalue")

    def _null_values(self) -> Floats:
        return np.zeros_like(self._estimates)

    def _pvalues(self, kind: str) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return two_sided_pvalue((self._estimates - self._null_values()) / self._errors)

    def _limits(self, level: float, kind: str) -> tuple[Floats, Floats]:
        margin = critical_value(level) * self._errors
        return self._estimates - margin, self._estimates + margin

    def _reading(self, kind: str | None, level: float = 0.95) -> str:
        """The kind that a user has asked for, after any warning about it."""
        check_level(level)
        check_choice(
            "kind", kind := self._usual_kind if kind is None else kind, self.interval_kinds
        )
        warn(self._wald_notes() if kind == "wald" else [])
        return kind

    def conf_int(self, level: float = 0.95, kind: str | None = None) -> pd.DataFrame:
        """Give a confidence interval for each parameter.

        Parameters
        ----------
        level
            The confidence level of the intervals.
        kind
            How they are found: one of ``interval_kinds``. The default is the first of those.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with its ``lower`` and ``upper`` limit.
        """
        lower, upper = self._limits(level, self._reading(kind, level))
        return pd.DataFrame({"lower": lower, "upper": upper}, self._index.copy())

    def to_frame(self, level: float = 0.95, *, kind: str | None = None) -> pd.DataFrame:
        """Give the table of estimates.

        Parameters
        ----------
        level, kind
            The confidence level, and the kind of the intervals and p-values, as in `conf_int`.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with estimate, std_error, lower, upper and pvalue.
        """
        return self._table(level, self._reading(kind, level))

    def _table(self, level: float, kind: str) -> pd.DataFrame:
        lower, upper = self._limits(level, kind)
        columns = {"estimate": self._estimates, "std_error": self._errors, "lower": lower}
        columns |= {"upper": upper, "pvalue": self._pvalues(kind)}
        return pd.DataFrame(columns, self._index.copy())

    def _combined(self, contrasts: Floats, level: float) -> pd.DataFrame:
        """Sums of multiples of the parameters. One of a single parameter keeps the summary's kind
        of interval, and the others have Wald's."""
        estimate = contrasts @ np.nan_to_num(self._estimates)
        variance = np.sum(contrasts @ np.nan_to_num(self._covariance) * contrasts, axis=1)
        error = np.sqrt(np.maximum(variance, 0))
        error[contrasts[:, np.isnan(self._errors)].any(axis=1)] = np.nan
        table = wald_table(estimate, error, level)
        if (single := np.count_nonzero(contrasts, axis=1) == 1).any():
            which, kind = np.abs(contrasts[single]).argmax(axis=1), self.summary_kind
            scaled = np.array(self._limits(level, kind))[:, which] * contrasts[single].sum(axis=1)
            table.loc[single, ["lower", "upper"]] = np.sort(scaled, axis=0).T
            table.loc[single, "pvalue"] = self._pvalues(kind)[which]
        return table

    def ratios(self, level: float = 0.95, references: bool = False) -> pd.DataFrame:
        """Hazard, time or odds ratios, with the summary's intervals and p-values.

        With ``references`` the rows are those of a paper's table: each factor has a row for its
        reference level, and one for the joint Wald test of its levels. A ``remark`` then marks any
        row that is only a part of an interaction or a curve; `effect` gives the whole.
        """
        check_level(level)
        return with_references(self, level) if references else ratios_of(self, level)

    @property
    def _scale(self) -> Scale:
        return UNSCALED

    @property
    def _blocks(self) -> list[Block]:
        """The coefficients that are effects, by the term of the formula that they come from."""
        return []

    @property
    def _ratio_name(self) -> str | None:
        return self._scale.ratio_name if self._blocks else None

    @property
    def _remarks(self) -> dict[str, str]:
        """For each coefficient that is not an overall effect: where it holds, or just that."""
        return {}

    def _methods(self) -> dict[str, str]:
        """The facts that a paper's methods state."""
        return {}

    def _kind_of_errors(self) -> str:
        """How the standard errors were found, if there is a choice."""
        return ""

    def _stated_methods(self) -> dict[str, str]:
        errors = self._kind_of_errors()
        return self._methods() | ({"Standard errors": errors} if errors else {})

    def _all_facts(self) -> dict[str, str]:
        scale = {"Coefficients": self._scale.label.lower()} if self._blocks else {}
        return scale | self._stated_methods() | self._facts()

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self._summary_table(), *([for_reading(self)] if self._ratio_name else [])]

    def _paper_table(self, rounded: bool = True) -> tuple[pd.DataFrame, list[str]]:
        if not self._ratio_name:
            lines = [f"{self.sample!r}.", self.interpretation, *self._footnotes()]
            table = self._summary_table().rename(index=self._label)
            return table if rounded else self._table(0.95, self.summary_kind), lines
        table = for_reading(self) if rounded else self.ratios(references=True)
        return table, [f"{self.sample!r}.", *footnotes(self), *self._footnotes()]

    def _reported(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates with the intervals and p-values on which claims rest."""
        table = self._table(level, self.summary_kind)
        return table if self._reports_errors else table.drop(columns="std_error")

    def _summary_table(self) -> pd.DataFrame:
        table = self._reported().rename(columns={"lower": "lower 95%", "upper": "upper 95%"})
        if self._remarks and not self._ratio_name:  # Otherwise the table of ratios has them.
            table["remark"] = [self._remarks.get(name, "") for name in self._names]
        return table

    def _label(self, name: str) -> str:
        """A parameter's name for a reader, in plots and in the dashboard."""
        return name

    def _baseline_names(self) -> list[str]:
        """The parameters that are no effects, and would dwarf them in a plot."""
        return []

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
    """A check of a model, such as ``fit.goodness_of_fit()`` or ``fit.entry_test()`` returns.

    A small ``pvalue`` speaks against the model. ``to_frame()`` has the whole test in its last row,
    after any of its parts.

    Attributes
    ----------
    df
        The degrees of freedom of the chi-square ``statistic``.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> ts.parametric(channing, "sex", "gompertz").goodness_of_fit().to_frame().index[-1]
    'overall'
    """

    df: int
    _title: str
    _verdicts: tuple[str, str]  # if the test does not reject at 5%, and if it does
    _parts: pd.DataFrame | None = None

    @property
    def title(self) -> str:
        return self._title

    def _finding(self) -> str:
        figures = f"statistic {number(self.statistic, 3)}, {p_equals(self.pvalue)}"
        return f"{self._verdicts[rejects(self.pvalue)]} ({figures})."

    def to_frame(self) -> pd.DataFrame:
        row = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return pd.concat([self._parts, pd.DataFrame([row], index=["overall"])])
