"""How a weighted Cox fit moves if some lifetimes are too long ever to be seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.errors import check_choice
from truncstats.hazards.weighted_cox_equations import WeightedEquations
from truncstats.inference.progress import track
from truncstats.inference.ratios import as_ratios
from truncstats.inference.regression import RegressionFit
from truncstats.inference.results import Result, critical_value, two_sided_pvalue
from truncstats.notes import Note
from truncstats.wording import listing, ratio

_LONGEST_STRIDE = 0.1  # in the share, so that each root is sought from near the last


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HiddenShareSensitivity(Result):
    """A weighted Cox model's estimates if some times are hidden, from ``fit.sensitivity()``.

    The standard errors take each assumed share as known.

    Attributes
    ----------
    fit
        The fit that assumes that none are hidden.

    Examples
    --------
    >>> import truncstats as ts
    >>> registry = ts.simulation.DoubleDesign().draw(400).sample.largest_component()  # simulated
    >>> len(ts.cox(registry, "z1 + z2").sensitivity([0, 0.1, 0.2]).ratios())
    6
    """

    fit: RegressionFit
    _shares: Floats  # (k,) ascending
    _estimates: Floats  # (k, p)
    _errors: Floats  # (k, p)
    _whose: str

    @property
    def title(self) -> str:
        return "Sensitivity to lifetimes that cannot be seen"

    def _facts(self) -> dict[str, str]:
        return {"Hidden share of": self._whose}

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each share and term."""
        estimate, error = self._estimates.ravel(), self._errors.ravel()
        margin = critical_value(level) * error
        columns = {"estimate": estimate, "std_error": error}
        index = pd.MultiIndex.from_product(
            [self._shares, self.fit._names], names=["hidden_share", "term"]
        )
        return pd.DataFrame(
            columns | {"lower": estimate - margin, "upper": estimate + margin}, index
        )

    def ratios(self, level: float = 0.95) -> pd.DataFrame:
        """The hazard ratios, with their limits and p-values, at each share."""
        table = self.to_frame(level)
        return as_ratios(table.assign(pvalue=two_sided_pvalue(table.estimate / table.std_error)))

    def interpret(self, term: str | None = None) -> str:
        """The ``interpretation``, for this coefficient (default: the first)."""
        term = self.fit._names[0] if term is None else term
        check_choice("term", term, self.fit._names)
        rows = self.to_frame().xs(term, level="term").dropna()
        if rows.empty:
            return "The equations have no solution at any of these shares."
        low, high = rows["estimate"].min(), rows["estimate"].max()
        clear = (rows["lower"] > 0) | (rows["upper"] < 0)
        where = (
            "at every share" if clear.all() else "at some shares" if clear.any() else "at no share"
        )
        return (
            f"If {rows.index[0]:.0%} to {rows.index[-1]:.0%} of {self._whose} outlast every "
            f"window, the hazard ratio of {self.fit._label(term)} lies from {ratio(low)} to "
            f"{ratio(high)}. Its interval excludes 1 {where}. The data cannot tell that share. "
            f"{self.fit._part_only(term)}"
        ).strip()

    def _finding(self) -> str:
        return self.interpret()


def read_shares(shares: ArrayLike) -> Floats:
    values = np.unique(np.asarray(shares, dtype=float))
    if not values.size or not np.all((values >= 0) & (values < 1)):
        raise ValueError(
            f"shares must be from 0 to below 1, such as [0, 0.2, 0.5], not {shares!r}."
        )
    return values


def sensitivity_of(
    fit: RegressionFit, equations: WeightedEquations, shares: Floats, reference: Floats, whose: str
) -> HiddenShareSensitivity:
    spread = equations.likelihood.spread
    estimates, errors = np.full((2, shares.size, spread.size), np.nan)
    beta, reached = fit._estimates * spread, 0.0
    with track("Sensitivity analysis", shares.size) as advance:
        for place, share in enumerate(shares):
            root = (beta, fit.cov.to_numpy()) if share == 0 else None
            strides = int(np.ceil((share - reached) / _LONGEST_STRIDE - 1e-9)) or int(share > 0)
            for stage in np.linspace(reached, share, strides + 1)[1:]:
                if (root := equations.solve_hiding(beta, stage, reference)) is not None:
                    beta, reached = root[0], stage
            if root is not None:
                estimates[place], errors[place] = beta / spread, np.sqrt(root[1].diagonal())
            advance(1)
    notes = []
    if (failed := shares[np.isnan(estimates[:, 0])]).size:
        cause = f"The equations have no solution at the shares {listing(failed.tolist())}."
        remedy = "If the reference is unlike the subjects in the data, choose another {reference}."
        notes.append(Note("shares-unsolved", cause, remedy))
    return HiddenShareSensitivity(
        sample=fit.sample,
        _notes=notes,
        fit=fit,
        _shares=shares,
        _estimates=estimates,
        _errors=errors,
        _whose=whose,
    )._warned()
