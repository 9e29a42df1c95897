"""Cutting each subject's follow-up into a row for each band of time."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from itertools import count, pairwise
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError
from truncstats.notes import Note
from truncstats.samples.follow_up import FollowUp, _rank_with_ties, tie_slack, typical_size

if TYPE_CHECKING:
    from truncstats.samples.base import Sample

S = TypeVar("S", bound="Sample")

_MOST_CUTS, _MOST_ROWS = 199, 50_000_000
# The roles of the columns that say how and when a row ended.
OUTCOME_ROLES = ("exit", "time", "follow_up", "event", "event_time", "end")


def _checked(cuts: ArrayLike, since_entry: bool) -> Floats:
    values = np.ravel(cuts)
    if values.dtype.kind not in "iuf" or not 0 < values.size <= _MOST_CUTS:
        raise ValueError(
            f"cuts must be 1 to {_MOST_CUTS} times, as numbers in the sample's unit, not {cuts!r}."
        )
    if np.isnan(values).any() or (since_entry and values.min() < 0):
        raise ValueError(f"No cut may be missing, or come before entry: {cuts!r}.")
    return np.unique(values[np.isfinite(values)].astype(float))


def _labels(cuts: Floats) -> list[str]:
    ends = [f"{cut:.12g}" for cut in cuts]
    ends = ends if len(set(ends)) == len(ends) else list(map(repr, cuts.tolist()))
    if not ends:
        return ["all"]
    return [f"up to {ends[0]}", *map(" to ".join, pairwise(ends)), f"over {ends[-1]}"]


def _bands_reached(follow_up: FollowUp, cuts: Floats, origin: Floats) -> tuple[Ints, Ints]:
    """Each row's first and last band. A time that is tied with a cut is in the band before it."""
    entry, exit, typical = follow_up.entry, follow_up.exit, typical_size(follow_up.grid)
    last = np.searchsorted(cuts, exit - origin - tie_slack(exit, typical))
    if not follow_up.truncated and exit.min() > 0:
        entry = np.maximum(entry, 0)
    # A row that is at risk at the very moment of its entry has that moment in the earlier band.
    side = np.where(follow_up.first_rank == follow_up.entry_rank, -1, 1)
    slack = side * tie_slack(np.where(np.isfinite(entry), entry, 0), typical)
    first = np.searchsorted(cuts, entry - origin + slack)
    return np.minimum(first, last), last


def _check_whole(last_unit: Floats, time: float, points: Floats) -> None:
    unit = float(last_unit.max()) or 1.0
    units = (points - time) / unit
    if not np.allclose(units, np.rint(units), 0, 1e-6):
        raise DataError(
            f"The times are rounded down to units of {unit:.6g}, and a cut falls inside one. Give "
            "cuts that are whole units."
        )


def cut(follow_up: FollowUp, cuts: Floats, since_entry: bool) -> tuple[FollowUp, Ints, Ints]:
    """A piece for each band that a row reaches; and each piece's row and band."""
    origin = np.zeros(follow_up.event.size)
    if since_entry and follow_up.truncated:
        origin = follow_up.subjects.at_start(follow_up.entry)
    first, last = _bands_reached(follow_up, cuts, origin)
    if since_entry:
        first = np.maximum(first, np.minimum(np.searchsorted(cuts, 0, "right"), last))
    if (size := int((pieces := last - first + 1).sum())) > _MOST_ROWS:
        raise DataError(
            f"These cuts would make {size:,} rows, and the limit is {_MOST_ROWS:,}. Give fewer."
        )
    row = np.repeat(np.arange(pieces.size), pieces)
    band = np.arange(size) - (np.cumsum(pieces) - pieces - first)[row]
    later = band > first[row]
    at = np.flatnonzero(later)
    points = origin[row[at]] + cuts[band[at] - 1] if since_entry else cuts
    grid, ranks = _rank_with_ties(np.append(follow_up.grid, points))
    entry_rank, exit_rank = ranks[follow_up.entry_rank][row], ranks[follow_up.exit_rank][row]
    of_points = ranks[follow_up.grid.size :]
    entry_rank[at] = exit_rank[at - 1] = of_points if since_entry else of_points[band[at] - 1]
    subject = row if follow_up.subject is None else follow_up.subject[row]
    continues = later if follow_up.continues is None else later | follow_up.continues[row]
    whole = replace(
        follow_up.take(row, same_grid=True),
        grid=grid,
        entry_rank=entry_rank,
        exit_rank=exit_rank,
        event=follow_up.event[row] & (band == last[row]),
    )
    if follow_up.last_unit is not None:
        _check_whole(follow_up.last_unit, follow_up.grid[-1], points)
        whole = replace(whole, last_unit=follow_up.last_unit[row] * (band == last[row]))
    if at.size:
        whole = replace(whole, subject=subject, continues=continues)
    return whole.take(np.ones(size, dtype=bool)), row, band


def unused_name(frame: pd.DataFrame, name: str) -> str:
    return next(new for k in count() if (new := name + "_" * k) not in frame.columns)


def _without_outcome(frame: pd.DataFrame, sample: Sample, rows: Bools) -> None:
    """A piece that the subject lived through must not show how their follow-up ended."""
    for name in {sample.columns[role] for role in OUTCOME_ROLES if role in sample.columns}:
        frame[name] = frame[name].mask(rows).array


def split_sample(sample: S, cuts: ArrayLike, since_entry: bool, name: Hashable) -> S:
    if sample.design not in ("left-truncated", "right-censored"):
        cause = f"A {sample.design} sample cannot be split: its subjects are not followed forward."
        remedy = "Only ts.LeftTruncated and ts.RightCensored samples can have several rows each."
        raise DataError(Note("not-for-this-design", cause, remedy))
    if sample._unjoined is not None:
        raise DataError("This sample's rows were joined for a fit. Split the one that you built.")
    if name in sample._source.columns:
        raise DataError(f"There is a column {name!r} already. Give the bands another name=.")
    edges = _checked(cuts, since_entry)
    follow_up, row, band = cut(sample._follow_up, edges, since_entry)

    # The rows that are not in use stay in the table, once each, for ``excluded``.
    copies = np.ones(len(sample._source), dtype=np.intp)
    copies[sample._rows] = np.bincount(row)
    copy_of, starts = np.repeat(np.arange(copies.size), copies), np.cumsum(copies) - copies
    rows = np.flatnonzero(np.isin(copy_of, sample._rows, kind="table"))
    goes_on = np.append(np.diff(copy_of) == 0, False)
    source, columns = sample._source.take(copy_of), sample.columns
    _without_outcome(source, sample, goes_on)
    codes = np.full(copy_of.size, -1)
    codes[rows] = band
    reached = np.bincount(band, minlength=edges.size + 1) > 0
    bands = pd.Categorical.from_codes(codes, _labels(edges))
    source[name] = bands.set_categories(bands.categories[reached])
    if "id" not in columns:
        columns["id"] = unused_name(source, "id")
        source[columns["id"]] = copy_of + 1
    return sample._replace(
        _source=source,
        _rows=rows,
        _columns=columns,
        _follow_up=follow_up,
        _left_out=tuple((starts[gone], reason) for gone, reason in sample._left_out),
        _causes=None if sample._causes is None else sample._causes[copy_of] * ~goes_on,
        _entered_by=None if sample._entered_by is None else starts[sample._entered_by[copy_of]],
    )
