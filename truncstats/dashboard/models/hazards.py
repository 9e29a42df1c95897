"""The options and checks of the additive and single-index models."""

from contextlib import suppress
from typing import Any

import pandas as pd

from truncstats.dashboard.models.base import Model, check
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.options import choice, switch
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card
from truncstats.dashboard.views.base import own_notes, tabled
from truncstats.dashboard.views.equations import Method
from truncstats.errors import DataError, muted
from truncstats.hazards.additive import METHODS, AdditiveFit, additive_hazards
from truncstats.hazards.hausman import RIVALS, hausman_test
from truncstats.hazards.partial_rank import PartialRankFit, partial_rank
from truncstats.notes import as_note
from truncstats.plots import style
from truncstats.plots.estimates import forest
from truncstats.plots.hazards import plot_baseline
from truncstats.samples.base import Sample
from truncstats.wording import rejects

_ESTIMATORS = {method: "GMM" if method == "gmm" else method.capitalize() for method in METHODS}
_AUTOMATIC = "automatic"


def _additive(sample: Sample, formula: list[Any], method: str) -> AdditiveFit:
    """The automatic choice is the combined estimator, unless its assumption is rejected."""
    if method != _AUTOMATIC:
        return additive_hazards(sample, formula, method)
    if sample.truncated:
        with suppress(DataError):
            fit = additive_hazards(sample, formula, "combined")
            if fit.converged and not rejects(fit.entry_test().pvalue):
                return fit
    return additive_hazards(sample, formula, "conditional")


class Additive(Model):
    estimate, fitter = (
        staticmethod(additive_hazards),
        staticmethod(_additive),
    )
    method_text = Method(
        r"\lambda(t \mid z) = \lambda_0(t) + \beta^{\top} z",
        "The conditional estimator uses the follow-up and the pairwise one the entry times alone. "
        "The combined and GMM estimators use both, and are more precise if entry is independent of "
        "the covariates.",
        "Huang and Qin (2013), Biometrika; Lin and Ying (1994), Biometrika.",
    )

    method = choice(
        "Estimator",
        "Conditional is always valid; the others need entry unrelated to the covariates. "
        "Automatic is combined, unless that is rejected",
        {"Automatic": _AUTOMATIC} | {label: method for method, label in _ESTIMATORS.items()},
    )

    controls = ("method", "n_boot")

    def arguments_of(self, fit: AdditiveFit) -> dict[str, Any]:
        return {"method": fit.method}

    @card("The four estimators", folded=True, when=lambda model: model.sample.truncated)
    @staticmethod
    def together(fit: AdditiveFit, formula: list[Any]) -> Content | None:
        tables, aside = {}, ""
        for method, label in _ESTIMATORS.items():
            with suppress(DataError):
                other = (
                    fit if method == fit.method else additive_hazards(fit.sample, formula, method)
                )
                tables[label] = other.to_frame().rename(index=fit._label)
                if test := other._entry_test:
                    valid = " Only the conditional estimator is valid then."
                    aside = test.interpretation + (valid if rejects(test.pvalue) else "")
        if len(tables) < 2:
            return None
        label = f"{fit._scale.label}, with 95% interval"
        return Content(aside, forest(tables, label, style.GROUPS))

    @card("Additivity", folded=True, when=lambda model: model.sample.competing_value is None)
    @staticmethod
    def additivity(fit: AdditiveFit, term: str) -> Content:
        return check(fit.additivity_check(term), fit)

    @card("Baseline", folded=True)
    @staticmethod
    def baseline(fit: AdditiveFit) -> Content:
        return Content("With every covariate at zero.", plot_baseline(fit))

    def checks_code(self, fit: AdditiveFit) -> list[str]:
        with suppress(DataError), muted():
            fit.entry_test()
            return ["print(result.entry_test())"]
        return []  # as without truncation, or when events compete


def _rivals(fit: PartialRankFit) -> list[str]:
    return [against for against in RIVALS if against != "entry" or fit.sample.truncated]


class PartialRank(Model):
    estimate = staticmethod(partial_rank)
    resample = staticmethod(PartialRankFit.with_bootstrap)
    method_text = Method(
        r"\lambda(t \mid z) = \lambda(t, \beta^{\top} z)",
        "λ is any function that rises with the index, so only the direction of β has a meaning. "
        "The estimate puts as many comparable pairs as possible in the right order.",
        "Wang and Chiang (2018), on the maximum partial-rank correlation estimator.",
    )

    entry_only = switch(
        "Entry times only",
        "Ignore the follow-up; valid only if entry is unrelated to the covariates",
    )

    controls = ("entry_only", "n_boot")
    folded = controls

    def unsuitable(self) -> str | None:
        names = columns.covariates(self.sample).values()
        few = len(names) < 2 or all(columns.n_values(self.sample, name) <= 2 for name in names)
        reason = "needs two covariates, one of them with more than two values"
        return super().unsuitable() or (reason if few else None)

    def start(self) -> None:
        self.entry_only, self.n_boot = False, 200 if len(self.sample) <= 20_000 else 0
        self.show(entry_only=self.sample.truncated)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"entry_only": self.entry_only, "n_boot": 0}

    @card("The objective", folded=True)
    @staticmethod
    def objective(fit: PartialRankFit, term: str) -> Content:
        return check(fit.objective_profile(None if term == fit._names[0] else term), fit)

    @card("Curves by third of the index", folded=True)
    @staticmethod
    def curves(fit: PartialRankFit) -> Content:
        aside = "Group 1 has the lowest hazard. If the model holds, the curves keep their order."
        return check(fit.index_curves(min_at_risk=5 if len(fit.sample) >= 100 else 1), fit, aside)

    @card("Hausman tests", width=FULL_WIDTH, slow=True, folded=True)
    @staticmethod
    def hausman(formula: list[Any], bootstrap: Any) -> Content:
        if bootstrap is None:
            return Content("They need the bootstrap.")
        rows, notes = {}, []
        for against in _rivals(bootstrap):
            name = f"Against {RIVALS[against][0]}"
            try:
                test = hausman_test(bootstrap.sample, formula, against, bootstrap.n_boot)
            except DataError as error:
                notes.append(as_note(error, f"{name}: "))
                continue
            rows[name] = {"statistic": test.statistic, "pvalue": test.pvalue}
            notes += [as_note(note, f"{name}: ") for note in own_notes(test, bootstrap)]
        aside = "A small p-value means that the other estimator's assumptions fail."
        return tabled(aside, pd.DataFrame(rows).T, notes=notes)

    def checks_code(self, fit: PartialRankFit) -> list[str]:
        rivals = _rivals(fit) if fit.n_boot else []
        return [code.printed("hausman_test", fit._design.formula, r, fit.n_boot) for r in rivals]
