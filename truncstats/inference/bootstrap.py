"""The nonparametric bootstrap."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, Ints
from truncstats.errors import DataError, check_count, warn
from truncstats.inference.parallel import generator_for, map_indices
from truncstats.inference.results import Fit


@dataclass(frozen=True, eq=False)
class _Resampling:
    """Draws subjects with replacement, as new weights for the rows."""

    weight: Floats
    order: Ints  # of the rows by their values, so that draws do not depend on the input's order
    seed: int

    @classmethod
    def of(cls, fit: Fit, seed: int) -> Self:
        follow_up, covariates = fit.sample._follow_up, fit._covariates()
        keys = [follow_up.weight, follow_up.event, follow_up.entry_rank, follow_up.exit_rank]
        order = np.lexsort([*([] if covariates is None else covariates.T), *keys])
        return cls(follow_up.weight, order, seed)

    def draw(self, index: int) -> Floats:
        total, counts = self.weight.sum(), np.empty_like(self.weight)
        generator = generator_for(self.seed, index)
        counts[self.order] = generator.multinomial(round(total), self.weight[self.order] / total)
        return counts


def _replicate(fit: Fit, resampling: _Resampling, index: int) -> Floats | None:
    weight = resampling.draw(index)
    try:
        return fit._refit(weight) if weight[fit.sample._follow_up.event].any() else None
    except DataError:
        return None


def percentile_limits(replicates: Floats, level: float) -> tuple[Floats, Floats]:
    lower, upper = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return lower, upper


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootstrapFit(Fit):
    """A fit's estimates with bootstrap standard errors and percentile intervals."""

    fit: Fit
    n_boot: int
    seed: int
    _replicates: Floats  # (successes, p)
    _succeeded: Ints  # (successes,) which draws they came from
    _resampling: _Resampling

    def _draws(self) -> Iterator[tuple[Floats, Floats]]:
        """The weights and the estimates of each successful refit."""
        return zip(map(self._resampling.draw, self._succeeded), self._replicates, strict=True)

    @property
    def title(self) -> str:
        return f"{self.fit.title}, bootstrapped"

    @property
    def interpretation(self) -> str:
        return (
            f"Standard errors and percentile intervals come from {len(self._replicates):,} "
            "refits to subjects drawn with replacement. The estimates are the original fit's."
        )

    @property
    def replicates(self) -> pd.DataFrame:
        return pd.DataFrame(self._replicates, columns=list(self._names), copy=True)

    @property
    def n_failed(self) -> int:
        return self.n_boot - len(self._replicates)

    @property
    def _scale_label(self) -> str:
        return self.fit._scale_label

    def _label(self, name: str) -> str:
        return self.fit._label(name)

    def _null_values(self) -> Floats:
        return self.fit._null_values()

    def _limits(self, level: float) -> tuple[Floats, Floats]:
        return percentile_limits(self._replicates, level)

    def _facts(self) -> dict[str, str]:
        return {**self.fit._facts(), "Bootstrap": f"{self.n_boot:,} samples, seed {self.seed}"}


def bootstrap(fit: Fit, n_boot: int = 1000, seed: int = 0, n_jobs: int = -1) -> BootstrapFit:
    """Refit a model to subjects drawn with replacement.

    A row of weight w stands for w subjects. Refits run in ``n_jobs`` threads (-1: every core) and
    the result does not depend on that number. Refits that fail are counted and noted.
    """
    if isinstance(fit, BootstrapFit):
        fit = fit.fit
    if not isinstance(fit, Fit):
        raise TypeError(f"Give a fitted model, such as ts.rank_aft(...), not {type(fit).__name__}.")
    if not fit.converged:
        raise DataError(
            "The fit did not converge, so there is nothing to bootstrap. See its notes."
        )
    check_count("n_boot", n_boot, 2)
    check_count("seed", seed, 0)
    resampling = _Resampling.of(fit, seed)
    refits = list(map_indices(partial(_replicate, fit, resampling), n_boot, n_jobs, "Bootstrap"))
    succeeded = np.flatnonzero([refit is not None for refit in refits])
    if succeeded.size < 2:
        raise DataError(
            f"Only {succeeded.size} of {n_boot} bootstrap samples could be fitted. The sample is "
            "too small for this model: use fewer covariates."
        )
    notes = []
    if succeeded.size < n_boot:
        notes.append(
            f"{n_boot - succeeded.size} of {n_boot} bootstrap samples could not be fitted and are "
            "left out. If that is more than a few percent, the intervals are too narrow: try a "
            "simpler model."
        )
    warn(notes)
    replicates = np.array([refits[index] for index in succeeded])
    return BootstrapFit(
        sample=fit.sample,
        notes=(*fit.notes, *notes),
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
    )


def remembered_bootstrap(fit: Fit, n_boot: int, seed: int = 0, n_jobs: int = -1) -> BootstrapFit:
    """`bootstrap`, run once however many bands and tables are made from it."""
    if (n_boot, seed) not in fit._bootstraps:
        fit._bootstraps[n_boot, seed] = bootstrap(fit, n_boot, seed, n_jobs)
    return fit._bootstraps[n_boot, seed]
