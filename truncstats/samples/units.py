"""Times in two units, and times that cannot be in the unit that they are said to have."""

import re
from collections.abc import Hashable, Mapping

import numpy as np

from truncstats.arrays import Floats
from truncstats.errors import DataError, check_choice
from truncstats.notes import Note
from truncstats.samples.dates import DAYS_IN, holds_years
from truncstats.wording import count, listing, with_unit

LONGEST_LIFE, _LONGEST_OF_ANYTHING = 125, 5000  # years
_AGE = re.compile(r"(?:^|[^a-z])age(?![nr])|(?:entry|exit|start|base)age", re.IGNORECASE)


def converted(lengths: Floats, own_unit: str, unit: str | None) -> Floats:
    check_choice("follow_up_unit", own_unit, DAYS_IN)
    if unit not in DAYS_IN:
        cause = "The unit of follow-up is given, but not that of the entry times."
        remedy = f"Set {{unit}} to one of {listing(DAYS_IN, 7)}."
        raise DataError(Note("unit-missing", cause, remedy))
    return lengths * DAYS_IN[own_unit] / DAYS_IN[unit]


def names_an_age(column: Hashable) -> bool:
    return bool(_AGE.search(str(column)))


def calendar_years(axis: Mapping[Hashable, Floats], unit: str | None) -> list[Note]:
    """A caution if columns that are used as times, with no origin, look like years."""
    names = [name for name, times in axis.items() if holds_years(times)]
    if not names or unit in DAYS_IN.keys() - {"years"}:
        return []
    cause = (
        f"The values of {listing(names)} look like calendar years. The time axis is then the "
        "calendar, and a median is a date."
    )
    remedy = "For age or time since diagnosis, give the year of birth or of diagnosis as {origin}."
    lead = "The times look like calendar years, so these figures are not lengths of time."
    return [Note("calendar-years", cause, remedy, lead=lead)]


def implausible(
    times: Mapping[str, Floats], columns: Mapping[str, Hashable], unit: str | None
) -> list[Note]:
    """A caution if times that start as a person's would end after the longest life."""
    exit = times.get("exit", times.get("time", np.empty(0)))
    entry, assumed = times.get("entry"), ""
    is_age = unit is None and entry is not None and names_an_age(columns["entry"])
    # Ages in months or days pass these bounds, except in infants, who are younger.
    if is_age and np.median(times["entry"]) >= 15 and times["entry"].max() <= 110:
        unit, assumed = "years", f"If {columns['entry']!r} is in years, then "
    if unit not in DAYS_IN:
        return []
    longest = LONGEST_LIFE * DAYS_IN["years"] / DAYS_IN[unit]
    beyond = int(np.sum(exit > longest))
    # Calendar years, and the lives of trees or bridges, start late too.
    starts_late = beyond and (exit.min() if entry is None else entry.max()) > longest
    if not beyond or (starts_late and exit.max() < _LONGEST_OF_ANYTHING / LONGEST_LIFE * longest):
        return []
    cause = (
        f"{assumed}{count(beyond, 'row')} would last past {LONGEST_LIFE} years, up to "
        f"{with_unit(exit.max(), unit)}, which no person does."
    )
    remedy = "Check that the times share one unit, and that it is the one given."
    if "follow_up" in columns:
        remedy = "If follow-up is in days or months, say so with {unit} and {follow_up_unit}."
    return [Note("implausible-times", cause, remedy)]
