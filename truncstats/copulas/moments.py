"""Moment estimators of a semi-survival Archimedean copula."""

from dataclasses import dataclass

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.copulas.copula import Copula
from truncstats.copulas.moment_equations import EXPONENTS, Solution, Untied, solve
from truncstats.copulas.results import CopulaFit, dependence_data, marginal_curves
from truncstats.errors import DataError, check_choice, warn
from truncstats.inference.progress import track
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.registry import TRUNCATED, takes

MAX_SUBJECTS = 10_000
_LEAVE_ONE_OUT, _GROUPS = 500, 100
_METHODS = {"emura": "Emura, Wang and Hung", "chaieb": "Chaieb, Rivest and Abdous"}


def _break_ties(follow_up: FollowUp, seed: int) -> tuple[Untied, Ints, bool]:
    """One row a subject; the grid rank of each new rank; and whether chance decided any order."""
    order = np.lexsort([follow_up.event, follow_up.entry_rank, follow_up.exit_rank])
    order = order[(follow_up.first_rank <= follow_up.exit_rank)[order]]
    rows = np.repeat(order, follow_up.weight[order].astype(np.intp))
    event = follow_up.event[rows]
    # At one time, the at-risk rule orders entries, events and censorings; only like with like ties.
    entry = 4 * follow_up.entry_rank[rows] + (0 if follow_up.at_risk_on_entry else 3)
    # One who leaves midway through a unit takes a random place among its events.
    tied_with_events = event | follow_up.leaves_midway[rows]
    keys = np.concatenate([entry, 4 * follow_up.exit_rank[rows] + 2 - tied_with_events])
    by_time = np.lexsort([np.random.default_rng(seed).random(keys.size), keys])
    ranks = np.argsort(by_time)
    tied = bool(np.any(np.diff(keys[by_time]) == 0))
    return Untied(ranks[: rows.size], ranks[rows.size :], event), keys[by_time] // 4, tied


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MomentFit(CopulaFit):
    """A copula estimated by moments, with jackknife standard errors, from `copula_moments`.

    Attributes
    ----------
    method, seed
        The arguments of those names, with which it was fitted.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.CopulaDesign().draw(200).sample  # simulated
    >>> ts.copula_moments(cohort, "frank", jackknife=False).method
    'emura'
    """

    method: str
    seed: int

    @property
    def title(self) -> str:
        return f"Copula moment estimator of {_METHODS[self.method]}: {self._copula.label}"

    def _finding(self) -> str:
        return (
            f"Under the copula {self._copula.label}, {self._dependence_in_words()}, and the median "
            f"is {self.curve._median_in_words()}."
        )

    def _assumption(self) -> str:
        return "This assumes that censoring is independent of both times."

    def _refit(self, weight: Floats) -> Floats | None:
        data = _break_ties(self.sample._follow_up.reweighted(weight), self.seed)[0]
        return np.array([solve(data, self.family == "frank", self.method == "emura").theta])


def _jackknife(
    data: Untied, frank: bool, emura: bool, seed: int
) -> tuple[list[Solution], int, list[Note]]:
    n, notes = data.entry.size, []
    n_groups = n if n <= _LEAVE_ONE_OUT else _GROUPS
    group = np.random.default_rng(seed).permutation(n) % n_groups
    solutions = []
    with track("Jackknife", n_groups) as advance:
        for left_out in range(n_groups):
            try:
                solutions.append(solve(data.take(group != left_out), frank, emura))
            except DataError:
                continue
            finally:
                advance(1)
    if len(solutions) < n_groups:
        cause = (
            f"{n_groups - len(solutions)} of {n_groups} jackknife samples have no solution, so the "
            "standard errors are too small or missing."
        )
        notes.append(Note("refits-failed", cause, "Prefer the NPMLE."))
    return solutions, n_groups, notes


@takes(
    *TRUNCATED,
    rounded=True,
    examples=[{"family": "clayton"}, {"family": "frank", "method": "chaieb", "jackknife": False}],
)
def copula_moments(
    sample: Sample, family: str, method: str = "emura", *, seed: int = 0, jackknife: bool = True
) -> MomentFit:
    """Estimate a Clayton or Frank copula, and the two distributions, by the method of moments.

    These older estimators are here for comparison with `copula_npmle`. They take the semi-survival
    form only, and at most 10,000 subjects. Censoring must be independent of both times.

    Parameters
    ----------
    sample
        A left-truncated or right-truncated sample.
    family
        "clayton" or "frank".
    method
        "emura" or "chaieb", after the first authors of the two papers below.
    seed
        The methods assume no ties, so ties are broken at random, with this seed.
    jackknife
        Find standard errors by the jackknife, over 100 random groups past 500 subjects. False gives
        the estimates only.

    Returns
    -------
    MomentFit
        It has Kendall's ``tau``, the corrected ``curve`` and the ``inclusion_probability``.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.CopulaDesign(family="frank", tau=0.3).draw(300).sample  # simulated
    >>> fit = ts.copula_moments(cohort, "frank", jackknife=False)
    >>> print(abs(fit.tau - 0.3) < 0.15)
    True

    References
    ----------
    Emura, Wang and Hung (2011), Statistica Sinica. Chaieb, Rivest and Abdous (2006), Biometrika.
    """
    check_choice("family", family, ["clayton", "frank"])
    check_choice("method", method, _METHODS)
    follow_up = dependence_data(sample)
    if np.any(follow_up.weight % 1):
        raise DataError("The moment estimators need whole-number weights. Use the NPMLE.")
    if sample.n_subjects > MAX_SUBJECTS:
        raise DataError(
            f"The moment estimators take at most {MAX_SUBJECTS:,} subjects, and the sample has "
            f"{sample.n_subjects:,.0f}. Use the NPMLE, with its times binned."
        )
    copula, frank, emura = Copula.named(family), family == "frank", method == "emura"
    data, grid_rank, tied = _break_ties(follow_up, seed)
    solution = solve(data, frank, emura)
    replicates, n_groups, notes = _jackknife(data, frank, emura, seed) if jackknife else ([], 0, [])
    if tied:
        cause = (
            "The method assumes no ties, so ties were broken at random and the estimate moves a "
            "little with the seed."
        )
        notes.append(Note("ties-broken", cause, "The NPMLE takes ties as they are."))
    if solution.exponent > EXPONENTS[0]:
        cause = (
            f"There was a solution only after skipping risk sets below n^{solution.exponent:.2f}, "
            "which biases the estimates."
        )
        notes.append(Note("risk-sets-skipped", cause, "Prefer the NPMLE."))
    if solution.inclusion > 1:
        cause = "The inclusion probability comes out above 1: this copula fits poorly."
        notes.append(Note("inclusion-above-one", cause))
    warn(notes)
    if not jackknife:
        notes.append(Note("no-jackknife", "There are no standard errors, because jackknife=False."))

    entry_ranks, event_ranks = (
        np.unique(grid_rank[r]) for r in (solution.entries, solution.events)
    )

    def summaries(of: Solution) -> Floats:
        cdf = of.entry_cdf[np.searchsorted(grid_rank[of.entries], entry_ranks, "right")]
        survival = of.survival[np.searchsorted(grid_rank[of.events], event_ranks, "right")]
        return np.concatenate(
            [copula.family.working(np.array([of.theta])), [0], cdf, [1], survival]
        )

    values = summaries(solution)
    errors = np.full_like(values, np.nan)
    if len(replicates) > 1:
        errors = np.sqrt((n_groups - 1) * np.var(list(map(summaries, replicates)), axis=0))
    entry, exit = slice(1, entry_ranks.size + 2), slice(entry_ranks.size + 2, None)
    return MomentFit(
        sample=sample,
        _notes=notes,
        converged=True,
        _names=("theta",),
        _estimates=np.array([solution.theta]),
        _covariance=np.atleast_2d(errors[0] * copula.family.slope(values[:1])) ** 2,
        **marginal_curves(
            sample,
            copula.label,
            (follow_up.grid[entry_ranks], values[entry].clip(0, 1), errors[entry]),
            (follow_up.grid[event_ranks], values[exit].clip(0, 1), errors[exit]),
        ),
        inclusion_probability=solution.inclusion,
        _copula=copula,
        _working=values[:1],
        method=method,
        seed=seed,
    )
