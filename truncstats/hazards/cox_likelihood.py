"""The partial likelihood of one sample, and its maximisation."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError
from truncstats.hazards.baseline import Baseline
from truncstats.hazards.cox_sweep import exposure, sweep
from truncstats.inference.line_search import halve_until
from truncstats.inference.progress import checkpoint
from truncstats.inference.regression import standardise
from truncstats.kernels.sorting import buckets
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.robust import robust_meat
from truncstats.samples.subjects import sum_by

_MOST_STEPS = 40


def _stratified_steps(follow_up: FollowUp, strata: Ints) -> tuple[Ints, Ints, Ints]:
    """`FollowUp.event_steps` with the strata laid end to end."""
    offset = strata * follow_up.grid.size
    keys = np.unique((offset + follow_up.exit_rank)[follow_up.event])
    first = np.searchsorted(keys, offset + follow_up.first_rank)
    return keys, first, np.searchsorted(keys, offset + follow_up.exit_rank, "right")


def _halved(
    follow_up: FollowUp, strata: Ints | None, keys: Ints, first: Ints, stop: Ints
) -> tuple[Ints, Floats, Ints, Ints]:
    """A row that leaves midway through a unit with events comes twice, at half its weight, and
    once without that step. Gives each one's row of the sample, share of weight, first and stop."""
    offset = 0 if strata is None else strata * follow_up.grid.size
    before = np.searchsorted(keys, offset + follow_up.exit_rank)
    twice = follow_up.leaves_midway & (before < stop)
    rows = np.append(np.arange(stop.size), np.flatnonzero(twice))
    return rows, np.where(twice, 0.5, 1)[rows], first[rows], np.append(stop, before[twice])


@dataclass(frozen=True, eq=False)
class Evaluation:
    beta: Floats
    loglik: float
    score: Floats
    information: Floats
    table: Floats  # one row a step; see cox_sweep.sweep

    @property
    def inverse_information(self) -> Floats:
        return np.linalg.pinv(self.information, rcond=1e-15, hermitian=True)


@dataclass(frozen=True, eq=False)
class PartialLikelihood:
    """Rows are in order of leaving and covariates standardised; ``beta / spread`` is the user's."""

    rows: Ints  # of the sample
    covariates: Floats
    centre: Floats
    spread: Floats
    weight: Floats
    event: Bools
    first: Ints
    stop: Ints
    by_first: Ints
    entering: tuple[Floats, Ints]  # the covariates and first, in that order
    step_rank: Ints
    step_stratum: Ints
    terms: Ints
    share: Floats | None = field(default=None, kw_only=True)  # of its row's weight; see `_halved`

    @classmethod
    def of(cls, follow_up: FollowUp, covariates: Floats, efron: bool, strata: Ints | None) -> Self:
        steps = follow_up.event_steps() if strata is None else _stratified_steps(follow_up, strata)
        keys, first, stop = steps
        if follow_up.last_unit is None:
            order = rows = buckets(stop, keys.size + 1)[0]
            share, weight = None, follow_up.weight[rows]
        else:
            rows, share, first, stop = _halved(follow_up, strata, *steps)
            order = buckets(stop, keys.size + 1)[0]
            rows, share = rows[order], share[order]
            weight = follow_up.weight[rows] * share
        first, stop, event = first[order], stop[order], follow_up.event[rows]
        covariates, centre, spread = standardise(covariates.take(rows, axis=0), weight)
        by_first = buckets(first, keys.size + 1)[0]
        terms = np.ones(keys.size, dtype=np.intp)
        if efron:
            # Whole frequencies are that many tied events; other weights are shared out, as in R.
            frequency = follow_up.frequency[rows]
            counted = frequency[event] if np.all(frequency == np.rint(frequency)) else None
            terms = np.bincount(stop[event] - 1, counted).astype(np.intp)
        entering = covariates.take(by_first, axis=0), first[by_first]
        stratum, rank = np.divmod(keys, follow_up.grid.size)
        return cls(
            rows,
            covariates,
            centre,
            spread,
            weight,
            event,
            first,
            stop,
            by_first,
            entering,
            rank,
            stratum,
            terms,
            share=share,
        )

    def reweighted(self, weight: Floats) -> Self:
        """New positive weights for the sample's rows; ties keep their number of terms."""
        return replace(self, weight=weight[self.rows] * (1 if self.share is None else self.share))

    def relative_risk(self, beta: Floats) -> Floats:
        return np.exp(np.clip(self.covariates @ beta, -300, 300))

    def carried(self, risk: Floats) -> Floats | None:
        """For a model whose risk sets also hold rows that have left; see `sweep`."""
        return None

    def in_sample_order(self, values: Floats) -> Floats:
        if self.share is not None:
            means = sum_by(self.rows, values.reshape(self.rows.size, -1) * self.share[:, None])
            return means.reshape(len(means), *values.shape[1:])
        ordered = np.empty_like(values)
        ordered[self.rows] = values
        return ordered

    def evaluate(
        self, beta: Floats, emphasis: Floats | None = None, detailed: bool = False
    ) -> Evaluation:
        """``emphasis`` weights the steps in the score and the information."""
        checkpoint()
        risk, event_weight = self.weight * self.relative_risk(beta), self.weight * self.event
        log_sum, mean_sum, outer_sum, table = sweep(
            risk,
            self.covariates,
            event_weight,
            self.stop,
            risk[self.by_first],
            *self.entering,
            self.terms,
            np.ones(self.terms.size) if emphasis is None else emphasis,
            detailed,
            self.carried(risk),
        )
        hazards = table[:, :2].T.copy()
        if emphasis is not None:
            hazards, event_weight = hazards * emphasis, event_weight * emphasis[self.stop - 1]
        observed = event_weight @ self.covariates
        expected = risk * self.exposure(hazards[0], hazards[1])
        information = self.covariates.T @ (self.covariates * expected[:, None]) - outer_sum
        return Evaluation(beta, observed @ beta - log_sum, observed - mean_sum, information, table)

    def exposure(self, surviving: Floats, failing: Floats) -> Floats:
        surviving, failing = np.ascontiguousarray(surviving), np.ascontiguousarray(failing)
        return exposure(surviving, failing, self.first, self.stop, self.event)

    def residuals(self, beta: Floats, emphasis: Floats | None = None) -> tuple[Floats, Floats]:
        """Each row's Schoenfeld residuals (zero if censored) and score residuals, unweighted."""
        table, p = self.evaluate(beta, detailed=True).table, beta.size
        schoenfeld = (self.covariates - table[self.stop - 1, 2 + 2 * p :]) * self.event[:, None]
        if emphasis is not None:
            table, schoenfeld = (
                table * emphasis[:, None],
                schoenfeld * emphasis[self.stop - 1, None],
            )
        expected = self.covariates * self.exposure(table[:, 0], table[:, 1])[:, None]
        for column in range(p):
            expected[:, column] -= self.exposure(table[:, 2 + column], table[:, 2 + p + column])
        return schoenfeld, schoenfeld - self.relative_risk(beta)[:, None] * expected

    def sandwich(
        self, maximum: Evaluation, follow_up: FollowUp, clusters: Ints | None = None
    ) -> Floats:
        """The robust covariance of Lin and Wei (1989)."""
        bread = maximum.inverse_information
        scores = self.in_sample_order(self.residuals(maximum.beta)[1])
        return bread @ robust_meat(follow_up, scores, clusters) @ bread

    def hazard_steps(self, beta: Floats) -> Floats:
        """For each step: the hazard at the mean covariates, its variance if beta were known, and
        that hazard times the risk set's mean covariates, centred and in the user's units."""
        table, variance = self.evaluate(beta, detailed=True).table, self.hazard_slopes(beta)[0]
        return np.column_stack([table[:, 0], variance, table[:, 2 : 2 + beta.size] * self.spread])

    def hazard_slopes(self, beta: Floats) -> tuple[Floats, Floats]:
        """How fast each step's hazard falls with the risk of one who survives it, or does not."""
        size = self.terms.size
        risk, own = self.weight * self.relative_risk(beta), self.stop[self.event] - 1
        change = np.bincount(self.first, risk, size + 1) - np.bincount(self.stop, risk, size + 1)
        at_risk, failing = np.cumsum(change)[:-1], np.bincount(own, risk[self.event], size)
        if (carried := self.carried(risk)) is not None:
            at_risk = at_risk + carried[:, -1]
        share = np.bincount(own, self.weight[self.event], size) / self.terms
        step = np.repeat(np.arange(size), self.terms)
        gone = (np.arange(step.size) - (np.cumsum(self.terms) - self.terms)[step]) / self.terms[
            step
        ]
        total = np.maximum(at_risk, failing)[step] - gone * failing[step]
        slope = share[step] / total**2
        return np.bincount(step, slope, size), np.bincount(step, slope * (1 - gone), size)

    def baseline(self, maximum: Evaluation, follow_up: FollowUp) -> Baseline:
        times, jumps = follow_up.grid[self.step_rank], maximum.table[:, 0]
        return Baseline(times, jumps, self.centre, follow_up.reverse, self.step_stratum)

    def _climb(self, point: Evaluation, step: Floats) -> Evaluation | None:
        return halve_until(
            lambda trial: trial.loglik >= point.loglik - 1e-13 * abs(point.loglik),
            lambda share: self.evaluate(point.beta + share * step),
            5 / max(np.abs(step).max(), 5),
        )

    def maximise(self, start: Floats | None = None) -> tuple[Evaluation, Bools]:
        """The maximum, and which coefficients were still moving: those are infinite."""
        point = self.evaluate(np.zeros(self.spread.size) if start is None else start)
        events = float(self.weight @ self.event)
        if point.beta.size and not np.linalg.eigvalsh(point.information)[0] > 1e-10 * events:
            raise DataError(
                "A covariate does not vary among those at risk at any event, or is determined by "
                "the others or by the strata there. Take it out of the model."
            )
        for _ in range(_MOST_STEPS):
            step = np.linalg.lstsq(point.information, point.score, rcond=1e-14)[0]
            if point.score @ step < 1e-13 * max(events, 100):
                break
            if (higher := self._climb(point, step)) is None:
                break
            point = higher
        return point, np.abs(step) > 1e-3 * np.maximum(np.abs(point.beta), 1)

    def refitted(self, estimates: Floats) -> Floats | None:
        """The maximum, from nearby estimates and in their units; None if it is infinite."""
        point, infinite = self.maximise(estimates * self.spread)
        return None if infinite.any() else point.beta / self.spread

    def fit_fields(
        self, maximum: Evaluation, covariance: Floats, infinite: Bools
    ) -> dict[str, Any]:
        """What a fit holds, in the user's units. An infinite coefficient has no variance."""
        covariance = covariance / np.outer(self.spread, self.spread)
        covariance[infinite, :] = covariance[:, infinite] = np.nan
        return {
            "converged": not infinite.any(),
            "_estimates": maximum.beta / self.spread,
            "_covariance": covariance,
        }
