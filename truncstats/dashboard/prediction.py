"""Predicted curves for a covariate profile that the user sets."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.dashboard import cards, columns, markup, widgets
from truncstats.dashboard.curve_controls import GivenControl, curve_times, time_when_seen
from truncstats.dashboard.view import View
from truncstats.errors import muted
from truncstats.inference.regression import SurvivalRegressionFit
from truncstats.plots import curves as plots
from truncstats.plots import style
from truncstats.samples.base import Sample
from truncstats.samples.groups import as_categories
from truncstats.wording import number

_TITLE = "Predicted curves"


def _values(sample: Sample, name: Hashable) -> pd.Series:
    """A column, as numbers if it is one of the sample's times."""
    for role, column in sample.columns.items():
        if column == name and role in ("entry", "limit"):
            return sample.times[role]
    return sample._column(name)


def _contrasting(column: pd.Series) -> list[Any]:
    if columns.is_continuous(column):
        return list(dict.fromkeys(float(f"{q:.3g}") for q in column.quantile([0.1, 0.5, 0.9])))
    return list(as_categories(column).categories[: columns.MOST_GROUPS])


def _control(sample: Sample, name: Hashable) -> Any:
    column, is_time = _values(sample, name), name in sample.columns.values()
    label = style.axis_label(name, sample.unit if is_time else None)
    tip = "Its value in the predicted curves"
    if columns.is_continuous(column):
        step = float(10 ** np.floor(np.log10(column.std() / 2)))
        return widgets.number(label, tip, float(f"{column.median():.4g}"), step=step)
    levels = {str(level): level for level in as_categories(column).categories}
    return widgets.select(label, tip, levels, value=column.mode().iloc[0])


def _predict(
    fit: SurvivalRegressionFit, profiles: pd.DataFrame, labels: list[str], given: float | None
) -> tuple[list[plots.Trace], list[str]]:
    reverse, times = fit.sample._follow_up.reverse, curve_times(fit.sample, given)
    with muted() as notes:
        survival = fit.predict_survival(profiles, times, given).to_numpy()
    return [
        plots.Trace(times, 1 - row if reverse else row, None, label, style.group_colour(position))
        for position, (row, label) in enumerate(zip(survival, labels, strict=True))
    ], notes


class Prediction:
    def __init__(self, view: View) -> None:
        self._view = view
        self.vary = widgets.select("A curve for each", "The column whose values to contrast")
        self.given = GivenControl()
        self.profile: dict[Hashable, Any] = {}
        self._places: dict[Hashable, Any] = {}
        self._row = cards.group()
        controls = cards.control_bar(self.vary, self._row, *self.given.widgets)
        self.card = cards.Card(controls, width=900)
        self._fit: Any = None
        view.updating.watch([self.vary, *self.given.widgets], self._update)

    def adapt(self, sample: Sample) -> None:
        self.profile, self._places = {}, {}
        self.vary.options = {}
        self.given.adapt(sample, sample._follow_up.truncated, time_when_seen(sample, 0.5))

    def show(self, fit: Any) -> None:
        self._fit = fit if isinstance(fit, SurvivalRegressionFit) and fit.converged else None
        if self._fit is None or not fit._prediction_columns():
            self.card.hide()
            return
        names = fit._prediction_columns()
        with self._view.updating:
            widgets.offer(self.vary, {str(name): name for name in names})
        for name in names:
            column, control = _values(fit.sample, name), self.profile.get(name)
            if control is None or not (
                columns.is_continuous(column) or control.value in set(column)
            ):
                self.profile[name] = _control(fit.sample, name)
                self._places[name] = cards.group(self.profile[name])
                self._view.updating.watch([self.profile[name]], self._update)
        if self._row.objects != (places := list(self._places.values())):
            self._row.objects = places
        self._update()

    def _update(self) -> None:
        fit, varied = self._fit, self.vary.value
        if fit is None or self._view.result is None:
            return
        fixed = {name: self.profile[name] for name in fit._prediction_columns() if name != varied}
        for name, place in self._places.items():
            place.visible = name in fixed
        levels = _contrasting(_values(fit.sample, varied))
        profiles = pd.DataFrame({**{name: c.value for name, c in fixed.items()}, varied: levels})
        labels = [f"{varied} = {number(v, 6) if isinstance(v, float) else v}" for v in levels]

        def show(output: tuple[list[plots.Trace], list[str]]) -> None:
            chart = plots.curves_chart(output[0], *plots.sample_axes(fit.sample))
            aside = "What the model predicts for subjects with the values below."
            self.card.show(_TITLE, aside, chart=chart, html=markup.banners(output[1]))

        work = partial(_predict, fit, profiles, labels, self.given.value)
        self._view.fill(self.card, _TITLE, work, show)
