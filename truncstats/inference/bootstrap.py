"""The nonparametric bootstrap."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError, check_count
from truncstats.inference.curves import PROBABILITY_SLACK, Curve
from truncstats.inference.effects import Effect, effect_of
from truncstats.inference.parallel import generator_for, map_indices
from truncstats.inference.regression import RegressionFit
from truncstats.inference.results import Fit
from truncstats.inference.scales import Scale
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import Block


def _subject_order(follow_up: FollowUp, covariates: Floats | None) -> Ints:
    """The subjects' last rows, in the order that they would have if each had only one."""
    subjects, values = follow_up.subjects, None
    if covariates is not None:
        # How the earlier rows differ breaks ties, and is zero if they do not.
        changes = (covariates - covariates[subjects.last][subjects.codes]) * follow_up.exit[:, None]
        values = np.column_stack([subjects.totals(changes), covariates[subjects.last]])
    whole = replace(follow_up.take(subjects.last, same_grid=True), subject=None)
    whole = replace(whole, entry_rank=follow_up.entry_rank[subjects.first])
    return subjects.last[whole.canonical_order(values)]


@dataclass(frozen=True, eq=False)
class Resampling:
    """Random new weights for the rows."""

    weight: Floats
    order: Ints  # of the rows by their values, so that draws do not depend on the input's order
    seed: int
    clusters: Ints | None = None  # (n,) numbered from 0; the rows of one are resampled together
    follow_up: FollowUp | None = None  # if it has sampling weights or several rows a subject

    @classmethod
    def of(
        cls, sample: Sample, covariates: Floats | None, seed: int, clusters: Ints | None = None
    ) -> Self:
        check_count("seed", seed, 0)
        follow_up = sample._follow_up
        if follow_up.subject is not None:
            order = _subject_order(follow_up, covariates)
        else:
            order = sample._canonical_order(covariates)
        plain = follow_up.subject is None and follow_up.sampling is None
        return cls(follow_up.weight, order, seed, clusters, None if plain else follow_up)

    @property
    def _frequency(self) -> Floats:
        return self.weight if self.follow_up is None else self.follow_up.frequency

    def _weights(self, drawn: Floats) -> Floats:
        """From how often each subject in ``order`` is drawn. Rows keep their sampling weights."""
        counts, follow_up = np.empty_like(self.weight), self.follow_up
        counts[self.order] = drawn
        if follow_up is None:
            return counts
        counts = counts[follow_up.subjects.last][follow_up.subjects.codes]
        return counts if follow_up.sampling is None else counts * follow_up.sampling

    def perturb(self, index: int) -> Floats:
        """Gamma(4) weights of mean one for each subject: half the bootstrap's spread, no zeros."""
        if self.clusters is not None:
            factors = generator_for(self.seed, index).gamma(4, size=self.clusters.max() + 1) / 4
            return self.weight * factors[self.clusters]
        shape = 4 * self._frequency[self.order]
        return self._weights(generator_for(self.seed, index).gamma(shape) / 4)

    def draw(self, index: int) -> Floats:
        """Subjects, or whole clusters, drawn with replacement."""
        generator = generator_for(self.seed, index)
        if self.clusters is not None:
            size = self.clusters.max() + 1
            return self.weight * generator.multinomial(size, np.full(size, 1 / size))[self.clusters]
        frequency = self._frequency[self.order]
        total = frequency.sum()
        return self._weights(generator.multinomial(round(total), frequency / total))


def _replicate(fit: Fit, resampling: Resampling, index: int) -> Floats | None:
    weight = resampling.draw(index)
    try:
        event = fit.sample._follow_up.event
        return None if event.any() and not weight[event].any() else fit._refit(weight)
    except DataError:
        return None


def percentile_limits(replicates: Floats, level: float) -> tuple[Floats, Floats]:
    lower, upper = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return lower, upper


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootstrapBand(Curve):
    """A curve whose errors and limits come from a bootstrap that runs when they are asked for."""

    def _replicates_at(self, times: Floats) -> Floats:
        raise NotImplementedError

    def _errors_at(self, times: Floats) -> Floats:
        errors = self._replicates_at(times).std(axis=0, ddof=1)
        return np.where(self._falsely_certain(times, errors), np.nan, errors)

    def _limits_at(self, times: Floats, level: float) -> tuple[Floats, Floats]:
        lower, upper = percentile_limits(self._replicates_at(times), level)
        blank = self._falsely_certain(times, upper - lower)
        return np.where(blank, np.nan, lower), np.where(blank, np.nan, upper)

    def _area_error(self, edges: Floats, widths: Floats, conditional: bool) -> float:
        curves = self._replicates_at(edges)
        if conditional:
            curves = curves[curves[:, 0] > 0] / curves[curves[:, 0] > 0, :1]
        return float(np.std(curves @ widths, ddof=1))

    def _falsely_certain(self, times: Floats, spread: Floats) -> Bools:
        """Where the curve is zero, and so are the resampled ones, for want of anyone left."""
        return np.isnan(self._errors[self._step_at(times)]) & (spread < PROBABILITY_SLACK)

    def _summary_table(self) -> pd.DataFrame:
        # Printing a curve must not start a bootstrap.
        return pd.DataFrame([self._median_row(interval=False)])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootstrapFit(Fit):
    """A fit's estimates with bootstrap standard errors and percentile intervals, from `bootstrap`.

    Attributes
    ----------
    fit
        The original fit.
    n_boot, seed
        The number of bootstrap samples that were drawn, and their seed.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> refits = ts.bootstrap(ts.cox(channing, "male"), n_boot=50)
    >>> refits.params.equals(refits.fit.params)
    True
    """

    interval_kinds = ("percentile", "wald")

    fit: Fit
    n_boot: int
    seed: int
    _replicates: Floats  # (successes, p)
    _succeeded: Ints  # (successes,) which draws they came from
    _resampling: Resampling

    def _draws(self) -> Iterator[tuple[Floats, Floats]]:
        """The weights and the estimates of each successful refit."""
        return zip(map(self._resampling.draw, self._succeeded), self._replicates, strict=True)

    @property
    def title(self) -> str:
        return f"{self.fit.title}, bootstrapped"

    @property
    def _shown_notes(self) -> tuple[Note, ...]:
        return tuple(dict.fromkeys([*self.fit._shown_notes, *self._notes]))

    def _finding(self) -> str:
        drawn = "subjects" if self._resampling.clusters is None else "clusters"
        return (
            f"Standard errors and percentile intervals come from {len(self._replicates):,} "
            f"refits to {drawn} drawn with replacement. The estimates are the original fit's."
        )

    @property
    def replicates(self) -> pd.DataFrame:
        """A table of the estimates from each bootstrap sample that could be fitted."""
        return pd.DataFrame(self._replicates, columns=list(self._names), copy=True)

    @property
    def n_failed(self) -> int:
        """The number of bootstrap samples that could not be fitted."""
        return self.n_boot - len(self._replicates)

    @property
    def _scale(self) -> Scale:
        return self.fit._scale

    @property
    def _blocks(self) -> list[Block]:
        return self.fit._blocks

    @property
    def _remarks(self) -> dict[str, str]:
        return self.fit._remarks

    def effect(
        self, column: Hashable, values: Any = None, reference: Any = None, at: Any = None
    ) -> Effect:
        """The fit's own ``effect``, with the bootstrap's errors and percentile intervals."""
        if not isinstance(self.fit, RegressionFit):
            raise DataError(f"The {self.fit.title} has no covariates with effects. Use to_frame().")
        return effect_of(self.fit, column, values, reference, at, self)._warned()

    def _combined(self, contrasts: Floats, level: float) -> pd.DataFrame:
        lower, upper = percentile_limits(self._replicates @ contrasts.T, level)
        return super()._combined(contrasts, level).assign(lower=lower, upper=upper)

    def _label(self, name: str) -> str:
        return self.fit._label(name)

    def _baseline_names(self) -> list[str]:
        return self.fit._baseline_names()

    def _null_values(self) -> Floats:
        return self.fit._null_values()

    def _limits(self, level: float, kind: str) -> tuple[Floats, Floats]:
        if kind == "wald":
            return super()._limits(level, kind)
        return percentile_limits(self._replicates, level)

    def _methods(self) -> dict[str, str]:
        return self.fit._methods()

    def _facts(self) -> dict[str, str]:
        return self.fit._facts() | {"Bootstrap": f"{self.n_boot:,} samples, seed {self.seed}"}


def bootstrap(fit: Fit, n_boot: int = 1000, seed: int = 0, n_jobs: int = -1) -> BootstrapFit:
    """Get standard errors and percentile intervals by refitting a model to resampled subjects.

    Subjects are drawn with replacement, or whole clusters if the fit has them. A row of frequency
    weight w stands for w subjects. The rows of a subject are drawn together, and keep their
    sampling weights. Refits that fail are counted and noted.

    Parameters
    ----------
    fit
        A fitted model, such as the result of `cox` or `rank_aft`.
    n_boot, seed, n_jobs
        The number of bootstrap samples, the seed that fixes them, and the threads to use (-1 for
        every core). The result does not depend on ``n_jobs``.

    Returns
    -------
    BootstrapFit
        The same estimates with the bootstrap's errors and intervals, and the ``replicates``.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> refits = ts.bootstrap(ts.cox(channing, "male"), n_boot=50, seed=1)
    >>> refits.replicates.shape, refits.n_failed
    ((50, 1), 0)

    References
    ----------
    Efron (1979), Annals of Statistics.
    """
    if isinstance(fit, BootstrapFit):
        fit = fit.fit
    if not isinstance(fit, Fit):
        raise TypeError(f"Give a fitted model, such as ts.rank_aft(...), not {type(fit).__name__}.")
    if not fit._names:
        raise ValueError("This fit has no parameter to bootstrap.")
    if not fit.converged:
        raise DataError(
            "The fit did not converge, so there is nothing to bootstrap. See its notes."
        )
    check_count("n_boot", n_boot, 2)
    resampling = Resampling.of(fit.sample, fit._covariates(), seed, fit._clusters())
    refits = list(map_indices(partial(_replicate, fit, resampling), n_boot, n_jobs, "Bootstrap"))
    succeeded = np.flatnonzero([refit is not None for refit in refits])
    if succeeded.size < 2:
        raise DataError(
            f"Only {succeeded.size} of {n_boot} bootstrap samples could be fitted. The sample is "
            "too small for this model: use fewer covariates."
        )
    notes = []
    if succeeded.size < n_boot:
        cause = (
            f"{n_boot - succeeded.size} of {n_boot} bootstrap samples could not be fitted and are "
            "left out. If that is more than a few percent, the intervals are too narrow."
        )
        notes.append(Note("refits-failed", cause, "Try a simpler model."))
    replicates = np.array([refits[index] for index in succeeded])
    return BootstrapFit(
        sample=fit.sample,
        _notes=notes,
        converged=fit.converged,
        _names=fit._names,
        _estimates=fit._estimates,
        _covariance=np.atleast_2d(np.cov(replicates, rowvar=False)),
        fit=fit,
        n_boot=n_boot,
        seed=seed,
        _replicates=replicates,
        _succeeded=succeeded,
        _resampling=resampling,
    )._warned()


def remembered_bootstrap(fit: Fit, n_boot: int, seed: int = 0, n_jobs: int = -1) -> BootstrapFit:
    """`bootstrap`, run once however many bands and tables are made from it."""
    if (n_boot, seed) not in fit._bootstraps:
        fit._bootstraps[n_boot, seed] = bootstrap(fit, n_boot, seed, n_jobs)
    return fit._bootstraps[n_boot, seed]
