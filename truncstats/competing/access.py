"""What the other layers may know of these results beyond their public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from truncstats.arrays import Floats
    from truncstats.competing.incidence import IncidenceCurve


def risks_by_cause(curve: IncidenceCurve) -> tuple[Floats, dict[str, Floats]]:
    """The times of events of any kind, and each kind's incidence before the first and after each.

    The event of interest comes first.
    """
    return curve._steps.times, curve._by_cause
