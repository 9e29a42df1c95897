"""The three ways of fitting a Cox model, under one name."""

from collections.abc import Hashable
from typing import Any, Literal, overload

from truncstats.errors import DataError, check_choice
from truncstats.hazards.augmented import AugmentedCoxFit, augmented_cox
from truncstats.hazards.cox import CoxFit, partial_cox
from truncstats.hazards.weighted_cox import WeightedCoxFit, weighted_cox
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.doubly import DoublyTruncated
from truncstats.samples.registry import AT_RISK, DOUBLE, refusal, takes
from truncstats.samples.terms import Formula

AnyCoxFit = CoxFit | WeightedCoxFit | AugmentedCoxFit
_METHODS: dict[str, Any] = {
    "partial": partial_cox,
    "weighted": weighted_cox,
    "augmented": augmented_cox,
}


def methods_for(sample: Sample) -> list[str]:
    """The methods that take this sample. The first is the default."""
    return [name for name, fit in _METHODS.items() if not refusal(fit, sample)]


# The overloads tell an editor which fit a call gives.
@overload
def cox(  # type: ignore[overload-overlap]
    sample: DoublyTruncated, formula: Formula, ties: str | None = None
) -> WeightedCoxFit: ...
@overload
def cox(
    sample: Sample,
    formula: Formula,
    ties: str | None = None,
    strata: Hashable | None = None,
    *,
    robust: bool = False,
    cluster: Hashable | None = None,
    method: Literal["partial"] | None = None,
) -> CoxFit: ...
@overload
def cox(
    sample: Sample,
    formula: Formula,
    ties: str | None = None,
    strata: Hashable | None = None,
    *,
    robust: bool = False,
    cluster: Hashable | None = None,
    method: Literal["weighted"],
) -> WeightedCoxFit: ...
@overload
def cox(
    sample: Sample,
    formula: Formula,
    ties: str | None = None,
    strata: Hashable | None = None,
    *,
    robust: bool = False,
    cluster: Hashable | None = None,
    method: Literal["augmented"],
) -> AugmentedCoxFit: ...
@overload
def cox(
    sample: Sample,
    formula: Formula,
    ties: str | None = None,
    strata: Hashable | None = None,
    *,
    robust: bool = False,
    cluster: Hashable | None = None,
    method: str | None,
) -> AnyCoxFit: ...
@takes(
    *AT_RISK,
    *DOUBLE,
    several_rows=True,
    sampling_weights=True,
    rounded=True,
    competing=True,
    label="Cox",
    examples=[{"method": name} for name in _METHODS],
)
def cox(
    sample: Sample,
    formula: Formula,
    ties: str | None = None,
    strata: Hashable | None = None,
    *,
    robust: bool = False,
    cluster: Hashable | None = None,
    method: str | None = None,
) -> AnyCoxFit:
    """Fit a Cox proportional hazards model, allowing for the truncation.

    The model is hazard(t | z) = baseline(t) exp(beta'z). Truncation and censoring must be
    independent of the event time, given the covariates. When events compete, the hazard is the
    cause-specific one. Covariates and strata may change between the rows of a subject.

    Parameters
    ----------
    sample
        A sample of any design but `Referred`. It already knows its times and events.
    formula
        The covariates, written as the right-hand side of an R formula, with no ``~``. ``"sex +
        age"`` has two main effects, and ``"sex * age"`` adds their interaction. A column of text is
        a factor. ``C(stage)`` makes a number one, and ``C(stage, Treatment(2))`` also sets its
        reference level. ``np.log(bmi)`` transforms a column, ``I(age**2)`` does arithmetic, and
        ``cr(age, df=3)`` is a natural spline. Put an unusual name in backticks. A formula is
        evaluated as Python, so for names that you did not write, give a list of column names and
        `Term` objects instead.
    ties
        How tied event times are handled: "efron", the default, or "breslow". The augmented method
        has only Breslow's.
    strata
        A column whose groups each get their own baseline hazard.
    robust
        Use the sandwich variance. Sampling weights imply it, and so do the weighted and augmented
        methods.
    cluster
        A column whose groups of rows are not independent, such as families, or one subject's
        recurrent events. It implies ``robust``, and `bootstrap` then draws whole clusters.
    method
        "partial", the default, is the usual partial likelihood; under right truncation its hazard
        runs in reverse time. "weighted" gives ordinary hazard ratios under right or double
        truncation, and is the default for the latter. "augmented" also uses the entry times, for
        narrower intervals. Those two need truncation that is independent of the covariates.

    Returns
    -------
    CoxFit, WeightedCoxFit or AugmentedCoxFit
        The fit, by ``method``. ``params`` are log hazard ratios, and ``ratios()`` has the hazard
        ratios with their intervals. It also has ``effect``, ``predict_survival`` and ``plot``.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> fit = ts.cox(channing, "sex")
    >>> fit.ratios()[["ratio", "lower", "upper"]].round(2)
                 ratio  lower  upper
    sex[T.male]   1.37   0.98   1.93

    References
    ----------
    Cox (1972), Journal of the Royal Statistical Society B. Robust errors: Lin and Wei (1989),
    Journal of the American Statistical Association. Weighted: Mandel et al. (2018), Biometrics.
    Augmented: Wu, Kim, Qin, Saran and Li (2018), Biometrics.
    """
    suitable = methods_for(sample)
    method = suitable[0] if method is None else method
    check_choice("method", method, _METHODS)
    if method not in suitable:
        cause = f"The {method} method is {refusal(_METHODS[method], sample)}."
        remedy = Remedy("Fit it with {method}.", method=suitable[0])
        raise DataError(Note("method-not-for-sample", cause, remedy))
    if method == "partial":
        rule = "efron" if ties is None else ties
        return partial_cox(sample, formula, rule, strata, robust=robust, cluster=cluster)
    if strata is not None or cluster is not None:
        raise ValueError(f"The {method} method has no strata or clusters. Leave them out.")
    if method == "weighted":
        return weighted_cox(sample, formula, "efron" if ties is None else ties)
    if ties not in (None, "breslow"):
        raise ValueError("The augmented method has only Breslow's ties. Leave ties= out.")
    return augmented_cox(sample, formula)
