"""The options and checks of the Cox, additive and single-index models."""

from functools import partial
from typing import Any

import pandas as pd

from truncstats.dashboard import columns, markup, widgets
from truncstats.dashboard.cards import Card
from truncstats.dashboard.code import Source, call
from truncstats.dashboard.equations import Method
from truncstats.dashboard.models.base import Model
from truncstats.dashboard.view import View
from truncstats.errors import DataError
from truncstats.hazards.additive import METHODS, AdditiveFit, additive_hazards
from truncstats.hazards.cox import CoxFit, cox
from truncstats.hazards.hausman import RIVALS, hausman_test
from truncstats.hazards.partial_rank import PartialRankFit, partial_rank
from truncstats.inference.results import Fit
from truncstats.plots import style
from truncstats.plots.estimates import forest
from truncstats.plots.hazards import plot_baseline
from truncstats.samples.base import Sample

_ESTIMATORS = {method: "GMM" if method == "gmm" else method.capitalize() for method in METHODS}


class Cox(Model):
    label = "Cox"
    estimator = staticmethod(cox)
    method = Method(
        r"\lambda(t \mid z) = \lambda_0(t) \exp(\beta^{\top} z)",
        "Subjects count in a risk set only after their entry. Under right truncation λ is the "
        "reverse-time hazard.",
        "Cox (1972). The test of proportional hazards: Grambsch and Therneau (1994).",
    )

    def __init__(self, view: View) -> None:
        super().__init__(view)
        ties = {"Efron": "efron", "Breslow": "breslow"}
        self.options = {
            "ties": widgets.select("Ties", "How tied events are counted; Efron's is closer", ties),
            "strata": widgets.select("Strata", "Give each group its own baseline hazard"),
            "robust": widgets.switch("Robust errors", "Errors that survive a wrong model", False),
        }
        self.term = self.term_control(self._update_residuals)
        self.residuals, self.tests = Card(self.term), Card(width=300)
        self.cards = [self.residuals, self.tests]

    def adapt(self, sample: Sample) -> None:
        whole = {label: by for label, by in columns.groupings(sample).items() if not by.thirds}
        widgets.offer(self.options["strata"], {"None": "", **whole}, keep=False)

    def arguments(self) -> dict[str, Any]:
        strata = self.options["strata"].value
        return super().arguments() | {"strata": strata.column if strata else None}

    def show_checks(self, fit: CoxFit) -> None:
        self.offer_terms(self.term, fit, fit._names)
        self._update_residuals()

        def show(test: Any) -> None:
            table = markup.table(test.to_frame().rename(index=fit._label))
            self.tests.show(test.title, "A small p-value means that the effect drifts.", html=table)

        self.view.fill(
            self.tests, "Test of proportional hazards", fit.proportional_hazards_test, show
        )

    def checks_code(self, fit: CoxFit) -> list[str]:
        return ["result.proportional_hazards_test()"] if fit.converged and fit._names else []

    def _update_residuals(self) -> None:
        if (fit := self.view.result) is not None:
            title = "Scaled Schoenfeld residuals"
            self.check(self.residuals, title, fit.proportional_hazards_test, term=self.term.value)


def _four_estimators(fit: AdditiveFit) -> tuple[dict[str, pd.DataFrame], str]:
    tables, verdict = {}, ""
    for method, label in _ESTIMATORS.items():
        try:
            other = (
                fit
                if method == fit.method
                else additive_hazards(fit.sample, fit._design.formula, method)
            )
        except DataError:
            continue
        tables[label] = other.to_frame().rename(index=fit._label)
        verdict = other._entry_test.interpretation if other._entry_test else verdict
    return tables, verdict


class Additive(Model):
    label = "Additive hazards"
    estimator = staticmethod(additive_hazards)
    method = Method(
        r"\lambda(t \mid z) = \lambda_0(t) + \beta^{\top} z",
        "The conditional estimator uses the follow-up and the pairwise one the entry times alone. "
        "The combined and GMM estimators use both, and are more precise if entry is independent of "
        "the covariates.",
        "Huang and Qin (2013), Biometrika; Lin and Ying (1994), Biometrika.",
    )

    def __init__(self, view: View) -> None:
        super().__init__(view)
        tip = "Conditional is always valid; the others need entry unrelated to the covariates"
        methods = {label: method for method, label in _ESTIMATORS.items()}
        self.options = {"method": widgets.select("Estimator", tip, methods)}
        self.term = self.term_control(self._update_additivity)
        self.together, self.additivity, self.baseline = Card(), Card(self.term), Card()
        self.cards = [self.together, self.additivity, self.baseline]

    def adapt(self, sample: Sample) -> None:
        self.options["method"].value = "combined" if sample.truncated else "conditional"

    def show_checks(self, fit: AdditiveFit) -> None:
        self.offer_terms(self.term, fit, fit._names)
        self._update_additivity()
        together, baseline = "The four estimators", "Baseline"

        def show_together(output: tuple[dict[str, pd.DataFrame], str]) -> None:
            chart = forest(output[0], f"{fit._scale_label}, with 95% interval", style.GROUPS)
            self.together.show(together, output[1], chart=chart)

        def show_baseline(_: Any) -> None:
            self.baseline.show(baseline, "With every covariate at zero.", chart=plot_baseline(fit))

        self.view.fill(self.together, together, partial(_four_estimators, fit), show_together)
        self.view.fill(self.baseline, baseline, lambda: fit._path, show_baseline)

    def checks_code(self, fit: AdditiveFit) -> list[str]:
        return ["result.entry_test()"] if fit._entry_test else []

    def _update_additivity(self) -> None:
        if (fit := self.view.result) is not None:
            self.check(
                self.additivity, "Additivity", partial(fit.additivity_check, self.term.value)
            )


def _rivals(fit: PartialRankFit) -> list[str]:
    return [against for against in RIVALS if against != "entry" or fit.sample.truncated]


def _hausman_table(fit: PartialRankFit, n_boot: int) -> tuple[pd.DataFrame, list[str]]:
    rows, notes = {}, []
    for against in _rivals(fit):
        name = RIVALS[against][0]
        try:
            test = hausman_test(fit.sample, fit._design.formula, against, n_boot)
        except DataError as error:
            notes.append(f"Against {name}: {error}")
            continue
        rows[f"Against {name}"] = {"statistic": test.statistic, "pvalue": test.pvalue}
        notes += [f"Against {name}: {note}" for note in test.notes if note not in fit.notes]
    return pd.DataFrame(rows).T, notes


class PartialRank(Model):
    label = "Partial rank"
    estimator = staticmethod(partial_rank)
    method = Method(
        r"\lambda(t \mid z) = \lambda(t, \beta^{\top} z)",
        "λ is any function that rises with the index, so only the direction of β has a meaning. "
        "The estimate puts as many comparable pairs as possible in the right order.",
        "Wang and Chiang (2018), on the maximum partial-rank correlation estimator.",
    )

    def __init__(self, view: View) -> None:
        super().__init__(view)
        tip = "Ignore the follow-up; valid only if entry is unrelated to the covariates"
        self.options = {"entry_only": widgets.switch("Entry times only", tip, False)}
        self.term = self.term_control(self._update_objective)
        self.objective, self.curves, self.hausman = Card(self.term), Card(), Card(width=900)
        self.cards = [self.objective, self.curves, self.hausman]

    @staticmethod
    def unsuitable(sample: Sample) -> str | None:
        names = columns.covariates(sample).values()
        few = len(names) < 2 or all(columns.n_values(sample, name) <= 2 for name in names)
        reason = "needs two covariates, one of them with more than two values"
        return Model.unsuitable(sample) or (reason if few else None)

    def adapt(self, sample: Sample) -> None:
        self.options["entry_only"].param.update(value=False, disabled=not sample.truncated)

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"n_boot": 0}

    def usual_n_boot(self, sample: Sample) -> int:
        return 200 if len(sample) <= 20_000 else 0

    @staticmethod
    def bootstrap(fit: PartialRankFit, n_boot: int) -> Fit:
        return fit.with_bootstrap(n_boot)

    def show_checks(self, fit: PartialRankFit) -> None:
        self.offer_terms(self.term, fit, fit._names[1:])
        self._update_objective()
        curves = partial(fit.index_curves, min_at_risk=5 if len(fit.sample) >= 100 else 1)
        aside = "Group 1 has the lowest hazard. If the model holds, the curves keep their order."
        self.check(self.curves, "Curves by third of the index", curves, aside)
        self.show_bootstrap(None)

    def show_bootstrap(self, bootstrap: Any) -> None:
        title = "Hausman tests"
        self.hausman.show(
            title, "They run once the bootstrap has." if bootstrap is None else "Running…"
        )

        def show(output: tuple[pd.DataFrame, list[str]]) -> None:
            aside = "A small p-value means that the other estimator's assumptions fail."
            self.hausman.show(
                title, aside, html=markup.table(output[0]) + markup.banners(output[1])
            )

        if bootstrap is not None:
            self.view.fill(
                self.hausman, title, partial(_hausman_table, bootstrap, bootstrap.n_boot), show
            )

    def checks_code(self, fit: PartialRankFit) -> list[str]:
        rivals = _rivals(fit) if fit.n_boot else []
        return [
            call("ts.hausman_test", Source("sample"), fit._design.formula, r, fit.n_boot)
            for r in rivals
        ]

    def _update_objective(self) -> None:
        if (fit := self.view.result) is not None:
            self.check(
                self.objective, "The objective", partial(fit.objective_profile, self.term.value)
            )
