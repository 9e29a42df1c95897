"""Choosing a copula (Emura and Wang 2012, section 2.4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats import wording
from truncstats.copulas.cautions import MUCH
from truncstats.copulas.copula import Copula
from truncstats.copulas.npmle import Baseline, NpmleFit
from truncstats.errors import DataError
from truncstats.inference.curves import as_times
from truncstats.inference.progress import track
from truncstats.inference.results import Result
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.registry import TRUNCATED, takes
from truncstats.wording import SIGNIFICANCE, count, p_equals, rejects

CANDIDATES: tuple[tuple[Any, ...], ...] = (
    ("clayton", "semi-survival"),
    ("clayton", "regular"),
    ("clayton", "survival"),
    ("frank",),
    ("plackett",),
    ("normal",),
    ("t", "semi-survival", 10),
    ("t", "semi-survival", 5),
    ("gumbel", "regular"),
    ("gumbel", "survival"),
    ("bb1", "regular"),
    ("bb1", "survival"),
)
_NUMBERS = ["theta", "std_error", "beta", "tau", "loglik", "deviance", "pvalue", "aic"]
_PLAUSIBLE = 10  # AIC above the smallest


def _row(copula: Copula, fit: NpmleFit | None) -> dict[str, Any]:
    row = {"family": copula.family.name, "form": copula.form, "df": copula.df or np.nan}
    if fit is None:
        return row | {"status": "failed"}
    at_bound = fit.std_errors.isna().any()
    return {
        **row,
        **fit.params,
        "std_error": fit.std_errors.iloc[0],
        **{name: getattr(fit, name) for name in _NUMBERS[3:]},
        "status": "not converged" if not fit.converged else "boundary" if at_bound else "ok",
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CopulaSelection(Result):
    """Copulas ranked against independence, as `select_copula` returns them.

    Whether there is dependence at all is for ``pvalue`` to say. ``plot(kind="curves")`` draws the
    range of the plausible fits' curves.

    Attributes
    ----------
    best
        The fit that the paper's rule chooses. It is ``independence`` if no candidate's own p-value
        is below ``alpha``.
    independence
        The fit that assumes independent truncation.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> len(ts.select_copula(aids, candidates=["clayton", "frank"]).fits)
    2
    """

    best: NpmleFit
    independence: NpmleFit
    alpha: float
    _fits: dict[str, NpmleFit]
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """A table of the candidates, with the smallest p-value first."""
        return self._table.copy()

    @property
    def fits(self) -> Mapping[str, NpmleFit]:
        """Each candidate's fit, under its label in ``table``."""
        return MappingProxyType(self._fits)

    @property
    def pvalue(self) -> float:
        """The p-value of independence, allowing for the search by the rule of Simes (1986)."""
        return _simes(self._table)

    @property
    def plausible(self) -> Mapping[str, NpmleFit]:
        """The converged fits, independence among them, within 10 of the smallest AIC."""
        return _plausible({"Independence": self.independence, **self._fits})

    def survival_range(self, t: ArrayLike) -> pd.DataFrame:
        """The lowest and the highest ``survival(t)`` over the plausible fits."""
        times = np.ravel(as_times(t))
        curves = np.array([fit.survival(times) for fit in self.plausible.values()])
        extremes = {"lowest": curves.min(axis=0), "highest": curves.max(axis=0)}
        return pd.DataFrame(extremes, pd.Index(times, name="time"))

    @property
    def title(self) -> str:
        return "Copulas ranked against independence"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def _summary_table(self) -> pd.DataFrame:
        table, fits = self._table, pd.Series(self._fits, dtype=object)
        medians = fits.map(lambda fit: fit.curve.quantile(0.5))
        # Rounded, so that a fit on the boundary of independence shows 0 and not 1e-11.
        shown = {
            "tau": table["tau"].round(3),
            "deviance": table["deviance"].round(2),
            "p alone": table["pvalue"].map(wording.pvalue),
            "AIC change": (table["aic"] - self.independence.aic).round(2),
            "median": medians.map(lambda time: time if np.isfinite(time) else "not reached"),
            "unobserved": fits.map(lambda fit: f"{1 - fit.inclusion_probability:.0%}"),
            "status": table["status"],
        }
        return pd.DataFrame(shown, table.index)

    def _facts(self) -> dict[str, str]:
        bins = {"Times": f"grouped into {self.best.bins} bins"} if self.best.bins else {}
        return {"AIC under independence": f"{self.independence.aic:.2f}", **bins}

    def _finding(self) -> str:
        test = f"{p_equals(self.pvalue)}, allowing for the search"
        label = self.best._copula.label
        if self.pvalue < self.alpha:
            return (
                f"Independence is rejected ({test}), and the smallest p-value "
                f"selects {label}. {_medians_in_words(self.plausible)} The verdict tells whether a "
                "copula is the likely cause."
            )
        chance = f" The paper's rule selects {label}, which may well be chance."
        return f"Independence is not rejected ({test}).{chance if self.best._names else ''}"


def _eligible(table: pd.DataFrame) -> pd.Series:
    return table["pvalue"][table["status"].isin(["ok", "boundary"])]


def _simes(table: pd.DataFrame) -> float:
    ordered = np.sort(_eligible(table))
    return float(np.min(len(table) * ordered / np.arange(1, ordered.size + 1), initial=1))


def _plausible(fits: Mapping[str, NpmleFit]) -> dict[str, NpmleFit]:
    solved = {label: fit for label, fit in fits.items() if fit.converged} or dict(fits)
    least = min(fit.aic for fit in solved.values())
    return {label: fit for label, fit in solved.items() if fit.aic <= least + _PLAUSIBLE}


def _medians_in_words(fits: Mapping[str, NpmleFit]) -> str:
    curves = sorted((fit.curve for fit in fits.values()), key=lambda curve: curve.quantile(0.5))
    low, high = curves[0]._median_in_words(), curves[-1]._median_in_words()
    medians = f"is {low}" if low == high else f"runs from {low} to {high}"
    return f"Over the {count(len(fits), 'plausible fit')} the median {medians}."


def _with_search(fits: dict[str, NpmleFit], plausible: dict[str, NpmleFit], pvalue: float) -> None:
    """Tell each fit that it is one of several, and whether they disagree."""
    times = next(iter(plausible.values())).curve.times
    spread = np.ptp([fit.survival(times) for fit in plausible.values()], axis=0).max()
    for label, fit in fits.items():
        fits[label] = fit = replace(fit, _search_pvalue=pvalue)
        if rejects(pvalue) and spread > MUCH:
            cause = f"Copulas that fit about as well give curves up to {spread:.2f} apart."
            note = Note(
                "copulas-disagree",
                f"{cause} {_medians_in_words(plausible)}",
                "Report that range, and not one curve.",
                lead="The curve depends much on the choice of copula.",
            )
            fits[label] = replace(fit, _notes=[*fit._notes, note])


@takes(
    *TRUNCATED,
    rounded=True,
    tests_entry=True,
    examples=[{"candidates": ["clayton", ("t", "semi-survival", 5)]}],
)
def select_copula(
    sample: Sample,
    *,
    candidates: Sequence[Sequence[Any] | str] = CANDIDATES,
    alpha: float = SIGNIFICANCE,
    bins: int | None = None,
) -> CopulaSelection:
    """Fit several copulas, rank them against independence, and show how much the choice matters.

    The paper's rule chooses the copula with the smallest p-value. It does so for a quarter of
    independent samples, so judge whether there is dependence by the result's ``pvalue``, which
    allows for the search.

    Parameters
    ----------
    sample
        A left-truncated or right-truncated sample.
    candidates
        Each is a family, or the arguments (family, form, df) of `copula_npmle`. The default is the
        paper's twelve. One that cannot be fitted stays in the table and is never chosen.
    alpha
        Independence is chosen if no candidate's p-value is below this.
    bins
        Group the times into this many bins, as `copula_npmle` does.

    Returns
    -------
    CopulaSelection
        It has the ranked ``table``, the ``best`` fit, the overall ``pvalue``, and
        ``survival_range(t)`` over the copulas that fit about as well.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> selection = ts.select_copula(aids, candidates=["clayton", "frank"])
    >>> selection.best.family
    'clayton'

    References
    ----------
    Emura and Wang (2012), Journal of Multivariate Analysis. The overall p-value: Simes (1986),
    Biometrika.
    """
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
    copulas = [Copula.named(*([c] if isinstance(c, str) else c)) for c in candidates]
    if not copulas or not all(copula.family.parameters for copula in copulas):
        raise ValueError("Give at least one candidate. Independence is always compared.")
    baseline = Baseline.of(sample, bins)
    independence = baseline.fit(Copula.named("independence"))
    fits, notes = {}, []
    with track("Fitting copulas", len(copulas)) as advance:
        for copula in copulas:
            try:
                fits[copula.label] = baseline.fit(copula)
            except (DataError, ArithmeticError, np.linalg.LinAlgError) as error:
                notes.append(
                    Note("candidate-failed", f"{copula.label} could not be fitted: {error}")
                )
            advance(1)
    rows = {copula.label: _row(copula, fits.get(copula.label)) for copula in copulas}
    table = pd.DataFrame(rows.values(), list(rows), ["family", "form", "df", *_NUMBERS, "status"])
    table = table.sort_values(["pvalue", "aic"])
    _with_search(fits, _plausible({"Independence": independence, **fits}), _simes(table))
    significant = (eligible := _eligible(table))[eligible < alpha]
    best = fits[significant.index[0]] if len(significant) else independence
    if unsolved := list(table.index[table["status"] == "not converged"]):
        cause = f"Passed over, because they did not converge: {'; '.join(unsolved)}."
        notes.append(Note("candidates-unsolved", cause))
    found = _simes(table) < alpha  # Otherwise the sentence is not about the best fit's curve.
    notes += [note if found else note.but(lead="") for note in best._notes]
    return CopulaSelection(
        sample=sample,
        _notes=notes,
        best=best,
        independence=independence,
        alpha=alpha,
        _fits=fits,
        _table=table,
    )._warned()
