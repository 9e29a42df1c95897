"""One row for each subject, for the estimators that need a whole history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from truncstats.arrays import Bools
from truncstats.notes import Note
from truncstats.samples.access import (
    entered_by,
    follow_up_of,
    rows_of,
    source_of,
    with_attributes,
)
from truncstats.samples.base import Sample
from truncstats.samples.columns import NotOneRow, Problem, get_column


def rows_after_gaps(sample: Sample) -> Bools:
    follow_up = follow_up_of(sample)
    return (follow_up.subjects.previous >= 0) & ~follow_up.follows_on()


def has_gaps(sample: Sample) -> bool:
    return follow_up_of(sample).subject is not None and bool(rows_after_gaps(sample).any())


def _joined_source(sample: Sample) -> pd.DataFrame:
    """The user's table, in which each subject's last row now starts when the subject did."""
    subjects, rows, columns = follow_up_of(sample).subjects, rows_of(sample), sample.columns
    source, last = source_of(sample).copy(), rows[subjects.last]
    if "entry" in columns:
        taken_from = np.arange(len(source))
        taken_from[last] = entered_by(sample)[rows[subjects.first]]
        source[columns["entry"]] = source[columns["entry"]].array.take(taken_from)
    if "follow_up" in columns:
        lengths = get_column(source, columns["follow_up"]).reset_index(drop=True)
        if lengths.dtype.kind != "m":
            lengths = pd.to_numeric(lengths, errors="coerce").astype(float)
        lengths.iloc[last] = lengths.take(rows).groupby(subjects.codes).sum().to_numpy()
        source[columns["follow_up"]] = lengths.array
    return source


def joined(sample: Sample) -> Sample:
    """Each subject as one row, labelled as their last, from their first entry to their last exit.

    Reading a column of the result raises `NotOneRow` if it differs within a subject.
    """
    follow_up = follow_up_of(sample)
    if follow_up.subject is None:
        return sample
    subjects, name = follow_up.subjects, sample.columns["id"]
    if (gaps := rows_after_gaps(sample)).any():
        found = Problem(gaps, "Follow-up resumes after a gap").describe(sample.frame, [name])
        cause = f"{found}, and this method needs each subject's to be unbroken."
        remedy = "Use a Cox model or a curve, which allow gaps, or end follow-up at the first gap."
        raise NotOneRow(Note(cause, remedy))
    if follow_up.sampling is not None and subjects.changing(follow_up.sampling).any():
        cause = "The sampling weights change over time, and this method needs one a subject."
        raise NotOneRow(Note(cause, "Use a Cox model or a curve."))
    last = np.sort(subjects.last)
    whole = replace(
        follow_up,
        entry_rank=subjects.at_start(follow_up.entry_rank),
        subject=None,
        continues=None,
    )
    return with_attributes(
        sample,
        _follow_up=whole.take(last),
        _rows=rows_of(sample)[last],
        _source=_joined_source(sample),
        _entered_by=None,
        _unjoined=sample,
    )
