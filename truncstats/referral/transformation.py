"""The linear transformation model under referral bias (Wang 2014, chapter 4)."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.errors import DataError, check_choice
from truncstats.inference.regression import (
    NOT_SOLVED,
    SurvivalRegressionFit,
    few_events_note,
    standardise,
)
from truncstats.inference.scales import Scale, log_ratio_of
from truncstats.notes import Note
from truncstats.referral.diagnostics import InverseWeights
from truncstats.referral.interpolation import nodes_for
from truncstats.referral.links import LINKS
from truncstats.referral.pair_equations import PairEquations
from truncstats.referral.weights import WEIGHTED_DESIGNS, Selection, check_size
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import count_up_to
from truncstats.samples.formulas import build_design
from truncstats.samples.registry import takes
from truncstats.samples.terms import Formula
from truncstats.wording import number, with_unit

MAX_ROWS = 50_000
HORIZON = "h(horizon)"


def _equations(
    selection: Selection, covariates: Floats, model: str, horizon: float | None, *, errors: bool
) -> tuple[PairEquations, Floats]:
    """Also the map from their parameters to the user's."""
    standard, centre, spread = standardise(covariates, selection.weight)
    to_user = np.diag(1 / spread)
    if horizon is not None:
        to_user = np.diag(np.append(1 / spread, 1))
        to_user[-1, :-1] = -centre / spread
    return PairEquations.of(selection, standard, LINKS[model], horizon, errors), to_user


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TransformationFit(SurvivalRegressionFit):
    """The proportional hazards or odds model, as `transformation_model` returns it.

    ``params`` are log hazard ratios or log odds ratios. With a horizon they end with the baseline
    there, named "h(horizon)".

    Attributes
    ----------
    model, horizon
        The arguments of those names, with which it was fitted.

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.simulation.ReferralDesign().draw(400).sample  # simulated
    >>> ts.transformation_model(clinic, "w1 + w2", horizon=3).params.index[-1]
    'h(horizon)'
    """

    model: str
    horizon: float | None
    _selection: Selection

    @property
    def title(self) -> str:
        return f"Transformation model: {LINKS[self.model].label}"

    @property
    def _scale(self) -> Scale:
        return log_ratio_of(LINKS[self.model].effect, "odds" if self.model == "po" else None)

    def _baseline_names(self) -> list[str]:
        return [] if self.horizon is None else [HORIZON]

    @property
    def diagnostics(self) -> InverseWeights:
        """The events' `InverseWeights`, with the checks of whether they can be trusted."""
        return InverseWeights(sample=self.sample, _selection=self._selection)

    def _label(self, name: str) -> str:
        is_constant = self.horizon is not None and name == HORIZON
        return "Baseline at the horizon" if is_constant else super()._label(name)

    def _methods(self) -> dict[str, str]:
        if self.horizon is None:
            return {}
        return {"Horizon": with_unit(self.horizon, self.sample.unit, exact=True)}

    def _assumption(self) -> str:
        ends = (
            "the end of recruitment and censoring are" if self.sample.truncated else "censoring is"
        )
        label = LINKS[self.model].label
        return f"This assumes {label}, and that {ends} unrelated to everything else."

    def _transform(self, times: Floats) -> Floats:
        """h(t), at which the model's share of events equals the weighted share observed."""
        selection, cdf = self._selection, LINKS[self.model].cdf
        follow_up, people = selection.follow_up, selection.weight * selection.referral_weights
        events = np.append(
            0, np.cumsum(follow_up.event_sum(selection.weight * selection.event_weights))
        )
        index = self._design.matrix @ self._estimates[: len(self._design.names)]
        levels = np.linspace(-index.max() - 20, -index.min() + 20, 2000)
        nodes, basis = nodes_for(index)
        shares = np.maximum.accumulate(cdf(levels[:, None] + nodes) @ (people @ basis))
        observed = events[count_up_to(follow_up.grid, times)]
        return np.where(observed > 0, np.interp(observed, shares, levels), -np.inf)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        index = self._design.for_rows(frame) @ self._estimates[: len(self._design.names), None]
        return self._given(
            lambda at: 1 - LINKS[self.model].cdf(self._transform(at) + index), times, given
        )

    def _refit(self, weight: Floats) -> Floats | None:
        selection, covariates = self._selection.reweighted(weight), self._design.matrix[weight > 0]
        equations, to_user = _equations(
            selection, covariates, self.model, self.horizon, errors=False
        )
        theta, solved = equations.solve()
        return to_user @ theta if solved else None


@takes(
    *WEIGHTED_DESIGNS,
    label="Transformation model",
    phrase="the transformation model",
    examples=[{}, {"model": "po", "horizon": 2}],
)
def transformation_model(
    sample: Sample, formula: Formula, model: str = "ph", horizon: float | None = None
) -> TransformationFit:
    """Fit proportional hazards or proportional odds to a referred sample.

    The model is h(T) = -beta'w + error, for an unknown increasing function h. The limit and the
    censoring time must be independent of referral, the event and the covariates.

    Parameters
    ----------
    sample
        A referred or a right-censored sample.
    formula
        The covariates, such as ``"sex + age"``. `cox` explains how to write them.
    model
        "ph" for proportional hazards, "po" for proportional odds.
    horizon
        Count only the pairs of subjects whose first event is by this time. Without it the estimates
        shrink towards zero when follow-up is shorter than the longest lifetimes.

    Returns
    -------
    TransformationFit
        ``params`` are log hazard ratios or log odds ratios, and ``ratios()`` has the ratios. Read
        its ``diagnostics`` before you trust it.

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.simulation.ReferralDesign().draw(400).sample  # simulated
    >>> fit = ts.transformation_model(clinic, "w1 + w2", model="po", horizon=3)
    >>> list(fit.ratios().index)
    ['w1', 'w2']

    References
    ----------
    Wang (2014), PhD thesis, University of Brighton, equation 4.10. Without referral: Cheng, Wei and
    Ying (1995), Biometrika. The horizon: Fine, Ying and Wei (1998), Biometrika.
    """
    check_size(sample)
    check_choice("model", model, LINKS)
    if horizon is not None and not (isinstance(horizon, Real) and 0 < horizon < np.inf):
        raise ValueError(f"horizon must be a positive time, not {horizon!r}.")
    sample, design = build_design(sample, formula)
    require_events(sample)
    if not design.names:
        raise DataError("The transformation model needs a covariate. Add one to the formula.")
    if len(sample) > MAX_ROWS:
        raise DataError(
            f"The transformation model takes at most {MAX_ROWS:,} rows, and the sample has "
            f"{len(sample):,}. Analyse a random subset."
        )
    selection = Selection.of(sample)
    first, last = selection.exit[selection.event].min(), selection.exit.max()
    if horizon is not None and not first <= horizon < last:
        raise DataError(
            f"The horizon must lie between the first event, {number(first)}, and the last exit, "
            f"{number(last)}. Choose a time at which many are still followed."
        )
    equations, to_user = _equations(selection, design.matrix, model, horizon, errors=True)
    theta, solved = equations.solve()
    covariance = equations.covariance(theta) if solved else None
    weights = InverseWeights(sample=sample, _selection=selection)
    notes = weights._cautions(needs_whole_tail=horizon is None)
    if covariance is None:
        covariance = np.full_like(to_user, np.nan)
        cause = (
            "The equation has no finite solution, as happens when a covariate separates the data "
            "or a few weights dominate, so there are no standard errors."
        )
        remedy = "Use fewer covariates, or an earlier {horizon}."
        notes.append(Note("not-solved", cause, remedy, lead="" if solved else NOT_SOLVED))
    notes += few_events_note(sample.n_events, theta.size)
    return TransformationFit(
        sample=sample,
        _notes=notes,
        converged=solved,
        _names=(*design.names, *([] if horizon is None else [HORIZON])),
        _estimates=to_user @ theta,
        _covariance=to_user @ covariance @ to_user.T,
        _design=design,
        model=model,
        horizon=horizon,
        _selection=selection,
    )._warned()
