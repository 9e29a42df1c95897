"""The Regression view: a model's coefficients, predictions and own checks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from truncstats.dashboard import cards, code, markup, widgets
from truncstats.dashboard.models import MODELS, Model
from truncstats.dashboard.prediction import Prediction
from truncstats.dashboard.term_picker import TermPicker
from truncstats.dashboard.text import Text
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.inference.bootstrap import BootstrapFit
from truncstats.inference.results import Fit
from truncstats.plots.estimates import plot_fit

_USUAL_MODEL = {"hrs_like": "Cox"}


class RegressionView(View):
    title = "Regression"
    can_pin = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._kinds = {model.label: model for model in MODELS}
        self._models: dict[str, Model] = {}  # built when first chosen, and again for new data
        self.model = widgets.select("Model", "The regression model", self._kinds.keys())
        self.terms = TermPicker()
        self.n_boot = widgets.select(
            "Bootstrap",
            "Refit to resampled subjects, for bands and for intervals beside the formula's",
            {"None": 0, "200 samples": 200, "500 samples": 500, "1,000 samples": 1000},
        )
        self._unsuitable = Text(margin=(0, 12), styles={"flex": "1 1 220px"})
        self._options, self._checks = cards.Deck(self._kinds), cards.Deck(self._kinds)
        self.controls.objects = [
            self.model,
            *self.terms.widgets,
            self._options.layout,
            self.n_boot,
            self._unsuitable,
        ]
        self.coefficients, self.forest = cards.Card(width=640), cards.Card(width=320)
        self.prediction = Prediction(self)
        self.content.objects = [
            cards.flow(self.coefficients, self.forest),
            self._checks.layout,
            cards.flow(self.prediction.card),
        ]
        self._shown: Model | None = None
        self.refresh_on(self.model, *self.terms.widgets)
        self.updating.watch([self.n_boot], self._restart_bootstrap)

    @property
    def chosen(self) -> Model:
        label = self.model.value
        if label not in self._models:
            model = self._models[label] = self._kinds[label](self)
            with self.updating:
                model.adapt(self.workspace.whole)
            self.refresh_on(*model.options.values())
        return self._models[label]

    def adapt(self, new_data: bool) -> None:
        sample, info = self.workspace.sample, self.workspace.info
        self.terms.adapt(sample, (info.covariates if info else ()) if new_data else None)
        reasons = {label: kind.unsuitable(sample) for label, kind in self._kinds.items()}
        self.model.disabled_options = []
        if new_data or reasons[self.model.value]:
            first = next(label for label, reason in reasons.items() if not reason)
            self.model.value = _USUAL_MODEL.get(self.workspace.dataset.value, first)
        self.model.disabled_options = [label for label, reason in reasons.items() if reason]
        self._unsuitable.object = "".join(
            markup.aside(f"{', '.join(k for k, v in reasons.items() if v == reason)}: {reason}.")
            for reason in dict.fromkeys(filter(None, reasons.values()))
        )
        if new_data:
            self._models.clear()
            self.prediction.adapt(sample)

    def compute(self) -> Callable[[], Any]:
        model, sample = self.chosen, self.workspace.sample
        with self.updating:
            self.terms.follow_covariates()
            if model is not self._shown:
                self._shown = model
                self._options.show(model.label, *model.options.values())
                self.n_boot.value = model.usual_n_boot(sample)
        return partial(type(model).estimator, sample, self.terms.terms(), **model.arguments())

    def settings(self) -> dict[str, Any]:
        terms = dict(
            zip(["covariates", "transforms", "interactions"], self.terms.widgets, strict=True)
        )
        return {"model": self.model, **terms, **self.chosen.options, "bootstrap": self.n_boot}

    def table(self) -> pd.DataFrame:
        table = self.result.to_frame()
        if isinstance(self._bootstrap, BootstrapFit):
            table = table.join(self._bootstrap.conf_int().add_prefix("bootstrap_"))
        return table.rename_axis("term")

    def analysis_code(self) -> list[str]:
        model, bootstrap = self.chosen, self._bootstrap
        lines = [
            code.analysis(type(model).estimator.__name__, self.terms.terms(), **model.arguments())
        ]
        if isinstance(bootstrap, BootstrapFit):
            lines.append(f"print(ts.bootstrap(result, {bootstrap.n_boot}))")
        elif bootstrap is not None:
            lines.append(f"result = result.with_bootstrap({self.n_boot.value})")
        return [
            *lines,
            "print(result)",
            *(f"print({check})" for check in model.checks_code(self.result)),
        ]

    def show(self, fit: Fit) -> None:
        self._fit, model = fit, self.chosen
        self._show_estimates(None)
        model.show_checks(fit)
        # After they are filled: a notebook loses the updates to a control that it is still drawing.
        self._checks.show(model.label, model.layout)
        self.prediction.show(fit)
        self._start_bootstrap()
        self.cite(model.method)

    def _show_estimates(self, bootstrap: Fit | None) -> None:
        """An ordinary bootstrap stands beside the fit's own errors; any other gives them."""
        self._bootstrap, beside = bootstrap, isinstance(bootstrap, BootstrapFit)
        self.result = fit = self._fit if beside or bootstrap is None else bootstrap
        table = fit._summary_table()
        if bootstrap is not None and beside:
            table["bootstrap 95%"] = markup.intervals(bootstrap.conf_int())
        self.say(fit.interpretation, notes=(bootstrap or fit).notes)
        self.coefficients.show(
            fit.title, repr(fit.sample), html=markup.table(table.rename(index=fit._label))
        )
        if not beside:
            self.forest.show("", chart=plot_fit(fit))

    def _show_bootstrap(self, bootstrap: Fit | None) -> None:
        self._show_estimates(bootstrap)
        self.chosen.show_bootstrap(bootstrap)

    def _restart_bootstrap(self) -> None:
        self.runner.discard("bootstrap")
        if self.result is not None:
            self._show_bootstrap(None)
            self._start_bootstrap()

    def _start_bootstrap(self) -> None:
        fit = self._fit

        def fail(message: str) -> None:
            self.say(fit.interpretation, notes=[*fit.notes, f"Bootstrap: {message}"])

        if self.n_boot.value and fit.converged and fit._names:
            work = partial(self.chosen.bootstrap, fit, self.n_boot.value)
            self.runner.submit("bootstrap", work, self._show_bootstrap, fail)
