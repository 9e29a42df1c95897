"""The three ways of fitting a Cox model, under one name."""

from collections.abc import Hashable
from typing import Any

from truncstats.errors import DataError, check_choice
from truncstats.hazards.augmented import augmented_cox
from truncstats.hazards.cox import partial_cox
from truncstats.hazards.weighted_cox import weighted_cox
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.registry import AT_RISK, DOUBLE, refusal, takes
from truncstats.samples.terms import Formula

_METHODS: dict[str, Any] = {
    "partial": partial_cox,
    "weighted": weighted_cox,
    "augmented": augmented_cox,
}


def methods_for(sample: Sample) -> list[str]:
    """The first is the default."""
    return [name for name, fit in _METHODS.items() if not refusal(fit, sample)]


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
) -> Any:
    """Fit hazard(t | z) = baseline(t) exp(beta'z), allowing for the truncation.

    Truncation and censoring must be independent of the event time given the covariates. When events
    compete, the hazard is the cause-specific one. Covariates and strata may change between the rows
    of a subject.

    Parameters
    ----------
    ties
        "efron" (the default) or "breslow". The augmented method has only Breslow's.
    strata
        A column whose groups each get their own baseline hazard.
    robust
        Use the sandwich variance of Lin and Wei (1989). Sampling weights imply it, and so do the
        weighted and augmented methods.
    cluster
        A column whose groups of rows are not independent; it implies ``robust``, and
        `bootstrap` then draws whole clusters.
    method
        "partial", the default, is the partial likelihood; under right truncation its hazard is in
        reverse time. "weighted" (Mandel et al. 2018) gives forward-time ratios under right or
        double truncation, and is the default for the latter. "augmented" (Wu et al. 2018) adds
        what the entry times say. Those two need truncation that is independent of the covariates.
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
