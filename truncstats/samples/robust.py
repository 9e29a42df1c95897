"""The middle of a sandwich variance, for whatever the independent units of a sample are."""

from truncstats.arrays import Floats, Ints
from truncstats.notes import Note
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.subjects import sum_by
from truncstats.wording import count

_FEWEST_CARRYING = 12


def robust_meat(follow_up: FollowUp, scores: Floats, clusters: Ints | None = None) -> Floats:
    """The (p, p) variance of ``follow_up.weight @ scores``, from each row's unweighted scores.

    A sampling weight scales a subject's score, and so enters squared. A frequency weight repeats
    the subject, and enters once. The rows of a subject, or of a cluster, are added up first.
    """
    if clusters is not None:
        totals = sum_by(clusters, scores * follow_up.weight[:, None])
        return totals.T @ totals
    frequency = follow_up.frequency
    if follow_up.sampling is not None:
        scores = scores * follow_up.sampling[:, None]
    if follow_up.subject is not None:
        scores, frequency = follow_up.subjects.totals(scores), frequency[follow_up.subjects.last]
    return scores.T @ (scores * frequency[:, None])


def uneven_weight_notes(follow_up: FollowUp) -> list[Note]:
    """A note if a robust variance, a sum of squares, rests on a handful of the events.

    Their number is Satterthwaite's for that sum. In simulations, 95% intervals covered less than
    nine times in ten below about a dozen.
    """
    event = follow_up.event
    if follow_up.sampling is None or not event.any():
        return []
    frequency, squares = follow_up.frequency[event], follow_up.sampling[event] ** 2
    carrying = (frequency @ squares) ** 2 / (frequency @ squares**2)
    if carrying >= min(_FEWEST_CARRYING, frequency.sum() / 8):
        return []
    cause = (
        "The sampling weights are so unequal that the standard errors rest on about "
        f"{carrying:.0f} of the {count(frequency.sum(), 'event')}, and are likely to be too small."
    )
    remedy = "Trim the largest weights, and see whether the finding stands."
    lead = "A few large sampling weights dominate, so intervals and tests claim too much."
    return [Note("uneven-weights", cause, remedy, lead=lead)]
