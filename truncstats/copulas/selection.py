"""Choosing a copula (Emura and Wang 2012, section 2.4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from truncstats.copulas.copula import Copula
from truncstats.copulas.npmle import Baseline, NpmleFit
from truncstats.errors import DataError, warn
from truncstats.inference.progress import track
from truncstats.inference.results import Result
from truncstats.samples.base import Sample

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
    """``best`` is the chosen fit, which is ``independence`` if no candidate is significant."""

    best: NpmleFit
    independence: NpmleFit
    alpha: float
    _fits: dict[str, NpmleFit]
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """The candidates, smallest p-value first."""
        return self._table.copy()

    @property
    def fits(self) -> Mapping[str, NpmleFit]:
        """Each candidate's fit, under its label in ``table``."""
        return MappingProxyType(self._fits)

    @property
    def title(self) -> str:
        return "Copulas ranked against independence"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def _summary_table(self) -> pd.DataFrame:
        table = self._table[["theta", "tau", "deviance", "pvalue", "aic", "status"]]
        # Rounded, so that a fit on the boundary of independence shows 0 and not 1e-11.
        gain = table.assign(aic=table["aic"] - self.independence.aic)
        gain = gain.round({"tau": 4, "deviance": 3, "aic": 3})
        return gain.rename(columns={"aic": "AIC change"})

    def _facts(self) -> dict[str, str]:
        bins = {"Times": f"grouped into {self.best.bins} bins"} if self.best.bins else {}
        return {"AIC under independence": f"{self.independence.aic:.2f}", **bins}

    @property
    def interpretation(self) -> str:
        choice = (
            f"No copula beats independence at the {self.alpha:g} level."
            if self.best is self.independence
            else f"The smallest p-value selects {self.best._copula.label}."
        )
        return (
            f"{choice} The p-values do not allow for trying several, and are rough for t, Gumbel "
            "and BB1."
        )


def select_copula(
    sample: Sample,
    *,
    candidates: Sequence[Sequence[Any] | str] = CANDIDATES,
    alpha: float = 0.05,
    bins: int | None = None,
) -> CopulaSelection:
    """Fit several copulas, and choose the one with the smallest p-value against independence.

    Independence is chosen if no p-value is below ``alpha``. A candidate is a family, or the
    arguments (family, form, df) of `copula_npmle`; the default is the paper's twelve. One that
    fails or does not converge stays in the table and is never chosen.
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
                notes.append(f"{copula.label} could not be fitted: {error}")
            advance(1)
    rows = {copula.label: _row(copula, fits.get(copula.label)) for copula in copulas}
    table = pd.DataFrame(rows.values(), list(rows), ["family", "form", "df", *_NUMBERS, "status"])
    table = table.sort_values(["pvalue", "aic"])
    eligible = table[(table["pvalue"] < alpha) & table["status"].isin(["ok", "boundary"])]
    best = fits[eligible.index[0]] if len(eligible) else independence
    if unsolved := list(table.index[table["status"] == "not converged"]):
        notes.append(f"Passed over, because they did not converge: {'; '.join(unsolved)}.")
    notes += best.notes[len(sample.notes) :]
    warn(notes)
    return CopulaSelection(
        sample=sample,
        notes=(*sample.notes, *notes),
        best=best,
        independence=independence,
        alpha=alpha,
        _fits=fits,
        _table=table,
    )
