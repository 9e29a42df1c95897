"""The entry point of ``panel serve app``."""

import gc

gc.disable()  # importing makes many objects and no garbage
try:
    from truncstats.dashboard.page import served_page
finally:
    gc.enable()

served_page().servable()
