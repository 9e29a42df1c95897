"""When the curve of a doubly truncated sample does not exist, and when it rests on one subject."""

import numpy as np

from truncstats.arrays import Floats
from truncstats.errors import DataError
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.doubly import Windows, windows_of
from truncstats.wording import count, listing, with_unit

# One subject is heavy with this share of the mass, if that is also so many times an even share.
_HEAVY_SHARE, _TIMES_EVEN = 0.1, 5


def linked_windows(sample: Sample, grouped: bool = False) -> Windows:
    """The sample's windows, if they give a unique curve (Xiao and Hudgens 2019)."""
    windows = windows_of(sample)
    component = windows.components()
    if not component.any():
        return windows
    apart = sample._source.index[sample._rows[component > 0]]
    whose, by = ("a group's", ", giving it the same {by}") if grouped else ("the", "")
    lost = sample._follow_up.weight[component > 0].sum()
    raise DataError(
        Note(
            "unlinked-windows",
            f"No curve exists for these data: {whose} windows do not link every time to every "
            f"other, so the shares of {component.max() + 1:,} sets of rows cannot be weighed "
            f"against each other. The largest set has {count(len(sample) - len(apart), 'row')} and "
            f"leaves out {count(len(apart), 'row')} ({listing(apart, 10)}).",
            Remedy(
                f"Analyse that set with {{largest_component}}{by}, or fit a parametric model.",
                "Analyse that set, or fit a parametric model.",
                cost=(0, 0) if grouped else (lost, sample.n_events),
                largest_component=True,
            ),
        )
    )


def heavy_subject(sample: Sample, times: Floats, share: Floats, subjects: float) -> Note | None:
    """``share`` is the part of the distribution that one subject of each row carries."""
    row = int(np.argmax(share))
    if share[row] < max(_HEAVY_SHARE, _TIMES_EVEN / subjects):
        return None
    label = listing(sample._source.index[sample._rows[[row]]])
    carries = (
        f"carries {share[row]:.0%} of the distribution, because such a time had little chance of "
        "being seen."
    )
    return Note(
        "heavy-subject",
        f"One subject, at {with_unit(times[row], sample.unit)} (row {label}), {carries}",
        "See how much changes without that row, or compare a parametric model.",
        lead="This curve is fragile: much of it rests on one subject.",
        anonymous=f"One subject {carries}",
    )
