"""The checks of a Fine-Gray model's weights."""

from contextlib import suppress

import numpy as np

from truncstats.arrays import Floats, weighted_quantile
from truncstats.competing.aalen_johansen import any_event
from truncstats.competing.subdistribution import SubdistributionLikelihood
from truncstats.errors import DataError
from truncstats.hazards.cox_likelihood import Evaluation
from truncstats.nonparametric.steps import Steps
from truncstats.nonparametric.thin_start import FRAGILE, start_later, start_notes
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.formulas import Design
from truncstats.wording import with_unit

_HEAVY = 0.1  # in simulations, 95% intervals covered less than nine times in ten above this
_MOVED = 1  # standard error; where the pooled weights are right, the shift is about a third of one


def start_of_weights(
    likelihood: SubdistributionLikelihood, sample: Sample, given: float | None
) -> list[Note]:
    """The weights come from the curve of all events, and are as fragile as it is."""
    counts = Steps.chosen(any_event(sample._follow_up, sample._cause_codes() > 0), given, 1)[1]
    prefix = "The model's weights come from the curve of all events. "
    thin = [note.but(prefix) for note in start_notes(counts, given)]
    return _heavy_notes(likelihood, sample, counts) or thin


def _heavy_notes(
    likelihood: SubdistributionLikelihood, sample: Sample, counts: Steps
) -> list[Note]:
    """One competing event in a small early risk set can fill much of every later one."""
    follow_up = sample._follow_up
    # Of the population that the risk sets stand for, and over the share of the events to come.
    share = likelihood.staying * likelihood.weight / follow_up.frequency[likelihood.rows]
    sway = share * (1 - likelihood.stop / likelihood.terms.size)
    heavy = np.flatnonzero(sway > max(_HEAVY, 5 / sample.n_subjects))
    if not heavy.size or not sample.truncated:
        return []
    time = follow_up.exit[likelihood.rows[heavy[-1]]]
    cause = (
        "One subject, with a competing event {}when few were at risk, stands for "
        f"{share[heavy[-1]]:.0%} of the population in every later risk set. The intervals are then "
        "likely to be too narrow."
    )
    named, remedy = cause.format(f"at {with_unit(time, sample.unit)} "), start_later(counts, time)
    return [Note("heavy-competing-event", named, remedy, lead=FRAGILE, anonymous=cause.format(""))]


def _shifts(
    likelihood: SubdistributionLikelihood, maximum: Evaluation, sample: Sample, design: Design
) -> Floats:
    """How far each coefficient moves, in one Newton step, when the weights are estimated apart for
    its covariate's low and high values. It is zero where they cannot be."""
    follow_up, moves = sample._follow_up, np.zeros(len(design.names))
    for column, values in enumerate(design.matrix.T):
        cut = min(
            weighted_quantile(values, follow_up.weight, 0.5), values[values < values.max()].max()
        )
        with suppress(DataError):
            halves = 2 * likelihood.in_sample_order(likelihood.group).astype(int) + (values > cut)
            apart = likelihood.extending(likelihood, follow_up, sample._cause_codes() > 0, halves)
            point = apart.evaluate(maximum.beta)
            moves[column] = np.linalg.lstsq(point.information, point.score)[0][column]
    return moves


def pooling_notes(
    likelihood: SubdistributionLikelihood,
    maximum: Evaluation,
    covariance: Floats,
    sample: Sample,
    design: Design,
) -> list[Note]:
    """Weights that are pooled over unlike entry or censoring bias the estimates."""
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.abs(_shifts(likelihood, maximum, sample, design)) / np.sqrt(
            covariance.diagonal()
        )
    if not np.any(moves > _MOVED):
        return []
    worst = int(np.nanargmax(moves))
    cause = (
        f"{'Entry or censoring' if sample.truncated else 'Censoring'} seems to depend on "
        f"{design.label(design.names[worst])!r}: with the weights estimated apart for its low and "
        f"high values, its coefficient moves by {moves[worst]:.1f} standard errors."
    )
    remedy = "Give that column, or bands of it, as {weights_by}, or use a Cox model."
    lead = "Who is under observation seems to depend on a covariate, so these figures are biased."
    return [Note("pooled-weights", cause, remedy, lead=lead)]
