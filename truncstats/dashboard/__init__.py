"""The Panel views. They hold no statistics."""

from truncstats.dashboard.explorer import Explorer, explore

__all__ = ["Explorer", "explore"]
