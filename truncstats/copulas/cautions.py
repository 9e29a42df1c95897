"""Why a copula fit may not deserve belief."""

from collections.abc import Iterator

import numpy as np

from truncstats.copulas.maximise import Maximum, Point
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.wording import number

MUCH = 0.15  # of a probability: the gap between two curves, or two unobserved shares


def cautions(
    sample: Sample, maximum: Maximum, independence: Point, bins: int | None, collapses: bool
) -> Iterator[Note]:
    point, family = maximum.point, maximum.point.copula.family
    if bins:
        yield Note(
            "binned",
            f"The times were grouped into {bins} bins, which can shift the curves by about "
            f"{number(1.5 / bins, 1)}.",
            "More bins are slower and closer.",
        )
    if collapses:
        rest = "longest limits" if sample._follow_up.reverse else "earliest subjects"
        yield Note(
            "margins-unidentified",
            "The product-limit curve of these data collapses on an early, tiny risk set, so the "
            "marginal curves are not identified.",
            f"Leave out the {rest}.",
            lead="These data do not identify the curve.",
        )
    if not maximum.converged:
        yield Note(
            "not-solved",
            "The likelihood has no clear maximum, so there are no standard errors and the "
            "estimates are not to be trusted.",
            "Try another family or form.",
            lead="The fit did not converge.",
        )
    values = family.natural(point.working)
    for column in np.flatnonzero(maximum.at_bound):
        extreme = point.working[column] != family.null[column]
        yield Note(
            "on-the-boundary",
            f"The estimate of {family.parameters[column]}, {number(values[column])}, is on the "
            "boundary of its range and has no standard error. The data ask for dependence that "
            "this copula cannot give.",
            "Try another family or form.",
            lead="This copula cannot give the dependence that the data ask for." if extreme else "",
        )
    if not maximum.converged:
        return
    hidden, usual = 1 - point.inclusion_probability, 1 - independence.inclusion_probability
    gap = np.abs(np.exp(-point.exit_hazard) - np.exp(-independence.exit_hazard)).max()
    if hidden > 0.98:
        yield Note(
            "extrapolation",
            "The fit has more than 98% of the population unobserved, so its curves are almost "
            "all extrapolation.",
            "Compare other families before you use them.",
            lead="The fitted curve is almost all extrapolation.",
        )
    elif hidden > usual + MUCH and gap > MUCH:
        yield Note(
            "extrapolation",
            f"This copula has {hidden:.0%} of the population unobserved, against {usual:.0%} under "
            f"independence, and moves the curve by up to {gap:.2f}. The data cannot check that.",
            "Report it as a sensitivity analysis, beside the product-limit curve.",
            lead="The fitted curve rests on people who could not be observed.",
        )
