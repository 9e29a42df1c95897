"""Maximum partial-rank correlation estimation of a single index (Wang and Chiang 2018)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, weighted_quantile
from truncstats.errors import DataError, check_choice, check_count, warn
from truncstats.hazards.rank_objective import RankObjective, entry_as_outcome
from truncstats.inference.bootstrap import Resampling, percentile_limits
from truncstats.inference.parallel import map_indices
from truncstats.inference.regression import RegressionFit, few_events_note
from truncstats.inference.results import Result, two_sided_pvalue
from truncstats.inference.scales import Scale
from truncstats.nonparametric.product_limit import product_limit
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample, require_events
from truncstats.samples.formulas import build_design
from truncstats.samples.registry import AT_RISK, takes
from truncstats.samples.terms import Formula
from truncstats.wording import number, p_equals

RHO = 2.0  # the mean of the Gamma(4) weights over their standard deviation

NO_ERRORS = Note(
    "no-bootstrap",
    "There are no standard errors until the bootstrap has run.",
    Remedy("Run it with {n_boot}.", "", n_boot=500),
)


def ratios(coefficients: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return coefficients / coefficients[..., :1]


def _weak_first(name: str) -> Note:
    return Note(
        "weak-first-effect",
        f"The effect of {name!r} is too weak to divide by, so the ratios are unstable.",
        "Put a covariate with a clear effect first, or read the index.",
        lead="The first effect is too weak to divide by.",
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ObjectiveProfile(Result):
    """How well a partial rank index orders the subjects as one of its ratios moves.

    ``fit.objective_profile()`` returns it. The other ratios are held at their estimates. A flat top
    means that the data say little about this one.

    Attributes
    ----------
    term
        The covariate whose ratio moves.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.SingleIndexDesign().draw(300).sample  # simulated
    >>> ts.partial_rank(cohort, "z1 + z2 + z3", n_boot=40).objective_profile().term
    'z2'
    """

    term: str
    _label: str
    _estimate: float
    _table: pd.DataFrame

    @property
    def title(self) -> str:
        return "Partial-rank objective"

    def _finding(self) -> str:
        return "The estimate is at the top. A flat top means that the ratio is poorly determined."

    def to_frame(self) -> pd.DataFrame:
        return self._table.copy()

    def _summary_table(self) -> pd.DataFrame:
        return self._table.iloc[::5].reset_index(drop=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PartialRankFit(RegressionFit):
    """The single-index model, as `partial_rank` returns it. That function gives the source.

    ``params`` are ratios to the first covariate's coefficient, which hides the direction; ``index``
    has it. The first p-value tests that covariate's own effect. The intervals are those of the
    paper's equation (3.6): "normal" is its name for "wald", and its "quantile" ones cover too
    seldom.

    Attributes
    ----------
    entry_only, n_boot, seed
        The arguments of those names, with which it was fitted.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.SingleIndexDesign().draw(300).sample  # simulated
    >>> print(ts.partial_rank(cohort, "z1 + z2 + z3", n_boot=40).params["z1"])
    1.0
    """

    interval_kinds = ("wald", "normal", "quantile")

    entry_only: bool
    n_boot: int
    seed: int
    _objective: RankObjective
    _direction: Floats
    _deviations: Floats | None = None  # (n_boot, p) of the ratios, scaled by RHO
    _first_z: float = np.nan

    @property
    def index(self) -> pd.Series:
        """The unit vector on the covariates' own scale; a larger index means a higher hazard."""
        coefficients = self._objective.to_user @ self._direction
        return self._series(coefficients / np.linalg.norm(coefficients), "index")

    @property
    def concordance(self) -> float:
        """The objective at the estimate: the share of comparable pairs that the index orders."""
        return self._objective.exact(self._direction)

    @property
    def title(self) -> str:
        source = ", from the truncation times alone" if self.entry_only else ""
        return f"Single index of the {self._hazard}, by partial rank{source}"

    @property
    def _scale(self) -> Scale:
        label = f"Effect relative to {self._label(self._names[0])}"
        return Scale(label, in_words=partial(number, digits=3))

    @property
    def _first_in_words(self) -> str:
        return f"{'raises' if self.index.iloc[0] > 0 else 'lowers'} the {self._hazard}"

    def _facts(self) -> dict[str, str]:
        return {
            "Coefficients": f"ratios to {self._names[0]}, which {self._first_in_words}",
            "Concordance": f"{self.concordance:.4f}",
            "Weighted bootstrap": f"{self.n_boot:,} samples, seed {self.seed}",
        }

    def _findings(self, name: str | None) -> list[str]:
        first, other = self._names[0], self._names[1] if name == self._names[0] else str(name)
        tested = "" if np.isnan(self._first_z) else f" ({p_equals(self.pvalues[first])})"
        return [
            f"{self._design.contrast(first)} {self._first_in_words}{tested}. The effect of "
            f"{self._label(other)} is {number(self.params[other], 3)} times that one "
            f"({self._scale.figures(self._reported().loc[other])}).",
            *map(self._part_only, (first, other)),
        ]

    def _assumption(self) -> str:
        extra = ", and of the covariates" if self.entry_only else " given the covariates"
        return (
            f"This assumes only that the {self._hazard} rises with one linear index, and that "
            f"truncation is independent of the event time{extra}."
        )

    def _summary_table(self) -> pd.DataFrame:
        table = super()._summary_table().astype(object)
        table.iloc[0] = ["1 (fixed)", *[""] * (table.shape[1] - 1)]
        return table

    def _pvalues(self, kind: str) -> Floats:
        return np.append(two_sided_pvalue(self._first_z), super()._pvalues(kind)[1:])

    def _limits(self, level: float, kind: str) -> tuple[Floats, Floats]:
        if kind != "quantile" or self._deviations is None:
            return super()._limits(level, kind)
        low, high = percentile_limits(self._deviations, level)
        return self._estimates - high, self._estimates - low

    def _coefficients_under(self, weight: Floats) -> Floats:
        return self._objective.to_user @ self._objective.under(weight, self._direction)

    def _refit(self, weight: Floats) -> Floats | None:
        refit = ratios(self._coefficients_under(weight))
        return refit if np.isfinite(refit).all() else None

    def _perturbed(self, resampling: Resampling, index: int) -> Floats:
        return self._coefficients_under(resampling.perturb(index))

    def with_bootstrap(
        self, n_boot: int = 500, seed: int = 0, n_jobs: int = -1
    ) -> "PartialRankFit":
        """The same estimates, with errors from the weighted bootstrap of equation (3.5)."""
        check_count("n_boot", n_boot, 2)
        task = partial(self._perturbed, Resampling.of(self.sample, self._design.matrix, seed))
        replicates = np.array(list(map_indices(task, n_boot, n_jobs, "Weighted bootstrap")))
        # Not around the estimate, which sits on a chance peak of a rough objective: RHO would
        # double that offset.
        deviations = RHO * (ratios(replicates) - np.median(ratios(replicates), axis=0))
        first_z = abs(replicates[:, 0].mean()) / (RHO * replicates[:, 0].std(ddof=1) or np.nan)
        notes = [note for note in self._notes if note.code != NO_ERRORS.code]
        if not first_z > 3 and (weak := _weak_first(self._names[0])) not in notes:
            warn([weak])
            notes.append(weak)
        with np.errstate(invalid="ignore"):
            covariance = np.cov(deviations, rowvar=False)
        return replace(
            self,
            _notes=notes,
            _covariance=covariance,
            n_boot=n_boot,
            seed=seed,
            _deviations=deviations,
            _first_z=float(first_z),
        )

    def objective_profile(self, term: str | None = None) -> ObjectiveProfile:
        """Return an `ObjectiveProfile` along one covariate's ratio (default: the second's)."""
        term = self._names[1] if term is None else term
        check_choice("term", term, self._names[1:])
        column, objective = self._names.index(term), self._objective
        along = np.linalg.solve(objective.to_user, np.eye(len(self._names))[column])
        offsets = np.linspace(-0.8, 0.8, 61) / np.linalg.norm(along)
        first = (objective.to_user @ self._direction)[0] or np.nan
        values = [objective.exact(self._direction + offset * along) for offset in offsets]
        table = pd.DataFrame({"ratio": self.params[term] + offsets / first, "concordance": values})
        return ObjectiveProfile(
            sample=self.sample,
            term=term,
            _label=self._label(term),
            _estimate=self.params[term],
            _table=table.sort_values("ratio", ignore_index=True),
        )

    def index_curves(
        self, groups: int = 3, given: float | None = None, min_at_risk: float = 1
    ) -> Any:
        """Product-limit curves of equal groups by index, numbered from the lowest hazard."""
        check_count("groups", groups, 2)
        index = (self._design.matrix * self.index.to_numpy()).sum(axis=1)
        cuts = weighted_quantile(
            index, self.sample._follow_up.weight, [k / groups for k in range(1, groups)]
        )
        by = pd.Series(
            np.searchsorted(cuts, index) + 1, self.sample.times.index, name="index group"
        )
        return product_limit(self.sample, by, given, min_at_risk)


@takes(
    *AT_RISK, rounded=True, label="Partial rank", phrase="partial rank", examples=[{"n_boot": 20}]
)
def partial_rank(
    sample: Sample,
    formula: Formula,
    n_boot: int = 500,
    seed: int = 0,
    *,
    entry_only: bool = False,
    n_jobs: int = -1,
) -> PartialRankFit:
    """Estimate the relative effects of covariates, without assuming proportional or additive
    hazards.

    The hazard may be any increasing function of one index, beta'z, so only the direction of beta
    has a meaning. The estimate puts as many comparable pairs of subjects as possible in the right
    order. Truncation and censoring may depend on the covariates, but not on the event time given
    them.

    Parameters
    ----------
    sample
        A left-truncated, right-truncated or right-censored sample.
    formula
        At least two covariates, one of them continuous, written as for `cox`. Put one with a clear
        effect first, since the others are divided by it.
    n_boot, seed, n_jobs
        The weighted bootstrap behind the standard errors; 0 gives the estimates only.
    entry_only
        Use the truncation times alone, equation (5.1). They must not depend on the covariates.

    Returns
    -------
    PartialRankFit
        ``params`` are ratios to the first covariate's effect. ``index`` has the direction, with a
        larger value meaning a higher hazard.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.SingleIndexDesign().draw(300).sample  # simulated
    >>> fit = ts.partial_rank(cohort, "z1 + z2 + z3", n_boot=40)
    >>> print((fit.index > 0).all())  # all three truly raise the hazard
    True

    References
    ----------
    Wang and Chiang (2018), Statistica Sinica, equation 3.1; under right truncation, 3.4.
    """
    check_count("n_boot", n_boot, 0)
    sample, design = build_design(sample, formula)
    if len(design.names) < 2:
        raise DataError(
            "A single index needs at least two covariates: only their ratios can be estimated. "
            "Add one, or use a Cox model."
        )
    if entry_only and not sample.truncated:
        remedy = Remedy("Use the follow-up, with {entry_only}.", entry_only=False)
        raise DataError(Note("no-entry-times", "This sample has no truncation times.", remedy))
    if not entry_only:
        require_events(sample)
    follow_up = entry_as_outcome(sample._follow_up) if entry_only else sample._follow_up
    objective = RankObjective.of(follow_up, design.matrix)
    direction = objective.maximise()
    coefficients = objective.to_user @ direction

    notes = few_events_note(float(follow_up.weight @ follow_up.event), direction.size)
    if all(np.unique(column).size <= 10 for column in design.matrix.T):
        cause = (
            "Every covariate is discrete, so whole ranges of ratios order the subjects alike and "
            "the estimate is one arbitrary point among them."
        )
        notes.append(Note("all-discrete", cause, "Add a continuous covariate."))
    if (share := abs(coefficients[0]) / np.linalg.norm(objective.to_user[0])) < 0.1:
        notes.append(_weak_first(design.names[0]))
    warn([*design.notes, *notes])
    fit = PartialRankFit(
        sample=sample,
        _notes=[*notes, NO_ERRORS],
        converged=bool(share > 0),
        _names=tuple(design.names),
        _estimates=ratios(coefficients),
        _covariance=np.full((direction.size, direction.size), np.nan),
        _design=design,
        entry_only=entry_only,
        n_boot=0,
        seed=seed,
        _objective=objective,
        _direction=direction,
    )
    return fit.with_bootstrap(n_boot, seed, n_jobs) if n_boot else fit
