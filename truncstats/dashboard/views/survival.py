"""The Survival view: product-limit curves beside the naive ones."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
import param

from truncstats.competing.incidence import IncidenceCurve
from truncstats.dashboard.models.parametric import distributions_for, favoured
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.conditioning import (
    Conditioning,
    minimum_risk_set,
    round_times,
    time_range,
)
from truncstats.dashboard.state.options import choice, switch
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views.base import View, citation, sentences, tabled
from truncstats.dashboard.views.curve_methods import method_of
from truncstats.dashboard.views.curve_tables import (
    at_chosen_times,
    by_label,
    restricted_means,
    risk_differences,
)
from truncstats.dashboard.views.equations import Method
from truncstats.distributions.curve import ParametricCurve
from truncstats.distributions.families import FAMILIES
from truncstats.distributions.parametric import parametric
from truncstats.double.curve import DoubleCurve
from truncstats.errors import DataError
from truncstats.first_look import curve_estimator
from truncstats.inference.curves import GroupedCurves
from truncstats.nonparametric.logrank import logrank_test
from truncstats.notes import as_note
from truncstats.plots import curves as plots
from truncstats.plots import style
from truncstats.plots.at_risk import counts_at_risk
from truncstats.plots.competing import plot_stacked
from truncstats.plots.distributions import curve_layers, hazard_chart
from truncstats.plots.double import CHANCE_ASIDE, plot_chance_seen
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred
from truncstats.samples.registry import AT_RISK, DOUBLE, refusal
from truncstats.wording import number, with_unit

# Channing's men are too few before 68 years; their curve collapses without this.
_USUAL_START = {"channing": 816.0}
_USUAL_FIT = {"hepatitis_like": "lognormal"}
_WHY_THEY_PART = (
    "They count people whose referral would come later than any seen; the weighted curve cannot."
)


class _Fits(NamedTuple):
    curves: dict[str, ParametricCurve]
    drawn: list[tuple[ParametricCurve, str, str]]  # each with its colour and label
    notes: list[str]


class Survival(Conditioning, View):
    title, can_pin = "Survival", True

    group = choice("Group by", "Draw one curve for each group, and compare them")
    min_at_risk = minimum_risk_set(1)
    fitted = choice("Fitted curve", "Add a parametric curve and its hazard")

    strata = choice("Compare within", "Strata for the log-rank test")
    rho = choice(
        "Test",
        "Fleming and Harrington's weights stress early differences",
        {"Log-rank": 0, "Early differences (ρ = 1)": 1, "Very early ones (ρ = 2)": 2},
    )
    show_naive = switch("Naive curves", "Also draw the curves that ignore truncation", True)
    summarise = switch(
        "At chosen times", "Survival and its differences at some times, and the restricted mean"
    )
    times = param.String(label="Times", doc="Like 70, 80, 90; the mean is up to the last of them")

    controls = (
        *("group", "rho", "strata", "conditional", "given", "min_at_risk", "fitted"),
        *("show_naive", "summarise", "times"),
    )
    folded = ("rho", "strata", "min_at_risk", "fitted", "summarise")

    def start(self) -> None:
        groupings = columns.groupings(self.sample)
        usual = groupings.get(self.info.covariates[0]) if self.info else None
        self.offer("group", {"No groups": None, **groupings}, usual, None)
        start = _USUAL_START.get(self.root.dataset) if self.sample.truncated else None
        self.condition_on(0.1, start is not None, start)
        self.min_at_risk, self.summarise, self.rho, self.strata = 1, False, 0, None
        inner = round_times(*time_range(self.sample), about=5)[1:-1]
        self.times = ", ".join(
            f"{t:.12g}" for t in (inner if inner.size else time_range(self.sample)[1:])
        )
        distributions = {"None": None, **distributions_for(self.sample)}
        self.offer("fitted", distributions, _USUAL_FIT.get(self.root.dataset), None)
        if self.fitted:
            self.reveal("fitted")
        self.show(
            min_at_risk=self.sample.design in AT_RISK, fitted=not refusal(parametric, self.sample)
        )

    def arrange(self, changed: str) -> None:
        super().arrange(changed)
        self.offer("group", {"No groups": None, **columns.groupings(self.sample)})
        others = {k: v for k, v in columns.categories(self.sample).items() if v != self.group}
        self.offer("strata", {"Everyone": None, **others})
        tested = self.group is not None and not refusal(logrank_test, self.sample)
        self.show(rho=tested, strata=tested and others)
        self.summarise |= changed == "times"
        self.show(times=self.summarise, show_naive=self.sample.truncated)

    @property
    def linking(self) -> bool:
        """Each group's windows must be linked among themselves."""
        return self.root.largest_component and self.group is not None

    @property
    def chosen_times(self) -> str | None:
        return self.times if self.summarise else None

    @property
    def method_text(self) -> Method:
        return method_of(self.sample)

    @step()
    @staticmethod
    def result(
        sample: Any, group: Hashable, condition: float | None, min_at_risk: int, linking: bool
    ) -> Any:
        by = columns.groups_of(sample, group)
        if linking:
            sample = sample.largest_component(by)
        return curve_estimator(sample)(sample, by, condition, min_at_risk=min_at_risk)

    @step("The naive curve")
    @staticmethod
    def naive(result: Any, sample: Sample, group: Hashable, condition: float | None) -> Any:
        if not sample.truncated:
            return None
        by = columns.groups_of(sample, group)
        return curve_estimator(sample)(sample.ignore_truncation(), by, condition)

    @step()
    @staticmethod
    def logrank(sample: Sample, group: Hashable, strata: Hashable, rho: int) -> Any:
        """The test, None if none applies, or why it failed."""
        if group is None or refusal(logrank_test, sample):
            return None
        try:
            return logrank_test(sample, columns.groups_of(sample, group), strata, rho)
        except DataError as error:
            return as_note(error, "There is no log-rank test. ")

    @step("The fitted curve")
    @staticmethod
    def fits(result: Any, fitted: str | None, condition: float | None, scope: str) -> _Fits:
        """A fit to each curve's own sample, under that curve's condition."""
        fits, grouped = _Fits({}, [], []), isinstance(result, GroupedCurves)
        if fitted is None:
            return fits
        for position, (label, curve) in enumerate(by_label(result, scope).items()):
            whose = f"{label}: " if grouped else ""
            try:
                fit = parametric(curve.sample, distribution=fitted)
                smooth = fit.curve(given=fit.observed_from if condition is None else condition)
            except DataError as error:
                fits.notes.append(as_note(error, f"{whose}There is no fitted curve. "))
                continue
            fits.curves[label] = smooth
            fits.drawn.append(
                (smooth, style.group_colour(position), label if grouped else "Fitted")
            )
            fits.notes.extend(note.but(whose) for note in fit._notes)
        return fits

    @card(width=FULL_WIDTH)
    @staticmethod
    def lead(result: Any, logrank: Any, condition: float | None, fits: _Fits) -> Content:
        said, notes = [result.interpretation], [*result.notes, *fits.notes]
        if not isinstance(result, GroupedCurves):
            said += [curve.interpretation for curve in fits.curves.values()]
        if isinstance(logrank, str):
            notes.append(logrank)
        elif logrank is not None:
            whole = "" if condition is None else "The test uses all the follow-up."
            said, notes = [*said, logrank.interpretation, whole], [*notes, *logrank.notes]
        return sentences(*said, notes=notes)

    @card("Curves", width=FULL_WIDTH, own=True)
    @staticmethod
    def curves(
        result: Any, naive: Any, fits: _Fits, fitted: str, dataset: str, show_naive: bool
    ) -> Content:
        naive = naive if show_naive else None
        axes = plots.axes_of(next(iter(by_label(result).values())))
        aside = "Shading is the pointwise 95% interval."
        aside += "" if naive is None else " Naive curves, dashed, ignore the truncation."
        chart = plots.curves_chart(plots.with_naive(result, naive), *axes, height=350)
        alone = not isinstance(result, GroupedCurves)
        for curve, colour, label in fits.drawn:
            smooth = curve_layers(curve, colour, label if alone else "", band=alone)
            chart = replace(chart, layers=[*chart.layers, *smooth])
        if fits.drawn:
            aside += f" Smooth curves are {FAMILIES[fitted].label} fits."
        if fits.drawn and isinstance(result.sample, Referred):
            aside += f" {_WHY_THEY_PART} {favoured(dataset)}"
        return Content(aside, chart, title=result.title)

    @card(width=560)
    @staticmethod
    def medians(result: Any, naive: Any, scope: str, fits: _Fits) -> Content:
        curves = by_label(result, scope)
        if result.sample.competing_value is not None:
            table = result._summary_table().set_axis(list(curves))
            return tabled(style.time_axis(result.sample), table, title="Risks")
        table = pd.DataFrame([curve._median_row() for curve in curves.values()], list(curves))
        if naive is not None:
            table["naive median"] = naive._summary_table()["median"].to_numpy()
        if fits.curves:
            table["fitted median"] = pd.Series({k: c.quantile(0.5) for k, c in fits.curves.items()})
        return tabled(style.time_axis(result.sample), table, title="Medians")

    @card("Number at risk", folded=True, when=lambda view: view.sample.design not in DOUBLE)
    @staticmethod
    def at_risk(result: Any, scope: str) -> Content:
        times = round_times(*time_range(result.sample))
        counts = {label: counts_at_risk(c, times) for label, c in by_label(result, scope).items()}
        table = pd.DataFrame(counts, index=[number(time, 6) for time in times]).T
        return tabled(style.time_axis(result.sample), table)

    @card()
    @staticmethod
    def each_curve(result: Any) -> list[Content]:
        cards = []
        for label, curve in by_label(result).items():
            whose = f": {label}" if isinstance(result, GroupedCurves) else ""
            if isinstance(curve, DoubleCurve):
                chart, title = plot_chance_seen(curve), f"Chance of being seen{whose}"
                cards.append(Content(CHANCE_ASIDE, chart, title=title))
            elif isinstance(curve, IncidenceCurve):
                aside = "Above the stack are those who are still free of every event."
                cards.append(
                    Content(aside, plot_stacked(curve), title=f"Every kind of event{whose}")
                )
        return cards

    at_times = card("At chosen times", width=480)(staticmethod(at_chosen_times))
    differences = card("Difference in risk", width=480)(staticmethod(risk_differences))
    means = card("Restricted mean", width=480)(staticmethod(restricted_means))

    @card("Fitted hazard", width=FULL_WIDTH)
    @staticmethod
    def hazard(result: Any, fits: _Fits) -> Content | None:
        # Given the event by some time, the hazard runs to infinity there and tells nothing.
        if not fits.drawn or next(iter(by_label(result).values()))._of_cdf:
            return None
        return Content("With its 95% interval.", hazard_chart(fits.drawn))

    source = citation

    def figure_options(self) -> dict[str, Any]:
        return {"naive": True} if self.show_naive and self.sample.truncated else {}

    def methods(self, done: Computation) -> list[str]:
        result, unit = done.output("result"), self.sample.unit
        details = {
            f"by {self.group}": self.group is not None,
            f"conditional on {with_unit(self.given, unit, exact=True)}": self.conditional,
            f"where at least {self.min_at_risk} were at risk": self.min_at_risk > 1,
            "with pointwise 95% intervals": True,
        }
        how = ", ".join(detail for detail, applies in details.items() if applies)
        name = next(iter(by_label(result).values())).title
        said = [f"{name}s were estimated {how}.", self.method_text.sources]
        if not isinstance(done.output("logrank"), str | None):
            test = (
                f"Fleming and Harrington's test with ρ = {self.rho}"
                if self.rho
                else "the log-rank test"
            )
            within = "" if self.strata is None else f", stratified by {self.strata}"
            said.append(f"Groups were compared by {test}{within}.")
        if done.output("differences"):
            said.append("Differences in risk have Wald intervals.")
        if done.output("means"):
            said.append("Restricted means are areas under these curves.")
        if self.fitted:
            said.append(
                f"Smooth curves are {FAMILIES[self.fitted].label} fits by maximum likelihood."
            )
        return said

    def analysis_code(self, done: Computation) -> list[str]:
        by = None if self.group is None else columns.grouping(self.sample, self.group).code()
        options = {"by": by, "given": self.condition}
        least = self.min_at_risk if self.min_at_risk > 1 else None
        name, lines = curve_estimator(self.sample).__name__, []
        if self.sample.truncated:
            lines.append(code.printed(name, **options, naive=True))
        if self.linking:
            lines += [f"by = {code.literal(by)}", "sample = sample.largest_component(by)"]
            options["by"] = code.Source("by")
        lines += [code.analysis(name, **options, min_at_risk=least), "print(result)"]
        if not isinstance(done.output("logrank"), str | None):
            lines.append(code.printed("logrank_test", by, strata=self.strata, rho=self.rho or None))
        if done.output("at_times"):
            times = columns.numbers_in(self.times)
            lines.append(f"print(result.table_at({times}))")
            if done.output("differences"):
                lines.append(f"print(result.difference({times}))")
            if done.output("means"):
                lines.append(f"print(result.restricted_mean({max(times)}))")
        fits, curves = done.output("fits"), by_label(done.output("result"))
        if self.fitted and (fits is None or len(fits.curves) == len(curves)):
            fit = code.call("ts.parametric", code.Source("curve.sample"), distribution=self.fitted)
            given = "fit.observed_from" if self.condition is None else code.literal(self.condition)
            lines += [
                f"for curve in {'result.values()' if by else '[result]'}:",
                f"    fit = {fit}",
                f"    print(fit.curve(given={given}))",
            ]
        return lines
