"""The one check of whether a curve, or an interval read from one, starts on too few subjects."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note, Remedy
from truncstats.samples.follow_up import FollowUp
from truncstats.wording import count, digits_apart, number

_THIN = 5  # An early step on fewer subjects moves all the rest of the curve by a fifth or more.
_SPARSE, _GREAT_FALL = 50, 0.3
_WATCHED, _UNSEEN = 10, 0.1  # subjects, and the cumulative hazard that may pass before so many
_LONG_WAIT = 0.05  # the share of a curve's range that may come before the first entry
_MOST_LOST = 0.75  # of the events; what a costlier remedy leaves is not worth having

FRAGILE = "Few subjects are at risk early on, so these figures are fragile."
NO_EVENTS = Note(
    "no-events", "There are no events, so the curve is flat.", "Check the event column."
)
_ALL_SKIPPED = Note(
    "every-event-skipped",
    "Every event is skipped, so the curve is flat.",
    "Ask for less with {given} or {min_at_risk}.",
)


class _Fault(NamedTuple):
    until: float  # in analysis time
    code: str
    cause: str


@dataclass(frozen=True, eq=False)
class _Start:
    """``follow_up`` counts subjects. Starts are in analysis time."""

    follow_up: FollowUp

    @cached_property
    def at_risk(self) -> Floats:
        """The number at risk from each distinct time to the next."""
        between = self.follow_up.between_times()
        return np.where(between.rows_at_risk > 0, between.risk_sum(between.weight), 0)[1:]

    def quote(self, time: float, digits: int = 3) -> str:
        return number(float(self.follow_up.flip(np.array(time))), digits)

    def fault(self, steps: Steps, start: float | None, slow: bool) -> _Fault | None:
        """The gravest, among the steps that come after ``start``."""
        if not steps.times.size:
            return None
        start = self.follow_up.grid[0] if start is None else start
        found = self._collapse(steps) or self._thin_steps(steps) or self._gap(start)
        return found or (self._slow(steps, start) if slow else None)

    def _collapse(self, steps: Steps) -> _Fault | None:
        if (step := steps.collapse) is None:
            return None
        cause = (
            f"The curve collapses to zero at {self.quote(steps.times[step])}, on a risk set of "
            f"{count(steps.at_risk[step], 'subject')}, so it ignores everyone seen "
            f"{'earlier' if self.follow_up.reverse else 'later'}."
        )
        return _Fault(steps.times[step], "collapse", cause)

    def _thin_steps(self, steps: Steps) -> _Fault | None:
        largest_ahead = np.maximum.accumulate(steps.at_risk[::-1])[::-1]
        thin = np.flatnonzero((steps.at_risk < _THIN) & (largest_ahead >= 4 * _THIN))
        sparse = int(np.argmin(steps.at_risk < min(_SPARSE, largest_ahead[0] / 10)))
        if thin.size:
            cause = (
                f"The curve's drop at {self.quote(steps.times[thin[0]])} rests on only "
                f"{count(steps.at_risk[thin[0]], 'subject')} at risk, and the rest of the curve "
                "depends on it."
            )
            return _Fault(steps.times[thin[-1]], "thin-start", cause)
        if (fall := 1 - np.prod(1 - steps.events[:sparse] / steps.at_risk[:sparse])) > _GREAT_FALL:
            cause = (
                f"The curve has fallen by {fall:.0%} by {self.quote(steps.times[sparse - 1])}, on "
                f"risk sets of at most {count(steps.at_risk[:sparse].max(), 'subject')}, and the "
                "rest of the curve depends on that."
            )
            return _Fault(steps.times[sparse - 1], "thin-start", cause)
        return None

    def _gap(self, start: float) -> _Fault | None:
        follow_up, grid = self.follow_up, self.follow_up.grid
        empty = np.flatnonzero((self.at_risk == 0) & (grid[1:] > start))
        empty = empty[empty >= follow_up.entry_rank.min()]
        if grid[0] - start > _LONG_WAIT * (grid[-1] - start):
            low, high = start, grid[0]
        elif empty.size and follow_up.much_after(grid[empty[0]]):
            low, high = max(grid[empty[0]], start), grid[empty[0] + 1]
        else:
            return None
        digits = digits_apart([low, high])
        ends = [self.quote(low, digits), self.quote(high, digits)][
            :: -1 if follow_up.reverse else 1
        ]
        cause = "Nobody is at risk between {} and {}, and the curve takes it that no event happens."
        return _Fault(high, "nobody-at-risk", cause.format(*ends))

    def _slow(self, steps: Steps, start: float) -> _Fault | None:
        """Events that the first few subjects happened not to have leave no trace in a curve."""
        if self.follow_up.reverse or steps.at_risk.max() < 4 * _WATCHED or np.isinf(start):
            return None
        grid = np.maximum(self.follow_up.grid, start)
        widths = np.diff(grid)
        watched = int(np.argmax((self.at_risk >= _WATCHED) & (widths > 0)))
        early = min(int(np.searchsorted(np.cumsum(steps.events), _WATCHED)), steps.times.size - 1)
        exposure = (widths * self.at_risk)[grid[1:] <= steps.times[early]].sum()
        # Time counts in full up to half of the subjects needed, and then less with each one more.
        blind = np.clip(2 - 2 * self.at_risk[:watched] / _WATCHED, 0, 1) @ widths[:watched]
        if steps.events[: early + 1].sum() * (grid[0] - start + blind) <= _UNSEEN * exposure:
            return None
        cause = (
            f"Fewer than {_WATCHED} subjects are at risk until {self.quote(grid[watched])}, too "
            "few to show the events before then. The intervals are likely to be too narrow."
        )
        return _Fault(grid[watched], "thin-start", cause)

    def sound_after(self, steps: Steps, time: float) -> float | None:
        """The first round time, on the user's axis, from which there is no fault; if any."""
        follow_up, grid = self.follow_up, self.follow_up.grid
        digit = 10 ** np.floor(np.log10(np.ptp(grid[np.isfinite(grid)]) / 50))
        for fewest in _WATCHED * 2.0 ** np.arange(8):
            ahead = self.at_risk * (grid[:-1] > time if follow_up.reverse else grid[:-1] >= time)
            if not ahead.any():
                break
            exact = grid[np.argmax(ahead >= min(fewest, ahead.max()))]
            for start in (float(f"{np.ceil(exact / digit - 1e-9) * digit:.12g}"), float(exact)):
                later = steps.given(given := float(follow_up.flip(np.array(start))))
                if not (fault := self.fault(later, start, slow=True)) and later.times.size:
                    return given
            time = max(time, fault.until) if fault else time
        return None


def start_at(given: float, reverse: bool, cost: tuple[float, float], what: str) -> Remedy:
    """The advice to count ``what`` from ``given``; or none, if that would leave too little."""
    if cost[0] > _MOST_LOST * cost[1]:
        return Remedy()
    move = f"End {what} earlier" if reverse else f"Start {what} later"
    return Remedy(f"{move}, with {{given}}.", cost=cost, given=given)


def start_later(steps: Steps, time: float) -> Remedy:
    """How to get past a time in analysis time. ``steps`` count subjects."""
    if (given := _Start(steps.follow_up).sound_after(steps, time)) is not None:
        total = steps.events.sum()
        cost = total - steps.given(given).events.sum(), total
        if remedy := start_at(given, steps.follow_up.reverse, cost, "the curve"):
            return remedy
    return Remedy("No other start avoids that and keeps enough events. Try a parametric model.")


def _skip_steps(steps: Steps) -> Remedy:
    for fewest in (_THIN, _WATCHED, 20, _SPARSE):
        kept = steps.with_at_least(fewest)
        if kept.times.size and not _Start(steps.follow_up).fault(kept, kept.times[0], slow=False):
            cost = steps.events.sum() - kept.events.sum(), steps.events.sum()
            return Remedy(
                "Skip events in such small risk sets, with {min_at_risk}.",
                cost=cost,
                min_at_risk=fewest,
            )
    return Remedy()


def start_notes(
    steps: Steps, given: float | None, min_at_risk: float = 1, *, of_residuals: bool = False
) -> list[Note]:
    """At most one note on the steps of a curve, which count subjects and start after ``given``.

    With ``min_at_risk``, a slow start is skipped by choice. A curve ``of_residuals`` has no
    natural place to start, so its remedy is to skip steps.
    """
    follow_up = steps.follow_up
    if not steps.times.size:
        return [_ALL_SKIPPED if follow_up.event.any() else NO_EVENTS]
    if not follow_up.truncated:
        return []
    start = None if given is None else float(follow_up.flip(np.array(float(given))))
    if of_residuals and min_at_risk > 1:
        start = steps.times[0]
    fault = _Start(follow_up).fault(steps, start, slow=min_at_risk <= 1 and not of_residuals)
    if fault is None:
        return []
    remedy = _skip_steps(steps) if of_residuals else start_later(steps, fault.until)
    return [Note(fault.code, fault.cause, remedy, lead=FRAGILE)]


def notes_from(follow_up: FollowUp, given: float | None) -> list[Note]:
    """`start_notes` for a prediction or a mean that counts from ``given``."""
    steps = Steps.of(follow_up.counted()).given(given)
    return start_notes(steps, given) if steps.times.size else []
