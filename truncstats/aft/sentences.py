"""What a rank AFT fit says in words, and when its Wald figures need a caution."""

import numpy as np
import pandas as pd

from truncstats.aft.score_sets import ScoreSets
from truncstats.inference.results import two_sided_pvalue
from truncstats.notes import Note, Remedy
from truncstats.wording import number, p_equals, rejects

_USE_SCORES = Remedy(
    "Report the score figures, as the summary does: to_frame() gives them with {kind}.",
    kind="score",
)


def span(lower: float, upper: float, digits: int = 3) -> str:
    if np.isnan(lower):
        return "none"
    if np.isinf(lower):
        return "any value" if np.isinf(upper) else f"up to {number(upper, digits)}"
    low = number(lower, digits)
    return f"{low} or more" if np.isinf(upper) else f"{low} to {number(upper, digits)}"


def wald_notes(sets: ScoreSets, labels: list[str], z: np.ndarray) -> list[Note]:
    """``z`` holds the Wald statistics, in the order of ``labels``."""
    if sets.weak_gamma:
        cause = (
            "The Wald standard errors, intervals and p-values are too confident: the score test "
            "accepts values of γ far outside its Wald interval."
        )
        return [Note("wald-misleads", cause, _USE_SCORES)]
    # Gamma first, since the others inherit its faults.
    for column, label, wald in reversed(
        [*zip(sets.columns, labels, two_sided_pvalue(z), strict=True)]
    ):
        if fault := _fault(sets, column, wald):
            cause = f"The Wald figures mislead: for {label} {fault}."
            return [Note("wald-misleads", cause, _USE_SCORES)]
    return []


def _fault(sets: ScoreSets, column: int, wald: float) -> str:
    if wald > 0.003:  # below that, the check of the width looks past zero
        low, high = sorted([wald, score := sets.pvalue(column)])
        if rejects(low) and not rejects(high) and high > 1.5 * low:
            return f"the Wald test gives {p_equals(wald)}, but the score test {p_equals(score)}"
    return "the Wald interval is much too narrow" if sets.wider_than_wald(column) else ""


def gamma_warning(gamma: pd.Series, bound: str) -> str:
    """What must be said before any estimate, if anything must."""
    if np.isnan(gamma["lower"]):
        return "The score test rejects every value of γ, so this model does not suit the data."
    if np.isinf(gamma["lower"]):
        return (
            f"The data say little about γ (95% interval {span(-np.inf, gamma['upper'], 2)}), as "
            "happens with short follow-up, and so they do not fix the size of any effect."
        )
    if gamma["upper"] == 1 and gamma["lower"] > 0:
        return (
            f"γ is at or near its bound of 1 (95% interval {span(gamma['lower'], 1, 2)}): the time "
            f"from the {bound} matters and the time itself hardly does, so this model suits poorly."
        )
    return ""


def gamma_finding(gamma: pd.Series, bound: str) -> str:
    figures = (
        f"γ = {number(gamma['estimate'], 2)}, 95% interval "
        f"{span(gamma['lower'], gamma['upper'], 2)}, {p_equals(gamma['pvalue'])}"
    )
    if not rejects(gamma["pvalue"]):
        return f"There is no clear sign that the {bound} predicts the event ({figures})."
    return (
        f"A later {bound} goes with {'a later' if gamma['lower'] > 0 else 'an earlier'} event "
        f"({figures}), so truncation looks dependent; the verdict tells the possible causes apart."
    )
