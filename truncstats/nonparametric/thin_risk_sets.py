"""Notes on product-limit curves that rest on too few subjects."""

import numpy as np

from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note
from truncstats.samples.follow_up import FollowUp
from truncstats.wording import count, number

_THIN = 5  # an early step on fewer subjects moves the whole rest of the curve by a fifth or more
_SPARSE, _GREAT_FALL = 50, 0.3
_WATCHED, _UNSEEN = 10, 0.1  # subjects; and the cumulative hazard that may pass before so many
_BRIEF = 0.01  # the share of an interval's time that may have fewer than those
NO_EVENTS = Note("There are no events to step on, so the curve is flat.", "Check the event column.")
_ALL_SKIPPED = Note(
    "Every event is skipped, so the curve is flat.",
    "Ask for less with given= or min_at_risk=.",
    "Ask for less with {conditional} or {min_at_risk}.",
)


def _past_it(follow_up: FollowUp) -> tuple[str, str]:
    move = "End the curve before" if follow_up.reverse else "Start the curve past"
    remedy = f"{move} that time with {{}}, or skip such steps with {{}}."
    return remedy.format("given=", "min_at_risk="), remedy.format("{conditional}", "{min_at_risk}")


def slow_start_notes(steps: Steps, given: float | None, min_at_risk: float) -> list[str]:
    """A note if events are likely to have been missed while the first few subjects entered.

    With no step in that stretch, neither the curve nor its errors show what it lacks. With
    ``min_at_risk``, a thin start is skipped by choice.
    """
    follow_up = steps.follow_up
    if follow_up.reverse or not follow_up.truncated or min_at_risk > 1:
        return []
    if steps.at_risk.max(initial=0) < 4 * _WATCHED:
        return []
    grid = np.maximum(follow_up.grid, -np.inf if given is None else given)
    at_risk = follow_up.between_times().risk_sum(follow_up.weight)[1:]
    widths = np.diff(grid) if np.isfinite(grid[0]) else np.zeros(at_risk.size)
    watched = int(np.argmax((at_risk >= _WATCHED) & (widths > 0)))
    early = min(int(np.searchsorted(np.cumsum(steps.events), _WATCHED)), steps.times.size - 1)
    exposure = (widths * at_risk)[grid[1:] <= steps.times[early]].sum()
    unseen = steps.events[: early + 1].sum() * widths[:watched].sum()
    if unseen <= _UNSEEN * exposure:
        return []
    cause = (
        f"Fewer than {_WATCHED} subjects are at risk until {number(grid[watched], 6)}, too few to "
        "show the events before then. The intervals are likely to be too narrow."
    )
    remedy = "Start the curve at that time with"
    return [Note(cause, f"{remedy} given=.", f"{remedy} {{conditional}}.")]


def curve_notes(steps: Steps, given: float | None) -> list[str]:
    follow_up = steps.follow_up
    if not steps.times.size:
        return [_ALL_SKIPPED if follow_up.event.any() else NO_EVENTS]
    if not follow_up.truncated:
        return []

    def quote(working_time: float) -> str:
        return number(float(follow_up.flip(np.array(working_time))), 6)

    rest = "earlier" if follow_up.reverse else "later"
    if (first := steps.collapse) is not None:
        cause = (
            f"The curve collapses to zero at {quote(steps.times[first])}, on a risk set of "
            f"{count(steps.at_risk[first], 'subject')}, so it ignores everyone seen {rest}."
        )
        return [Note(cause, *_past_it(follow_up))]
    notes: list[str] = []
    largest_ahead = np.maximum.accumulate(steps.at_risk[::-1])[::-1]
    thin = np.flatnonzero((steps.at_risk < _THIN) & (largest_ahead >= 4 * _THIN))
    sparse = int(np.argmin(steps.at_risk < min(_SPARSE, largest_ahead[0] / 10)))
    if thin.size:
        cause = (
            f"The step at {quote(steps.times[thin[0]])} rests on only "
            f"{count(steps.at_risk[thin[0]], 'subject')} and scales all the rest of the curve."
        )
        notes.append(Note(cause, *_past_it(follow_up)))
    elif (fall := 1 - np.prod(1 - steps.events[:sparse] / steps.at_risk[:sparse])) > _GREAT_FALL:
        cause = (
            f"The curve has fallen by {fall:.0%} by {quote(steps.times[sparse - 1])}, on risk sets "
            f"of at most {count(steps.at_risk[:sparse].max(), 'subject')}, and that scales all the "
            "rest of it."
        )
        notes.append(Note(cause, *_past_it(follow_up)))
    first, last = follow_up.entry_rank.min(), follow_up.entry_rank.max()
    gaps = first + np.flatnonzero(follow_up.between_times().rows_at_risk[first + 1 : last + 1] == 0)
    if given is not None:
        gaps = gaps[follow_up.grid[gaps + 1] > follow_up.flip(np.array(given))]
    if gaps.size:
        notes.append(
            Note(
                f"Nobody is at risk between {quote(follow_up.grid[gaps[0]])} and "
                f"{quote(follow_up.grid[gaps[0] + 1])}, and the curve takes it that no event "
                "happens there.",
                "Start the curve past the gap with given=.",
                "Start the curve past the gap with {conditional}.",
            )
        )
    return notes


def thin_start_notes(follow_up: FollowUp, start: float, end: float) -> list[str]:
    """For an interval that counts from ``start``. Events that a handful of subjects happened not to
    have leave no trace in a standard error."""
    counted = follow_up.counted()
    if follow_up.reverse or not follow_up.truncated or not end > start:
        return []
    probes = start + (end - start) * np.linspace(_BRIEF, 1, 50)
    if not (enough := counted.at_risk(probes) >= _WATCHED).any() or enough[0]:
        return []
    later = float(f"{probes[enough][0]:.4g}")
    cause = (
        f"Fewer than {_WATCHED} subjects are at risk until about {later:g}, so an interval "
        "that counts from earlier can be too narrow."
    )
    return [Note(cause, "Start there, with given=.", "Start there, with {given}.", given=later)]
