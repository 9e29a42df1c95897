"""Harrell's concordance with delayed entry."""

from typing import Any

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.errors import DataError
from truncstats.kernels.pairs import Timeline
from truncstats.kernels.sorting import dense_ranks
from truncstats.samples.base import Sample
from truncstats.samples.columns import as_floats
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.registry import AT_RISK, takes
from truncstats.wording import listing


def share_in_order(timeline: Timeline, weight: Floats, risk: Floats) -> float:
    """Of the comparable pairs, those in which the survivor has the lower risk; ties count half."""
    lower, equal, higher = weight @ timeline.outliving(weight, dense_ranks(risk))
    if lower + equal + higher < 1e-9 * weight.min() ** 2:
        raise DataError(
            "No subject is at risk at another's event, so no pair can be compared. This needs "
            "events and overlapping follow-up."
        )
    return float((lower + equal / 2) / (lower + equal + higher))


def share_within(strata: Ints, follow_up: FollowUp, risk: Floats) -> float:
    """`share_in_order` over the pairs from one stratum: laid end to end, no two overlap."""
    offset = strata * (follow_up.grid.size + 1)
    timeline = Timeline.of(
        offset + follow_up.first_rank, offset + follow_up.exit_rank, follow_up.event
    )
    return share_in_order(timeline, follow_up.weight, risk)


@takes(*AT_RISK, sampling_weights=True, competing=True, rounded=True, examples=[{"risk": "z"}])
def concordance(sample: Sample, risk: Any) -> float:
    """Measure how well a risk score orders the events: the C index, allowing for truncation.

    A pair of subjects is comparable when both are at risk at the first of their events. Tied risks
    count one half, and a pair counts by the product of its weights. A competing event ends the time
    at risk, so the measure is then of the cause-specific hazard.

    Parameters
    ----------
    sample
        A left-truncated, right-truncated or right-censored sample.
    risk
        A column name, or a number for each row. A pandas Series is matched to the rows by label.

    Returns
    -------
    float
        The share of comparable pairs in which the higher risk has the earlier event. A score that
        knows nothing gives 0.5.

    Examples
    --------
    >>> import pandas as pd
    >>> import truncstats as ts
    >>> frame = pd.DataFrame({"years": [1, 2, 3], "score": [3, 1, 2]})
    >>> round(ts.concordance(ts.RightCensored(frame, "years"), "score"), 3)  # two pairs of three
    0.667

    References
    ----------
    Harrell et al. (1982), Journal of the American Medical Association. Under truncation: Wang and
    Chiang (2018), Statistica Sinica.
    """
    column = sample._per_row(risk, "risk")
    sample, kept = sample._without_missing(column.to_frame())
    values = as_floats(column[kept])
    if np.isnan(values).any():
        raise DataError(
            f"The risk must be a number, but it holds {listing(column[kept][np.isnan(values)])}. "
            "Give a score such as a model's linear predictor."
        )
    follow_up, rows = sample._follow_up.halved()
    return share_in_order(follow_up.timeline(), follow_up.weight, follow_up.flip(values[rows]))
