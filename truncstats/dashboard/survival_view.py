"""The Survival view: product-limit curves beside the naive ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from truncstats.dashboard import cards, code, columns, markup, widgets
from truncstats.dashboard.curve_controls import (
    GivenControl,
    minimum_risk_set,
    round_times,
    time_range,
)
from truncstats.dashboard.equations import Method
from truncstats.dashboard.models.parametric import distributions_for, favoured
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.distributions.curve import ParametricCurve
from truncstats.distributions.families import FAMILIES
from truncstats.distributions.parametric import parametric
from truncstats.errors import DataError
from truncstats.inference.curves import GroupedCurves
from truncstats.nonparametric.logrank import logrank_test
from truncstats.nonparametric.product_limit import product_limit
from truncstats.plots import curves as plots
from truncstats.plots import style
from truncstats.plots.distributions import curve_layers, hazard_chart
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred
from truncstats.wording import number

# Channing's men are too few before 68 years; their curve collapses without this.
_USUAL_START = {"channing": 816.0}
_USUAL_FIT = {"hepatitis_like": "lognormal"}
_WHY_THEY_PART = (
    "They count people whose referral would come later than any seen; the weighted curve cannot."
)

_FORWARD = Method(
    r"\hat S(t) = \prod_{s \le t} \left(1 - \frac{d(s)}{R(s)}\right)",
    "d(s) counts the events at s, and R(s) those who have entered and not yet left. Bands are "
    "pointwise 95% limits from Greenwood's variance on the log-log scale.",
    "Tsai, Jewell and Wang (1987), Biometrika.",
)
_REVERSE = Method(
    r"\hat F(t) = \prod_{s > t} \left(1 - \frac{d(s)}{R(s)}\right)",
    "d(s) counts the events at s, and R(s) those whose event came by s and whose limit is not "
    "before s. Bands are pointwise 95% limits from Greenwood's variance on the log-log scale.",
    "Lynden-Bell (1971), Monthly Notices of the Royal Astronomical Society.",
)
_WEIGHTED = Method(
    r"\hat S(t) = 1 - \frac{\sum_i \delta_i 1(X_i \le t) / \hat G(R_i, X_i)}"
    r"{\sum_i 1 / \hat G(R_i, 0)}",
    "Each event counts by one over its chance G of being seen, and each subject by one over the "
    "chance of being referred in time. Bands are pointwise 95% limits from 200 bootstrap samples.",
    "G is the polar product-limit estimator of Wang (2014), equation (3.16).",
)


@dataclass(frozen=True)
class _Output:
    curves: Any
    traces: list[plots.Trace]
    medians: pd.DataFrame
    at_risk: pd.DataFrame
    logrank: str
    notes: list[str]
    fitted: list[tuple[ParametricCurve, str, str]]  # each with its colour and label


def _by_label(curves: Any, scope: str = "") -> dict[str, Any]:
    return curves._named() if isinstance(curves, GroupedCurves) else {scope or "Everyone": curves}


def _fit_curves(
    curves: dict[str, Any], distribution: str, given: float | None
) -> tuple[dict[str, ParametricCurve], list[str]]:
    """A fit to each curve's own sample, under that curve's condition; and their notes."""
    fitted, notes = {}, []
    for label, curve in curves.items():
        whose = f"{label}: " if len(curves) > 1 else ""
        try:
            fit = parametric(curve.sample, distribution=distribution)
            fitted[label] = fit.curve(given=fit.observed_from if given is None else given)
            notes += [whose + note for note in fit.notes[len(curve.sample.notes) :]]
        except DataError as error:
            notes.append(f"{whose}There is no fitted curve. {error}")
    return fitted, notes


def _traces(curves: Any, naive: Any) -> list[plots.Trace]:
    if isinstance(curves, GroupedCurves):
        corrected = plots.group_traces(curves)
        ignoring = [
            replace(trace, label=f"{trace.label}, naive", dash="dashed")
            for trace in (plots.group_traces(naive, band=False) if naive else [])
        ]
        return [*corrected, *ignoring]
    return [plots.trace(curves)] if naive is None else plots.beside_naive(curves, naive)


def _analyse(
    sample: Sample,
    grouping: Any,
    given: float | None,
    min_at_risk: int,
    distribution: str,
    scope: str,
) -> _Output:
    by = grouping.of(sample) if grouping else None
    curves = product_limit(sample, by, given, min_at_risk)
    naive = product_limit(sample.ignore_truncation(), by, given) if sample.truncated else None
    named = _by_label(curves, scope)
    medians = pd.DataFrame([curve._median_row() for curve in named.values()], list(named))
    if naive is not None:
        medians["naive median"] = naive._summary_table()["median"].to_numpy()
    times = round_times(*time_range(sample))
    counts = {label: curve.at_risk(times) for label, curve in named.items()}
    at_risk = pd.DataFrame(counts, index=[number(time, 6) for time in times]).T
    logrank, notes = "", list(curves.notes)
    if by is not None and not isinstance(sample, Referred):
        try:
            test = logrank_test(sample, by)
            whole = " The test uses all the follow-up." if given is not None else ""
            logrank, notes = test.interpretation + whole, [*notes, *test.notes]
        except DataError as error:
            notes.append(f"There is no log-rank test. {error}")
    fitted, cautions = _fit_curves(named, distribution, given) if distribution else ({}, [])
    if fitted:
        medians["fitted median"] = pd.Series({k: c.quantile(0.5) for k, c in fitted.items()})
    drawn = [
        (
            fitted[label],
            style.group_colour(position),
            "Fitted" if by is None else label,
        )
        for position, label in enumerate(named)
        if label in fitted
    ]
    traces = _traces(curves, naive)
    return _Output(curves, traces, medians, at_risk, logrank, [*notes, *cautions], drawn)


class SurvivalView(View):
    title = "Survival"
    can_pin = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.group = widgets.select("Group by", "Draw one curve for each group, and compare them")
        self.given = GivenControl()
        self.min_at_risk = minimum_risk_set(1)
        self.distribution = widgets.select("Fitted curve", "Add a parametric curve and its hazard")
        self.controls.objects = [
            self.group,
            *self.given.widgets,
            self.min_at_risk,
            self.distribution,
        ]
        self.refresh_on(*self.controls)
        self.curves = cards.Card(width=900)
        self.medians, self.at_risk = cards.Card(), cards.Card()
        self.hazard = cards.Card(width=900)
        self.content.objects = [cards.flow(self.curves, self.medians, self.at_risk, self.hazard)]

    def adapt(self, new_data: bool) -> None:
        workspace = self.workspace
        groupings = columns.groupings(workspace.sample)
        usual = groupings.get(workspace.info.covariates[0]) if workspace.info and new_data else None
        widgets.offer(self.group, {"No groups": "", **groupings}, usual, keep=not new_data)
        if new_data:
            offered = {"None": "", **distributions_for(workspace.whole)}
            widgets.offer(
                self.distribution, offered, _USUAL_FIT.get(workspace.dataset.value), keep=False
            )
            start = _USUAL_START.get(workspace.dataset.value)
            self.given.adapt(workspace.whole, start is not None, start)
            self.min_at_risk.param.update(
                value=1, visible=not isinstance(workspace.whole, Referred)
            )

    def compute(self) -> Callable[[], Any]:
        options = self.group.value, self.given.value, self.min_at_risk.value or 1
        return partial(
            _analyse, self.workspace.sample, *options, self.distribution.value, self.workspace.scope
        )

    def settings(self) -> dict[str, Any]:
        return {
            "group": self.group,
            **self.given.settings(),
            "min_at_risk": self.min_at_risk,
            "fitted": self.distribution,
        }

    def analysis_code(self) -> list[str]:
        by = self.group.value.code() if self.group.value else None
        options = {"by": by, "given": self.given.value}
        least = self.min_at_risk.value if (self.min_at_risk.value or 1) > 1 else None
        lines = [code.analysis("product_limit", **options, min_at_risk=least), "print(result)"]
        if self.workspace.sample.truncated:
            naive = code.call(
                "ts.product_limit", code.Source("sample.ignore_truncation()"), **options
            )
            lines.append(f"print({naive})")
        if self._has_logrank:
            lines.append(f"print({code.call('ts.logrank_test', code.Source('sample'), by)})")
        if self._has_fit:
            fit = code.call(
                "ts.parametric", code.Source("curve.sample"), distribution=self.distribution.value
            )
            given = (
                "fit.observed_from" if self.given.value is None else code.literal(self.given.value)
            )
            lines += [
                f"for curve in {'result.values()' if by else '[result]'}:",
                f"    fit = {fit}",
                f"    print(fit.curve(given={given}))",
            ]
        return lines

    def show(self, output: _Output) -> None:
        self._has_logrank = bool(output.logrank)
        self.result = curves = output.curves
        sample, first = curves.sample, next(iter(_by_label(curves).values()))
        self._has_fit = len(output.fitted) == len(_by_label(curves))
        alone = bool(output.fitted) and not isinstance(curves, GroupedCurves)
        model = output.fitted[0][0].interpretation if alone else ""
        self.say(curves.interpretation, model, output.logrank, notes=output.notes)
        aside = "Shading is the pointwise 95% interval."
        aside += " Naive curves, dashed, ignore the truncation." if sample.truncated else ""
        chart = plots.curves_chart(output.traces, *plots.axes_of(first), height=350)
        for curve, colour, label in output.fitted:
            smooth = curve_layers(curve, colour, label if alone else "", band=alone)
            chart = replace(chart, layers=[*chart.layers, *smooth])
        if output.fitted:
            aside += f" Smooth curves are {FAMILIES[self.distribution.value].label} fits."
        if output.fitted and isinstance(sample, Referred):
            aside += f" {_WHY_THEY_PART} {favoured(self.workspace)}"
        self.curves.show(curves.title, aside, chart=chart)
        # Given the event by some time, the hazard runs to infinity there and tells nothing.
        if output.fitted and not first._of_cdf:
            chart = hazard_chart(output.fitted)
            self.hazard.show("Fitted hazard", "With its 95% interval.", chart=chart)
        else:
            self.hazard.hide()
        axis = style.time_axis(sample)
        self.medians.show("Medians", axis, html=markup.table(output.medians))
        self.at_risk.show("Number at risk", axis, html=markup.table(output.at_risk))
        method = (
            _WEIGHTED if isinstance(sample, Referred) else _REVERSE if first._of_cdf else _FORWARD
        )
        self.cite(method)
