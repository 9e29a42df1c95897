"""The entry point of ``panel serve app``."""

from truncstats.dashboard import served_page

served_page().servable()
