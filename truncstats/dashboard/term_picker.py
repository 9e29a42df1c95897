"""Choosing a model's terms with widgets, so that nothing typed is ever evaluated."""

from collections.abc import Hashable, Sequence
from itertools import combinations

from truncstats.dashboard import columns, widgets
from truncstats.samples.base import Sample
from truncstats.samples.terms import TRANSFORMS, Term

_MOST_INTERACTING = 12


class TermPicker:
    """Covariates, then the transforms and the interactions that those covariates allow."""

    def __init__(self) -> None:
        self.covariates = widgets.multi_select("Covariates", "The columns to adjust for")
        self.transforms = widgets.multi_select(
            "Transforms",
            "Use a covariate's log, root or categories in its place, or add its square",
        )
        self.interactions = widgets.multi_select("Interactions", "Products of two covariates")
        self.widgets = [self.covariates, self.transforms, self.interactions]

    def adapt(self, sample: Sample, usual: Sequence[Hashable] | None) -> None:
        """``usual`` is what to choose for new data; None keeps the choice."""
        self._sample, options = sample, columns.covariates(sample)
        chosen = self.covariates.value if usual is None else usual or list(options.values())[:1]
        widgets.offer_several(self.covariates, options, chosen)
        if usual is not None:
            self.transforms.value, self.interactions.value = [], []
        self.follow_covariates()

    def follow_covariates(self) -> None:
        chosen, transforms = self.covariates.value, {}
        for name in chosen:
            column = self._sample._column(name)
            if columns.is_numeric(column) and column.nunique() > 2:
                allowed = {
                    "log": column.min() > 0,
                    "sqrt": column.min() >= 0,
                    "square": True,
                    "category": column.nunique() <= columns.MOST_GROUPS,
                }
                for kind in filter(allowed.get, allowed):
                    label = "{} as categories" if kind == "category" else TRANSFORMS[kind][1]
                    transforms[label.format(name)] = Term(name, kind)
        pairs = {
            f"{a} × {b}": Term(a, times=b) for a, b in combinations(chosen[:_MOST_INTERACTING], 2)
        }
        for control, options in [(self.transforms, transforms), (self.interactions, pairs)]:
            widgets.offer_several(control, options, control.value)
            control.visible = bool(options)

    def terms(self) -> list[Term | Hashable]:
        chosen: list[Term] = self.transforms.value
        instead = {term.column: term for term in chosen if term.transform != "square"}
        main = [instead.get(name, name) for name in self.covariates.value]
        products = [
            Term(
                pair.column,
                instead.get(pair.column, pair).transform,
                instead.get(pair.times, pair.times),
            )
            for pair in self.interactions.value
        ]
        return [*main, *(term for term in chosen if term not in main), *products]
