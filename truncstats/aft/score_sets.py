"""The values of each parameter that the score test does not reject.

Far from the estimate the pairs run out and no value is rejected. So a limit is the last value
accepted before the test rejects clearly, and is unbounded if it never does.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from truncstats.aft import solver
from truncstats.aft.equations import Equations
from truncstats.aft.score_statistic import ScoreStatistic, Trial, inverse, point_of
from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.inference.progress import track
from truncstats.inference.results import critical_value, two_sided_pvalue

GAMMA_COLUMN = -1
_CLEARLY = 0.5  # standard deviations past the critical value
_LOWEST_U, _HIGHEST_U, _U_STEP = -3.0, 4.6, 0.35  # gamma from -19 to 0.99
_WIDER, _MUCH_WIDER = 1.4, 2.0  # than the Wald interval, on either side
_USUAL = critical_value(0.95)


class ScoreSets:
    """Score limits and p-values of one fit, each computed when it is first needed."""

    def __init__(self, equations: Equations, root: solver.Root, errors: Floats) -> None:
        """``errors`` are Wald's, in standardised units; they say where to start looking."""
        self._equations, self._root = equations, root
        self._errors = np.where(errors > 0, errors, np.nan)
        self._betas = range(equations.size - equations.dependent)
        self.columns = [*self._betas, *([GAMMA_COLUMN] if equations.dependent else [])]
        self._nulls: dict[int, Trial] = {}
        self._limits: dict[tuple[int, float], tuple[float, float]] = {}

    @cached_property
    def _anchor(self) -> Floats:
        """The estimate or, if the dependent model has none, Lai and Ying's."""
        equations = self._equations
        if self._root.verified or not equations.dependent:
            return point_of(equations, self._root.theta)
        beta = np.zeros(len(self._betas))
        if beta.size and (root := solver.solve_from(equations.without_entry(), beta)).verified:
            beta = root.theta
        return np.append(beta, 0.0)

    @cached_property
    def statistic(self) -> ScoreStatistic:
        return ScoreStatistic.near(self._equations, self._anchor)

    @cached_property
    def _lowest_u(self) -> float:
        return min(_LOWEST_U, self._anchor[-1] - 1)

    @cached_property
    def _valley(self) -> list[Trial]:
        """Trials over the whole range of gamma."""
        trials = []
        for end, step in [(self._lowest_u, -_U_STEP), (_HIGHEST_U, _U_STEP)]:
            near = self._anchor
            for u in np.arange(self._anchor[-1] + max(step, 0), end, step):
                trials.append(self.statistic.trial(GAMMA_COLUMN, u, near, -np.inf))
                near = trials[-1].point
        return trials

    @cached_property
    def _centre(self) -> Floats:
        if self._root.verified or not self._equations.dependent:
            return self._anchor
        return min(self._valley, key=lambda trial: trial.z).point

    def _value(self, column: int, theta: float) -> float:
        if column != GAMMA_COLUMN:
            return theta
        return -np.log(max(1 - theta / self._equations.ceiling[-1], np.exp(-_HIGHEST_U)))

    def _trial(self, column: int, value: float, near: Floats) -> Trial:
        statistic, starts = self.statistic, [near]
        if column != GAMMA_COLUMN and self.weak_gamma:
            # Q then has many dips along gamma, which a local search would not leave.
            def q_at(trial: Trial) -> float:
                scores, covariance = statistic.evaluate(
                    statistic.placed(column, value, trial.point)
                )
                return float(scores @ inverse(covariance) @ scores)

            plausible = [trial for trial in self._valley if trial.z < _USUAL + _CLEARLY]
            starts += [min(plausible, key=q_at).point] if plausible else []
        trials = (statistic.trial(column, value, start, self._lowest_u) for start in starts)
        return min(trials, key=lambda trial: trial.z)

    def _null(self, column: int) -> Trial:
        if column not in self._nulls:
            self._nulls[column] = self._trial(column, 0.0, self._centre)
        return self._nulls[column]

    def pvalue(self, column: int) -> float:
        return float(two_sided_pvalue(self._null(column).z))

    def wider_than_wald(self, column: int, factor: float = _WIDER) -> bool:
        """Whether the test accepts a value well outside the 95% Wald interval."""
        margin = factor * _USUAL * self._errors[column]
        ends = self._root.theta[column] + np.array([-margin, margin])
        if not np.isfinite(ends).all():
            return True
        # A rough answer is enough for this check, and much quicker.
        rough, values = (
            replace(self.statistic, settled=0.03),
            [self._value(column, e) for e in ends],
        )
        trials = (rough.trial(column, value, self._centre, self._lowest_u) for value in values)
        return any(trial.z < _USUAL for trial in trials)

    @cached_property
    def weak_gamma(self) -> bool:
        return self._equations.dependent and self.wider_than_wald(GAMMA_COLUMN, _MUCH_WIDER)

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """In the user's units. Both are NaN if every value is rejected."""
        rows = []
        with track("Score intervals", len(self.columns)) as advance:
            for column in self.columns:
                rows.append(self._limits_of(column, critical_value(level)))
                advance(1)
        limits = np.array(rows) * self._equations.units[:, None]
        if self._equations.dependent:
            limits[-1] = -np.expm1(-np.array(rows[-1]))
        return limits[:, 0], limits[:, 1]

    def _limits_of(self, column: int, critical: float) -> tuple[float, float]:
        if (column, critical) not in self._limits:
            centre = self._centre[column]
            if self._equations.dependent and column != GAMMA_COLUMN:
                centre *= np.exp(-self._centre[-1])
            start = Trial(centre, 0.0, self._centre)
            if not self._root.verified:
                start = self._trial(column, centre, self._centre)
            accepted = [trial for trial in (start, self._null(column)) if trial.z <= critical]
            accepted.sort(key=lambda trial: trial.value)
            self._limits[column, critical] = (
                (
                    self._limit(column, accepted[0], -1, critical),
                    self._limit(column, accepted[-1], 1, critical),
                )
                if accepted
                else (np.nan, np.nan)
            )
        return self._limits[column, critical]

    def _ladder(self, column: int, start: float, side: int, critical: float) -> Iterator[float]:
        """Ever further values, the first at the Wald limit. It ends where the search gives up."""
        estimate, margin = self._root.theta[column], side * critical * self._errors[column]
        first = side * (self._value(column, estimate + margin) - start)
        whole = abs(self._value(column, estimate + margin) - self._value(column, estimate))
        step = whole / 3 if whole > 0 else solver.difference_step(self._equations)
        is_gamma, value = column == GAMMA_COLUMN, start
        for length in [first if first > step else step, *(step * 1.5 ** np.arange(24))]:
            value += side * (min(length, _U_STEP) if is_gamma else length)
            if is_gamma and not self._lowest_u < value < _HIGHEST_U:
                return
            yield value

    def _limit(self, column: int, inside: Trial, side: int, critical: float) -> float:
        # Beta grows with 1 - gamma, so without a bound on gamma only its sign is known.
        grows = column != GAMMA_COLUMN and self._equations.dependent and side * inside.value >= 0
        if grows and self._limits_of(GAMMA_COLUMN, critical)[0] == -np.inf:
            return side * np.inf
        outside, ahead = None, side * inside.value < 0
        for value in self._ladder(column, inside.value, side, critical):
            # Zero is ahead only if it is rejected. Stopping there keeps p-value and limit in step.
            at_null = ahead and side * value >= 0
            trial = self._null(column) if at_null else self._trial(column, value, inside.point)
            if trial.z <= critical:
                inside, outside = trial, None
                continue
            outside = outside or trial
            if at_null or trial.z > critical + _CLEARLY:
                return self._crossing(column, inside, outside, critical)
        return side * np.inf

    def _crossing(self, column: int, inside: Trial, outside: Trial, critical: float) -> float:
        for _ in range(6):
            share = (critical - inside.z) / (outside.z - inside.z)
            if min(critical - inside.z, outside.z - critical) < 0.02:
                break
            value = inside.value + np.clip(share, 0.05, 0.95) * (outside.value - inside.value)
            trial = self._trial(column, value, inside.point)
            inside, outside = (trial, outside) if trial.z <= critical else (inside, trial)
        share = (critical - inside.z) / (outside.z - inside.z)
        return inside.value + share * (outside.value - inside.value)
