"""Noticing times that may be completed units, such as age in whole years."""

import numpy as np

from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.wording import p_equals, rejects

# Rounding moves a test statistic by a few times this measure, so below it nothing is checked.
_NOTICEABLE = 0.05

TAKEN_AS_EXACT = Note(
    "coarse-times",
    "This model takes rounded times as exact. Unless the unit is small beside the follow-up, that "
    "biases its estimates and makes its tests reject too often.",
    "Use a curve, a Cox model or a copula, which allow for the rounding.",
    lead="The times are too coarse for this model, which takes them as exact.",
)


def coarse_notes(sample: Sample) -> list[Note]:
    """For a model that cannot allow for rounding, whether or not the sample says it is rounded."""
    follow_up = sample._follow_up
    if sample.design != "left-truncated" or sample.rounded:
        return []
    length = np.average(follow_up.exit - follow_up.entry, weights=follow_up.weight)
    coarse = np.diff(follow_up.grid).min(initial=np.inf) * np.sqrt(sample.n_events) > length
    return [TAKEN_AS_EXACT] if coarse else []


def if_rounded(sample: Sample) -> Sample | None:
    """The sample with its times as completed units; None if that changes next to nothing."""
    if sample.design != "left-truncated" or sample.rounded:
        return None
    follow_up = sample._follow_up.as_rounded()
    weight, size = follow_up.weight, follow_up.grid.size
    partly_there = np.bincount(follow_up.exit_rank, weight * follow_up.leaves_midway, size)
    if follow_up.at_risk_on_entry:
        partly_there += np.bincount(follow_up.entry_rank, weight, size)
    events = follow_up.event_sum(weight)
    overcounted = events @ (partly_there / 2 / np.maximum(follow_up.risk_sum(weight), 1))
    if not overcounted > _NOTICEABLE * np.sqrt(events.sum()):
        return None
    return rounded_down(sample)


def rounded_down(sample: Sample) -> Sample:
    """As it would be built with ``rounded=True`` and ``closed="right"``."""
    follow_up = sample._follow_up.as_rounded()
    early = follow_up.event | (sample._cause_codes() > 0)
    early &= follow_up.entry_rank == follow_up.exit_rank
    if not follow_up.at_risk_on_entry or early.all():
        return sample._replace(_follow_up=follow_up)
    left_out = [(sample._rows[early], "the event is in the unit of entry")] if early.any() else []
    return sample._replace(
        _follow_up=follow_up.between_times(),
        _left_out=(*sample._left_out, *left_out),
        closed="right",
    )._take(~early)


def say_rounded(sample: Sample) -> Remedy:
    advice = "If the times are completed units, such as age in whole years, say so with {rounded}"
    if not sample._follow_up.at_risk_on_entry:
        return Remedy(f"{advice}.", rounded=True)
    cost = sample._follow_up.events_at_entry()
    return Remedy(f"{advice} and {{closed}}.", f"{advice}.", cost, rounded=True, closed="right")


def rounding_notes(sample: Sample, as_exact: float, as_rounded: float) -> list[Note]:
    """A note if the two p-values of one test lead to different conclusions, and not by a hair."""
    low, high = sorted([as_exact, as_rounded])
    if not (rejects(low) and not rejects(high) and high > 1.25 * low):
        return []
    cause = (
        "Many subjects leave at the very time of an event, so the times look rounded. If they are, "
        f"those subjects were at risk for only part of their last unit, and this test gives "
        f"{p_equals(as_rounded)}."
    )
    lead = "The times look rounded, and allowing for that changes this test's conclusion."
    return [Note("times-look-rounded", cause, say_rounded(sample), lead=lead)]
