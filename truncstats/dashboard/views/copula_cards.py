"""The figures and tables of one copula fit, and the slider that fixes its tau."""

from typing import Any

import numpy as np
import pandas as pd

from truncstats.copulas.moments import copula_moments
from truncstats.copulas.npmle import NpmleFit
from truncstats.copulas.profile import TauProfile
from truncstats.copulas.selection import CopulaSelection
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Correlation, button, switch
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Part, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.base import own_notes, tabled
from truncstats.plots import chart_of, curves
from truncstats.plots import copulas as plots

_MOMENT_ROWS = 2000  # the jackknife takes many seconds beyond this
_METHODS = ("emura", "chaieb")


def _row(fit: Any) -> dict[str, float]:
    return {
        "theta": fit.params["theta"],
        "std_error": fit.std_errors["theta"],
        "tau": fit.tau,
        "median": fit.curve.quantile(0.5),
        "share observed": fit.inclusion_probability,
    }


def _shaded(fit: NpmleFit) -> str:
    return f"Blue shading: pointwise 95% interval{' at this tau' if fit.fixed else ''}."


class CopulaCards(Part):
    tau: Any = Correlation(
        None, label="Kendall's tau", doc="Refit the curves with the dependence fixed here"
    )
    to_estimate = button("Reset", "Return to the estimate")
    check_fit = switch("Check the fit", "Refit to 200 samples drawn from the fit; it takes a while")

    late = ("tau",)

    def start(self) -> None:
        self.reset("check_fit")

    def arrange(self, changed: str) -> None:
        if changed not in ("tau", "check_fit"):
            self.tau = None
        self.show(to_estimate=self.tau is not None)

    def adopt(self, step: str, output: Any) -> None:
        if step == "estimate":
            low, high = 100 * np.array(output._copula.tau_range(output._working))
            self.span("tau", np.ceil(low) / 100, np.floor(high) / 100, 0.01, output.tau)
            self.arrange("tau")

    @step()
    @staticmethod
    def result(estimate: NpmleFit, tau: float | None) -> NpmleFit:
        return estimate if tau is None else estimate.at_tau(tau)

    @card("If a copula joins the two times", width=FULL_WIDTH)
    @staticmethod
    def finding(result: NpmleFit) -> Content:
        return Content(
            "Its test can disagree with those above: it has more power if a copula holds, and "
            "misleads if none does.",
            html=markup.paragraphs(result.interpretation),
            notes=result.notes,
        )

    @card("Fitted density over the data", "tau", "to_estimate", width=390)
    @staticmethod
    def density(result: NpmleFit) -> Content:
        how = "fixed at" if result.fixed else "estimated as"
        aside = f"{result._copula.label}, with tau {how} {result.tau:z.2f}."
        return Content(aside, plots.plot_density(result))

    @card("The curve in the population", width=390)
    @staticmethod
    def curve(selection: CopulaSelection, result: NpmleFit) -> Content:
        chart = plots.plot_plausible_curves(selection, result)
        aside = f"{_shaded(result)} Plausible fits are within 10 of the best AIC."
        return Content(aside, chart, title=f"{result.curve._axis[0]} in the population")

    @card("Copulas ranked against independence", width=600, folded=True)
    @staticmethod
    def ranking(selection: CopulaSelection, estimate: NpmleFit) -> Content:
        values = {
            label: f"{family}|{form}|{'' if np.isnan(df) else int(df)}"
            for label, family, form, df in selection.table[["family", "form", "df"]].itertuples()
        }
        html = markup.table(
            selection._summary_table(), values=values, chosen=estimate._copula.label
        )
        return Content(f"{selection.interpretation} Click a row.", html=html)

    @card("The truncation time in the population", width=390, folded=True)
    @staticmethod
    def truncation_curve(selection: CopulaSelection, result: NpmleFit) -> Content:
        curve = result.truncation_curve
        traces = plots.beside_independence(curve, selection.independence.truncation_curve)
        chart = curves.curves_chart(traces, *curves.axes_of(curve))
        return Content(_shaded(result), chart, title=f"{curve._axis[0]} in the population")

    @step("The profile likelihood", slow=True)
    @staticmethod
    def profile(estimate: NpmleFit) -> TauProfile:
        return estimate.profile()

    @card("Profile likelihood", width=390, folded=True)
    @staticmethod
    def likelihood(profile: TauProfile, tau: float | None) -> Content:
        alone = "It is for this copula alone, and does not allow for the search."
        chart = plots.plot_profile(profile, tau)
        return Content(f"{profile.interpretation} {alone}", chart, notes=profile.notes)

    @card("Sensitivity to the dependence", width=390, folded=True)
    @staticmethod
    def sensitivity(profile: TauProfile, tau: float | None) -> Content:
        aside = "How the curve moves if tau is not what was estimated."
        return Content(aside, plots.plot_sensitivity(profile, tau))

    @card("Parameters", width=390, folded=True, slow=True)
    @staticmethod
    def parameters(estimate: NpmleFit) -> Content:
        table = markup.table(estimate._summary_table().rename(index=estimate._label))
        facts = "".join(
            markup.aside(f"{k}: {value}.") for k, value in estimate._all_facts().items()
        )
        return Content("With profile-likelihood limits.", html=table + facts, title=estimate.title)

    @card("Goodness of fit", "check_fit", width=390, folded=True, slow=True)
    @staticmethod
    def goodness(estimate: NpmleFit, check_fit: bool) -> Content:
        if not check_fit:
            return Content("Does the fit describe early and late entrants alike?")
        test = estimate.goodness_of_fit()
        return Content(test.interpretation, chart_of(test), notes=own_notes(test, estimate))

    @step(instant=True, always=True)
    @staticmethod
    def moment_family(estimate: NpmleFit) -> str | None:
        if estimate.sample.n_subjects > _MOMENT_ROWS:
            return None
        return "frank" if estimate.family == "frank" else "clayton"

    @card("Moment estimators beside the NPMLE", width=390, folded=True, slow=True)
    @staticmethod
    def moments(selection: CopulaSelection, moment_family: str | None) -> Content:
        if moment_family is None:
            return Content(f"Slow past {_MOMENT_ROWS:,} subjects; ts.copula_moments computes them.")
        sample = selection.sample
        fits: dict[str, Any] = {
            m.capitalize(): copula_moments(sample, moment_family, m) for m in _METHODS
        }
        notes = [note for fit in fits.values() for note in own_notes(fit, sample)]
        if npmle := selection.fits.get(fits["Emura"]._copula.label):
            fits = {"NPMLE": npmle, **fits}
        aside = f"They cover semi-survival Clayton and Frank. Shown: {moment_family.capitalize()}."
        table = pd.DataFrame({label: _row(fit) for label, fit in fits.items()}).T
        return tabled(aside, table, notes=notes)

    def code(self, done: Computation) -> list[str]:
        family = done.output("moment_family")
        return [
            "print(result, result.profile(), sep='\\n')",
            *(["print(result.goodness_of_fit())"] if self.check_fit else []),
            *(code.printed("copula_moments", family, method) for method in _METHODS if family),
            *([] if self.tau is None else [f"print(result := result.at_tau({self.tau!r}))"]),
        ]
