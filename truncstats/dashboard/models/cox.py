"""The options and checks of the Cox and Fine-Gray models."""

from collections.abc import Callable
from typing import Any

import param

from truncstats.competing.fine_gray import fine_gray
from truncstats.dashboard.models.base import Model, check
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.options import choice, switch
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views.base import own_notes, tabled
from truncstats.dashboard.views.equations import Method
from truncstats.hazards.augmented import AugmentedCoxFit
from truncstats.hazards.cox import CoxFit
from truncstats.hazards.cox_methods import cox, methods_for
from truncstats.hazards.weighted_cox import WeightedCoxFit
from truncstats.plots import chart_of
from truncstats.plots.double import CHANCE_ASIDE
from truncstats.wording import p_equals, rejects

_LATEX = r"\lambda(t \mid z) = \lambda_0(t) \exp(\beta^{\top} z)"
_METHODS = {
    "partial": Method(
        _LATEX,
        "Subjects count in a risk set only after their entry. Under right truncation λ is the "
        "reverse-time hazard, and when events compete, the cause-specific one.",
        "Cox (1972). The test of proportional hazards: Grambsch and Therneau (1994).",
    ),
    "weighted": Method(
        _LATEX,
        "Each subject counts in the risk sets by one over the chance that their time is seen. "
        "Every time must have some such chance.",
        "Mandel et al. (2018); Vakulenko-Lagun, Mandel and Betensky (2020).",
    ),
    "augmented": Method(
        _LATEX,
        "A pairwise likelihood of the entry times is added to that of the follow-up. Entry must be "
        "independent of the covariates.",
        "Wu, Kim, Qin, Saran and Li (2018).",
    ),
}
_LABELS = {"partial": "Partial likelihood", "weighted": "Weighted", "augmented": "Augmented"}
_HIDDEN_SHARES = [0, 0.05, 0.1, 0.2, 0.3]


def _ties() -> Any:
    options = {"Efron": "efron", "Breslow": "breslow"}
    return choice("Ties", "How tied events are counted; Efron's is closer", options)


def _by(method: str) -> Callable[[Any], bool]:
    return lambda model: model.method == method


def _typical(fit: WeightedCoxFit) -> dict[Any, Any]:
    """The subject whose hidden share is varied."""
    frame = fit.sample.frame[fit._design.columns]
    return {
        name: float(column.median()) if columns.is_continuous(column) else column.mode().tolist()[0]
        for name, column in frame.items()
    }


class Cox(Model):
    estimate = staticmethod(cox)

    method = choice(
        "Method",
        "Weighted gives forward-time ratios under right or double truncation. Augmented adds the "
        "entry times. Both need truncation that is unrelated to the covariates",
    )
    ties = _ties()
    strata = choice("Strata", "Give each group its own baseline hazard")
    cluster = choice("Clusters", "Groups of rows that are not independent, such as families")
    robust = switch("Robust errors", "Errors that survive a wrong model")

    controls = ("method", "ties", "strata", "cluster", "robust", "n_boot")
    folded = controls[1:]

    @property
    def takes_bands(self) -> bool:
        return self.method == "partial"

    @property
    def method_text(self) -> Method:  # type: ignore[override]
        return _METHODS[self.method or "partial"]

    def start(self) -> None:
        super().start()
        for name in ("method", "strata", "cluster"):
            self.offer(name, {})

    def arrange(self, changed: str) -> None:
        self.offer("method", {_LABELS[name]: name for name in methods_for(self.sample)})
        self.offer("strata", {"None": None, **columns.categories(self.sample)})
        self.offer("cluster", {"None": None, **columns.clusterings(self.sample)})
        partial = self.method == "partial"
        implied = self.cluster is not None or "sampling_weights" in self.sample.columns
        self.show(
            method=len(self.param.method.objects) > 1,
            ties=self.method != "augmented",
            strata=partial,
            cluster=partial and len(self.param.cluster.objects) > 1,
            robust=partial and not implied,
        )

    @property
    def arguments(self) -> dict[str, Any]:
        return {name: value for name, value in super().arguments.items() if self.shows(name)}

    @step("The test of proportional hazards")
    @staticmethod
    def drift(fit: Any) -> Any:
        testable = isinstance(fit, CoxFit) and fit.converged and fit._names
        return fit.proportional_hazards_test() if testable else None

    @card(width=FULL_WIDTH)
    @staticmethod
    def proportional(fit: Any, drift: Any) -> Content | None:
        """The one check that stays in sight, because its note says what to do next."""
        if drift is None:
            return None
        said = f"{drift.title}: {p_equals(drift.pvalue)}."
        verdict = (
            ""
            if rejects(drift.pvalue)
            else " Taken together, the effects show no clear drift with time."
        )
        return Content(said + verdict, notes=own_notes(drift, fit))

    @card("Scaled Schoenfeld residuals", folded=True, when=_by("partial"))
    @staticmethod
    def residuals(drift: Any, term: str) -> Content | None:
        return drift and Content(drift.interpret(term), chart_of(drift, term=term))

    @card("Test of proportional hazards", width=300, folded=True, when=_by("partial"))
    @staticmethod
    def tests(fit: Any, drift: Any) -> Content | None:
        aside = "A small p-value means that the effect drifts. The last row tests them together."
        return drift and tabled(aside, drift.to_frame().rename(index=fit._label))

    @card("Chance of being seen", folded=True, when=_by("weighted"))
    @staticmethod
    def seen(fit: Any) -> Content | None:
        weighted = isinstance(fit, WeightedCoxFit)
        return Content(CHANCE_ASIDE, chart_of(fit, kind="seen")) if weighted else None

    @card("If some times cannot be seen", folded=True, when=_by("weighted"))
    @staticmethod
    def sensitivity(fit: Any, term: str) -> Content | None:
        if not (isinstance(fit, WeightedCoxFit) and fit.converged and fit._names):
            return None
        varied = fit.sensitivity(_HIDDEN_SHARES, _typical(fit))
        return check(varied, fit, varied.interpret(term), term=term)

    @card("Is entry independent of the covariates?", folded=True, when=_by("augmented"))
    @staticmethod
    def entry(fit: Any) -> Content | None:
        return check(fit.entry_test(), fit) if isinstance(fit, AugmentedCoxFit) else None

    def checks_code(self, fit: Any) -> list[str]:
        if not (fit.converged and fit._names):
            return []
        if isinstance(fit, WeightedCoxFit):
            return [f"print({code.call('result.sensitivity', _HIDDEN_SHARES, _typical(fit))})"]
        test = "entry_test" if isinstance(fit, AugmentedCoxFit) else "proportional_hazards_test"
        return [f"print(result.{test}())"]


class FineGray(Model):
    estimate = staticmethod(fine_gray)
    method_text = Method(
        r"1 - F(t \mid z) = \{1 - F_0(t)\}^{\exp(\beta^{\top} z)}",
        "F is the cumulative incidence. Those who had a competing event stay in the risk set, "
        "weighted by their chance of still being under observation.",
        "Fine and Gray (1999); with delayed entry, Geskus (2011).",
    )

    ties = _ties()
    given = param.Number(
        0.0, label="Start at", doc="Fit only those who are free of every event at this time"
    )
    weights_by = choice("Weights by", "Groups that differ in their entry or their censoring")

    controls = ("ties", "given", "weights_by", "n_boot")
    folded = controls

    def start(self) -> None:
        super().start()
        self.offer("weights_by", {})

    def arrange(self, changed: str) -> None:
        self.offer("weights_by", {"None": None, **columns.categories(self.sample)})

    @property
    def arguments(self) -> dict[str, Any]:
        return super().arguments | {"given": self.given or None}
