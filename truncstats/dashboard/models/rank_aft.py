"""The rank AFT model's options, its residual curves and the map of its estimating functions."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.aft.fit import RankAftFit
from truncstats.aft.model import GAMMA
from truncstats.aft.rank_aft import rank_aft
from truncstats.aft.score_map import ScoreMap
from truncstats.dashboard import columns, markup, widgets
from truncstats.dashboard.cards import Card, row
from truncstats.dashboard.curve_controls import minimum_risk_set
from truncstats.dashboard.equations import Method
from truncstats.dashboard.models.base import Model
from truncstats.dashboard.view import View
from truncstats.plots import curves as plots
from truncstats.plots.aft import plot_score_map
from truncstats.samples.base import Sample
from truncstats.wording import number

_BY_ENTRY = "early or late"
_RESIDUALS, _MAP = "Residual product-limit curves", "Estimating functions"


def _early_or_late(sample: Sample) -> pd.Series:
    bound = sample.times.iloc[:, 0]
    return (bound > bound.median()).map({False: "early", True: "late"})


def _residual_traces(fit: RankAftFit, split: Any, options: dict[str, Any]) -> tuple[Any, ...]:
    overall = fit.residual_curve(adjusted=True, **options)
    traces, notes = [plots.trace(overall, label="Everyone")], overall.notes
    if split:
        by = _early_or_late(fit.sample) if split == _BY_ENTRY else split.of(fit.sample)
        curves = fit.residual_curve(by, adjusted=True, **options)
        traces += plots.traces_from(overall, curves)
        notes += curves.notes
    return traces, plots.axes_of(overall), [note for note in notes if note not in fit.notes]


class RankAft(Model):
    label = "Rank AFT"
    estimator = staticmethod(rank_aft)
    method = Method(
        r"\log T = \beta^{\top} X + \gamma \, \log(\mathrm{entry}) + \varepsilon",
        "The error ε has any distribution and is independent of entry, censoring and X. β solves "
        "Gehan's log-rank equations and γ a conditional Kendall equation; γ = 0 is the model of "
        "Lai and Ying. Under right truncation the limit takes the place of the entry.",
        "Emura and Wang (2016), Annals of the Institute of Statistical Mathematics; Lai and Ying "
        "(1991), Annals of Statistics.",
    )

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.options = {
            "dependent": widgets.switch(
                "Dependent truncation",
                "Let the truncation time predict the event time; off is the Lai-Ying model",
                True,
            ),
            "log": widgets.switch(
                "Log of time", "Covariates multiply the time; off, they add to it", True
            ),
        }
        self.split = widgets.select("Split by", "Under the model, the groups' curves coincide")
        self.min_at_risk = minimum_risk_set(5)
        self.term = self.term_control(self._update_map)
        self.sliders = [
            widgets.slider(
                name, f"Try another {name}; the residual curves follow", format="0.0[000]"
            )
            for name in ("β", "γ")
        ]
        self.reset = widgets.button("Reset", "Return to the estimate")
        self.residuals = Card(row(self.split, self.min_at_risk), width=390)
        self.map = Card(row(*self.sliders, self.reset), self.term, width=390, on_tap=self._tapped)
        self.cards = [self.residuals, self.map]

        self._fit: Any = None
        self._bootstrap: Any = None
        self._scores: ScoreMap | None = None
        self._trial: dict[str, float] = {}
        view.updating.watch([self.split, self.min_at_risk], self._update_residuals)
        view.updating.watch(self.sliders, lambda: self._try([s.value for s in self.sliders]))
        self.reset.on_click(lambda _: self._try(None))

    def adapt(self, sample: Sample) -> None:
        times = sample.times.drop(columns=["event", "weight"]).to_numpy()
        self.options["dependent"].param.update(
            value=sample.truncated, disabled=not sample.truncated
        )
        self.options["log"].value = bool((times > 0).all())
        self.min_at_risk.value = 5 if len(sample) >= 100 else 1

    def usual_n_boot(self, sample: Sample) -> int:
        return 200 if len(sample) <= 2000 else 0

    def show_checks(self, fit: RankAftFit) -> None:
        self._fit, self._bootstrap, self._trial = fit, None, {}
        by_entry = {f"Early or late {fit._bound}": _BY_ENTRY} if fit.sample.truncated else {}
        with self.view.updating:
            splits = {**by_entry, **columns.groupings(fit.sample), "No split": ""}
            widgets.offer(self.split, splits)
        self.offer_terms(self.term, fit, fit._design.names or [GAMMA])
        self._update_residuals()
        self._update_map()

    def checks_code(self, fit: RankAftFit) -> list[str]:
        return [f"result.residual_curve(adjusted=True, min_at_risk={self.min_at_risk.value or 1})"]

    def show_bootstrap(self, bootstrap: Any) -> None:
        self._bootstrap = bootstrap
        self._update_residuals()

    def _update_residuals(self) -> None:
        if self.view.result is None:
            return
        options: dict[str, Any] = {"min_at_risk": self.min_at_risk.value or 1, "n_boot": 0}
        aside = "If the model holds, groups follow the overall curve."
        if self._trial:
            options["at"] = self._trial
            values = (
                f"{'γ' if n == GAMMA else 'β'} = {number(v, 3)}" for n, v in self._trial.items()
            )
            aside = f"At the trial value {', '.join(values)}, not at the estimate."
        elif self._bootstrap is not None:
            options |= {"n_boot": self._bootstrap.n_boot, "seed": self._bootstrap.seed}
            aside += " Shaded: 95% bootstrap band."

        def show(output: tuple[Any, ...]) -> None:
            traces, axes, notes = output
            chart = plots.curves_chart(traces, *axes)
            self.residuals.show(_RESIDUALS, aside, chart=chart, html=markup.banners(notes))

        work = partial(_residual_traces, self._fit, self.split.value, options)
        self.view.fill(self.residuals, _RESIDUALS, work, show)

    def _update_map(self) -> None:
        if self.view.result is None:
            return
        self._scores = None
        size = int(np.clip(700 / np.sqrt(len(self._fit.sample)), 11, 33)) | 1
        work = partial(
            self._fit.score_map, self.term.value, size if self._fit.dependent else 4 * size + 1
        )
        self.view.fill(self.map, _MAP, work, self._show_map)

    def _show_map(self, scores: ScoreMap) -> None:
        self._scores = scores
        with self.view.updating:
            self.sliders[1].visible = len(scores.terms) == 2
            self.sliders[0].label = "γ" if scores.terms[0] == GAMMA else "β"
            for slider, axis, value in zip(
                self.sliders, scores._axes, scores._estimate, strict=False
            ):
                slider.param.update(
                    start=axis[0], end=axis[-1], step=np.ptp(axis) / 200, value=value
                )
        self._try(None)

    def _tapped(self, x: float, y: float) -> None:
        if x is not None:
            self._try([x, y])

    def _try(self, values: list[float] | None) -> None:
        """Move to trial values of the parameters, or with None back to the estimate."""
        scores = self._scores
        if scores is None or self.view.result is None:
            return
        wanted = scores._estimate if values is None else values
        point = [float(np.clip(v, a[0], a[-1])) for v, a in zip(wanted, scores._axes, strict=False)]
        with self.view.updating:
            for slider, value in zip(self.sliders, point, strict=False):
                slider.value = value
        self.reset.disabled = values is None
        zero = "the lines cross" if len(point) == 2 else "the score is zero"
        aside = f"The estimate is where {zero}. Click to try another value."
        self.map.show(_MAP, aside, chart=plot_score_map(scores, point))
        trial = {} if values is None else dict(zip(scores.terms, point, strict=True))
        if trial != self._trial:
            self._trial = trial
            self._update_residuals()
