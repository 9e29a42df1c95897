"""What the other layers may know of the referral estimators beyond their public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from truncstats.referral.diagnostics import InverseWeights


def selection_of(result: Any) -> Any:
    """The chances of being seen behind some weights, or behind a weighted fit."""
    return result._selection


def weight_cautions(weights: InverseWeights, needs_whole_tail: bool = True) -> list[str]:
    return weights._cautions(needs_whole_tail=needs_whole_tail)
