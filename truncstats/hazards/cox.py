"""Cox regression with delayed entry."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats, Ints
from truncstats.caching import cached_property
from truncstats.errors import DataError, check_choice, warn
from truncstats.hazards.cohorts import (
    competing_caveat,
    refuse_risks,
    row_entry_notes,
)
from truncstats.hazards.cox_influence import HazardInfluence
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.hazards.proportional import INFINITE, ProportionalFit, separation_note
from truncstats.hazards.schoenfeld import SchoenfeldTest, schoenfeld_test
from truncstats.inference.curves import elementwise, log_log_limits
from truncstats.inference.regression import SurvivalRegressionFit, few_events_note, read_request
from truncstats.nonparametric.concordance import share_in_order, share_within
from truncstats.nonparametric.thin_risk_sets import thin_start_notes
from truncstats.samples.base import Sample, require_events
from truncstats.samples.columns import Problem, get_column
from truncstats.samples.formulas import build_design
from truncstats.samples.groups import Groups, split
from truncstats.samples.robust import uneven_weight_notes, weight_caveat
from truncstats.samples.suitability import AT_RISK, takes
from truncstats.samples.terms import Formula
from truncstats.wording import listing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxFit(ProportionalFit, SurvivalRegressionFit):
    """``params`` are log hazard ratios, in reverse time for a right-truncated sample."""

    ties: str
    robust: bool
    _likelihood: PartialLikelihood
    _maximum: Evaluation
    _strata: Groups | None
    _cluster: Groups | None = None

    @property
    def loglik(self) -> float:
        return float(self._maximum.loglik)

    @cached_property
    def concordance(self) -> float:
        """Of the linear predictor, over the comparable pairs within each stratum."""
        risk = (self._design.matrix * self._estimates).sum(axis=1)
        follow_up = self.sample._follow_up
        if self._strata:
            return share_within(self._strata.codes, follow_up, risk)
        return share_in_order(follow_up.timeline(), follow_up.weight, risk)

    @property
    def _hazard(self) -> str:
        return self.sample._hazard_name

    @property
    def title(self) -> str:
        return f"Cox model of the {self._hazard}"

    def _facts(self) -> dict[str, str]:
        groups = {"Strata": self._strata, "Clusters": self._cluster}
        return {
            "Coefficients": self._scale_label.lower(),
            "Ties": self.ties.capitalize(),
            "Standard errors": "robust" if self.robust else "model-based",
            "Partial log-likelihood": f"{self.loglik:.3f}",
            **{kind: f"{len(g.labels):,}, by {g.name}" for kind, g in groups.items() if g},
        }

    def _clusters(self) -> Ints | None:
        return self._cluster.codes if self._cluster else None

    def _speaking_of(self, name: Any) -> str:
        assumes = (
            "This assumes proportional hazards, and independent truncation given the covariates."
        )
        if not self.converged:
            return f"{INFINITE} {assumes}"
        if name is None:
            return assumes
        later = self.sample._follow_up.reverse
        meaning = " A higher reverse-time hazard means later events." if later else ""
        meaning += competing_caveat(self.sample)
        caveat = weight_caveat(self.sample._follow_up)
        return f"{caveat}{self._effect_of(name)}{meaning} {assumes}"

    def _mean_hazard(self, times: Floats, stratum: int) -> Floats:
        """The cumulative hazard at the mean covariates."""
        likelihood, follow_up = self._likelihood, self.sample._follow_up
        steps = slice(*np.searchsorted(likelihood.step_stratum, [stratum, stratum + 1]))
        passed = follow_up.steps_passed(follow_up.grid[likelihood.step_rank[steps]], times)
        return np.append(0, np.cumsum(self._maximum.table[steps, 0]))[passed]

    def baseline_hazard(self, t: ArrayLike, stratum: Hashable | None = None) -> Any:
        """The cumulative hazard with all covariates zero; in reverse time, that beyond ``t``."""
        labels: list[Hashable] = self._strata.labels if self._strata else [None]
        if stratum not in labels:
            raise ValueError(f"stratum must be one of {listing(labels)}, not {stratum!r}.")
        return elementwise(lambda times: self._zero_hazard(times, labels.index(stratum)), t)

    def _zero_hazard(self, times: Floats, stratum: int) -> Floats:
        at_mean = self._mean_hazard(times, stratum)
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.exp(np.log(at_mean) - self._likelihood.centre @ self._estimates)
        if np.any((at_mean > 0) & ((hazard < np.finfo(float).tiny) | np.isinf(hazard))):
            name = self._names[np.argmax(np.abs(self._likelihood.centre * self._estimates))]
            note = (
                f"Zero is so far from the values of {name!r} that the baseline hazard is too "
                f"{'large' if np.isinf(hazard).any() else 'small'} to be held as a number. Wrap "
                "that covariate in center(), or use predict_survival, which is not affected."
            )
            warn([note])
        return hazard

    def schoenfeld_residuals(self) -> pd.DataFrame:
        """Each event's covariates less their mean in its risk set, in the sample's row order."""
        likelihood = self._likelihood
        residuals = likelihood.in_sample_order(likelihood.residuals(self._maximum.beta)[0])
        table = pd.DataFrame(
            residuals * likelihood.spread, self.sample.times.index, list(self._names)
        )
        return table[self.sample._follow_up.event]

    def proportional_hazards_test(self, transform: str = "km") -> SchoenfeldTest:
        """The score test of Grambsch and Therneau (1994) that no coefficient drifts with time.

        Time is taken as the product-limit curve ("km"), by "rank", or as it is ("identity").
        Under sampling weights it is the robust score test.
        """
        if not self._names or not self.converged:
            raise DataError("The test needs a converged fit with at least one covariate.")
        return schoenfeld_test(self, self._likelihood, self._maximum, transform)

    def _prediction_columns(self) -> list[Any]:
        strata = [self._strata.column] if self._strata else []
        return list(dict.fromkeys([*self._design.columns, *strata]))

    def _strata_of(self, frame: pd.DataFrame) -> Ints:
        if not self._strata:
            return np.zeros(len(frame), dtype=np.intp)
        name, labels = self._strata.column, self._strata.labels
        codes = pd.Index(labels).get_indexer(get_column(frame, name))
        Problem(codes < 0, f"{name!r} is none of the strata {listing(labels)}").refuse(frame, name)
        return codes

    def _windows(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Ints:
        """(rows, times, 2): the first step of the row's stratum after ``given``, and one past the
        last by each time."""
        likelihood, follow_up = self._likelihood, self.sample._follow_up
        codes, windows = self._strata_of(frame), np.empty((len(frame), times.size, 2), np.intp)
        for stratum in np.unique(codes).tolist():
            low, high = np.searchsorted(likelihood.step_stratum, [stratum, stratum + 1])
            passed = partial(follow_up.steps_passed, follow_up.grid[likelihood.step_rank[low:high]])
            start = 0 if given is None else passed(given)
            for side, step in enumerate([start, np.maximum(passed(times), start)]):
                own = np.broadcast_to(low + step, windows.shape[:2])[codes == stratum]
                windows[codes == stratum, :, side] = own
        return windows

    def _accrued(self, steps: Floats, windows: Ints) -> Floats:
        """(rows, times, k): the sums of the steps' k values over each window."""
        # Restarted in each stratum, so that a large hazard in one cannot round away another's.
        edges = np.flatnonzero(np.diff(self._likelihood.step_stratum)) + 1
        through = np.vstack([np.cumsum(part, axis=0) for part in np.split(steps, edges)])
        start, end = np.minimum(windows[..., 0], len(steps) - 1), windows[..., 1]
        before = np.vstack([np.zeros(steps.shape[1]), through[:-1]])
        before[edges] = 0
        return np.where((end > windows[..., 0])[..., None], through[end - 1] - before[start], 0)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        refuse_risks(self.sample)
        risk = self._risks(self._design.for_rows(frame) - self._likelihood.centre)
        windows = self._windows(frame, times, given)
        hazard = self._accrued(self._maximum.table[:, :1], windows)[..., 0]
        return self._survival_from(risk * hazard)

    def predict_conf_int(
        self,
        frame: pd.DataFrame,
        times: ArrayLike,
        given: ArrayLike | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """`predict_survival` with Tsiatis's (1981) standard errors and log-log limits.

        It has a row for each row of ``frame`` and each time. Under sampling weights the errors are
        those of the infinitesimal jackknife.
        """
        refuse_risks(self.sample)
        frame, grid, condition = read_request(frame, times, given)
        follow_up = self.sample._follow_up
        start = follow_up.entry.min() if condition is None else condition.min()
        warn(thin_start_notes(follow_up, start, grid.max(initial=-np.inf)))
        likelihood = self._likelihood
        centred = self._design.for_rows(frame) - likelihood.centre
        risk = self._risks(centred)
        steps = likelihood.hazard_steps(self._maximum.beta)
        windows = self._windows(frame, grid[None, :], condition)
        sums = self._accrued(steps, windows)
        hazard, slope = sums[..., 0], sums[..., :1] * centred[:, None] - sums[..., 2:]
        variance = sums[..., 1] + np.sum(slope @ self._covariance * slope, axis=-1)
        if follow_up.sampling is not None and self.converged:
            influence = HazardInfluence(likelihood, self._maximum, follow_up, self._clusters())
            variance = influence.variance(windows, slope)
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


@takes(*AT_RISK, several_rows=True, sampling_weights=True, competing=True)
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
    if infinite.any():
        notes.append(separation_note(design.names, infinite))
    if groups and (idle := np.setdiff1d(groups.codes, likelihood.step_stratum)).size:
        notes.append(
            f"The strata {listing(groups.labels[code] for code in idle)} have no events. They add "
            "nothing to the estimates and their predicted curves are flat; consider merging them."
        )
    notes += few_events_note(sample.n_events, len(design.names)) + uneven_weight_notes(follow_up)
    warn(notes)
    return CoxFit(
        sample=sample,
        notes=(*sample.notes, *design.notes, *notes),
        _names=tuple(design.names),
        **likelihood.fit_fields(maximum, covariance, infinite),
        _design=design,
        ties=ties,
        robust=robust,
        _likelihood=likelihood,
        _maximum=maximum,
        _strata=groups,
        _cluster=clusters,
    )
