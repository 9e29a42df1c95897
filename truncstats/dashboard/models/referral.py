"""The options and checks of the inverse-weighted models."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from truncstats.dashboard import columns, markup, widgets
from truncstats.dashboard.cards import Card
from truncstats.dashboard.code import Source, call
from truncstats.dashboard.curve_controls import round_times, time_range
from truncstats.dashboard.equations import Method
from truncstats.dashboard.models.base import Model
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.plots import style
from truncstats.plots.estimates import forest
from truncstats.plots.referral import plot_inverse_weights, predicted_times
from truncstats.referral.least_squares import LeastSquaresFit, least_squares_aft
from truncstats.referral.transformation import transformation_model
from truncstats.samples.base import Sample
from truncstats.samples.designs import RightCensored
from truncstats.samples.groups import as_categories
from truncstats.samples.referred import Referred
from truncstats.wording import number

_THESIS = "Wang (2014), a thesis on survival regression under referral bias."
_NAIVE, _TIMES = "Corrected beside naive", "Predicted time to the event"


def show_side_by_side(
    card: Card, title: str, aside: str, fits: dict[str, Any], workspace: Workspace
) -> None:
    """The coefficients that the fits share, with any truth. The naive fit comes last."""
    fit, info = next(iter(fits.values())), workspace.info
    table = pd.DataFrame({label: each.params for label, each in fits.items()}, fit.params.index)
    table = table[[all(name in each.params for each in fits.values()) for name in table.index]]
    shown = fit._design.names or list(table.index)
    effects = {label: each.to_frame().reindex(shown) for label, each in fits.items()}
    colours = [*[style.CORRECTED, style.GROUPS[0]][: len(fits) - 1], style.NAIVE, style.TRUTH]
    if info and info.truth and list(info.truth) == list(table.index) and workspace.is_whole:
        table["Truth"] = pd.Series(info.truth)
        effects["Truth"] = pd.DataFrame(
            dict.fromkeys(["estimate", "lower", "upper"], table["Truth"][shown])
        )
    effects = {label: part.rename(index=fit._label) for label, part in effects.items()}
    chart = forest(effects, f"{fit._scale_label}, with 95% interval", colours)
    card.show(title, aside, chart=chart, html=markup.table(table.rename(index=fit._label)))


class _Weighted(Model):
    """The naive fit, G and the weights."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.naive, self.surface, self.weights = Card(), Card(), Card()

    @staticmethod
    def unsuitable(sample: Sample) -> str | None:
        return (
            None
            if isinstance(sample, Referred | RightCensored)
            else "for referred or censored data"
        )

    def show_checks(self, fit: Any) -> None:
        weights = fit.diagnostics
        self.weights.show(
            "Weights", weights.interpretation, chart=plot_inverse_weights(weights, "weights")
        )
        if not fit.sample.truncated:
            self.naive.hide()
            self.surface.hide()
            self._show_with_naive(fit, None)
            return
        aside = "G is the chance that an event here is seen. Blank where the data cannot tell."
        self.surface.show("The surface of G", aside, chart=plot_inverse_weights(weights, "surface"))
        naive = fit.sample.ignore_truncation(), fit._design.formula
        work = partial(type(self).estimator, *naive, **self.arguments())
        self.view.fill(self.naive, _NAIVE, work, partial(self._show_with_naive, fit))

    def checks_code(self, fit: Any) -> list[str]:
        arguments = Source("sample.ignore_truncation()"), fit._design.formula
        naive = call(f"ts.{type(self).estimator.__name__}", *arguments, **self.arguments())
        return ["result.diagnostics", *([naive] if fit.sample.truncated else [])]

    def _show_with_naive(self, fit: Any, naive: Any) -> None:
        if naive is not None:
            fits, aside = {"Corrected": fit, "Naive": naive}, "The naive fit ignores referral."
            show_side_by_side(self.naive, _NAIVE, aside, fits, self.view.workspace)


def _profiles(fit: LeastSquaresFit) -> tuple[Any, np.ndarray, dict[str, pd.DataFrame]]:
    """The first continuous column's range, for each combination of up to two binary columns."""
    data = {name: fit.sample._column(name) for name in fit._design.columns}
    along = next((name for name, column in data.items() if columns.is_continuous(column)), None)
    if along is None:
        return None, np.empty(0), {}
    grid = np.linspace(data[along].quantile(0.02), data[along].quantile(0.98), 40)
    typical = {
        name: c.median() if columns.is_continuous(c) else c.mode().iloc[0]
        for name, c in data.items()
    }
    levels = {name: as_categories(c).categories for name, c in data.items() if c.nunique() == 2}
    varied, profiles = list(levels)[:2], {}
    for values in product(*(levels[name] for name in varied)):
        chosen = dict(zip(varied, values, strict=True))
        label = ", ".join(f"{name} = {value}" for name, value in chosen.items())
        profiles[label] = pd.DataFrame(typical | chosen | {along: grid})
    return along, grid, profiles


class LeastSquares(_Weighted):
    label = "Least-squares AFT"
    estimator = staticmethod(least_squares_aft)
    method = Method(
        r"\hat\beta = \arg\min \sum_i "
        r"\frac{\delta_i (\log X_i - \beta^{\top} W_i)^2}{\hat G(R_i, X_i)}",
        "Each event is weighted by one over its chance G of being seen: of recruitment outlasting "
        "the referral R, and follow-up outlasting the event time X.",
        f"{_THESIS} For right-censored data: Stute (1993); Koul, Susarla and Van Ryzin (1981); "
        "Miller (1976); Buckley and James (1979).",
    )

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.options = {"method": widgets.select("Estimator", "How censored times are allowed for")}
        self.split = widgets.select("Split by", "Under the model, the groups' curves coincide")
        view.updating.watch([self.split], self._update_residuals)
        self.times, self.residuals, self.fit_test = Card(), Card(self.split), Card()
        self.cards = [
            self.naive,
            self.times,
            self.surface,
            self.weights,
            self.residuals,
            self.fit_test,
        ]

    def adapt(self, sample: Sample) -> None:
        methods = {"Weighted least squares": "wls", "Koul-Susarla-Van Ryzin": "ksv"}
        if not sample.truncated:
            methods |= {"Buckley-James": "buckley_james", "Miller": "miller", "Kaplan-Meier": "km"}
        widgets.offer(self.options["method"], methods, keep=False)

    def show_checks(self, fit: LeastSquaresFit) -> None:
        super().show_checks(fit)
        with self.view.updating:
            widgets.offer(self.split, {**columns.groupings(fit.sample), "No split": ""})
        self._update_residuals()
        if len(fit.sample) <= 2000:
            self.check(self.fit_test, "Goodness of fit", partial(fit.goodness_of_fit, 200))
        else:
            self.fit_test.show("Goodness of fit", "Slow at this size: call fit.goodness_of_fit().")

    def _update_residuals(self) -> None:
        if (fit := self.view.result) is not None:
            by = self.split.value.of(fit.sample) if self.split.value else None
            aside = "If the model holds, the curves coincide."
            self.check(self.residuals, "Residual curves", partial(fit.residual_curve, by), aside)

    def _show_with_naive(self, fit: Any, naive: Any) -> None:
        super()._show_with_naive(fit, naive)
        along, grid, profiles = _profiles(fit)
        if along is None:
            self.times.hide()
            return
        lines = [
            (label, fit.predict_time(rows)["time"], naive and naive.predict_time(rows)["time"])
            for label, rows in profiles.items()
        ]
        chart = predicted_times(grid, lines, str(along), style.time_axis(fit.sample))
        self.times.show(
            _TIMES, f"Geometric means.{' Dashed: naive.' if naive else ''}", chart=chart
        )


class Transformation(_Weighted):
    label = "Transformation model"
    estimator = staticmethod(transformation_model)
    method = Method(
        r"h(T) = -\beta^{\top} W + \varepsilon",
        "h is any increasing function. An extreme-value error gives proportional hazards and a "
        "logistic one proportional odds. β makes the weighted share of pairs in which one subject "
        "outlives another match the model's.",
        f"{_THESIS} Cheng, Wei and Ying (1995). The horizon: Fine, Ying and Wei (1998).",
    )

    def __init__(self, view: View) -> None:
        super().__init__(view)
        models = {"Proportional hazards": "ph", "Proportional odds": "po"}
        self.options = {
            "model": widgets.select("Effects are", "What a covariate multiplies", models),
            "horizon": widgets.select(
                "Horizon", "Count only events by this time; it cures the bias of short follow-up"
            ),
        }
        self.cards = [self.naive, self.surface, self.weights]

    def adapt(self, sample: Sample) -> None:
        events = sample.times.query("event")["exit"]
        times = round_times(*time_range(sample), about=12)
        usable = times[(times > events.quantile(0.2)) & (times < events.max())].tolist()
        horizons = {f"{number(time)} {sample.unit or ''}".strip(): time for time in usable}
        widgets.offer(self.options["horizon"], {"None": 0, **horizons}, keep=False)

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"horizon": self.options["horizon"].value or None}
