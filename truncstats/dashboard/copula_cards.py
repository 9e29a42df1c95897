"""The figures and tables of one copula fit, and the slider that fixes its tau."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.copulas.moments import copula_moments
from truncstats.copulas.npmle import NpmleFit
from truncstats.copulas.profile import TauProfile
from truncstats.copulas.selection import CopulaSelection
from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.view import View
from truncstats.plots import copulas as plots
from truncstats.plots import curves, style

_DENSITY, _PROFILE = "Fitted density over the data", "Profile likelihood"
_MOMENTS = "Moment estimators beside the NPMLE"
_MOMENT_ROWS = 2000  # the jackknife takes many seconds beyond this


def _estimates(fits: dict[str, Any]) -> pd.DataFrame:
    rows = {
        label: {
            "theta": fit.params["theta"],
            "std_error": fit.std_errors["theta"],
            "tau": fit.tau,
            "median": fit.curve.quantile(0.5),
            "share observed": fit.inclusion_probability,
        }
        for label, fit in fits.items()
    }
    return pd.DataFrame(rows).T


def _moment_table(selection: CopulaSelection, family: str) -> tuple[pd.DataFrame, list[str]]:
    moments = {
        m.capitalize(): copula_moments(selection.sample, family, m) for m in ("emura", "chaieb")
    }
    label = moments["Emura"]._copula.label
    npmle = {"NPMLE": selection.fits[label]} if label in selection.fits else {}
    notes = [note for fit in moments.values() for note in fit.notes[len(selection.sample.notes) :]]
    return _estimates(npmle | moments), notes


class CopulaCards:
    def __init__(self, view: View, announce: Callable[[NpmleFit], None]) -> None:
        self._view, self._announce = view, announce
        self.tau = widgets.slider(
            "Kendall's tau",
            "Refit the curves with the dependence fixed here",
            format="0.00",
            step=0.01,
        )
        self.reset = widgets.button("Reset", "Return to the estimate")
        self.density = cards.Card(cards.row(self.tau, self.reset), width=390)
        self.curve, self.truncation_curve = cards.Card(width=390), cards.Card(width=320)
        self.ranking = cards.Card(width=600)
        self.profile, self.sensitivity = cards.Card(width=390), cards.Card(width=390)
        self.estimates, self.moments = cards.Card(width=390), cards.Card(width=390)
        self.layout = cards.stack(
            cards.flow(self.density, self.curve),
            cards.flow(self.ranking, self.truncation_curve),
            cards.flow(self.profile, self.sensitivity),
            cards.flow(self.estimates, self.moments),
        )
        self._selection: Any = None
        self._fit: Any = None
        self._profile: TauProfile | None = None
        view.updating.watch([self.tau], self._fix_tau)
        self.reset.on_click(lambda _: self._return_to_estimate())

    def show(self, selection: CopulaSelection, fit: NpmleFit) -> None:
        self._selection, self._fit, self._profile = selection, fit, None
        self._moment_family = ""
        low, high = fit._copula.tau_range(fit._working)
        with self._view.updating:
            self.tau.param.update(start=np.ceil(low * 100) / 100, end=np.floor(high * 100) / 100)
        self._return_to_estimate()
        table = markup.table(selection._summary_table(), chosen=fit._copula.label)
        self.ranking.show(selection.title, f"{selection.interpretation} Click a row.", html=table)
        facts = markup.aside("; ".join(f"{key}: {value}" for key, value in fit._facts().items()))
        parameters = markup.table(fit._summary_table().rename(index=fit._label))
        self.estimates.show(fit.title, html=parameters + facts)
        self._view.fill(self.profile, _PROFILE, fit.profile, self._show_profile)
        self._start_moments(selection, "frank" if fit.family == "frank" else "clayton")

    def moments_code(self) -> list[str]:
        calls = (
            f"ts.copula_moments(sample, {self._moment_family!r}, {m!r})"
            for m in ("emura", "chaieb")
        )
        return [f"print({call})" for call in calls] if self._moment_family else []

    def _start_moments(self, selection: CopulaSelection, family: str) -> None:
        if selection.sample.n_subjects > _MOMENT_ROWS:
            remedy = (
                f"They are slow past {_MOMENT_ROWS:,} subjects; ts.copula_moments computes them."
            )
            self.moments.show(_MOMENTS, remedy)
            return

        def show(output: tuple[pd.DataFrame, list[str]]) -> None:
            self._moment_family = family
            self._view.changed()
            aside = f"They cover semi-survival Clayton and Frank. Shown: {family.capitalize()}."
            self.moments.show(
                _MOMENTS, aside, html=markup.table(output[0]) + markup.banners(output[1])
            )

        self._view.fill(self.moments, _MOMENTS, partial(_moment_table, selection, family), show)

    def _return_to_estimate(self) -> None:
        self._view.runner.discard("tau")
        with self._view.updating:
            self.tau.value = float(np.clip(self._fit.tau, self.tau.start, self.tau.end))
        self._draw(self._fit)

    def _fix_tau(self) -> None:
        def fail(message: str) -> None:
            self._view.banners.object = markup.banners([message], "error")

        if self._view.result is not None:
            self._view.runner.submit(
                "tau", partial(self._fit.at_tau, self.tau.value), self._draw, fail
            )

    def _draw(self, fit: NpmleFit) -> None:
        self._announce(fit)
        self.reset.disabled = not fit.fixed
        label = fit._copula.label
        state = f"{label}, with tau {'fixed at' if fit.fixed else 'estimated as'} {fit.tau:z.2f}."
        self.density.show(_DENSITY, state, chart=plots.plot_density(fit))
        independent = self._selection.independence
        for card, name in [(self.curve, "curve"), (self.truncation_curve, "truncation_curve")]:
            curve = getattr(fit, name)
            looks: dict[str, Any] = {"colour": style.NAIVE, "dash": "dashed", "band": False}
            traces = [
                curves.trace(curve, label="Under the copula"),
                curves.trace(getattr(independent, name), label="Assuming independence", **looks),
            ]
            card.show(
                f"{curve._axis[0]} in the population",
                f"Shaded: pointwise 95% interval{' at this tau' if fit.fixed else ''}.",
                chart=curves.curves_chart(traces, *curves.axes_of(curve)),
            )
        if self._profile is not None:
            self._show_profile(self._profile)

    def _show_profile(self, profile: TauProfile) -> None:
        self._profile, at = profile, self._view.result.tau
        chart, notes = plots.plot_profile(profile, at), markup.banners(profile.notes)
        self.profile.show(_PROFILE, profile.interpretation, chart=chart, html=notes)
        self.sensitivity.show(
            "Sensitivity to the dependence",
            "How the curve moves if tau is not what was estimated.",
            chart=plots.plot_sensitivity(profile, at),
        )
