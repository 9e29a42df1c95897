"""The options and checks of the parametric models."""

from typing import Any

import param

from truncstats.dashboard.models.base import Model, check
from truncstats.dashboard.models.referral import side_by_side
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state.options import choice
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card
from truncstats.dashboard.views.base import tabled
from truncstats.dashboard.views.equations import Method
from truncstats.distributions.families import FAMILIES, families_for
from truncstats.distributions.fit import ParametricFit
from truncstats.distributions.parametric import MAX_KNOTS, parametric
from truncstats.distributions.selection import select_distribution
from truncstats.plots.distributions import plot_parametric
from truncstats.referral.least_squares import least_squares_aft
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred
from truncstats.samples.registry import refusal

_EACH_ASSUMES = (
    "The joint model assumes its distribution, and a referral fraction unrelated to the rest. "
    "Weighted least squares, the thesis's estimator, assumes neither, but needs follow-up to "
    "outlast the longest times. The naive fit has the same distribution and ignores referral."
)


def distributions_for(sample: Sample) -> dict[str, str]:
    return {FAMILIES[name].title: name for name in families_for(isinstance(sample, Referred))}


def favoured(dataset: str) -> str:
    if dataset != "hepatitis_like":
        return ""
    return "These data were simulated from the log-normal joint model, which favours it."


class Parametric(Model):
    estimate = staticmethod(parametric)
    method_text = Method(
        r"L = \prod_i \frac{f(X_i)^{\delta_i} S(X_i)^{1 - \delta_i}}{P(\mathrm{seen}_i)}",
        "The chance of being seen is S(entry), or that of the limit or the window. For a referred "
        "sample, referral comes at a beta-distributed fraction of the time; the numerator then "
        "includes its density, and the chance is that of referral by the limit.",
        "Splines: Royston and Parmar (2002). Generalised gamma: Prentice (1974). Referral: Tom, "
        "Farewell and Bird (2014).",
    )

    distribution = choice("Distribution", "The shape of the time to the event")
    knots = param.Integer(1, bounds=(0, MAX_KNOTS), doc="More knots let the hazard bend more")

    controls = ("distribution", "knots", "n_boot")

    def start(self) -> None:
        super().start()
        usual = "lognormal" if isinstance(self.sample, Referred) else "weibull"
        self.offer("distribution", distributions_for(self.sample), usual)

    def arrange(self, changed: str) -> None:
        self.show(knots=self.distribution == "spline")

    @property
    def arguments(self) -> dict[str, Any]:
        knots = {"knots": self.knots} if self.shows("knots") else {}
        return {"distribution": self.distribution, **knots}

    @card("Beside the other estimators", width=FULL_WIDTH)
    @staticmethod
    def beside(fit: ParametricFit, formula: list[Any], truth: Any, dataset: str) -> Content | None:
        if not isinstance(sample := fit.sample, Referred):
            return None
        fits = {
            "Joint model": fit,
            "Weighted least squares": least_squares_aft(sample, formula),
            "Naive": parametric(sample.ignore_truncation(), formula, fit.distribution),
        }
        return side_by_side(f"{_EACH_ASSUMES} {favoured(dataset)}", fits, truth)

    @card("Fitted over the nonparametric curve")
    @staticmethod
    def curve(fit: ParametricFit, formula: list[Any]) -> Content:
        aside = "The fitted hazard is averaged over those at risk." if formula else ""
        if isinstance(fit.sample, Referred):
            aside = "Of the whole population, referred in time or not."
        return Content(aside, plot_parametric(fit, "curve"))

    @card("Hazard", folded=True)
    @staticmethod
    def hazard(fit: ParametricFit, formula: list[Any]) -> Content | None:
        aside = f"{'At the covariates’ means, w' if formula else 'W'}ith its 95% interval."
        return Content(aside, plot_parametric(fit, "hazard")) if fit.converged else None

    @card("Residuals", folded=True)
    @staticmethod
    def residuals(fit: ParametricFit) -> Content:
        aside = "A residual is at risk only over the times at which its event could be seen."
        return Content(aside, plot_parametric(fit, "residuals"))

    @card(
        "Referral fraction", slow=True, folded=True, when=lambda m: isinstance(m.sample, Referred)
    )
    @staticmethod
    def referral(fit: ParametricFit) -> Content | None:
        return check(fit.referral_check(), fit) if isinstance(fit.sample, Referred) else None

    @card("Distributions ranked by AIC", slow=True, folded=True)
    @staticmethod
    def ranking(fit: ParametricFit, formula: list[Any]) -> Content | None:
        if refusal(select_distribution, fit.sample):
            return None
        ranking = select_distribution(fit.sample, formula)
        return tabled(ranking.interpretation, ranking._summary_table())

    def checks_code(self, fit: ParametricFit) -> list[str]:
        formula = fit._design.formula
        rivals = [
            code.printed("least_squares_aft", formula),
            code.printed("parametric", formula, fit.distribution, naive=True),
            "print(result.referral_check())",
        ]
        if refusal(select_distribution, fit.sample):
            return []
        ranking = code.printed("select_distribution", formula)
        return [*(rivals if isinstance(fit.sample, Referred) else []), ranking]
