"""The Compare view: pinned results side by side."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.copulas.results import CopulaFit
from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.curve_controls import GivenControl, curve_times, time_when_seen
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Pin, Workspace
from truncstats.inference.curves import Curve, GroupedCurves
from truncstats.inference.regression import SurvivalRegressionFit
from truncstats.inference.results import Fit
from truncstats.nonparametric.product_limit import product_limit
from truncstats.plots import curves as plots
from truncstats.plots import style
from truncstats.plots.estimates import plot_fit
from truncstats.samples.base import Sample


def _title(position: int, pin: Pin) -> str:
    return f"{position + 1}. {pin.result.title}{f' ({pin.scope})' if pin.scope else ''}"


def _conditional(curve: Curve, times: np.ndarray, given: float | None) -> np.ndarray:
    probability = curve.cdf if curve._of_cdf else curve.survival
    return np.minimum(
        probability(times) / (1 if given is None else probability(given) or np.nan), 1
    )


def _pinned_curves(result: Any, times: np.ndarray, given: float | None) -> dict[str, np.ndarray]:
    if isinstance(result, GroupedCurves):
        return {f": {name}": _conditional(c, times, given) for name, c in result._named().items()}
    if isinstance(curve := result.curve if isinstance(result, CopulaFit) else result, Curve):
        return {"": _conditional(curve, times, given)}
    if not (isinstance(result, SurvivalRegressionFit) and result.converged):
        return {}
    rows = result.sample.frame.iloc[style.spread_out(len(result.sample), 200)]
    survival = result.predict_survival(rows, times, given).mean().to_numpy()
    return {"": 1 - survival if result.sample._follow_up.reverse else survival}


def _overlay(sample: Sample, pins: list[Pin], given: float | None) -> list[plots.Trace]:
    times = curve_times(sample, given)
    traces = [
        plots.Trace(times, values, None, f"{position + 1}. {pin.result.title}{suffix}")
        for position, pin in enumerate(pins)
        if pin.result.sample._source.equals(sample._source)
        for suffix, values in _pinned_curves(pin.result, times, given).items()
    ]
    naive = _conditional(product_limit(sample.ignore_truncation()), times, given)
    return [
        *(replace(trace, colour=style.group_colour(k)) for k, trace in enumerate(traces)),
        plots.Trace(times, naive, None, "Naive", style.NAIVE, "dashed"),
    ]


class CompareView(View):
    title = "Compare"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.given = GivenControl()
        self.controls.objects = self.given.widgets
        self.refresh_on(*self.controls)
        self.overlay, self._pinned = cards.Card(width=900), cards.flow()
        self.content.objects = [self._pinned, cards.flow(self.overlay)]

    def settings(self) -> dict[str, Any]:
        return self.given.settings()

    def set_active(self, active: bool) -> None:
        self._stale = self._stale or not self._active  # pins are added in the other views
        super().set_active(active)

    def adapt(self, new_data: bool) -> None:
        if new_data:
            sample = self.workspace.whole
            self.given.adapt(sample, sample._follow_up.truncated, time_when_seen(sample, 0.1))

    def compute(self) -> Callable[[], Any]:
        return partial(_overlay, self.workspace.sample, list(self.workspace.pins), self.given.value)

    def show(self, traces: list[plots.Trace]) -> None:
        pins, sample = self.workspace.pins, self.workspace.sample
        self.result = [pin.result for pin in pins] or None
        self.say(
            "Each model's coefficients are on its own scale, so compare their signs and their "
            "p-values, and compare the curves."
            if pins
            else "Nothing is pinned yet. Press Pin in the Survival, Dependence or Regression view, "
            "and the results will stand side by side here."
        )
        self._pinned.objects = [
            self._card(position, pin).layout for position, pin in enumerate(pins)
        ]
        self.overlay.show(
            "Curves overlaid",
            "Pins made on these data. A regression's curve is its mean prediction over the sample; "
            "partial rank predicts none.",
            chart=plots.curves_chart(traces, *plots.sample_axes(sample), height=340),
        )

    def _card(self, position: int, pin: Pin) -> cards.Card:
        def unpin(_: Any) -> None:
            if pin in self.workspace.pins:
                self.workspace.pins.remove(pin)
            self.refresh()

        button = widgets.button("Unpin", "Take this result away")
        button.on_click(unpin)
        card, result = cards.Card(button, width=440), pin.result
        table, chart = result._summary_table(), None
        if isinstance(result, Fit):
            table, chart = table.rename(index=result._label), plot_fit(result)
        html = markup.table(table) + markup.banners(result.notes)
        card.show(_title(position, pin), repr(result.sample), chart=chart, html=html)
        return card

    def table(self) -> pd.DataFrame:
        tables = {
            _title(k, pin): pin.result._summary_table() for k, pin in enumerate(self.workspace.pins)
        }
        return pd.concat(tables, names=["result", "row"])

    def own_code(self) -> str:
        return "\n\n".join(pin.code for pin in self.workspace.pins)
