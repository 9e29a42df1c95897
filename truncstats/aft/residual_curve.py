"""The product-limit curve of the residuals (Emura and Wang 2016, section 2.4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from truncstats.aft.model import AftModel
from truncstats.arrays import Bools, Floats
from truncstats.inference.bootstrap import BootstrapBand, BootstrapFit
from truncstats.inference.progress import checkpoint
from truncstats.nonparametric.grouped import curves_by
from truncstats.nonparametric.product_limit import ProductLimitCurve, curve_fields
from truncstats.nonparametric.steps import Steps
from truncstats.nonparametric.thin_start import start_notes
from truncstats.samples.base import Sample


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResidualCurve(BootstrapBand, ProductLimitCurve):
    """The distribution of a rank AFT model's residuals, as ``fit.residual_curve()`` returns it.

    Greenwood's formula ignores that the residuals are estimated, so errors and limits come from a
    bootstrap that refits the model. It runs when they are first asked for.

    Attributes
    ----------
    adjusted
        Whether the residuals were moved to the average subject, and so are in the unit of time.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> curve = ts.rank_aft(channing, "male").residual_curve(adjusted=True, min_at_risk=10)
    >>> print(960 < curve.quantile(0.5) < 1080)  # a median between 80 and 90 years
    True
    """

    _shares_estimates = True

    adjusted: bool
    _model: AftModel
    _rows: Bools  # of the fit's sample
    _bootstrap: Callable[[], BootstrapFit] | None

    @property
    def title(self) -> str:
        return "Residual product-limit curve"

    @property
    def _axis(self) -> tuple[str, str | None]:
        label, unit = super()._axis
        if self.adjusted:
            return f"{label}, adjusted to the average subject", unit
        return ("Residual, log scale", None) if self._model.log else ("Residual", unit)

    @property
    def _has_errors(self) -> bool:
        return self._bootstrap is not None

    def _counted(self) -> dict[str, float]:
        subjects, events = self._steps.follow_up.counts_after(self.given)
        return {"subjects": subjects, "events": events}

    def _up_to(self, end: float) -> "ResidualCurve":
        if end >= self._range[1]:
            return self
        return replace(self, given=end, **curve_fields(self._steps.given(end), end))

    def _assumption(self) -> str:
        return "If the model holds, the residuals have this distribution in every subgroup."

    def _replicates_at(self, times: Floats) -> Floats:
        if self._bootstrap is None:
            raise ValueError("This curve has no band. Ask for one with n_boot=200, without at=.")
        curves = []
        for weight, params in self._bootstrap()._draws():
            checkpoint()
            residuals = self._model.residuals(params, adjusted=self.adjusted)
            if (weight := weight * self._rows).any():
                steps = Steps.of(residuals.reweighted(weight))
                curves.append(
                    steps.with_at_least(self.min_at_risk).given(self.given).survival(times)
                )
        return np.array(curves)


def residual_curves(
    sample: Sample,
    model: AftModel,
    params: Floats,
    by: Any,
    given: float | None,
    min_at_risk: float,
    adjusted: bool,
    bootstrap: Callable[[], BootstrapFit] | None,
) -> Any:
    residuals = model.residuals(params, adjusted=adjusted)

    def curve(given: float | None, part: Sample, rows: Bools) -> ResidualCurve:
        steps = Steps.of(residuals.take(rows)).with_at_least(min_at_risk).given(given)
        return ResidualCurve(
            sample=part,
            _notes=start_notes(steps, given, min_at_risk, of_residuals=True),
            given=given,
            min_at_risk=min_at_risk,
            adjusted=adjusted,
            _model=model,
            _rows=rows,
            _bootstrap=bootstrap,
            **curve_fields(steps, given),
        )

    return curves_by(sample, by, lambda start: partial(curve, start), given)
