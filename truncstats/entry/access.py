"""What the other layers may know of the checks of entry beyond their public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from truncstats.arrays import Floats
    from truncstats.entry.since_entry import HazardSinceEntry
    from truncstats.entry.supremum import SupremumTest


def paths_of(test: SupremumTest) -> tuple[Floats, Floats]:
    """The entries, and at them the observed path followed by some resampled ones."""
    return test._entries, test._paths


def band_table(fit: HazardSinceEntry) -> pd.DataFrame:
    return fit._band_table()


def band_words(fit: HazardSinceEntry) -> tuple[str, str]:
    """What the time is counted from, and the name of the hazard."""
    return fit._since, fit._hazard


def first_band_in_words(fit: HazardSinceEntry) -> str:
    return fit._first_band_in_words()
