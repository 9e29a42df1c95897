"""One row for each subject, for the estimators that need a whole history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from truncstats.arrays import Bools
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.columns import NotOneRow, Problem, get_column


def rows_after_gaps(sample: Sample) -> Bools:
    follow_up = sample._follow_up
    return (follow_up.subjects.previous >= 0) & ~follow_up.follows_on()


def has_gaps(sample: Sample) -> bool:
    return sample._follow_up.subject is not None and bool(rows_after_gaps(sample).any())


def _joined_source(sample: Sample) -> pd.DataFrame:
    """The user's table, in which each subject's last row now starts when the subject did."""
    subjects, rows, columns = sample._follow_up.subjects, sample._rows, sample.columns
    source, last = sample._source.copy(), rows[subjects.last]
    if "entry" in columns:
        taken_from = np.arange(len(source))
        taken_from[last] = sample._entry_rows()[rows[subjects.first]]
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
    follow_up = sample._follow_up
    if follow_up.subject is None:
        return sample
    subjects, name = follow_up.subjects, sample.columns["id"]
    if (gaps := rows_after_gaps(sample)).any():
        form = "{}, and this method needs each subject's to be unbroken."
        remedy = "Use a Cox model or a curve, which allow gaps, or end follow-up at the first gap."
        found = Problem(gaps, "Follow-up resumes after a gap")
        raise NotOneRow(found.note("gaps-in-follow-up", sample.frame, [name], remedy, form))
    if follow_up.sampling is not None and subjects.changing(follow_up.sampling).any():
        cause = "The sampling weights change over time, and this method needs one a subject."
        raise NotOneRow(Note("weights-change", cause, "Use a Cox model or a curve."))
    last = np.sort(subjects.last)
    whole = replace(
        follow_up,
        entry_rank=subjects.at_start(follow_up.entry_rank),
        subject=None,
        continues=None,
    )
    return sample._replace(
        _follow_up=whole.take(last),
        _rows=sample._rows[last],
        _source=_joined_source(sample),
        _entered_by=None,
        _unjoined=sample,
    )
