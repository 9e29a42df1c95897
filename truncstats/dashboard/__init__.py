"""The Panel views. They hold no statistics."""

from truncstats.dashboard.explorer import Explorer, explore, served_page

__all__ = ["Explorer", "explore", "served_page"]
