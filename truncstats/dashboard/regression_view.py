"""The Regression view: a model's coefficients, predictions and own checks."""

from collections.abc import Callable
from functools import partial
from typing import Any

from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.models import MODELS, Model
from truncstats.dashboard.prediction import Prediction
from truncstats.dashboard.term_picker import TermPicker
from truncstats.dashboard.text import Text
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.inference.bootstrap import BootstrapFit, remembered_bootstrap
from truncstats.inference.results import Fit
from truncstats.plots.estimates import plot_fit

# Up to this many rows the bootstrap is quick enough to run unasked.
_BOOTSTRAP_ROWS = 2000


class RegressionView(View):
    title = "Regression"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.models = {model.label: model(self) for model in MODELS}
        self.model = widgets.select("Model", "The regression model", self.models.keys())
        self.terms = TermPicker()
        self.n_boot = widgets.select(
            "Bootstrap",
            "Refit to resampled subjects, for bands and for intervals beside the formula's",
            {"None": 0, "200 samples": 200, "500 samples": 500, "1,000 samples": 1000},
        )
        self._unsuitable, self._options = Text(margin=(0, 12)), cards.control_group()
        self.controls.objects = [
            self.model,
            *self.terms.widgets,
            self._options,
            self.n_boot,
            self._unsuitable,
        ]
        self.coefficients, self.forest = cards.Card(width=520), cards.Card(width=320)
        self.prediction = Prediction(self)
        self._checks = cards.flow()
        self.content.objects = [
            cards.flow(self.coefficients, self.forest),
            self._checks,
            cards.flow(self.prediction.card),
        ]
        self.refresh_on(self.model, *self.terms.widgets)
        self.refresh_on(*(c for model in self.models.values() for c in model.options.values()))
        self.updating.watch([self.n_boot], self._start_bootstrap)

    @property
    def chosen(self) -> Model:
        return self.models[self.model.value]

    def adapt(self, new_data: bool) -> None:
        sample, info = self.workspace.sample, self.workspace.info
        self.terms.adapt(sample, (info.covariates if info else ()) if new_data else None)
        reasons = {label: model.unsuitable(sample) for label, model in self.models.items()}
        if reasons[self.model.value]:
            self.model.value = next(label for label, reason in reasons.items() if not reason)
        self.model.disabled_options = [label for label, reason in reasons.items() if reason]
        self._unsuitable.object = "".join(
            markup.aside(f"{label}: {reason}") for label, reason in reasons.items() if reason
        )
        if new_data:
            self.n_boot.value = 200 if len(sample) <= _BOOTSTRAP_ROWS else 0
            self.prediction.adapt(sample)
            for model in self.models.values():
                model.adapt(sample)

    def compute(self) -> Callable[[], Any]:
        model = self.chosen
        with self.updating:
            self.terms.follow_covariates()
        if self._options.objects != (options := list(model.options.values())):
            self._options.objects = options
        estimator = type(model).estimator
        return partial(estimator, self.workspace.sample, self.terms.terms(), **model.arguments())

    def show(self, fit: Fit) -> None:
        self.result, model = fit, self.chosen
        if self._checks.objects != (layouts := [card.layout for card in model.cards]):
            self._checks.objects = layouts
        self._show_estimates(fit, None)
        self.forest.show("", figure=plot_fit(fit))
        self.method.object = model.method.html()
        model.show_checks(fit)
        self.prediction.show(fit)
        self._start_bootstrap(first=True)

    def _show_estimates(self, fit: Fit, bootstrap: BootstrapFit | None) -> None:
        table = fit._summary_table()
        if bootstrap is not None:
            table["bootstrap 95%"] = markup.intervals(bootstrap.conf_int())
        self.say(fit.interpretation, notes=(bootstrap or fit).notes)
        self.coefficients.show(
            fit.title, repr(fit.sample), html=markup.table(table.rename(index=fit._label))
        )

    def _start_bootstrap(self, first: bool = False) -> None:
        fit = self.result
        self.runner.discard("bootstrap")
        if fit is None:
            return

        def show(bootstrap: BootstrapFit | None) -> None:
            self._show_estimates(fit, bootstrap)
            self.chosen.show_bootstrap(bootstrap)

        def fail(message: str) -> None:
            self.say(fit.interpretation, notes=[*fit.notes, f"Bootstrap: {message}"])

        if not first:
            show(None)
        if self.n_boot.value and fit.converged:
            work = partial(remembered_bootstrap, fit, self.n_boot.value)
            self.runner.submit("bootstrap", work, show, fail)
