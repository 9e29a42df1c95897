"""What the other layers may know of parametric fits beyond their public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from truncstats.distributions.fit import ParametricFit


def solution_of(fit: ParametricFit) -> Any:
    return fit._solution


def caution_of(fit: ParametricFit) -> Any:
    """The caution that must come first, if there is one."""
    return fit._caution
