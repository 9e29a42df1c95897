"""The options and checks of the parametric models."""

from functools import partial
from typing import Any

from truncstats.dashboard import markup, widgets
from truncstats.dashboard.cards import Card
from truncstats.dashboard.code import Source, call
from truncstats.dashboard.equations import Method
from truncstats.dashboard.models.base import Model
from truncstats.dashboard.models.referral import show_side_by_side
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.distributions.families import FAMILIES, families_for
from truncstats.distributions.fit import ParametricFit
from truncstats.distributions.parametric import MAX_KNOTS, parametric
from truncstats.distributions.selection import select_distribution
from truncstats.plots.distributions import plot_parametric
from truncstats.referral.least_squares import least_squares_aft
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred

_BESIDE, _RANKING = "Beside the other estimators", "Distributions ranked by AIC"
_EACH_ASSUMES = (
    "The joint model assumes its distribution, and a referral fraction unrelated to the rest. "
    "Weighted least squares, the thesis's estimator, assumes neither, but needs follow-up to "
    "outlast the longest times. The naive fit has the same distribution and ignores referral."
)


def distributions_for(sample: Sample) -> dict[str, str]:
    return {FAMILIES[name].title: name for name in families_for(isinstance(sample, Referred))}


def favoured(workspace: Workspace) -> str:
    if workspace.dataset.value != "hepatitis_like":
        return ""
    return "These data were simulated from the log-normal joint model, which favours it."


def _rivals(fit: ParametricFit) -> dict[str, Any]:
    sample, formula = fit.sample, fit._design.formula
    return {
        "Joint model": fit,
        "Weighted least squares": least_squares_aft(sample, formula),
        "Naive": parametric(sample.ignore_truncation(), formula, fit.distribution),
    }


class Parametric(Model):
    label = "Parametric"
    estimator = staticmethod(parametric)
    method = Method(
        r"L = \prod_i \frac{f(X_i)^{\delta_i} S(X_i)^{1 - \delta_i}}{P(\mathrm{seen}_i)}",
        "The chance of being seen is S(entry), or F(limit) under right truncation. For a referred "
        "sample, referral comes at a beta-distributed fraction of the time; the numerator then "
        "includes its density, and the chance is that of referral by the limit.",
        "Splines: Royston and Parmar (2002). Generalised gamma: Prentice (1974). Referral: Tom, "
        "Farewell and Bird (2014).",
    )

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.distribution = widgets.select("Distribution", "The shape of the time to the event")
        self.knots = widgets.whole_number(
            "Knots", "More knots let the hazard bend more", 1, start=0, end=MAX_KNOTS, visible=False
        )
        self.options = {"distribution": self.distribution, "knots": self.knots}
        self.beside = Card(width=900)
        self.curve, self.hazard, self.residuals = Card(), Card(), Card()
        self.referral, self.ranking = Card(), Card()
        self.cards = [
            self.beside,
            self.curve,
            self.hazard,
            self.residuals,
            self.referral,
            self.ranking,
        ]

    @staticmethod
    def unsuitable(sample: Sample) -> str | None:
        return None

    def adapt(self, sample: Sample) -> None:
        usual = "lognormal" if isinstance(sample, Referred) else "weibull"
        widgets.offer(self.distribution, distributions_for(sample), usual, keep=False)

    def arguments(self) -> dict[str, Any]:
        self.knots.visible = self.distribution.value == "spline"
        knots = {"knots": self.knots.value or 0} if self.knots.visible else {}
        return {"distribution": self.distribution.value, **knots}

    def _draw(self, card: Card, title: str, aside: str, fit: ParametricFit, kind: str) -> None:
        work = partial(plot_parametric, fit, kind)
        self.view.fill(card, title, work, lambda chart: card.show(title, aside, chart=chart))

    def show_checks(self, fit: ParametricFit) -> None:
        sample, formula = fit.sample, fit._design.formula
        if isinstance(sample, Referred):
            self.view.fill(self.beside, _BESIDE, partial(_rivals, fit), self._show_rivals)
            self.check(self.referral, "Referral fraction", fit.referral_check)
            aside = "Of the whole population, referred in time or not."
        else:
            aside = "The fitted hazard is averaged over those at risk." if formula else ""
        self._draw(self.curve, "Fitted over the nonparametric curve", aside, fit, "curve")
        if fit.converged:
            aside = f"{'At the covariates’ means, w' if formula else 'W'}ith its 95% interval."
            self._draw(self.hazard, "Hazard", aside, fit, "hazard")
        else:
            self.hazard.hide()
        aside = "A residual is at risk only over the times at which its event could be seen."
        self._draw(self.residuals, "Residuals", aside, fit, "residuals")
        work = partial(select_distribution, sample, formula)
        self.view.fill(self.ranking, _RANKING, work, self._show_ranking)

    def _show_rivals(self, fits: dict[str, Any]) -> None:
        aside = f"{_EACH_ASSUMES} {favoured(self.view.workspace)}"
        show_side_by_side(self.beside, _BESIDE, aside, fits, self.view.workspace)

    def _show_ranking(self, ranking: Any) -> None:
        self.ranking.show(
            _RANKING, ranking.interpretation, html=markup.table(ranking._summary_table())
        )

    def checks_code(self, fit: ParametricFit) -> list[str]:
        sample, formula = Source("sample"), fit._design.formula
        ranking = call("ts.select_distribution", sample, formula)
        if not isinstance(fit.sample, Referred):
            return [ranking]
        naive = Source("sample.ignore_truncation()"), formula, fit.distribution
        rivals = [call("ts.least_squares_aft", sample, formula), call("ts.parametric", *naive)]
        return [*rivals, "result.referral_check()", ranking]
