"""Choosing a parametric family."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from truncstats.distributions.families import FAMILIES, families_for
from truncstats.distributions.fit import ParametricFit
from truncstats.distributions.parametric import fit_family, prepare
from truncstats.errors import DataError
from truncstats.inference.progress import track
from truncstats.inference.results import Result
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.registry import AT_RISK, DOUBLE, REFERRED, takes
from truncstats.samples.terms import Formula

_AS_GOOD = 2.0  # a difference in AIC
_COLUMNS = ["parameters", "loglik", "aic", "delta_aic", "status"]


def _row(fit: ParametricFit | None) -> dict[str, Any]:
    if fit is None:
        return {"status": "failed"}
    status = "ok" if fit.converged else "no maximum" if fit._solution.rises else "hazard below zero"
    return {"parameters": len(fit.params), "loglik": fit.loglik, "aic": fit.aic, "status": status}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistributionSelection(Result):
    """Distributions ranked by AIC, as `select_distribution` returns them.

    Attributes
    ----------
    best
        The fit with the smallest AIC, among those whose likelihood has a maximum.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> selection = ts.select_distribution(channing)
    >>> selection.best.distribution == selection.table.index[0]
    True
    """

    best: ParametricFit
    _fits: dict[str, ParametricFit]
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """The families by AIC, with those that cannot be chosen last."""
        return self._table.copy()

    @property
    def fits(self) -> Mapping[str, ParametricFit]:
        """Each family's fit, under its name in ``table``."""
        return MappingProxyType(self._fits)

    @property
    def title(self) -> str:
        return "Distributions ranked by AIC"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def _summary_table(self) -> pd.DataFrame:
        decimals = {"parameters": 0, "aic": 1, "delta_aic": 1}
        cells = {
            column: self._table[column].map(f"{{:z.{places}f}}".format).replace("nan", "n/a")
            for column, places in decimals.items()
        }
        table = pd.DataFrame(cells | {"status": self._table["status"]})
        titles = {name: family.title for name, family in FAMILIES.items()}
        return table.rename(index=titles, columns={"delta_aic": "AIC above the best"}).rename_axis(
            None
        )

    def _finding(self) -> str:
        best, table = self.best, self._table
        if not best.converged:
            return "No distribution has a maximum on these data, so none can be chosen."
        label = FAMILIES[best.distribution].label
        if (lead := -table["delta_aic"].min()) > _AS_GOOD:
            return (
                "No distribution is to be trusted beyond the data: the best fits have no valid "
                f"maximum. Of those that have one the {label} model comes first, but its AIC is "
                f"{lead:.1f} higher."
            )
        sound = table[table["status"] == "ok"]
        close = sound.index[sound["delta_aic"] < _AS_GOOD].drop(best.distribution)
        rivals = ", ".join(FAMILIES[name].label for name in close)
        among = "" if len(sound) == len(table) else " of those that can be chosen"
        return (
            f"The {label} model has the smallest AIC{among}. "
            + (f"These fit about as well: {rivals}. " if rivals else "")
            + "AIC judges only where there are data; beyond them the families may part widely."
        )


@takes(*AT_RISK, *REFERRED, *DOUBLE, examples=[{"formula": ""}])
def select_distribution(sample: Sample, formula: Formula = "") -> DistributionSelection:
    """Fit every distribution of `parametric` that suits the sample, and rank them by AIC.

    The spline has one knot. A distribution that cannot be fitted, or whose likelihood has no
    maximum, stays in the table, and is ``best`` only if no other has one.

    Parameters
    ----------
    sample
        A sample of any design, without sampling weights.
    formula
        The covariates, if any, such as ``"sex + age"``. `cox` explains how to write them.

    Returns
    -------
    DistributionSelection
        It has the ranked ``table``, the ``best`` fit, and all the ``fits`` by name.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> sorted(ts.select_distribution(channing, "sex").fits)
    ['gengamma', 'gompertz', 'loglogistic', 'lognormal', 'spline', 'weibull']

    References
    ----------
    Akaike (1974), IEEE Transactions on Automatic Control.
    """
    sample, design, data = prepare(sample, formula)
    names, fits, notes = families_for(data.referred), {}, []
    with track("Fitting distributions", len(names)) as advance:
        for name in names:
            try:
                fits[name] = fit_family(sample, design, data, name, 1)
            except DataError as error:
                cause = f"The {FAMILIES[name].label} model could not be fitted. {error}"
                notes.append(Note("candidate-failed", cause))
            advance(1)
    table = pd.DataFrame([_row(fits.get(name)) for name in names], names, _COLUMNS)
    table = table.iloc[np.lexsort([table["aic"], table["status"] != "ok"])]
    best = fits[table.index[0]]
    table = table.assign(delta_aic=table["aic"] - best.aic).rename_axis("distribution")
    ridges = table.index[(table["status"] == "no maximum") & (table["delta_aic"] < _AS_GOOD)]
    if best.converged and len(ridges):
        cause = (
            "These fit about as well or better, but have no maximum: "
            f"{', '.join(FAMILIES[name].label for name in ridges)}. What the chosen model says "
            "beyond the data therefore comes from its shape alone."
        )
        notes.append(Note("rivals-without-maximum", cause))
    return DistributionSelection(
        sample=sample,
        _notes=[*notes, *best._own_notes],
        best=best,
        _fits=fits,
        _table=table,
    )._warned()
