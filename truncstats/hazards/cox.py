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
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.hazards.schoenfeld import SchoenfeldTest, schoenfeld_test
from truncstats.inference.curves import elementwise, log_log_limits
from truncstats.inference.regression import SurvivalRegressionFit, few_events_note, read_request
from truncstats.nonparametric.concordance import concordance, share_within
from truncstats.samples.access import column_of, follow_up_of, without_missing
from truncstats.samples.base import Sample, require_events
from truncstats.samples.columns import Problem, get_column
from truncstats.samples.formulas import build_design
from truncstats.samples.groups import Groups, split
from truncstats.samples.suitability import AT_RISK, takes
from truncstats.samples.terms import Formula
from truncstats.wording import listing, ratio


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxFit(SurvivalRegressionFit):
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
        if self._strata:
            return share_within(self._strata.codes, follow_up_of(self.sample), risk)
        return concordance(self.sample, follow_up_of(self.sample).flip(risk))

    @property
    def title(self) -> str:
        return f"Cox model of the {self._hazard}"

    @property
    def _scale_label(self) -> str:
        return f"Log ratio of the {self._hazard}"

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
            return f"A coefficient is infinite, so its estimate means nothing. {assumes}"
        if name is None:
            return assumes
        later = follow_up_of(self.sample).reverse
        meaning = " A higher reverse-time hazard means later events." if later else ""
        return (
            f"{self._design.contrast(name)} multiplies the {self._hazard} by "
            f"{ratio(self.params[name])} ({self._figures(name, ratio)}).{meaning} {assumes}"
        )

    def _mean_hazard(self, times: Floats, stratum: int) -> Floats:
        """The cumulative hazard at the mean covariates."""
        likelihood, follow_up = self._likelihood, follow_up_of(self.sample)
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
        residuals = np.empty_like(likelihood.covariates)
        residuals[likelihood.rows] = likelihood.residuals(self._maximum.beta)[0] * likelihood.spread
        table = pd.DataFrame(residuals, self.sample.times.index, list(self._names))
        return table[follow_up_of(self.sample).event]

    def proportional_hazards_test(self, transform: str = "km") -> SchoenfeldTest:
        """The score test of Grambsch and Therneau (1994) that no coefficient drifts with time.

        Time is taken as the product-limit curve ("km"), by "rank", or as it is ("identity").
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

    def _accrued(
        self, steps: Floats, frame: pd.DataFrame, times: Floats, given: Floats | None
    ) -> Floats:
        """(rows, times, k): sums of the steps' k values from ``given`` on, in each stratum."""
        likelihood, follow_up = self._likelihood, follow_up_of(self.sample)
        codes, sums = self._strata_of(frame), np.empty((len(frame), times.size, steps.shape[1]))
        for stratum in np.unique(codes).tolist():
            own = slice(*np.searchsorted(likelihood.step_stratum, [stratum, stratum + 1]))
            passed = partial(follow_up.steps_passed, follow_up.grid[likelihood.step_rank[own]])
            running = np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps[own], axis=0)])
            start = 0 if given is None else passed(given)
            since = running[np.maximum(passed(times), start)] - running[start]
            sums[codes == stratum] = np.broadcast_to(since, sums.shape)[codes == stratum]
        return sums

    def _centred(self, frame: pd.DataFrame) -> tuple[Floats, Floats]:
        """New rows' covariates less the sample's means, and a column of their relative risks."""
        centred = self._design.for_rows(frame) - self._likelihood.centre
        return centred, np.exp(np.clip(centred @ self._estimates, -300, 300))[:, None]

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        risk = self._centred(frame)[1]
        hazard = self._accrued(self._maximum.table[:, :1], frame, times, given)[..., 0]
        return self._survival_from(risk * hazard)

    def predict_conf_int(
        self,
        frame: pd.DataFrame,
        times: ArrayLike,
        given: ArrayLike | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """`predict_survival` with Tsiatis's (1981) standard errors and log-log limits.

        It has a row for each row of ``frame`` and each time.
        """
        frame, grid, condition = read_request(frame, times, given)
        (centred, risk), likelihood = self._centred(frame), self._likelihood
        steps = likelihood.hazard_steps(self._maximum.beta)
        sums = self._accrued(steps, frame, grid[None, :], condition)
        hazard, slope = sums[..., 0], sums[..., :1] * centred[:, None] - sums[..., 2:]
        variance = sums[..., 1] + np.sum(slope @ self._covariance * slope, axis=-1)
        left = np.exp(-risk * hazard)
        error = left * risk * np.sqrt(np.maximum(variance, 0))
        lower, upper = log_log_limits(left, error, level)
        if follow_up_of(self.sample).reverse:
            left, lower, upper = 1 - left, 1 - upper, 1 - lower
        columns = {"survival": left, "std_error": error, "lower": lower, "upper": upper}
        rows = [frame.index.to_flat_index().repeat(grid.size), np.tile(grid, len(frame))]
        index = pd.MultiIndex.from_arrays(rows, names=[frame.index.name, "time"])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def _refit(self, weight: Floats) -> Floats | None:
        kept, strata = weight > 0, self._strata
        likelihood = PartialLikelihood.of(
            follow_up_of(self.sample).reweighted(weight),
            self._design.matrix[kept],
            self.ties == "efron",
            strata.codes[kept] if strata else None,
        )
        point, infinite = likelihood.maximise(self._estimates * likelihood.spread)
        return None if infinite.any() else point.beta / likelihood.spread


@takes(*AT_RISK)
def cox(
    sample: Sample,
    formula: Formula,
    ties: str = "efron",
    strata: Hashable | None = None,
    *,
    robust: bool = False,
    cluster: Hashable | None = None,
) -> CoxFit:
    """Fit hazard(t | z) = baseline(t) exp(beta'z), with risk sets that respect entry.

    Truncation and censoring must be independent of the event time given the covariates. For a
    right-truncated sample the model is of the reverse-time hazard.

    Parameters
    ----------
    ties
        "efron" or "breslow".
    strata
        A column whose groups each get their own baseline hazard.
    robust
        Use the sandwich variance of Lin and Wei (1989).
    cluster
        A column whose groups of rows are not independent; it implies ``robust``, and
        `bootstrap` then draws whole clusters.
    """
    check_choice("ties", ties, ["efron", "breslow"])
    if grouping := [name for name in (strata, cluster) if name is not None]:
        sample = without_missing(sample, pd.DataFrame({n: column_of(sample, n) for n in grouping}))[
            0
        ]
    sample, design = build_design(sample, formula)
    require_events(sample)
    groups = None if strata is None else split(sample, strata, most=None)
    clusters = None if cluster is None else split(sample, cluster, most=None)
    if clusters and len(clusters.labels) < 2:
        raise DataError(
            f"{cluster!r} has a single value, and one cluster gives no standard error. Name the "
            "column that tells the clusters apart."
        )
    follow_up, notes = follow_up_of(sample), []
    likelihood = PartialLikelihood.of(
        follow_up, design.matrix, ties == "efron", groups.codes if groups else None
    )
    maximum, infinite = likelihood.maximise()

    covariance = np.linalg.pinv(maximum.information, rcond=1e-15, hermitian=True)
    if robust or cluster is not None:
        codes = clusters.codes if clusters else None
        covariance = covariance @ _score_covariance(likelihood, maximum.beta, codes) @ covariance
    if infinite.any():
        covariance[infinite, :] = covariance[:, infinite] = np.nan
        notes.append(
            f"The data are separated by {listing(np.array(design.names)[infinite].tolist())}: the "
            "likelihood keeps rising as its coefficient goes to infinity, so that estimate means "
            "nothing and has no standard error. Merge its rare categories, or leave it out."
        )
    if groups and (idle := np.setdiff1d(groups.codes, likelihood.step_stratum)).size:
        notes.append(
            f"The strata {listing(groups.labels[code] for code in idle)} have no events. They add "
            "nothing to the estimates and their predicted curves are flat; consider merging them."
        )
    notes += few_events_note(sample.n_events, len(design.names))
    warn(notes)
    return CoxFit(
        sample=sample,
        notes=(*sample.notes, *design.notes, *notes),
        converged=not infinite.any(),
        _names=tuple(design.names),
        _estimates=maximum.beta / likelihood.spread,
        _covariance=covariance / np.outer(likelihood.spread, likelihood.spread),
        _design=design,
        ties=ties,
        robust=robust or cluster is not None,
        _likelihood=likelihood,
        _maximum=maximum,
        _strata=groups,
        _cluster=clusters,
    )


def _score_covariance(likelihood: PartialLikelihood, beta: Floats, clusters: Any) -> Floats:
    scores = likelihood.residuals(beta)[1]
    weighted = scores * likelihood.weight[:, None]
    if clusters is None:
        return scores.T @ weighted
    totals = np.zeros((clusters.max() + 1, beta.size))
    np.add.at(totals, clusters[likelihood.rows], weighted)
    return totals.T @ totals
