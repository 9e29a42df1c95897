"""Cox regression with delayed entry."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats, Ints
from truncstats.caching import cached_property
from truncstats.errors import DataError, check_choice
from truncstats.hazards.baseline import Baseline
from truncstats.hazards.cohorts import (
    refuse_risks,
    row_entry_notes,
    without_periods,
)
from truncstats.hazards.cox_influence import HazardInfluence
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.hazards.proportional import ProportionalFit, separation_notes
from truncstats.hazards.schoenfeld import SchoenfeldTest, schoenfeld_test
from truncstats.inference.curves import log_log_limits
from truncstats.inference.regression import (
    SurvivalRegressionFit,
    few_events_note,
    independence,
    read_request,
)
from truncstats.nonparametric.adjusting import AdjustableFit
from truncstats.nonparametric.concordance import share_in_order, share_within
from truncstats.nonparametric.thin_start import notes_from
from truncstats.notes import Note
from truncstats.samples.base import Sample, require_events
from truncstats.samples.columns import Problem, get_column
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import build_design
from truncstats.samples.groups import Groups, split
from truncstats.samples.registry import AT_RISK, takes
from truncstats.samples.robust import uneven_weight_notes
from truncstats.samples.terms import Formula
from truncstats.wording import listing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxFit(ProportionalFit, AdjustableFit, SurvivalRegressionFit):
    """The Cox model by partial likelihood, as `cox` returns it. That function gives the sources.

    ``params`` are log hazard ratios, in reverse time for a right-truncated sample.

    Attributes
    ----------
    ties
        The rule for tied event times.
    robust
        Whether the standard errors are the sandwich's.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> fit = ts.cox(channing, "male")
    >>> print(round(fit.params["male"], 4), round(fit.proportional_hazards_test().pvalue, 2))
    0.3163 0.14
    """

    method = "partial"

    ties: str
    robust: bool
    _likelihood: PartialLikelihood
    _maximum: Evaluation
    _strata: Groups | None
    _cluster: Groups | None = None

    @property
    def loglik(self) -> float:
        """The log partial likelihood at the estimate."""
        return float(self._maximum.loglik)

    @cached_property
    def concordance(self) -> float:
        """The C index of the linear predictor, over the comparable pairs within each stratum."""
        risk = (self._design.matrix * self._estimates).sum(axis=1)
        follow_up = self.sample._follow_up
        if self._strata:
            return share_within(self._strata.codes, follow_up, risk)
        return share_in_order(follow_up.timeline(), follow_up.weight, risk)

    @property
    def title(self) -> str:
        return f"Cox model of the {self._hazard}"

    def _methods(self) -> dict[str, str]:
        groups = {"Strata": self._strata, "Clusters": self._cluster}
        counted = {kind: f"{len(g.labels):,}, by {g.name}" for kind, g in groups.items() if g}
        return {"Ties": self.ties.capitalize(), **counted}

    def _kind_of_errors(self) -> str:
        return "robust" if self.robust else "model-based"

    def _facts(self) -> dict[str, str]:
        return {"Partial log-likelihood": f"{self.loglik:.3f}"}

    def _clusters(self) -> Ints | None:
        return self._cluster.codes if self._cluster else None

    def _assumption(self) -> str:
        what = independence(self.sample.truncated)
        return f"This assumes proportional hazards, and {what} given the covariates."

    @property
    def _baseline(self) -> Baseline:
        return self._likelihood.baseline(self._maximum, self.sample._follow_up)

    @property
    def _stratum_labels(self) -> list[Hashable]:
        return self._strata.labels if self._strata else [None]

    def schoenfeld_residuals(self) -> pd.DataFrame:
        """Each event's covariates less their mean in its risk set, in the sample's row order."""
        likelihood = self._likelihood
        residuals = likelihood.in_sample_order(likelihood.residuals(self._maximum.beta)[0])
        table = pd.DataFrame(
            residuals * likelihood.spread, self.sample.times.index, list(self._names)
        )
        return table[self.sample._follow_up.event]

    def proportional_hazards_test(self, transform: str = "km") -> SchoenfeldTest:
        """Test that no effect changes with time, by the score test of Grambsch and Therneau (1994).

        Parameters
        ----------
        transform
            How time is measured: by the product-limit curve ("km"), by "rank", or as it is
            ("identity").

        Returns
        -------
        SchoenfeldTest
            A test for each term, and one for all. Under sampling weights they are robust score
            tests.
        """
        if not self._names or not self.converged:
            raise DataError("The test needs a converged fit with at least one covariate.")
        return schoenfeld_test(self, self._likelihood, self._maximum, transform)

    def _prediction_columns(self) -> list[Any]:
        strata = [self._strata.column] if self._strata else []
        return list(dict.fromkeys([*self._design.columns, *strata]))

    @property
    def _absorbed(self) -> list[Any]:
        return [*super()._absorbed, *([self._strata.column] if self._strata else [])]

    def _strata_of(self, frame: pd.DataFrame) -> Ints:
        if not self._strata:
            return super()._strata_of(frame)
        name, labels = self._strata.column, self._strata.labels
        codes = pd.Index(labels).get_indexer(get_column(frame, name))
        Problem(codes < 0, f"{name!r} is none of the strata {listing(labels)}").refuse(frame, name)
        return codes

    def _start_notes(self, frame: pd.DataFrame, start: float | None) -> list[Note]:
        if not (strata := self._strata):
            return notes_from(self.sample._follow_up, start)
        return [
            note.but(f"{strata.name} = {strata.labels[code]}: ")
            for code in np.unique(self._strata_of(frame))
            for note in notes_from(self.sample._follow_up.take(strata.codes == code), start)
        ]

    def _adjusted_start_notes(self, events: FollowUp, given: float | None) -> list[Note]:
        """Each stratum's baseline rests on its own subjects."""
        if not (strata := self._strata):
            return notes_from(events, given)
        return self._start_notes(pd.DataFrame({strata.column: strata.labels}), given)

    def _hazard_model(self) -> HazardInfluence:
        refuse_risks(self.sample)
        return HazardInfluence(self._likelihood, self._maximum, self.sample._follow_up, self._read)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        refuse_risks(self.sample)
        return self._survival_from(self._hazards(frame, times, given))

    def predict_conf_int(
        self,
        frame: pd.DataFrame,
        times: ArrayLike,
        given: ArrayLike | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Predict survival with standard errors (Tsiatis 1981) and limits on the log-log scale.

        Under sampling weights the errors are those of the infinitesimal jackknife.

        Parameters
        ----------
        frame, times, given
            These mean what they do in `predict_survival`.
        level
            The confidence level of the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each row of ``frame`` and each time.
        """
        refuse_risks(self.sample)
        frame, grid, condition = read_request(frame, times, given)
        self._check_start(frame, condition)
        self._check_periods(frame, grid, condition)
        follow_up, likelihood, baseline = self.sample._follow_up, self._likelihood, self._baseline
        covariates = self._design.for_rows(frame)
        centred, risk = covariates - baseline.centre, self._risks(covariates)
        windows = baseline.windows(self._strata_of(frame), grid[None, :], condition)
        sums = baseline.accrued(likelihood.hazard_steps(self._maximum.beta), windows)
        hazard, slope = sums[..., 0], sums[..., :1] * centred[:, None] - sums[..., 2:]
        variance = sums[..., 1] + np.sum(slope @ self._covariance * slope, axis=-1)
        if follow_up.sampling is not None and self.converged:
            variance = self._hazard_model().variance(windows, slope, self._clusters())
        left = np.exp(-risk * hazard)
        error = left * risk * np.sqrt(np.maximum(variance, 0))
        lower, upper = log_log_limits(left, error, level)
        if follow_up.reverse:
            left, lower, upper = 1 - left, 1 - upper, 1 - lower
        columns = {"survival": left, "std_error": error, "lower": lower, "upper": upper}
        rows = [frame.index.to_flat_index().repeat(grid.size), np.tile(grid, len(frame))]
        index = pd.MultiIndex.from_arrays(rows, names=[frame.index.name, "time"])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def _refit(self, weight: Floats) -> Floats | None:
        kept, strata = weight > 0, self._strata
        likelihood = PartialLikelihood.of(
            self.sample._follow_up.reweighted(weight),
            self._design.matrix[kept],
            self.ties == "efron",
            strata.codes[kept] if strata else None,
        )
        return likelihood.refitted(self._estimates)


@takes(
    *AT_RISK, several_rows=True, sampling_weights=True, competing=True, rounded=True, examples=()
)
def partial_cox(
    sample: Sample,
    formula: Formula,
    ties: str = "efron",
    strata: Hashable | None = None,
    *,
    robust: bool = False,
    cluster: Hashable | None = None,
) -> CoxFit:
    """The partial likelihood, with risk sets that respect entry. `cox` has the arguments."""
    check_choice("ties", ties, ["efron", "breslow"])
    if grouping := {n: sample._column(n) for n in (strata, cluster) if n is not None}:
        sample = sample._without_missing(pd.DataFrame(grouping))[0]
    sample, design = build_design(sample, formula)
    require_events(sample)
    design = without_periods(sample, design)
    groups = None if strata is None else split(sample, strata, most=None, may_change=True)
    clusters = None if cluster is None else split(sample, cluster, most=None)
    if clusters and len(clusters.labels) < 2:
        raise DataError(
            f"{cluster!r} has a single value, and one cluster gives no standard error. Name the "
            "column that tells the clusters apart."
        )
    follow_up, notes = sample._follow_up, row_entry_notes(sample, design)
    likelihood = PartialLikelihood.of(
        follow_up, design.matrix, ties == "efron", groups.codes if groups else None
    )
    maximum, infinite = likelihood.maximise()

    robust = robust or cluster is not None or follow_up.sampling is not None
    if robust:
        covariance = likelihood.sandwich(maximum, follow_up, clusters.codes if clusters else None)
    else:
        covariance = maximum.inverse_information
    notes += separation_notes(design.names, infinite)
    if groups and (idle := np.setdiff1d(groups.codes, likelihood.step_stratum)).size:
        cause = (
            f"The strata {listing(groups.labels[code] for code in idle)} have no events. They add "
            "nothing to the estimates, and their predicted curves are flat."
        )
        notes.append(Note("strata-without-events", cause, "Consider merging them."))
    notes += few_events_note(sample.n_events, len(design.names)) + uneven_weight_notes(follow_up)
    if clusters:  # That is the remedy of this note.
        sample = sample._replace(
            notes=tuple(n for n in sample.notes if n.code != "recurrent-events")
        )
    return CoxFit(
        sample=sample,
        _notes=notes,
        _names=tuple(design.names),
        **likelihood.fit_fields(maximum, covariance, infinite),
        _design=design,
        ties=ties,
        robust=robust,
        _likelihood=likelihood,
        _maximum=maximum,
        _strata=groups,
        _cluster=clusters,
    )._warned()
