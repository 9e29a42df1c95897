"""The first table of a paper: who was in the cohort, and how long they were followed."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from truncstats.arrays import Floats, Ints, middle_quantiles
from truncstats.inference.curves import PROBABILITY_SLACK
from truncstats.inference.results import Result
from truncstats.nonparametric.steps import Steps
from truncstats.samples.base import Sample, check_sample
from truncstats.samples.columns import as_floats, is_missing
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.groups import Groups, as_categories, split
from truncstats.samples.identifiers import is_identifier
from truncstats.samples.tables import uniquely_named
from truncstats.wording import fixed, paragraph, per_unit, with_limits

_MOST_NUMERIC_LEVELS, _MOST_LEVELS = 5, 20
# A row's label, its numbers by name, and how a reader sees them.
_Row = tuple[str, dict[str, float], str]
_MEDIANS: dict[str | None, str] = {
    "reverse": "Follow-up counts from entry; its median is the reverse Kaplan-Meier estimate.",
    "observed": (
        "Follow-up counts from entry. Most subjects were followed to an event, so its median is "
        "that of the times observed."
    ),
}


def _whole(value: float) -> str:
    return f"{value:,.0f}" if float(value).is_integer() or value >= 1000 else f"{value:,.1f}"


def _share(label: str, part: float, total: float) -> _Row:
    percent = 100 * part / total if total else np.nan
    shown = f"{_whole(part)} ({percent:.1f}%)" if total else "n/a"
    return label, {"n": part, "percent": percent}, shown


def _spread(label: str, values: Floats, weight: Floats) -> _Row:
    known = np.isfinite(values)
    values, weight, label = values[known], weight[known], f"{label}, median (IQR)"
    names = ["median", "lower_quartile", "upper_quartile", "mean", "sd"]
    if not values.size:
        return label, dict.fromkeys(names, np.nan), "n/a"
    quartiles = middle_quantiles(values, weight, np.array([0.5, 0.25, 0.75]))
    mean, total = np.average(values, weights=weight), weight.sum()
    sd = np.sqrt(weight @ (values - mean) ** 2 / (total - 1)) if total > 1 else np.nan
    numbers = dict(zip(names, [*quartiles, mean, sd], strict=True))
    return label, numbers, with_limits(quartiles)


def _median_follow_up(sample: Sample, lengths: Floats, reverse: bool) -> float:
    """By the ``reverse`` Kaplan-Meier curve (Schemper and Smith, 1996), or as it was observed."""
    follow_up, weight = sample._follow_up, _at_baseline(sample)[1]
    if not reverse:
        return float(middle_quantiles(lengths, weight, np.array([0.5]))[0])
    censored = ~(follow_up.event | (sample._cause_codes() > 0))[follow_up.subjects.last]
    steps = Steps.of(FollowUp.from_times(None, lengths, censored, weight, at_risk_on_entry=False))
    reached = steps.times[steps.product()[1:] <= 0.5 + PROBABILITY_SLACK]
    return float(reached[0]) if reached.size else np.inf


class _Layout(NamedTuple):
    """What all the columns of one table share."""

    per: float  # the person-time that a rate is of
    median: Literal["reverse", "observed", None]  # how the median follow-up is found
    changing: bool  # subjects move between the groups


def _lengths(sample: Sample) -> Floats | None:
    """Each subject's time under observation. A design that looks back from the event has none."""
    times = sample._times_by_role()
    if "exit" not in times:
        return None
    lengths = np.maximum(times["exit"] - times.get("referral", sample._follow_up.starts), 0)
    return np.bincount(sample._follow_up.subjects.codes, lengths)


def _person_time(sample: Sample, lengths: Floats) -> float:
    """With rounded times, subjects are at risk from the unit after that of their entry, and on
    average for half of their last."""
    follow_up, weight = sample._follow_up, _at_baseline(sample)[1]
    if follow_up.last_unit is not None and not follow_up.at_risk_on_entry:
        halves = follow_up.last_unit / 2 * (follow_up.exit > follow_up.starts)
        lengths = lengths - np.bincount(follow_up.subjects.codes, halves)
    return float(weight @ lengths)


def _at_baseline(sample: Sample) -> tuple[Ints, Floats]:
    """Each subject's first row, and how many subjects it stands for."""
    follow_up = sample._follow_up
    return follow_up.subjects.first, follow_up.frequency[follow_up.subjects.first]


def _follow_up_rows(sample: Sample, layout: _Layout) -> Iterator[_Row]:
    events, per = sample.n_events, layout.per
    unit, (first, weight) = f" ({sample.unit})" if sample.unit else "", _at_baseline(sample)
    yield f"{sample._noun.capitalize()}s", {"n": sample.n_subjects}, _whole(sample.n_subjects)
    yield _share("Events", events, sample.n_subjects)
    if sample.competing_value is not None:
        yield _share("Competing events", sample.n_competing, sample.n_subjects)
    if (lengths := _lengths(sample)) is not None:
        total = _person_time(sample, lengths)
        yield f"Person-time{unit}", {"total": total}, _whole(total)
        limits = [gammaincinv(events, 0.025) if events else 0.0, gammaincinv(events + 1, 0.975)]
        rate = per * np.array([events, *limits]) / (total or np.nan)
        time = f"person-{sample.unit}" if sample.unit else "units of person-time"
        label = f"Events per {per:,.0f} {time}" if per > 1 else f"Events {per_unit(sample.unit)}"
        numbers = dict(zip(["rate", "lower", "upper"], rate, strict=True))
        yield f"{label} (95% CI)", numbers, with_limits(rate)
    if lengths is not None and layout.median:
        median = _median_follow_up(sample, lengths, layout.median == "reverse")
        shown = fixed([median])[0] if np.isfinite(median) else "not reached"
        yield f"Median follow-up{unit}", {"median": median}, shown
    for role, values in sample._times_by_role().items():
        if role != "exit" and not layout.changing:
            yield _spread(f"{role.capitalize()}{unit}", values[first], weight)


def _layout(sample: Sample, groups: Groups | None) -> _Layout:
    changing = bool(groups and sample._follow_up.subjects.changing(groups.codes).any())
    if (lengths := _lengths(sample)) is None:
        return _Layout(1000, None, changing)
    rare = 0 < sample.n_events < 1e-3 * (_at_baseline(sample)[1] @ lengths)
    per = 100_000 if rare else 1000
    if changing:
        return _Layout(per, None, changing)
    # When few are censored, nothing says for how long the rest would have been followed.
    reached = np.isfinite(_median_follow_up(sample, lengths, reverse=True))
    return _Layout(per, "reverse" if reached else "observed", changing)


def _levels_of(column: pd.Series) -> list[Any] | None:
    """None for a number with many values."""
    if column.dtype.kind in "iuf" and column.nunique() > _MOST_NUMERIC_LEVELS:
        return None
    return as_categories(column[~is_missing(column)]).categories.tolist()


def _column_rows(sample: Sample, name: Hashable, whole: pd.Series) -> Iterator[_Row]:
    first, weight = _at_baseline(sample)
    column = sample._column(name).iloc[first]
    missing = is_missing(column)
    if (levels := _levels_of(whole)) is None:
        yield _spread(str(name), as_floats(column), weight)
    for level in levels or []:
        label = f"{name}: {level:g}" if isinstance(level, float) else f"{name}: {level}"
        yield _share(label, weight[column.isin([level])].sum(), weight[~missing].sum())
    if is_missing(whole).any():
        yield f"{name}: not recorded", {"n": weight[missing].sum()}, _whole(weight[missing].sum())


def usual_columns(sample: Sample) -> list[Hashable]:
    """Those without a role that are neither identifiers, dates nor free text."""
    frame = sample.frame
    return [
        name
        for name, column in uniquely_named(frame).items()
        if name not in sample.columns.values() and column.dtype.kind not in "mM"
        if not is_identifier(column) and len(_levels_of(column) or []) <= _MOST_LEVELS
    ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Description(Result):
    """The baseline table that `describe` returns.

    ``to_frame()`` has every number in full, by characteristic and statistic.

    Attributes
    ----------
    by
        The name of the grouping, if any.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> list(ts.describe(channing, by="sex").to_frame().columns)
    ['All', 'sex = female', 'sex = male']
    """

    by: str | None
    _rows: dict[str, list[_Row]]  # by group
    _median: str | None = "reverse"
    _changing: bool = False

    @property
    def title(self) -> str:
        return f"The cohort, by {self.by}" if self.by else "The cohort"

    def _finding(self) -> str:
        weighted = " or sampling weights" if "sampling_weights" in self.sample.columns else ""
        first = ", in their first row" if "id" in self.sample.columns else ""
        said = [
            f"These are the subjects who were seen, with no correction for truncation{weighted}.",
            f"Percentages are of those with a value{first}{' there' if self._changing else ''}.",
        ]
        if self._changing:
            said.append(
                f"Since {self.by} changes over time, a subject counts under each value that they "
                "had, with the time spent and any event in it."
            )
        if _lengths(self.sample) is not None:
            said += [_MEDIANS.get(self._median, ""), "Rates are crude, with exact Poisson limits."]
            if self.sample.rounded and not self.sample._follow_up.at_risk_on_entry:
                said.append("Person-time leaves out the unit of entry, and half of the last.")
        return paragraph(*said)

    def to_frame(self) -> pd.DataFrame:
        columns = {
            group: {(label, k): v for label, numbers, _ in rows for k, v in numbers.items()}
            for group, rows in self._rows.items()
        }
        return pd.DataFrame(columns).rename_axis(["characteristic", "statistic"])

    def _summary_table(self) -> pd.DataFrame:
        labels = [label for label, *_ in next(iter(self._rows.values()))]
        cells = {group: [shown for *_, shown in rows] for group, rows in self._rows.items()}
        return pd.DataFrame(cells, labels)


def describe(
    sample: Sample, by: Any = None, columns: Sequence[Hashable] | None = None
) -> Description:
    """Make the baseline table of a paper, with person-time, event rates and median follow-up.

    It describes the subjects who were seen, and makes no correction for truncation.

    Parameters
    ----------
    sample
        A sample of any design.
    by
        A column name, or one label for each row. Each group gets a column beside "All". It may
        change between a subject's rows, as the band of `Sample.split` does.
    columns
        The characteristics to list; by default all but identifiers, dates and free text.

    Returns
    -------
    Description
        Print it, or give it to `save_table`. ``to_frame()`` has every number in full.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> ts.describe(channing, by="sex").to_frame().loc["Subjects"].to_numpy().ravel().tolist()
    [462.0, 365.0, 97.0]

    References
    ----------
    Median follow-up by the reverse Kaplan-Meier curve: Schemper and Smith (1996), Controlled
    Clinical Trials.
    """
    check_sample(sample)
    parts, groups = {}, None if by is None else split(sample, by, may_change=True)
    if groups:
        sample = groups.sample
        parts = {f"{groups.name} = {label}": sample._take(rows) for label, rows in groups}
    if columns is None:
        columns = [name for name in usual_columns(sample) if not groups or name != groups.column]
    wholes = {
        name: sample._column(name) for name in ([columns] if isinstance(columns, str) else columns)
    }
    layout = _layout(sample, groups)
    rows = {
        group: [
            *_follow_up_rows(part, layout),
            *(row for name, whole in wholes.items() for row in _column_rows(part, name, whole)),
        ]
        for group, part in {"All": sample, **parts}.items()
    }
    return Description(
        sample=sample,
        by=groups.name if groups else None,
        _rows=rows,
        _median=layout.median,
        _changing=layout.changing,
    )
