"""The cumulative incidence of an event that others compete with."""

from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats, Ints
from truncstats.caching import cached_property
from truncstats.competing.aalen_johansen import (
    any_event,
    events_of,
    incidence_variance,
    increments,
)
from truncstats.errors import DataError
from truncstats.inference.curves import (
    PROBABILITY_SLACK,
    Curve,
    GroupedCurves,
    as_times,
    elementwise,
)
from truncstats.nonparametric.grouped import CurveMaker, curves_by
from truncstats.nonparametric.influence import Influence
from truncstats.nonparametric.product_limit import (
    check_curve_options,
    check_given,
    rounding_facts,
    span_from,
)
from truncstats.nonparametric.steps import Steps
from truncstats.nonparametric.thin_start import FRAGILE, NO_EVENTS, start_notes
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp, count_up_to
from truncstats.samples.registry import FORWARD, takes
from truncstats.samples.robust import uneven_weight_notes
from truncstats.wording import listing, number, with_unit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IncidenceCurve(Curve):
    """The cumulative incidence of one kind of event, as `cumulative_incidence` returns it.

    ``cdf(t)`` is the probability of having had the event by ``t``, and the tables and limits are of
    that. ``survival(t)`` is one minus it, and so includes those who had a competing event;
    ``event_free(t)`` does not. ``plot(kind="stacked")`` draws every kind of event.

    Attributes
    ----------
    given, min_at_risk
        The arguments of those names, with which it was estimated.

    Examples
    --------
    >>> import truncstats as ts
    >>> curve = ts.cumulative_incidence(ts.simulation.CompetingDesign().draw(400).sample)
    >>> print(curve.states_at([1.0]).sum(axis=1).round(9).item())
    1.0
    """

    _usual_kind = "cdf"

    given: float | None
    min_at_risk: float
    _steps: Steps  # of events of any kind
    _counts: tuple[Floats, Floats]  # subjects at risk and events, at this curve's own steps

    @property
    def title(self) -> str:
        return "Cumulative incidence"

    @property
    def fragile(self) -> bool:
        """Whether the curve starts on too few subjects. Its notes then say where."""
        return any(note.lead == FRAGILE for note in self._notes)

    @property
    def _is_spent(self) -> Bools:
        return self._survival < PROBABILITY_SLACK

    @property
    def _probability_label(self) -> str:
        return "Cumulative incidence"

    @property
    def _range(self) -> tuple[float, float]:
        return self._steps.range_seen(self.given)

    def _chance_beyond(self, time: float, side: int) -> float:
        """Competing events count too, since they also decide who is left at ``time``."""
        return 1 - self.event_free(time) if not side and time > self._range[0] else 0.0

    def at_risk(self, t: ArrayLike) -> Any:
        """The number of subjects at risk at exactly ``t``."""
        return elementwise(self._steps.follow_up.counted().at_risk, t)

    def event_free(self, t: ArrayLike) -> Any:
        """The probability of no event of any kind by ``t``."""
        return elementwise(lambda times: self._steps.product()[self._steps.passed_by(times)], t)

    @cached_property
    def _by_cause(self) -> dict[str, Floats]:
        sample, influence = self.sample, Influence.of(self._steps)
        kinds = {"Event": sample._follow_up.event}
        for code, label in enumerate(sample._cause_labels, 1):
            name = (
                label
                if isinstance(label, str)
                else f"{sample.columns['event']} = {listing([label])}"
            )
            kinds[f"Competing: {name}"] = sample._cause_codes() == code
        rows = _first_events(sample)[1]
        return {
            name: np.append(0, np.cumsum(increments(self._steps, influence, kind[rows])))
            for name, kind in kinds.items()
        }

    def states_at(self, t: ArrayLike) -> pd.DataFrame:
        """The probability of each kind of event by each time, and of none. Rows add up to one."""
        times = np.ravel(as_times(t))
        passed = self._steps.passed_by(times)
        columns = {name: risk[passed] for name, risk in self._by_cause.items()}
        table = pd.DataFrame(columns, pd.Index(times, name="time"))
        table["Event-free"] = self.event_free(times)
        table.loc[self._is_past_the_data(times)] = np.nan
        return table

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """One row for each time at which the event of interest occurs."""
        limits, (at_risk, events) = self.conf_int(None, level), self._counts
        columns = {"time": self._times, "at_risk": at_risk, "events": events}
        columns |= {"incidence": 1 - self._survival[1:], "std_error": self._errors[1:]}
        return pd.DataFrame(columns | {name: limits[name].to_numpy() for name in limits})

    def table_at(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """The incidence at chosen times, with errors and limits. It is blank past the data."""
        table = super().table_at(t, level).rename(columns={"survival": "incidence"})
        table["incidence"] = 1 - table["incidence"]
        table.insert(0, "at_risk", self.at_risk(table.index))
        return table

    def _is_past_the_data(self, times: Floats) -> Bools:
        late = count_up_to(np.array(self._span[1:]), times, inclusive=False) > 0
        return late & (self.event_free(times) > PROBABILITY_SLACK)

    def _mean_between(self, start: float, t: float, level: float) -> pd.Series:
        cause = "A cumulative incidence has no restricted mean: some never have the event."
        remedy = "For the time free of all events, list them all in {event_value}."
        raise DataError(Note("no-mean-of-incidence", cause, remedy))

    def _counted(self) -> dict[str, float]:
        subjects, of_any_kind = self._steps.follow_up.counts_after(self.given)
        events = super()._counted()["events"]
        return {"subjects": subjects, "events": events, "competing": of_any_kind - events}

    def _summary_table(self) -> pd.DataFrame:
        end = self._span[1]
        incidence, lower, upper = self.table_at(end)[["incidence", "lower", "upper"]].iloc[0]
        row = self._counted() | {"by_time": end, "incidence": incidence}
        return pd.DataFrame([row | {"lower 95%": lower, "upper 95%": upper}])

    def _facts(self) -> dict[str, str]:
        facts = {}
        if self.given is not None:
            facts["Given"] = f"no event by {with_unit(self.given, None, exact=True)}"
        if self.min_at_risk > 1:
            facts["Smallest risk set used"] = number(self.min_at_risk)
        return facts | rounding_facts(self.sample)

    def _assumption(self) -> str:
        given = self.given is not None and with_unit(self.given, self.sample.unit, exact=True)
        who = given or ("the earliest entry" if self.sample.truncated else "the start")
        what = "neither entry nor censoring says anything"
        if not self.sample.truncated:
            what = "censoring says nothing"
        return (
            f"This describes those who are free of every event at {who}, and assumes that {what} "
            "about the events to come."
        )

    def _finding(self) -> str:
        end = self._span[1]
        lower, upper = self.conf_int(end).iloc[0]
        interval = f" (95% interval {lower:.1%} to {upper:.1%})" if lower < upper else ""
        others = 1 - self.cdf(end) - self.event_free(end)
        competing = f", and {others:.1%} a competing one first" if self.sample.n_competing else ""
        return (
            f"By {with_unit(end, self.sample.unit)}, {self.cdf(end):.1%} "
            f"have had the event{interval}{competing}."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedIncidence(GroupedCurves[IncidenceCurve]):
    """A cumulative incidence for each group, as `cumulative_incidence` returns with ``by``.

    It maps each group's label to its `IncidenceCurve`, and has the methods of `GroupedCurves`.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.CompetingDesign().draw(400).sample  # simulated
    >>> list(ts.cumulative_incidence(cohort, by=["a", "b"] * 200, given=0.2))
    ['a', 'b']
    """

    def _finding(self) -> str:
        curves = self._named(in_words=True)
        end = min(curve._span[1] for curve in curves.values())
        risks = [f"{curve.cdf(end):.1%} ({name})" for name, curve in curves.items()]
        return (
            f"By "
            f"{with_unit(end, self.sample.unit)}, the cumulative incidence by {self.by} is "
            f"{', '.join(risks[:8])}."
        )


def _first_events(sample: Sample) -> tuple[FollowUp, Ints]:
    """The follow-up to an event of any kind, and the sample's row for each of its own."""
    return any_event(sample._follow_up, sample._cause_codes() > 0).halved()


def _curve(sample: Sample, given: float | None, min_at_risk: float) -> IncidenceCurve:
    every_kind, rows = _first_events(sample)
    follow_up = replace(every_kind, event=sample._follow_up.event[rows])
    steps, counts = Steps.chosen(every_kind, given, min_at_risk)
    influence = Influence.of(steps)
    rise = increments(steps, influence, follow_up.event)
    variance = incidence_variance(steps, influence, follow_up.event, rise)
    events = events_of(influence, follow_up.event, follow_up.frequency)
    own = events > 0
    no_events = counts.times.size and not own.any()
    notes = [NO_EVENTS] if no_events else start_notes(counts, given, min_at_risk)
    return IncidenceCurve(
        sample=sample,
        _notes=notes + uneven_weight_notes(follow_up),
        given=given,
        min_at_risk=min_at_risk,
        _times=steps.times[own],
        _survival=np.append(1, np.maximum(1 - np.cumsum(rise)[own], 0)),
        _errors=np.append(0, np.sqrt(variance[own])),
        _span=span_from(follow_up, given),
        _of_cdf=True,
        _steps=steps,
        _counts=(counts.at_risk[own], events[own]),
    )


@overload
def cumulative_incidence(
    sample: Sample, by: None = None, given: float | None = None, *, min_at_risk: float = 1
) -> IncidenceCurve: ...
@overload
def cumulative_incidence(
    sample: Sample, by: Any, given: float | None = None, *, min_at_risk: float = 1
) -> GroupedIncidence: ...
@takes(
    *FORWARD,
    several_rows=True,
    sampling_weights=True,
    competing=True,
    rounded=True,
    phrase="the cumulative incidence",
    examples=[{}, {"by": "x"}],
)
def cumulative_incidence(
    sample: Sample, by: Any = None, given: float | None = None, *, min_at_risk: float = 1
) -> IncidenceCurve | GroupedIncidence:
    """Estimate the probability of the event by each time, when other events can come first.

    Entry and censoring must be independent of the time and the kind of the event. The kinds need
    not be independent of each other. Standard errors come from the infinitesimal jackknife.

    Parameters
    ----------
    sample
        A left-truncated or right-censored sample, built with ``competing_value``.
    by
        A column, a list of columns, or a label for each row. Each group gets its own curve.
    given
        Describe only those who are free of every event at this time. Times keep their origin.
    min_at_risk
        Ignore any event at which fewer than this many subjects are at risk.

    Returns
    -------
    IncidenceCurve or GroupedIncidence
        The curve, whose ``cdf(t)`` is the cumulative incidence. With ``by``, a mapping from each
        group's label to its curve.

    Examples
    --------
    >>> import pandas as pd
    >>> import truncstats as ts
    >>> ends = pd.DataFrame({"years": [1, 2, 3, 4, 5], "end": ["died", "died", "ill", "ill", "no"]})
    >>> sample = ts.RightCensored(ends, "years", "end", event_value="ill", competing_value="died")
    >>> print(round(ts.cumulative_incidence(sample).cdf(4), 3))  # two of the five
    0.4

    References
    ----------
    Aalen and Johansen (1978), Scandinavian Journal of Statistics.
    """
    check_curve_options(given, min_at_risk)
    check_given(sample._follow_up, given)

    def maker(start: float | None) -> CurveMaker:
        return lambda part, _: _curve(part, start, min_at_risk)

    return curves_by(sample, by, maker, given, GroupedIncidence)
