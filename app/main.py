"""The entry point of ``panel serve app``."""

from truncstats.dashboard.page import served_page

served_page().servable()
