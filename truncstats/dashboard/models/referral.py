"""The options and checks of the inverse-weighted models."""

from collections.abc import Callable, Hashable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from truncstats.dashboard.models.base import Model, check
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.conditioning import round_times, time_range
from truncstats.dashboard.state.options import choice
from truncstats.dashboard.state.steps import Content, card, step
from truncstats.dashboard.views.base import tabled
from truncstats.dashboard.views.equations import Method
from truncstats.plots import style
from truncstats.plots.estimates import forest
from truncstats.plots.referral import plot_inverse_weights, predicted_times
from truncstats.referral.least_squares import LeastSquaresFit, least_squares_aft
from truncstats.referral.transformation import transformation_model
from truncstats.samples.groups import as_categories
from truncstats.wording import number

_THESIS = "Wang (2014), a thesis on survival regression under referral bias."


def side_by_side(aside: str, fits: dict[str, Any], truth: dict[str, float] | None) -> Content:
    """The coefficients that the fits share, with any truth. The naive fit comes last."""
    fit = next(iter(fits.values()))
    table = pd.DataFrame({label: each.params for label, each in fits.items()}, fit.params.index)
    table = table[[all(name in each.params for each in fits.values()) for name in table.index]]
    shown = fit._design.names or list(table.index)
    effects = {label: each.to_frame().reindex(shown) for label, each in fits.items()}
    colours = [*[style.CORRECTED, style.GROUPS[0]][: len(fits) - 1], style.NAIVE, style.TRUTH]
    if truth and list(truth) == list(table.index):
        table["Truth"] = pd.Series(truth)
        effects["Truth"] = pd.DataFrame(
            dict.fromkeys(["estimate", "lower", "upper"], table["Truth"][shown])
        )
    effects = {label: part.rename(index=fit._label) for label, part in effects.items()}
    chart = forest(effects, f"{fit._scale.label}, with 95% interval", colours)
    return tabled(aside, table.rename(index=fit._label), chart=chart)


class _Weighted(Model):
    """The naive fit, G and the weights."""

    @step("The naive fit")
    @staticmethod
    def naive(
        fitter: Callable[..., Any], fit: Any, formula: list[Any], arguments: dict[str, Any]
    ) -> Any:
        sample = fit.sample
        return (
            fitter(sample.ignore_truncation(), formula, **arguments) if sample.truncated else None
        )

    @card("Corrected beside naive")
    @staticmethod
    def beside(fit: Any, naive: Any, truth: Any) -> Content | None:
        fits = {"Corrected": fit, "Naive": naive}
        return naive and side_by_side("The naive fit ignores referral.", fits, truth)

    @card("The surface of G", folded=True, when=lambda model: model.sample.truncated)
    @staticmethod
    def surface(fit: Any) -> Content | None:
        aside = "G is the chance that an event here is seen. Blank where the data cannot tell."
        if not fit.sample.truncated:
            return None
        return Content(aside, plot_inverse_weights(fit.diagnostics, "surface"))

    @card("Weights", folded=True)
    @staticmethod
    def weights(fit: Any) -> Content:
        weights = fit.diagnostics
        return Content(weights.interpretation, plot_inverse_weights(weights, "weights"))

    def checks_code(self, fit: Any) -> list[str]:
        naive = code.printed(self.root.model, fit._design.formula, naive=True, **self.arguments)
        return ["print(result.diagnostics)", *([naive] if fit.sample.truncated else [])]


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
    estimate = staticmethod(least_squares_aft)
    method_text = Method(
        r"\hat\beta = \arg\min \sum_i "
        r"\frac{\delta_i (\log X_i - \beta^{\top} W_i)^2}{\hat G(R_i, X_i)}",
        "Each event is weighted by one over its chance G of being seen: of recruitment outlasting "
        "the referral R, and follow-up outlasting the event time X.",
        f"{_THESIS} For right-censored data: Stute (1993); Koul, Susarla and Van Ryzin (1981); "
        "Miller (1976); Buckley and James (1979).",
    )

    method = choice("Estimator", "How censored times are allowed for")
    split = choice("Split by", "Under the model, the groups' curves coincide")

    controls = ("method", "n_boot")

    def start(self) -> None:
        super().start()
        methods = {"Weighted least squares": "wls", "Koul-Susarla-Van Ryzin": "ksv"}
        if not self.sample.truncated:
            methods |= {"Buckley-James": "buckley_james", "Miller": "miller", "Kaplan-Meier": "km"}
        self.offer("method", methods, "wls")

    def arrange(self, changed: str) -> None:
        if changed == "sample":
            splits = columns.groupings(self.sample)
            self.offer("split", splits | {"No split": None}, *list(splits.values())[:1])

    @card("Predicted time to the event", folded=True)
    @staticmethod
    def times(fit: LeastSquaresFit, naive: Any) -> Content | None:
        along, grid, profiles = _profiles(fit)
        if along is None:
            return None
        lines = [
            (label, fit.predict_time(rows)["time"], naive and naive.predict_time(rows)["time"])
            for label, rows in profiles.items()
        ]
        chart = predicted_times(grid, lines, str(along), style.time_axis(fit.sample))
        return Content(f"Geometric means.{' Dashed: naive.' if naive else ''}", chart)

    @card("Residual curves", "split", folded=True)
    @staticmethod
    def residuals(fit: LeastSquaresFit, split: Hashable) -> Content:
        curves = fit.residual_curve(columns.groups_of(fit.sample, split))
        return check(curves, fit, "If the model holds, the curves coincide.")

    @card("Goodness of fit", slow=True, folded=True)
    @staticmethod
    def goodness(fit: LeastSquaresFit) -> Content:
        if len(fit.sample) > 2000:
            return Content("Slow at this size: call fit.goodness_of_fit().")
        return check(fit.goodness_of_fit(200), fit)


class Transformation(_Weighted):
    estimate = staticmethod(transformation_model)
    method_text = Method(
        r"h(T) = -\beta^{\top} W + \varepsilon",
        "h is any increasing function. An extreme-value error gives proportional hazards and a "
        "logistic one proportional odds. β makes the weighted share of pairs in which one subject "
        "outlives another match the model's.",
        f"{_THESIS} Cheng, Wei and Ying (1995). The horizon: Fine, Ying and Wei (1998).",
    )

    effects = choice(
        "Effects are",
        "What a covariate multiplies",
        {"Proportional hazards": "ph", "Proportional odds": "po"},
    )
    horizon = choice(
        "Horizon", "Count only events by this time; it cures the bias of short follow-up"
    )

    controls = ("effects", "horizon", "n_boot")

    def start(self) -> None:
        super().start()
        sample, follow_up = self.sample, self.sample._follow_up
        events, times = (
            pd.Series(follow_up.exit[follow_up.event]),
            round_times(*time_range(sample), 12),
        )
        usable = times[(times > events.quantile(0.2)) & (times < events.max())].tolist()
        horizons = {f"{number(time)} {sample.unit or ''}".strip(): time for time in usable}
        self.offer("horizon", {"None": None, **horizons}, None)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"model": self.effects, "horizon": self.horizon}
