"""The Regression view: a model's terms and coefficients. Its checks are the model's own."""

from collections.abc import Callable, Hashable
from itertools import combinations
from typing import Any

import pandas as pd

from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import choice, choices
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Paper, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.bands import Bands, Split, rates_by_band
from truncstats.dashboard.views.base import View, citation, paper_of, sentences
from truncstats.dashboard.views.effect import EffectFigure
from truncstats.dashboard.views.prediction import Prediction
from truncstats.distributions.fit import ParametricFit
from truncstats.hazards.periods import times_band
from truncstats.inference.bootstrap import BootstrapFit
from truncstats.inference.ratios import footnotes
from truncstats.plots import plot_estimates
from truncstats.samples.base import Sample
from truncstats.samples.terms import TRANSFORMS, Term, columns_in
from truncstats.wording import count

_MOST_INTERACTING = 12


def _transforms_of(sample: Sample, name: Hashable) -> dict[str, Term]:
    column = sample._column(name)
    if not columns.is_numeric(column) or (values := columns.n_values(sample, name)) <= 2:
        return {}
    allowed = {
        "log": column.min() > 0,
        "sqrt": column.min() >= 0,
        "square": True,
        "category": values <= columns.MOST_GROUPS,
        "spline": values > columns.MOST_GROUPS,
    }
    labels = {kind: shown for kind, (_, shown) in TRANSFORMS.items()}
    labels["category"] = "{} as categories"
    return {labels[kind].format(name): Term(name, kind) for kind in filter(allowed.get, allowed)}


def _fitted(result: Any) -> str:
    return f"{result.title}. {result.sample!r}."


class Regression(Bands, View):
    """Terms are chosen and never typed, so that nothing is ever evaluated."""

    title, can_pin = "Regression", True

    covariates = choices("Covariates", "The columns to adjust for")
    transforms = choices(
        "Transforms",
        "Use a covariate's log, root, spline or categories in its place, or add its square",
    )
    interactions = choices("Interactions", "Products of two covariates")
    by_period = choices("Effects by band", "Covariates whose effect may differ between the bands")
    term = choice("Effect to describe", "The coefficient that the sentences and checks are about")

    controls = (
        *("covariates", "transforms", "interactions"),
        *("cuts", "cuts_since_entry", "by_period", "term"),
    )
    folded = controls[1:-1]
    late = ("term",)

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self.effect_figure, self.prediction = EffectFigure(root), Prediction(root)

    @property
    def model(self) -> Any:
        return self.root.models[self.root.model]

    @property
    def parts(self) -> list[Any]:
        return [self, self.effect_figure, self.model, self.prediction]

    @property
    def possible_parts(self) -> list[Any]:
        return [self, self.effect_figure, *self.root.models.values(), self.prediction]

    @property
    def can_split(self) -> bool:
        return super().can_split and self.model.takes_bands

    def shows(self, name: str) -> bool:
        return self.is_split if name == "by_period" else super().shows(name)

    def accepts(self, name: str) -> bool:
        return self.can_split if name == "by_period" else super().accepts(name)

    def reveal(self, name: str) -> None:
        super().reveal(name)
        if name == "cuts":
            self.touched.add("by_period")

    def start(self) -> None:
        super().start()
        self._fit: Any = None
        self._newly_banded: list[Hashable] = []
        offered = columns.regressors(self.sample)
        usual = self.info.covariates if self.info else columns.usual_covariate(self.sample)
        self.offer("covariates", offered, list(usual))
        self.transforms, self.interactions, self.by_period = [], [], []
        self.offer("term", {})
        self.show(term=False)

    def arrange(self, changed: str) -> None:
        super().arrange(changed)
        if changed == "by_period":
            self._newly_banded = self.by_period[-1:]
        if changed == "term" and self._fit is not None:
            self.effect_figure.follow(self._fit, self.term)
        self.offer("covariates", columns.regressors(self.sample))
        chosen = self.covariates
        transforms = [_transforms_of(self.sample, name) for name in chosen]
        self.offer("transforms", {label: term for one in transforms for label, term in one.items()})
        pairs = combinations(chosen[:_MOST_INTERACTING], 2)
        self.offer("interactions", {f"{a} × {b}": Term(a, times=b) for a, b in pairs})
        self.offer("by_period", {str(name): name for name in chosen})
        self.show(transforms=any(transforms), interactions=len(chosen) > 1)

    def _terms_to_describe(self, fit: Any) -> list[str]:
        """In order of preference: an effect that was just made to differ by band, the coefficient
        that was being described, and another of the same covariate."""
        before = self._fit._profiles.columns_of(self.term)[:1] if self._fit and self.term else []
        banded, same = (
            [name for column in wanted for name in fit._profiles.names_with(column)]
            for wanted in (self._newly_banded, before)
        )
        return [*banded, self.term, *same]

    def adopt(self, step: str, output: Any) -> None:
        if step == "fit":
            labels = {output._label(name): name for name in output._design.names}
            self.offer("term", labels, *self._terms_to_describe(output))
            self.show(term=len(output._design.names) > 1)
            self._fit, self._newly_banded = output, []
            self.effect_figure.follow(output, self.term)

    @property
    def formula(self) -> list[Term | Hashable]:
        """A band of the axis is part of the baseline hazard, and one since entry is a covariate."""
        if (split := self.split_by) is None:
            return self._terms
        terms = [
            times_band(term, split.name) if set(columns_in(term)) & set(self.by_period) else term
            for term in self._terms
        ]
        return [*terms, *([split.name] if split.since_entry else [])]

    @property
    def _terms(self) -> list[Term | Hashable]:
        instead = {term.column: term for term in self.transforms if term.transform != "square"}
        main = [instead.get(name) or self._scaled(name) for name in self.covariates]
        products = [
            Term(
                pair.column,
                instead.get(pair.column, pair).transform,
                instead.get(pair.times, pair.times),
            )
            for pair in self.interactions
        ]
        return [*main, *(term for term in self.transforms if term not in main), *products]

    def _scaled(self, name: Hashable) -> Term | Hashable:
        """A product would no longer match a scaled term, so that one stays per unit."""
        per = self.root.prepared.get(str(name), {}).get("per")
        multiplied = any(name in (pair.column, pair.times) for pair in self.interactions)
        return name if per is None or multiplied else Term(name, per=per)

    @step()
    @staticmethod
    def fit(
        fitter: Callable[..., Any],
        sample: Sample,
        split_by: Split | None,
        formula: list[Any],
        arguments: dict[str, Any],
    ) -> Any:
        return fitter(split_by.of(sample) if split_by else sample, formula, **arguments)

    @step("Bootstrap", slow=True)
    @staticmethod
    def bootstrap(resample: Callable[..., Any], fit: Any, n_boot: int) -> Any:
        return resample(fit, n_boot) if n_boot and fit.converged and fit._names else None

    @step(instant=True)
    @staticmethod
    def result(fit: Any, bootstrap: Any = None) -> Any:
        """An ordinary bootstrap stands beside the fit's own errors; any other gives them."""
        return fit if bootstrap is None or isinstance(bootstrap, BootstrapFit) else bootstrap

    @step()
    @staticmethod
    def estimates(result: Any) -> pd.DataFrame:
        return result._summary_table()

    @card(width=FULL_WIDTH)
    @staticmethod
    def lead(result: Any, estimates: Any, term: str | None, bootstrap: Any = None) -> Content:
        return sentences(result.interpret(term), notes=(bootstrap or result)._shown_notes)

    @card("Ratios", width=420, own=True)
    @staticmethod
    def ratios(result: Any, estimates: Any) -> Content | None:
        if not result._ratio_name:
            return None
        paper = paper_of(result)
        joint = "".join(map(markup.aside, footnotes(result)))
        html = markup.table(paper.rounded) + joint
        return Content(_fitted(result), html=html, title=f"{result._ratio_name}s", paper=paper)

    @card("Estimates", width=420, own=True)
    @staticmethod
    def effects(result: Any, estimates: Any) -> Content | None:
        """In place of the ratios, for a model whose effects are of another kind."""
        if result._ratio_name:
            return None
        paper = paper_of(result)
        return Content(_fitted(result), html=markup.table(paper.rounded), paper=paper)

    @card("Forest plot", width=420, own=True)
    @staticmethod
    def forest(result: Any, estimates: Any, term_drawn: str | None) -> Content | None:
        blocks = result._design.blocks
        if term_drawn and all(block.is_curve for block in blocks):  # It would be the same figure.
            return None
        return Content(chart=plot_estimates(result), title="")

    rates = card("Rates by band", width=FULL_WIDTH, last=True)(staticmethod(rates_by_band))

    @card("Coefficients", width=FULL_WIDTH, folded=True)
    @staticmethod
    def coefficients(result: Any, estimates: pd.DataFrame, bootstrap: Any = None) -> Content:
        table = estimates.rename(index=result._label)
        if isinstance(result, ParametricFit):  # nobody asks whether a shape or a constant is null
            effects = estimates.index.isin(result._design.names)
            table["pvalue"] = table["pvalue"].astype(object).where(effects, "")
        if isinstance(bootstrap, BootstrapFit):
            table = table.assign(**{"bootstrap 95%": markup.intervals(bootstrap.conf_int())})
        facts = ". ".join(f"{k}: {v.rstrip('.')}" for k, v in result._all_facts().items())
        html = markup.table(table) + markup.aside(f"{facts}.")
        paper = Paper(table, table, [f"{result.sample!r}.", f"{facts}."])
        return Content(repr(result.sample), html=html, title=result.title, paper=paper)

    source = citation

    def table(self, done: Computation) -> pd.DataFrame:
        fit, bootstrap = done.output("result"), done.output("bootstrap")
        table = fit._table(0.95, fit._usual_kind)
        if (kind := fit.summary_kind) != fit._usual_kind:
            table = table.join(fit._reported().iloc[:, 1:].add_prefix(f"{kind}_"))
        if isinstance(bootstrap, BootstrapFit):
            table = table.join(bootstrap.conf_int().add_prefix("bootstrap_"))
        if fit._ratio_name:
            table = table.join(
                fit.ratios().iloc[:, :3].set_axis(["ratio", "ratio_lower", "ratio_upper"], axis=1)
            )
        return table.rename_axis("term")

    def methods(self, done: Computation) -> list[str]:
        fit = done.output("result")
        terms = ", ".join(block.title for block in fit._design.blocks) or "no covariates"
        facts = [f"{k}: {v}." for k, v in fit._stated_methods().items()]
        dropped = len(fit.sample.excluded) - len(self.sample.excluded)
        return [
            *([self.split_by.in_words(self.sample)] if self.split_by else []),
            f"The {fit.title} was fitted with {terms}.",
            *facts,
            *([self.model.method_text.sources] if self.model.method_text else []),
            *([f"It leaves out {count(dropped, 'row')} with a missing value."] if dropped else []),
            *self.prediction.methods(done),
        ]

    def analysis_code(self, done: Computation) -> list[str]:
        model, bootstrap, fit = self.model, done.output("bootstrap"), done.output("result")
        lines = [code.analysis(self.root.model, self.formula, **model.arguments_of(fit))]
        if split := self.split_by:
            lines = [f"sample = {split.code()}", split.rates_code("sample"), *lines]
        if isinstance(bootstrap, BootstrapFit):
            lines.append(f"print(ts.bootstrap(result, {bootstrap.n_boot}))")
        elif bootstrap is not None:
            lines.append(f"result = result.with_bootstrap({model.n_boot})")
        lines.append("print(result)")
        if self.shows("term"):
            lines.append(f"print({code.call('result.interpret', self.term)})")
        lines += self.effect_figure.code(done)
        return [*lines, *model.checks_code(fit), *self.prediction.code(done)]
