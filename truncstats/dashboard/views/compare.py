"""The Compare view: pinned results side by side."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from truncstats.competing.incidence import IncidenceCurve
from truncstats.copulas.results import CopulaFit
from truncstats.dashboard.state.computation import Computation, computed
from truncstats.dashboard.state.conditioning import Conditioning, curve_times
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.base import View, paper_of, sentences
from truncstats.errors import DataError
from truncstats.first_look import curve_estimator
from truncstats.inference.curves import Curve, GroupedCurves
from truncstats.inference.regression import SurvivalRegressionFit
from truncstats.inference.results import Fit
from truncstats.notes import as_note
from truncstats.plots import curves as plots
from truncstats.plots import plot_estimates, style
from truncstats.samples.base import Sample


@dataclass(eq=False)
class Pin:
    """A view as it stood. One from a saved analysis has a ``view`` of its own, to compute."""

    settings: dict[str, Any]
    scope: str  # the subgroup, if any
    result: Any = None
    code: str = ""
    view: View | None = None

    def finish(self) -> Any:
        if self.result is None and self.view is not None:
            done = computed(self.view, "result")
            if done.output("result") is None:
                errors = " ".join(run.error for run in done.runs.values() if run.error)
                raise DataError(f"A saved pin cannot be computed on these data. {errors}")
            self.result, self.code = done.output("result"), self.view.code(done)
        return self.result

    def title(self, position: int) -> str:
        return f"{position + 1}. {self.result.title}{f' ({self.scope})' if self.scope else ''}"


def _conditional(curve: Curve, times: np.ndarray, given: float | None) -> np.ndarray:
    if isinstance(curve, IncidenceCurve):
        start = -np.inf if given is None else given
        return np.maximum(curve.cdf(times) - curve.cdf(start), 0) / (
            curve.event_free(start) or np.nan
        )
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
    if result.sample.competing_value is not None:  # a cause-specific fit predicts no risk
        return {}
    rows = result.sample.frame.iloc[style.spread_out(len(result.sample), 200)]
    survival = result.predict_survival(rows, times, given).mean().to_numpy()
    return {"": 1 - survival if result.sample._follow_up.reverse else survival}


def _same_data(one: Sample, other: Sample) -> bool:
    """However their other columns were prepared."""
    first, second = ([s._source[name] for name in s.columns.values()] for s in (one, other))
    return len(first) == len(second) and all(map(pd.Series.equals, first, second))


def _card(position: int, pin: Pin) -> Content:
    unpin = markup.button("Unpin", str(position))
    try:
        result = pin.finish()
    except DataError as error:
        return Content(html=unpin, notes=[as_note(error)], title=f"{position + 1}.")
    table, chart = result._summary_table(), None
    if isinstance(result, Fit):
        table, chart = paper_of(result).rounded, plot_estimates(result)
    html = markup.table(table) + markup.paragraphs(result.interpretation) + unpin
    return Content(
        repr(result.sample),
        chart,
        html,
        result._shown_notes,
        pin.title(position),
        paper=paper_of(result),
    )


class Compare(Conditioning, View):
    title = "Compare"
    shareable = False  # a pin may hold the user's data

    controls = ("conditional", "given")

    def start(self) -> None:
        self.condition_on(0.1, self.sample._follow_up.truncated)

    @property
    def pins(self) -> list[Pin]:
        return list(self.root.pins)

    @card(width=FULL_WIDTH)
    @staticmethod
    def lead(pins: list[Pin]) -> Content:
        if not pins:
            return sentences(
                "Nothing is pinned yet. Press Pin in the Survival, Dependence or Regression view, "
                "and the results will stand side by side here."
            )
        return sentences(
            "Each model's effects are on its own scale, and opposite directions can agree: a "
            "shorter time (a time ratio below 1) is a higher hazard (a hazard ratio above 1). So "
            "compare the sentences and the curves."
        )

    @card(width=440, last=True)
    @staticmethod
    def pinned(pins: list[Pin]) -> list[Content]:
        return [_card(position, pin) for position, pin in enumerate(pins)]

    @step(instant=True)
    @staticmethod
    def result(pins: list[Pin], pinned: Any) -> list[Any] | None:
        return [pin.result for pin in pins if pin.result is not None] or None

    @card("Curves overlaid", width=FULL_WIDTH)
    @staticmethod
    def overlay(sample: Sample, pins: list[Pin], pinned: Any, condition: float | None) -> Content:
        times = curve_times(sample, condition)
        traces = [
            plots.Trace(times, values, None, f"{position + 1}. {pin.result.title}{suffix}")
            for position, pin in enumerate(pins)
            if pin.result is not None and _same_data(pin.result.sample, sample)
            for suffix, values in _pinned_curves(pin.result, times, condition).items()
        ]
        ignoring = curve_estimator(sample)(sample.ignore_truncation())
        naive = _conditional(ignoring, times, condition)
        traces = [
            *(replace(trace, colour=style.group_colour(k)) for k, trace in enumerate(traces)),
            plots.Trace(times, naive, None, "Naive", style.NAIVE, "dashed"),
        ]
        return Content(
            "Pins made on these data. A regression's curve is its mean prediction over the sample; "
            "partial rank, and models of competing events, are not drawn.",
            plots.curves_chart(traces, *plots.axes_of(ignoring), height=340),
        )

    def chosen(self, value: str) -> None:
        with self.root.editing():
            self.root.pins = [pin for k, pin in enumerate(self.pins) if str(k) != value]

    def table(self, done: Computation) -> pd.DataFrame:
        finished = [(k, pin) for k, pin in enumerate(self.pins) if pin.result is not None]
        tables = {pin.title(k): pin.result._summary_table() for k, pin in finished}
        return pd.concat(tables, names=["result", "row"])

    def code(self, done: Computation) -> str:
        return "\n\n".join(pin.code for pin in self.pins)
