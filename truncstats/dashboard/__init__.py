"""The Panel views. They hold no statistics."""

import gc

_collecting = gc.isenabled()
gc.disable()  # importing Panel makes many objects and no garbage
try:
    from truncstats.dashboard.explorer import Explorer, explore
finally:
    if _collecting:
        gc.enable()

__all__ = ["Explorer", "explore"]
