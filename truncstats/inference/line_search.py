"""The one line search of every Newton solver."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def halve_until(
    improves: Callable[[T], object], trial_at: Callable[[float], T], share: float, tries: int = 30
) -> T | None:
    """The first trial that improves on the present point, or None if none does.

    ``trial_at`` takes the share of the full step to go, which starts at ``share`` and is halved.
    """
    trials = (trial_at(share * 0.5**halvings) for halvings in range(tries))
    return next(filter(improves, trials), None)
