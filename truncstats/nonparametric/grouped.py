"""Curves by group, and the check that the groups were seen over the same range of time."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from truncstats.arrays import Bools
from truncstats.errors import DataError
from truncstats.inference.curves import Curve, GroupedCurves, common_range
from truncstats.nonparametric.thin_start import FRAGILE, start_at
from truncstats.notes import Note, Remedy, leads_of
from truncstats.samples.base import Sample
from truncstats.samples.groups import Groups, split
from truncstats.wording import group_name, roundest, with_unit

# From a group's sample, and its rows among all, to its curve.
CurveMaker = Callable[[Sample, Bools], Curve]
_Curves = dict[Hashable, Curve]

_OUTSIDE = 0.05  # the share of a curve's fall that may lie where another group was not seen
_UNLIKE = "The groups were seen over different ranges of time, so these figures are not comparable."
_USE_COX = Remedy("To compare the groups only where they are seen together, use a Cox model.")


def _each(groups: Groups, curve_of: CurveMaker) -> _Curves:
    curves = {}
    for label, rows in groups:
        among_all = groups.kept.copy()
        among_all[groups.kept] = rows
        curves[label] = curve_of(groups.sample._take(rows), among_all)
    return curves


def _outside(curves: _Curves, side: int) -> tuple[Hashable, float] | None:
    """The group with the most of its events before (side 0) or after (side 1) the range that all
    share, and its chance of an event there; None if that is small in every group."""
    edge = common_range(curves.values())[side]
    chances = {label: curve._chance_beyond(edge, side) for label, curve in curves.items()}
    falls = {label: curve._chance_beyond(np.inf, 0) for label, curve in curves.items()}
    large = [label for label in curves if chances[label] > _OUTSIDE * falls[label] > 0]
    return (worst := max(large, key=chances.__getitem__), chances[worst]) if large else None


def _later_starts(curves: _Curves, side: int) -> list[float]:
    """The values of ``given`` that some curve, or the comparison, asks for."""
    notes = [note for curve in curves.values() for note in curve._notes]
    asked = [note.remedy.change["given"] for note in notes if "given" in note.remedy.change]
    if not _outside(curves, side):
        return asked
    low, high = common_range(curves.values())
    spans = np.array([curve._span for curve in curves.values()])
    slack = float(np.ptp(spans)) / 100
    return [*asked, -roundest(-high, slack - high) if side else roundest(low, low + slack)]


def _events(curves: _Curves) -> float:
    counts = [curve._counted() for curve in curves.values()]
    return sum(each["events"] + each.get("competing", 0) for each in counts)


def _common_start(
    groups: Groups, curves: _Curves, maker: Callable[[float | None], CurveMaker]
) -> Remedy:
    """One ``given`` that serves every group, since a call has only one."""
    side, later, given = int(groups.sample._follow_up.reverse), curves, None
    for _ in range(6):
        if not (asked := _later_starts(later, side)):
            break
        try:
            later = _each(groups, maker(given := (min if side else max)(asked)))
        except DataError:
            return _USE_COX
    unsound = any(not c._times.size or FRAGILE in leads_of(c._notes) for c in later.values())
    if given is None or asked or unsound:
        return _USE_COX
    before, after = _events(curves), _events(later)
    return start_at(given, bool(side), (before - after, before), "every curve") or _USE_COX


def _range_note(groups: Groups, curves: _Curves, side: int, remedy: Remedy) -> list[Note]:
    if not (found := _outside(curves, side)):
        return []
    edge = common_range(curves.values())[side]
    narrow = next(label for label, curve in curves.items() if curve._range[side] == edge)
    where = f"{'after' if side else 'before'} {with_unit(edge, curves[narrow]._axis[1])}"
    cause = (
        f"An event {where} could not be seen among those with {group_name(groups.name, narrow)}, "
        f"so their curve leaves such events out. The curve for {group_name(groups.name, found[0])} "
        f"includes them, and gives them a probability of {found[1]:.2g}."
    )
    return [Note(f"groups-{'end' if side else 'start'}-apart", cause, remedy, lead=_UNLIKE)]


def _end_together(sample: Sample, curves: _Curves) -> Remedy:
    """Under double truncation ``given`` moves only the start, so the sample itself is cut."""
    high, times = common_range(curves.values())[1], sample.times
    kept, weight = times["time"] <= high, times["weight"]
    if not all(curve.cdf(high) > 0 for curve in curves.values()):
        return _USE_COX
    return Remedy(
        "Keep the times that every group could show, with {up_to}.",
        "The restricted means compare them over the range that they share.",
        (weight[~kept].sum(), weight.sum()),
        up_to=("time", roundest(times["time"][kept].max(), times["time"][~kept].min())),
    )


def curves_by(
    sample: Sample,
    by: Any,
    maker: Callable[[float | None], CurveMaker],
    given: float | None,
    grouped: type[GroupedCurves] = GroupedCurves,
) -> Any:
    """One curve, or with ``by`` a mapping of curves. ``maker`` takes the ``given``."""
    if by is None:
        return maker(given)(sample, np.ones(len(sample), dtype=bool))._warned()
    groups = split(sample, by)
    curves, side = _each(groups, maker(given)), int(sample._follow_up.reverse)
    common = _common_start(groups, curves, maker)
    notes = _range_note(groups, curves, side, common)
    if not side and _outside(curves, 1):
        notes += _range_note(groups, curves, 1, _end_together(groups.sample, curves))
    for label, curve in curves.items():
        for note in curve._notes:
            remedy = common if "given" in note.remedy.change else note.remedy
            notes.append(note.but(f"{group_name(groups.name, label)}: ", remedy=remedy))
    return grouped(sample=groups.sample, _notes=notes, by=groups.name, _curves=curves)._warned()
