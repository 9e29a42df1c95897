"""A fit's curves: adjusted for the other covariates, or at values that the user sets."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import pandas as pd
import param

from truncstats.competing.fine_gray import FineGrayFit
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.conditioning import Conditioning, curve_times, round_times
from truncstats.dashboard.state.options import Field, PerColumn, choice
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views.adjusted import adjustable_by, adjusted_card, adjusted_code
from truncstats.errors import DataError, muted
from truncstats.inference.regression import SurvivalRegressionFit
from truncstats.notes import as_note
from truncstats.plots import curves as plots
from truncstats.plots import style
from truncstats.plots.chart import Band
from truncstats.samples.base import Sample
from truncstats.samples.groups import as_categories
from truncstats.wording import stated, with_unit


def _predictors(fit: Any) -> list[Any]:
    curves = isinstance(fit, SurvivalRegressionFit) and fit.sample.competing_value is None
    if not ((curves or isinstance(fit, FineGrayFit)) and fit.converged):
        return []
    # A predicted curve passes through all the periods of the time axis.
    return [name for name in fit._prediction_columns() if name not in fit._profiles.periods]


def _values(sample: Sample, name: Hashable) -> pd.Series:
    """A column, as numbers if it is one of the sample's times."""
    if name in (sample.columns.get("entry"), sample.columns.get("limit")):
        follow_up = sample._follow_up
        return pd.Series(follow_up.flip(follow_up.entry - sample._lag))
    return sample._column(name)


def _contrasting(column: pd.Series) -> list[Any]:
    if columns.is_continuous(column):
        return list(dict.fromkeys(float(f"{q:.3g}") for q in column.quantile([0.1, 0.5, 0.9])))
    return as_categories(column).categories[: columns.MOST_GROUPS].tolist()


def _field(sample: Sample, name: Hashable) -> Field:
    column = _values(sample, name)
    label = style.axis_label(name, sample.unit if name in sample.columns.values() else None)
    if columns.is_continuous(column):
        step = columns.round_step(column.std() / 5)
        return Field(label, float(f"{column.median():.4g}"), step=step)
    levels = {str(level): level for level in as_categories(column).categories.tolist()}
    return Field(label, column.mode().tolist()[0], levels)


def _bands(fit: Any, rows: pd.DataFrame, times: Any, given: float | None) -> list[Any]:
    """Each row's limits on the scale that is drawn, if the model gives any."""
    with suppress(DataError):
        if hasattr(fit, "predict_conf_int"):
            limits = fit.predict_conf_int(rows, times, given)[["lower", "upper"]].to_numpy()
            limits = 1 - limits[:, ::-1] if fit.sample._follow_up.reverse else limits
            return [tuple(row.T) for row in limits.reshape(len(rows), -1, 2)]
    return [None] * len(rows)


class Prediction(Conditioning):
    vary = choice("A curve for each", "The column whose values to contrast")
    profile: Any = PerColumn({}, label="Other values", doc="Its value in the predicted curves")
    compare = choice("Groups to compare", "Each gets a curve, with the other covariates alike")
    times = param.String(
        label="Compare at", doc="Times like 70, 80, 90; the event-free time is up to the last"
    )

    late = ("vary", "profile", "compare")

    def start(self) -> None:
        self._all_fields: dict[Hashable, Field] = {}
        self._conditions, self._predicts, self._adjusts = True, False, False
        self.offer("vary", {})
        self.offer("compare", {})
        self.times = ""
        self.show(compare=False)
        self.profile, self.fields = {}, {}
        self.condition_on(0.5, self.sample._follow_up.truncated)

    def arrange(self, changed: str) -> None:
        super().arrange(changed)
        self.show(conditional=self._conditions, given=self._conditions and self.conditional)
        if self._all_fields:
            self.offer_fields(
                "profile", {k: f for k, f in self._all_fields.items() if k != self.vary}
            )

    def adopt(self, step: str, output: Any) -> None:
        if step != "fit":
            return
        self._predicts = bool(names := _predictors(output))
        self._adjusts = bool(names and (groups := adjustable_by(output)))
        self.show(compare=self._adjusts)
        if self._adjusts:
            self.offer("compare", groups)
        if names:
            self._all_fields = {name: _field(output.sample, name) for name in names}
            self.offer("vary", {str(name): name for name in names})
            self._conditions = not isinstance(output, FineGrayFit)  # which has its own start
            self.arrange("vary")

    @property
    def fixed_values(self) -> dict[Hashable, Any]:
        return self.filled("profile")

    @property
    def compared(self) -> Hashable:
        return self.compare if self._adjusts else None

    @property
    def adjusted_from(self) -> float | None:
        return self.condition if self._conditions else None

    @step()
    @staticmethod
    def adjusted(fit: Any, compared: Hashable, adjusted_from: float | None) -> Any:
        """Or why there are none, which their card shows beside the controls that can mend it."""
        try:
            return None if compared is None else fit.adjusted_curves(compared, adjusted_from)
        except DataError as error:
            return as_note(error)

    adjusted_curves = card(
        "Adjusted curves",
        *("compare", "times", "conditional", "given"),
        width=FULL_WIDTH,
        folded=True,
        when=lambda part: part._adjusts,
    )(staticmethod(adjusted_card))

    @card(
        "Predicted curves",
        *("vary", "profile", "conditional", "given"),
        width=FULL_WIDTH,
        folded=True,
        when=lambda part: part._predicts,
    )
    @staticmethod
    def predicted(
        fit: Any, vary: Hashable, fixed_values: dict[Hashable, Any], condition: float | None
    ) -> Content | None:
        if not _predictors(fit):
            return None
        sample, levels = fit.sample, _contrasting(_values(fit.sample, vary))
        risks = isinstance(fit, FineGrayFit)
        condition = fit.given if risks else condition
        times, reverse = curve_times(sample, condition), sample._follow_up.reverse
        with muted() as notes:
            rows = pd.DataFrame(fixed_values | {vary: levels})
            predicted = (
                fit.predict_incidence(rows, times)
                if risks
                else fit.predict_survival(rows, times, condition)
            )
            survival = predicted.to_numpy()
            bands = _bands(fit, rows, times, condition)
        traces = [
            plots.Trace(times, 1 - row if reverse else row, band, stated({vary: level}), colour)
            for level, row, band, colour in zip(levels, survival, bands, style.GROUPS, strict=False)
        ]
        values = stated(fixed_values)
        aside = f"What the model predicts{f' for {values}' if values else ''}"
        if condition is not None:
            time = with_unit(condition, sample.unit, exact=True)
            aside += f", given {'the event by' if reverse else 'survival to'} {time}"
        xlabel, ylabel = plots.sample_axes(sample)
        aside += "" if bands[0] is None else ", with pointwise 95% intervals"
        return Content(
            f"{aside}.",
            plots.curves_chart(traces, xlabel, "Cumulative incidence" if risks else ylabel),
            notes=notes,
        )

    def methods(self, done: Computation) -> list[str]:
        if not done.output("adjusted_curves"):
            return []
        curves = done.output("adjusted")
        weighted = ", each weighted by the inverse of their chance of living to enter"
        return [
            f"Adjusted curves for {curves.by} are means of the predicted curves of "
            f"{curves._averaged}{weighted if curves.sample.truncated else ''}, with errors from "
            "the infinitesimal jackknife."
        ]

    def code(self, done: Computation) -> list[str]:
        if not done.output("adjusted_curves"):
            return self._predicted_code(done)
        adjusted = adjusted_code(
            done.output("adjusted"), self.compare, self.adjusted_from, self.times
        )
        return [*adjusted, *self._predicted_code(done)]

    def _predicted_code(self, done: Computation) -> list[str]:
        if not (predicted := done.output("predicted")):
            return []
        fit = done.output("fit")
        values = self.fixed_values | {self.vary: _contrasting(_values(fit.sample, self.vary))}
        times = round_times(*curve_times(fit.sample, self.condition)[[0, -1]]).round(12).tolist()
        banded = any(isinstance(layer, Band) for layer in predicted.chart.layers)
        method = "result.predict_conf_int" if banded else "result.predict_survival"
        rows = code.call("pd.DataFrame", values)
        if isinstance(fit, FineGrayFit):
            return [f"print({code.call('result.predict_incidence', rows, times)})"]
        return [f"print({code.call(method, rows, times, given=self.condition)})"]
