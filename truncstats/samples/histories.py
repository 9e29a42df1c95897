"""Checking that the rows of each subject form one history, and noticing rows that do."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from truncstats.arrays import Bools, Ints
from truncstats.errors import DataError
from truncstats.notes import Note, Remedy
from truncstats.samples.columns import Problem
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.screening import Screening
from truncstats.samples.subjects import Subjects
from truncstats.wording import count

_ID_NAME = re.compile(r"(?:^|[^a-z])id(?:$|[^a-z])|[a-z](?-i:I[dD])$|subj|patient|person", re.I)
_MOST_CELLS, _MOST_SUBJECTS = 1_000_000, 300  # that are looked at for signs of split rows
_TELLING_SUBJECTS = 5  # with several rows, both with and without an event
_EACH_ROW = "Each row now counts as a subject, which spoils counts, tests and some models."


def read_ids(screening: Screening, name: Hashable) -> Ints:
    try:
        return pd.factorize(screening.column(name))[0]
    except TypeError:
        raise DataError(f"The ids {name!r} must be numbers or text. Convert them.") from None


def outcome_in_every_row(labels: Ints, outcomes: np.ndarray) -> bool:
    """Whether the event column tells how each subject's follow-up ended, in all of their rows.

    Recurrent events look different: those who have them also have rows that are censored.
    """
    rows, ended = np.bincount(labels), np.zeros(labels.max(initial=-1) + 1, outcomes.dtype)
    ended[labels] = outcomes
    both_kinds = np.bincount(ended[rows > 1] > 0, minlength=2).min() >= _TELLING_SUBJECTS
    return bool(both_kinds and (ended[labels] == outcomes).all())


def outcome_note(name: Hashable) -> Note:
    cause = (
        f"{name!r} is the same in all the rows of each subject, so it was taken to say how their "
        "last row ended."
    )
    return Note("outcome-in-every-row", cause, "To silence this, mark the event in that row alone.")


def check_histories(
    screening: Screening, follow_up: FollowUp, ends: Bools, columns: Mapping[str, Hashable]
) -> None:
    """Reject the subjects whose rows contradict each other.

    ``follow_up`` has the usable rows, and ``ends`` says which end in an event of any kind.
    """
    subjects, rows = follow_up.subjects, np.flatnonzero(screening.usable)
    later, previous, name = subjects.previous >= 0, subjects.previous, columns["id"]
    shown = [columns[r] for r in ("id", "entry", "exit", "follow_up", "event") if r in columns]

    def reject(
        faulty: Bools, reason: str, remedy: str, shown: list[Hashable] = shown, code: str = ""
    ) -> None:
        # The whole subject goes, since nothing says which of the rows is the wrong one.
        mask = np.zeros(screening.usable.size, dtype=bool)
        mask[rows] = subjects.with_any(faulty)
        screening.reject(Problem(mask, reason, remedy, code), shown)

    reject(
        later & (follow_up.entry_rank < follow_up.exit_rank[previous]),
        f"rows with the same {name!r} overlap in time",
        "Start each row where the one before it ends (for families or centres, use cox's {cluster})"
        if "entry" in columns
        else "Give the start of each row as {entry} of ts.LeftTruncated",
    )
    reject(
        later & ends[previous],
        f"an event comes before the last row with the same {name!r}",
        Remedy(
            "If events can recur, build the sample with {id}, and give that column to ts.cox as "
            "{cluster}. Otherwise end each subject's rows at the first event, and mark it in that "
            "row alone.",
            id=None,
        ),
        code="event-before-last-row",
    )
    reject(
        follow_up.follows_on() & ends & (follow_up.entry_rank == follow_up.exit_rank),
        f"the event is in a row of no length that follows another with the same {name!r}",
        "Move the event to the row before",
    )
    if "weights" in columns:
        reject(
            subjects.changing(follow_up.frequency),
            f"the weight {columns['weights']!r} differs between rows with the same {name!r}",
            "Give each subject one frequency weight (only {sampling_weights} may change with time)",
            [name, columns["weights"]],
        )


def _chained_by(column: pd.Series, follow_up: FollowUp, fewest: int) -> Ints | None:
    """Each row's value as a number, if rows that share one follow each other as a subject's do."""
    try:
        labels, values = pd.factorize(column)
    except TypeError:
        return None
    if not follow_up.rows_at_risk.max() <= len(values) < len(column):
        return None
    rows = (labels >= 0) & (labels < _MOST_SUBJECTS)
    entry, exit = follow_up.entry_rank[rows], follow_up.exit_rank[rows]
    previous = Subjects.of(labels[rows], entry, exit).previous
    apart = (entry - exit[previous])[previous >= 0]
    chained = np.sum(apart == 0) >= max(fewest, apart.size / 2) and np.mean(apart < 0) <= 0.05
    return labels if chained else None


def _chain_note(name: Hashable, labels: Ints, follow_up: FollowUp) -> Note:
    cause = f"Rows with the same {name!r} follow on from each other, like one subject's."
    known = follow_up.take(labels >= 0)
    previous = Subjects.of(labels[labels >= 0], known.entry_rank, known.exit_rank).previous
    recur = known.event[previous[previous >= 0]].any()
    if not recur or outcome_in_every_row(labels[labels >= 0], known.event):
        remedy = Remedy("If that column tells subjects apart, give it as {id}.", id=name)
        return Note("rows-of-one-subject", f"{cause} {_EACH_ROW}", remedy)
    cause += (
        " Some go on after an event, so events seem to recur. Curves and tests then treat the "
        "rows as independent, and do not describe the time to a first event."
    )
    advice = "For the rate of recurrent events, use {estimator} with {cluster}."
    return Note("recurrent-events", cause, Remedy(advice, estimator="cox", cluster=name))


def split_notes(
    frame: pd.DataFrame, rows: Bools, follow_up: FollowUp, columns: Mapping[str, Hashable]
) -> list[Note]:
    """A note if, with no id, rows begin where others end and chance cannot explain it."""
    entry, exit, size = follow_up.entry_rank, follow_up.exit_rank, follow_up.grid.size
    entering, lasting = np.bincount(entry, minlength=size), exit > entry
    if not entering[exit[lasting]].any():
        return []
    follow_up = follow_up.between_times()
    others = [(k, name) for k, name in enumerate(frame.columns) if name not in columns.values()]
    others.sort(key=lambda other: not _ID_NAME.search(str(other[1])))
    for position, name in others[: np.clip(_MOST_CELLS // len(frame), 3, 30)]:
        named = bool(_ID_NAME.search(str(name)))
        labels = _chained_by(frame.iloc[:, position][rows], follow_up, 1 if named else 4)
        if labels is not None:
            return [_chain_note(name, labels, follow_up)]
    open_ended = lasting & ~follow_up.event
    links = int(np.sum(open_ended[:-1] & (exit[:-1] == entry[1:])))
    by_chance = float(entering[exit[open_ended]].sum()) / entry.size
    if links >= max(5, 3 * by_chance, entry.size / 50) and pdtrc(links - 1, by_chance) < 1e-6:
        cause = f"{count(links, 'row')} start just where the row above is censored, as if split."
        remedy = "If subjects have several rows, give the column that tells them apart as {id}."
        return [Note("rows-seem-split", f"{cause} {_EACH_ROW}", remedy)]
    return []
