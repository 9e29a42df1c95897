"""The rank AFT model's options, its residual curves and the map of its estimating functions."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from truncstats.aft.fit import RankAftFit
from truncstats.aft.model import GAMMA
from truncstats.aft.rank_aft import rank_aft
from truncstats.aft.score_map import ScoreMap
from truncstats.dashboard.models.base import Model, check_notes
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.conditioning import minimum_risk_set
from truncstats.dashboard.state.options import Slider, button, choice, switch
from truncstats.dashboard.state.steps import Content, card, step
from truncstats.dashboard.views.equations import Method
from truncstats.inference.curves import RANGE_CODES
from truncstats.plots import curves as plots
from truncstats.plots.aft import plot_score_map
from truncstats.wording import number

_BY_ENTRY = "early or late"


class RankAft(Model):
    estimate = staticmethod(rank_aft)
    method_text = Method(
        r"\log T = \beta^{\top} X + \gamma \, \log(\mathrm{entry}) + \varepsilon",
        "The error ε has any distribution and is independent of entry, censoring and X. β solves "
        "Gehan's log-rank equations and γ a conditional Kendall equation; γ = 0 is the model of "
        "Lai and Ying. Under right truncation the limit takes the place of the entry. A score "
        "interval holds the values at which those equations are not rejected.",
        "Emura and Wang (2016), Annals of the Institute of Statistical Mathematics; Lai and Ying "
        "(1991), Annals of Statistics.",
    )

    dependent = switch(
        "Dependent truncation",
        "Let the truncation time predict the event time; off is the Lai-Ying model",
        True,
    )
    log = switch("Log of time", "Covariates multiply the time; off, they add to it", True)
    split = choice("Split by", "Under the model, the groups' curves coincide")
    min_at_risk = minimum_risk_set(5)
    beta: Any = Slider(None, label="β", doc="Try another β; the residual curves follow")
    gamma: Any = Slider(None, label="γ", doc="Try another γ; the residual curves follow")
    to_estimate = button("Reset", "Return to the estimate")

    controls = ("dependent", "log", "min_at_risk", "n_boot")
    folded = controls[1:]
    late = ("beta", "gamma")

    @property
    def arguments(self) -> dict[str, Any]:
        return {"dependent": self.dependent, "log": self.log}

    def start(self) -> None:
        sample, follow_up = self.sample, self.sample._follow_up
        self.dependent, self.log = sample.truncated, bool(np.all(sample.times.iloc[:, :-2] > 0))
        self.show(dependent=sample.truncated)
        self.min_at_risk = 5 if len(sample) >= 100 else 1
        self.n_boot = 200 if len(sample) <= 2000 else 0
        self._by_entry = {f"Early or late {follow_up.bound_name}": _BY_ENTRY}
        self._sliders: dict[str, str] = {}  # the option for each term of the map
        self.offer("split", {})

    def arrange(self, changed: str) -> None:
        if changed == "sample":
            splits = (self._by_entry if self.sample.truncated else {}) | columns.groupings(
                self.sample
            )
            self.offer("split", splits | {"No split": ""})
        elif changed == "to_estimate":
            self.beta = self.gamma = None
        self.show(to_estimate=self.trial)

    def adopt(self, step: str, output: Any) -> None:
        if step == "fit":
            self._sliders, self.resting = {}, {}
        elif step == "scores":
            self._sliders = {term: "gamma" if term == GAMMA else "beta" for term in output.terms}
            for name, axis, at in zip(
                self._sliders.values(), output._axes, output._estimate, strict=True
            ):
                self.span(name, axis[0], axis[-1], np.ptp(axis) / 200, at)
            self.show(**{name: name in self._sliders.values() for name in self.late})
        self.arrange(step)

    def tapped(self, x: float, y: float) -> None:
        with self.root.editing():
            for name, value in zip(self._sliders.values(), (x, y), strict=False):
                setattr(self, name, float(np.clip(value, *self.param[name].bounds)))
            self.arrange("beta")

    @property
    def trial(self) -> dict[str, float]:
        values = {term: getattr(self, name) for term, name in self._sliders.items()}
        return {term: value for term, value in values.items() if value is not None}

    @card("Residual product-limit curves", "split", width=390)
    @staticmethod
    def residuals(
        fit: RankAftFit,
        split: Hashable,
        min_at_risk: int,
        trial: dict[str, float],
        bootstrap: Any = None,
    ) -> Content:
        options: dict[str, Any] = {"adjusted": True, "min_at_risk": min_at_risk, "n_boot": 0}
        aside = "If the model holds, groups follow the overall curve."
        if trial:
            values = (f"{'γ' if n == GAMMA else 'β'} = {number(v, 3)}" for n, v in trial.items())
            options["at"] = trial
            aside = f"At the trial value {', '.join(values)}, not at the estimate."
        elif bootstrap is not None:
            options["n_boot"] = bootstrap.n_boot
            aside += " Shaded: 95% bootstrap band."
        overall = fit.residual_curve(**options)
        traces, notes = [plots.trace(overall, label="Overall")], check_notes(overall, fit)
        if split != "":
            bound = fit.sample.times.iloc[:, 0]
            by = (bound > bound.median()).map({False: "early", True: "late"})
            by = by if split == _BY_ENTRY else columns.groups_of(fit.sample, split)
            curves = fit.residual_curve(by, **options)
            traces += plots.traces_from(overall, curves)
            # A group that is seen late is drawn from the overall curve, which allows for that.
            notes += [note for note in check_notes(curves, fit) if note.code not in RANGE_CODES]
        return Content(aside, plots.curves_chart(traces, *plots.axes_of(overall)), notes=notes)

    @step("The map of the estimating functions", slow=True, always=True)
    @staticmethod
    def scores(fit: RankAftFit, estimates: Any, term: str | None) -> ScoreMap:
        size = int(np.clip(600 / np.sqrt(len(fit.sample)), 11, 27)) | 1
        return fit.score_map(term, size if fit.dependent and term else 4 * size + 1)

    @card("Estimating functions", "beta", "gamma", "to_estimate", width=390, folded=True)
    @staticmethod
    def score_map(scores: ScoreMap, trial: dict[str, float]) -> Content:
        point = [trial.get(t, at) for t, at in zip(scores.terms, scores._estimate, strict=True)]
        zero = "the lines cross; paler values fit worse" if len(point) == 2 else "the score is zero"
        aside = f"The estimate is where {zero}. Click to try another value."
        return Content(aside, plot_score_map(scores, point))

    def checks_code(self, fit: RankAftFit) -> list[str]:
        return [f"print(result.residual_curve(adjusted=True, min_at_risk={self.min_at_risk}))"]
