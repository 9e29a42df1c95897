"""Whom a model's curves are averaged over, when the sample holds only survivors."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, weighted_quantile
from truncstats.errors import DataError, warn
from truncstats.inference.curves import PROBABILITY_SLACK
from truncstats.inference.regression import RegressionFit, read_request, with_level
from truncstats.nonparametric.adjusted_curves import (
    AdjustedCurve,
    AdjustedCurves,
    Jackknife,
    SmoothAdjustedCurve,
    step_errors,
)
from truncstats.nonparametric.averaging import Average, Hazards, Population, Survivors
from truncstats.nonparametric.product_limit import check_curve_options, check_given, span_from
from truncstats.nonparametric.steps import Steps
from truncstats.nonparametric.thin_start import notes_from
from truncstats.notes import Note
from truncstats.samples.follow_up import FollowUp, tie_slack, typical_size
from truncstats.samples.groups import Groups, split
from truncstats.samples.registry import FORWARD, design_of
from truncstats.wording import count, in_prose, listing, with_unit

MOST_LEVELS = 20
_MOST_UNLIKELY = 0.025  # In simulations, 95% bands covered about nine times in ten above this.


def _just_before_entry(follow_up: FollowUp) -> Floats:
    """The time that each row is known to have outlived."""
    if not follow_up.at_risk_on_entry:
        return follow_up.entry
    return follow_up.entry - 3 * tie_slack(follow_up.entry, typical_size(follow_up.grid) or 1)


def _weight_notes(population: Population) -> list[Note]:
    """The harm comes from the frail who entered late and are missing, so the weights that are seen
    understate it. This pairs everyone's covariates with all the entries instead."""
    if (survivors := population.survivors) is None:
        return []
    shares = population.shares
    entries = weighted_quantile(survivors.entry, shares, np.linspace(0.025, 0.975, 20).tolist())
    unlikely = [
        shares @ (survivors.predictions.until(entry).hazard > np.log(10)) for entry in entries
    ]
    if (share := np.mean(unlikely)) <= _MOST_UNLIKELY:
        return []
    cause = (
        f"About {share:.0%} of the population had less than one chance in ten of living to enter. "
        "A few subjects with very large weights stand for them, or none do."
    )
    remedy = "Name the rows to average over with {over}, such as those of the earliest entrants."
    lead = "The weights are very uneven, so these curves may be biased and their bands too narrow."
    return [Note("uneven-survivor-weights", cause, remedy, lead=lead)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdjustableFit(RegressionFit):
    """A fit whose predicted curves can be averaged, with errors."""

    _adjusted: ClassVar[type[AdjustedCurve]] = AdjustedCurve

    def _hazard_model(self) -> Hazards:
        raise NotImplementedError

    def _survivor_model(self, model: Hazards) -> tuple[Hazards, FollowUp]:
        """The model and the follow-up for the time to whatever keeps a subject from entering."""
        return model, self.sample._follow_up

    def _adjusted_start(self, given: float | None) -> float | None:
        return given

    def _adjusted_start_notes(self, events: FollowUp, given: float | None) -> list[Note]:
        return notes_from(events, given)

    def adjusted_curves(
        self, by: Hashable, given: float | None = None, over: Any = None
    ) -> AdjustedCurves:
        """A curve for each level of one covariate, with the others alike in all of them.

        Each is the mean of everyone's predicted curve, with ``by`` set to that level. A sample with
        delayed entry holds survivors, who are healthier than those they stand for. So a subject is
        weighted by S(given) / S(entry), at their own covariates, and those who entered after the
        pooled curve had fallen to one half are left out of the mean, though not of the fit.

        Parameters
        ----------
        by
            A column of the model with at most 20 values, or a Cox model's strata.
        given
            Describe those who are event-free at this time; by default, at the earliest entry.
        over
            A table of other rows to average over, with equal weights, such as a standard
            population. They are taken as fixed.

        Returns
        -------
        AdjustedCurves
            It maps each level to its curve, as ``product_limit(by=)`` does. Its errors allow for
            the coefficients, the baseline hazard, the weights, and the sampling of the subjects.

        Examples
        --------
        >>> import truncstats as ts
        >>> fit = ts.cox(ts.datasets.load("hrs_like"), "csmok + sex + bmi")  # simulated data
        >>> curves = fit.adjusted_curves("csmok", given=60)
        >>> print(round(curves[1].survival(80), 2))
        0.4
        >>> curves.difference(80).iloc[0][["estimate", "lower", "upper"]].round(2).tolist()
        [0.22, 0.19, 0.24]

        References
        ----------
        Without delayed entry: Therneau, Crowson and Atkinson (2015), "Adjusted survival curves", a
        vignette of R's survival package.
        """
        check_curve_options(given, 1)
        self._check_adjustable(over is None)
        groups, given = self._adjusted_groups(by), self._adjusted_start(given)
        follow_up, model = self.sample._follow_up, self._hazard_model()
        check_given(follow_up, given)
        start = _just_before_entry(follow_up).min() if given is None else float(given)
        survival_model, events = self._survivor_model(model)
        if over is None:
            population = self._population(survival_model, events, given, start)
        else:
            frame = read_request(over, [], None)[0]
            population = Population(frame, np.ones(len(frame)))
        notes = self._adjusted_start_notes(events, given) + _weight_notes(population)
        notes = [note for note in notes if note.code not in {n.code for n in self._own_notes}]
        averaged = self._averaged_over(population)
        looks: dict[str, Any] = {
            "given": given,
            "_notes": [*self._own_notes, *notes],
            "_jackknife": Jackknife(follow_up, self._clusters()),
            "_title": f"Adjusted curve from the {self.title}",
            "_assumes": self._whom(groups, population, given),
            "_of_cdf": self._adjusted._usual_kind == "cdf",
        }
        curves = {}
        for label, rows in groups:
            frame = with_level(population.frame, by, label)
            average = Average(model, population, model.predictions(frame, start), start)
            times, survival = average.predictions.curve(population.shares)
            if self._adjusted is SmoothAdjustedCurve:
                errors = looks["_jackknife"].errors(average, times)
            else:
                errors = step_errors(looks["_jackknife"], average, times, survival)
            own = self.sample._take(rows)
            low, high = span_from(follow_up, given)
            curves[label] = self._adjusted(
                sample=own,
                _times=times,
                _survival=np.append(1, survival),
                _errors=np.append(0, errors),
                _span=(low, max(low, own._follow_up.exit.max()) if by in self._absorbed else high),
                _average=average,
                **looks,
            )
        warn(notes)
        return AdjustedCurves(
            sample=self.sample,
            _notes=looks["_notes"],
            by=groups.name,
            _curves=curves,
            _averaged=averaged,
        )

    def _check_adjustable(self, own_subjects: bool) -> None:
        sample, cause = self.sample, ""
        remedy = "Name the rows to average over, with {over}."
        if design_of(sample) not in FORWARD:
            cause = f"There are no adjusted curves for a {design_of(sample)} sample."
            remedy = "For curves at chosen values of the covariates, use predict_survival."
        elif not self.converged:
            cause, remedy = "The fit did not converge, so it has no curves.", "See its notes."
        elif not sample._rows_are_subjects:
            cause = "Adjusted curves need subjects, and these rows are parts of their histories."
            remedy = "Give the column that tells subjects apart as {id}, up to the first event."
        elif periods := self._profiles.periods:
            cause = (
                f"There are no adjusted curves when effects differ by period, {listing(periods)}."
            )
            remedy = (
                "Give the covariate of interest as {strata}: its effect may then change freely."
            )
        elif own_subjects and (name := sample.columns.get("entry")) in self._prediction_columns():
            cause = f"The entry, {name!r}, is a covariate, so no weights can undo delayed entry."
        elif own_subjects and sample._follow_up.subject is not None:
            changing = sample._follow_up.subjects.changing
            for name in self._prediction_columns():
                if changing(pd.factorize(sample._column(name))[0]).any():
                    cause = f"{name!r} changes over time, so a subject has no one predicted curve."
        if cause:
            raise DataError(Note("no-adjusted-curves", cause, remedy))

    def _adjusted_groups(self, by: Hashable) -> Groups:
        if not isinstance(by, Hashable) or by not in self._prediction_columns():
            raise DataError(
                f"by must be one of the model's columns, {listing(self._prediction_columns(), 12)},"
                f" and not {by!r}. To compare its groups, add it to the formula."
            )
        if (levels := self.sample._column(by).nunique()) > MOST_LEVELS:
            raise DataError(
                f"{by!r} has {levels:,} values, and at most {MOST_LEVELS} curves can be adjusted. "
                "Cut it into groups with ts.recode before fitting, or read it with effect()."
            )
        return split(self.sample, by, may_change=True)

    def _population(
        self, model: Hazards, events: FollowUp, given: float | None, start: float
    ) -> Population:
        follow_up, steps = self.sample._follow_up, Steps.of(events).given(given)
        halved = steps.times[steps.product()[1:] <= 0.5 + PROBABILITY_SLACK]
        rows = np.sort(follow_up.subjects.first)
        rows = rows[follow_up.entry[rows] <= halved.min(initial=np.inf)]
        columns = {
            name: self.sample._column(name).take(rows) for name in self._prediction_columns()
        }
        frame = pd.DataFrame({name: column.array for name, column in columns.items()})
        survivors = None
        if follow_up.truncated or given is not None:
            entry = _just_before_entry(follow_up)[rows]
            survivors = Survivors(model, model.predictions(frame, start), entry)
        return Population(frame, follow_up.weight[rows], rows, survivors)

    def _averaged_over(self, population: Population) -> str:
        if population.rows is None:
            return f"the {count(len(population.frame), 'row')} given"
        follow_up = self.sample._follow_up
        subjects = count(follow_up.frequency[population.rows].sum(), "subject")
        if population.rows.size == follow_up.subjects.first.size:
            return f"all {subjects}"
        latest = with_unit(follow_up.entry[population.rows].max(), self.sample.unit)
        return f"the {subjects} who entered by {latest}"

    def _whom(self, groups: Groups, population: Population, given: float | None) -> str:
        sample, others = self.sample, [c for c in self._prediction_columns() if c != groups.column]
        start = "the earliest entry" if sample.truncated else "the start"
        start = start if given is None else with_unit(given, sample.unit, exact=True)
        free = "event-free" if sample.competing_value is None else "free of every event"
        said = f"This describes those who are {free} at {start}"
        if others:
            said += f", with the {in_prose(others)} of {self._averaged_over(population)}"
        if others and population.survivors and sample.truncated:
            said += (
                ", weighted to make up for those who did not live to enter. That needs entry to be "
                "unrelated to the covariates"
            )
        elif others and population.survivors:
            said += ", weighted by their chance of getting that far"
        return (
            f"{said}. The curves show an association, and not what changing {groups.name} would "
            f"do. {self._assumption()}"
        )
