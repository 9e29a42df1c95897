"""The copula NPMLE of Emura and Wang (2012)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.copulas.cautions import cautions
from truncstats.copulas.copula import Copula
from truncstats.copulas.goodness_of_fit import CopulaGoodnessOfFit, goodness_of_fit
from truncstats.copulas.grid import USUAL_BINS, Grid, TooManyTimes
from truncstats.copulas.intervals import ParameterProfile
from truncstats.copulas.maximise import Maximum, Point, maximise
from truncstats.copulas.profile import TauProfile, tau_profile
from truncstats.copulas.results import CopulaFit, Margin, dependence_data, marginal_curves
from truncstats.errors import DataError
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.registry import TRUNCATED, takes
from truncstats.wording import number, p_equals, rejects


@dataclass(frozen=True, eq=False)
class Baseline:
    """A sample's grid and its fit under independence, from which every copula starts."""

    sample: Sample
    bins: int | None
    rough: Point  # the product-limit masses, a safe start even where they are not the maximum
    independence: Point

    @classmethod
    def of(cls, sample: Sample, bins: int | None) -> Self:
        try:
            grid = Grid.of(dependence_data(sample), bins)
        except TooManyTimes:
            if bins is not None:
                raise
            return cls.of(sample, USUAL_BINS)
        return cls(sample, bins, *_independent(grid))

    def start(self, copula: Copula, working: Floats | None = None) -> Point:
        family = copula.family
        if working is None:
            # bb1 starts inside its range: from the corner it can stick on either edge.
            working = np.array(family.null) + (0.15 if len(family.null) == 2 else 0)
        on_axis = copula.reversed() if self.sample._follow_up.reverse else copula
        return replace(self.rough, copula=on_axis, working=working)

    def fit(self, copula: Copula) -> "NpmleFit":
        return self.result(copula, maximise(self.start(copula)), fixed=False)

    def fit_at(self, copula: Copula, working: Floats, near: Point | None = None) -> "NpmleFit":
        """Walk to a fixed dependence in short steps, each starting from the last one's margins."""
        point = near or self.start(copula, np.array(copula.family.null))
        origin = point.working
        legs = 1 + int(abs(copula.tau(working) - copula.tau(origin)) / 0.15)
        for leg in range(1, legs + 1):
            target = working if leg == legs else origin + (working - origin) * leg / legs
            maximum = maximise(replace(point, working=target), fixed=True, errors=leg == legs)
            point = maximum.point
        return self.result(copula, maximum, fixed=True)

    def result(self, copula: Copula, maximum: Maximum, *, fixed: bool) -> "NpmleFit":
        point, family = maximum.point, copula.family
        if point.loglik == -np.inf:
            raise DataError(
                f"Some subjects are impossible under the copula {copula.label} at this dependence. "
                "Choose a weaker one, or another family."
            )
        slope = family.slope(point.working)
        collapses = Steps.of(self.sample._follow_up).collapse is not None
        found = list(cautions(self.sample, maximum, self.independence, self.bins, collapses))
        return NpmleFit(
            sample=self.sample,
            _notes=found,
            converged=maximum.converged,
            _names=family.parameters,
            _estimates=family.natural(point.working),
            _covariance=np.zeros_like(maximum.covariance)
            if fixed
            else maximum.covariance * np.outer(slope, slope),
            **marginal_curves(self.sample, copula.label, *_margins(maximum)),
            inclusion_probability=point.inclusion_probability,
            _copula=copula,
            _working=point.working,
            fixed=fixed,
            _baseline=self,
            _point=point,
        )


def _independent(grid: Grid) -> tuple[Point, Point]:
    entry_jumps, exit_jumps, exact = grid.independent_jumps()
    start = Point(grid, Copula.named("independence"), np.empty(0), entry_jumps, exit_jumps)
    return start, start if exact else maximise(start, errors=False).point


def _margins(maximum: Maximum) -> tuple[Margin, Margin]:
    point, grid = maximum.point, maximum.point.grid
    cdf = np.exp(-np.append(point.entry_hazard[0] + 1, point.entry_hazard))
    cdf_error = cdf * np.sqrt(np.append(maximum.entry_variance[0], maximum.entry_variance))
    survival = np.exp(-np.append(point.exit_hazard, point.exit_hazard[-1] + 1))
    error = survival * np.sqrt(np.append(maximum.exit_variance, maximum.exit_variance[-1]))
    steps = int(np.isfinite(grid.exits).sum())
    exit = grid.exits[:steps], survival[: steps + 1], error[: steps + 1]
    return (grid.entries, cdf, cdf_error), exit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NpmleFit(CopulaFit):
    """A copula and two distributions fitted by maximum likelihood, from `copula_npmle`.

    Intervals and the p-values of ``to_frame`` come from the profile likelihood, and so agree with
    the likelihood-ratio test in ``pvalue``. The paper's are ``kind="wald"``.

    Attributes
    ----------
    fixed
        Whether the dependence was set and not estimated. Its standard error is then zero.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> fit = ts.copula_npmle(aids, "frank")
    >>> print(round(fit.pvalue, 4), round(fit.at_tau(0.3).tau, 2))
    0.0016 0.3
    """

    interval_kinds = ("profile", "wald")

    fixed: bool
    _baseline: Baseline
    _point: Point
    _search_pvalue: float | None = None  # if the copula is one of several that were tried
    _default_kind: str = "profile"  # A fit that was stored with Wald limits keeps them.

    @property
    def title(self) -> str:
        return f"Copula NPMLE: {self._copula.label}{', at fixed dependence' if self.fixed else ''}"

    @property
    def bins(self) -> int | None:
        """The number of bins into which the times were grouped, or None if they were not."""
        return self._baseline.bins

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate."""
        return self._point.loglik

    @property
    def deviance(self) -> float:
        """Twice the gain in log-likelihood over independence."""
        return 2 * (self.loglik - self._baseline.independence.loglik)

    @property
    def pvalue(self) -> float:
        """The p-value of independence, from the ``deviance`` taken as chi-square. It is rough for
        the t, Gumbel and bb1 copulas, and does not allow for a search among copulas.
        """
        return float(chdtrc(max(len(self._names), 1), max(self.deviance, 0)))

    @property
    def aic(self) -> float:
        """The AIC. It counts only the copula's parameters, since the others are the same for all
        copulas.
        """
        return -2 * self.loglik + 2 * (0 if self.fixed else len(self._names))

    @cached_property
    def _parameter_profile(self) -> ParameterProfile:
        return ParameterProfile(self._point, self._working_errors, self.deviance)

    @property
    def _profiled(self) -> bool:
        return self.converged and not self.fixed

    @property
    def _usual_kind(self) -> str:
        return self._default_kind if self._profiled else "wald"

    def _limits(self, level: float, kind: str) -> tuple[Floats, Floats]:
        if kind == "wald" or not self._profiled:
            return super()._limits(level, kind)
        lower, upper = self._copula.family.natural(self._parameter_profile.limits(level))
        return lower, upper

    def _pvalues(self, kind: str) -> Floats:
        profiled = kind == "profile" and self._profiled
        return self._parameter_profile.pvalues() if profiled else super()._pvalues(kind)

    def _wald_notes(self) -> list[Note]:
        both = self._pvalues("wald"), self._pvalues(self.summary_kind)
        for name, wald, profile in zip(self._names, *both, strict=True):
            low, high = sorted([wald, profile])
            decides = rejects(low) and not rejects(high)
            if high >= 0.001 and high > (1.5 if decides else 3) * low:
                cause = (
                    f"The Wald figures mislead: for {self._label(name)} the Wald test gives p = "
                    f"{number(wald, 2)}, but the likelihood-ratio test p = {number(profile, 2)}."
                )
                advice = "Report the latter, as the summary does: to_frame() gives it with {kind}."
                return [Note("wald-misleads", cause, Remedy(advice, kind="profile"))]
        return []

    def _facts(self) -> dict[str, str]:
        facts = {**super()._facts(), "Log-likelihood": f"{self.loglik:.3f}"}
        if self._names and not self.fixed:
            rough = (
                "" if self._copula.family.exact_chi_square else ", which is rough for this family"
            )
            facts["Against independence, as if it were the only copula tried"] = (
                f"deviance {self.deviance:z.2f}, {p_equals(self.pvalue)}{rough}"
            )
        if self.bins:
            facts["Times"] = f"grouped into {self.bins} bins"
        return facts

    def _finding(self) -> str:
        median, label = self.curve._median_in_words(), self._copula.label
        if not self._names:
            return f"The median is {median}, assuming independent truncation."
        searched = self._search_pvalue is not None
        pvalue = self.pvalue if self._search_pvalue is None else self._search_pvalue
        test = f"{p_equals(pvalue)}{', allowing for the search among copulas' if searched else ''}"
        if self.fixed:
            finding = f"Suppose that, under the copula {label}, {self._dependence_in_words()}."
        elif rejects(pvalue) and rejects(self.pvalue):
            finding = (
                f"Independence is rejected ({test}). Under the copula {label}, "
                f"{self._dependence_in_words()}."
            )
        elif rejects(pvalue):
            finding = (
                f"The copula {label} fits no better than independence ({p_equals(self.pvalue)}; "
                f"tau = {self.tau:z.2f}), though another does."
            )
        else:
            finding = (
                f"There is no clear sign of dependence ({test}); the copula {label} has "
                f"tau = {self.tau:z.2f}."
            )
        return (
            f"{finding} The median is {median} if that copula holds, also where data "
            "cannot be observed."
        )

    def goodness_of_fit(
        self, n_boot: int = 200, seed: int = 0, n_jobs: int = -1
    ) -> CopulaGoodnessOfFit:
        """Compare the events in each quarter of the entries with those that the fit expects.

        The p-value comes from refitting to samples drawn from the fit. Each subject keeps their
        entry, and gets a new lifetime given it and a new time from entry to censoring.

        Parameters
        ----------
        n_boot, seed, n_jobs
            The number of such samples, their seed, and the threads to use.

        Returns
        -------
        CopulaGoodnessOfFit
            A small ``pvalue`` speaks against the copula, and ``plot()`` shows where.
        """
        if not self.converged:
            raise DataError("The fit did not converge, so there is nothing to check.")
        model = self._copula.label, self._point, self.bins, self.fixed
        return goodness_of_fit(self.sample, *model, (n_boot, seed, n_jobs))

    def at_tau(self, tau: float) -> "NpmleFit":
        """Return the fit with Kendall's ``tau`` fixed at this value, and the two distributions
        refitted. The bb1 copula keeps its ratio of theta - 1 to beta - 1.
        """
        return self._at_tau(tau, self._point)._warned()

    def _at_tau(self, tau: float, near: Point) -> "NpmleFit":
        if not self._names:
            raise ValueError("The independence copula has no tau to vary. Choose a family.")
        return self._baseline.fit_at(self._copula, self._copula.at_tau(tau, self._working), near)

    def profile(self, taus: ArrayLike | None = None) -> TauProfile:
        """Return a `TauProfile`: the likelihood and the curve at each of these values of tau, or by
        default at a range of them around the estimate.
        """
        return tau_profile(self, taus)

    def _refit(self, weight: Floats) -> Floats | None:
        if self.fixed or not self._names:
            raise ValueError("This fit has no estimated parameter to bootstrap.")
        grid = Grid.of(self.sample._follow_up.reweighted(weight), self.bins)
        baseline = Baseline(self.sample, self.bins, *_independent(grid))
        maximum = maximise(baseline.start(self._copula), errors=False)
        return self._copula.family.natural(maximum.point.working) if maximum.converged else None


@takes(
    *TRUNCATED,
    phrase="a copula (for the curve)",
    rounded=True,
    tests_entry=True,
    examples=[{"family": "frank"}, {"family": "gumbel", "form": "regular"}],
)
def copula_npmle(
    sample: Sample,
    family: str,
    form: str = "semi-survival",
    df: float | None = None,
    *,
    theta: Any = None,
    tau: float | None = None,
    bins: int | None = None,
) -> NpmleFit:
    """Estimate the survival curve when truncation depends on the event time, through a copula.

    The copula describes how the two times go together, and the distribution of each is left free.
    All three are estimated by nonparametric maximum likelihood. The copula must also hold where
    nothing can be observed, which the data cannot check, so ask `verdict` first why entry looks
    dependent. Censoring must start after entry, and be independent of the event time given the
    entry.

    Parameters
    ----------
    sample
        A left-truncated or right-truncated sample.
    family
        "independence", "clayton", "frank", "plackett", "normal", "t", "gumbel" or "bb1".
    form
        Which functions the copula joins. With X the entry or the right-truncated time, and Y the
        other time, "regular" joins their two cdfs, "survival" their two survival functions, and
        "semi-survival" the cdf of X and the survival function of Y.
    df
        The degrees of freedom of the t copula.
    theta, tau
        Fix the dependence at this parameter or this Kendall's tau, and estimate only the two
        distributions. For bb1, ``theta`` is the pair (theta, beta).
    bins
        Group the times into this many bins of equal counts, for speed. Past 5,000 distinct times,
        or with many censored ones, the default is 200.

    Returns
    -------
    NpmleFit
        It has Kendall's ``tau``, the corrected ``curve``, a ``pvalue`` against independence, and
        ``profile()``, which shows how the curve moves with the dependence.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> fit = ts.copula_npmle(aids, "clayton")
    >>> print(round(fit.params["theta"], 2), fit.pvalue < 0.05)
    0.77 True

    References
    ----------
    Emura and Wang (2012), Journal of Multivariate Analysis, equation 5. Allowing for censoring is
    this project's extension.
    """
    copula = Copula.named(family, form, df)
    if theta is None and tau is None:
        return Baseline.of(sample, bins).fit(copula)._warned()
    working = copula.given(theta, tau)
    return Baseline.of(sample, bins).fit_at(copula, working)._warned()
