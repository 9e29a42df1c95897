"""The checks that a weighted Cox fit makes of its own assumptions."""

import numpy as np

from truncstats.double.pairs import KendallSums
from truncstats.double.selection import Selection, bounds_of, rows_of_windows
from truncstats.double.window_sums import within
from truncstats.hazards.agreement import BIASED
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.doubly import Windows
from truncstats.samples.formulas import Design
from truncstats.wording import number, p_equals, with_unit

_SMALL_CHANCE = 0.05  # relative to the likeliest time's
_LAST_EVENTS, _FEWEST_MISSED = 40, 3  # with three expected, none comes in 5% of samples
_LEVEL, _MOST_ROWS = 0.01, 10_000  # of the tests of independence, taken together
_UNLINKED = 0.05  # a share of the subjects; the first few times often stand alone, harmlessly
_SEE_SENSITIVITY = Remedy(
    "See what that would change with fit.sensitivity().",
    "See the sensitivity analysis for what that would change.",
)


def _dependence(sample: Sample, windows: Windows, design: Design) -> Note | None:
    rows = sample._canonical_order(design.matrix)[:: 1 + (len(sample) - 1) // _MOST_ROWS]
    some = rows_of_windows(windows, rows, windows.weight[rows])
    lower, upper = (bound[rows] for bound in bounds_of(sample))
    names = ["the time", *map(repr, design.names)]
    columns = [some.times[some.rank], *design.matrix[rows].T]
    pvalues = np.nan_to_num([KendallSums.of(some, lower, upper, c).pvalue for c in columns], nan=1)
    if (pvalue := pvalues.min() * len(names)) >= _LEVEL:
        return None
    cause = (
        f"Truncation depends on {names[pvalues.argmin()]} (conditional Kendall test, "
        f"{p_equals(pvalue)}), but the weights need it to be unrelated to the time and to the "
        "covariates. This estimator is then biased."
    )
    remedy = "A parametric model allows truncation to depend on its covariates."
    return Note("window-depends", cause, remedy, lead=BIASED)


def _unlinked(windows: Windows) -> Note | None:
    if np.average(windows.components() > 0, weights=windows.weight) < _UNLINKED:
        return None
    return Note(
        "unlinked-limits",
        "At some point every earlier subject's limit has passed before the next time comes, so "
        "nothing weighs the earlier times against the later.",
        Remedy("Fit the model in reverse time, with {method}.", method="partial"),
        lead="The chance of being seen cannot be estimated across these data, so the fit is "
        "unsound.",
    )


def _events_missed(sample: Sample, selection: Selection) -> float:
    """How many events would have been seen after the last, had they kept coming at the rate of the
    last few. If that is many, their absence shows that the lifetimes end before the windows do."""
    windows, (lower, upper) = selection.windows, bounds_of(sample)
    times, counts = windows.times, windows.counts
    people = windows.weight / within(counts / selection.chance, windows.first, windows.stop)
    later = np.cumsum(counts[::-1])[::-1] - counts
    start = max(int(np.sum(later >= _LAST_EVENTS)) - 1, 0)
    before, after = (
        people @ np.maximum(np.minimum(upper, end) - np.maximum(lower, begin), 0)
        for begin, end in ((times[start], times[-1]), (times[-1], np.inf))
    )
    return float(later[start] * after / before) if before > 0 else 0.0


def _hidden_times(sample: Sample, selection: Selection) -> Note | None:
    """Early times that are never seen do no harm: hazards stay proportional among the rest."""
    chance, longest = selection.chance, with_unit(selection.windows.times[-1], sample.unit)
    if (relative := chance[-1] / chance.max()) < _SMALL_CHANCE:
        cause = (
            f"The longest time, {longest}, had only {number(100 * relative, 2)}% of the likeliest "
            "time's chance of being seen, so a few subjects carry large weights."
        )
    elif _events_missed(sample, selection) < _FEWEST_MISSED:
        cause = f"Events keep coming up to {longest}, and little could be seen after that."
    else:
        return None
    return Note(
        "hidden-times",
        f"{cause} Longer times may be hidden altogether, and this model assumes that none are.",
        _SEE_SENSITIVITY,
        lead="Long times could hardly be seen, so this fit may be biased and its intervals too "
        "narrow.",
    )


def cautions_for(sample: Sample, selection: Selection, design: Design) -> list[Note]:
    """The notes on the weighted fit's assumptions, with the gravest first."""
    found = (
        _dependence(sample, selection.windows, design),
        _unlinked(selection.windows),
        _hidden_times(sample, selection),
    )
    return [note for note in found if note]
