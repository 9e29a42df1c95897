"""The controls that write one column's recipe at a time."""

from typing import Any

import pandas as pd
import param

from truncstats.dashboard.state import recipes
from truncstats.dashboard.state.columns import numbers_in
from truncstats.dashboard.state.options import Options, button, choice, choices, switch
from truncstats.dashboard.state.recipes import MOST_LEVELS, Recipe, label_of, levels_of
from truncstats.errors import DataError
from truncstats.samples.groups import as_categories

_TREATMENTS = {
    "A number": "number",
    "Categories": "categories",
    "Groups from cut-points": "cuts",
    "Groups of equal size": "quantiles",
}
_ON_LEVELS = ("merge", "reference", "keep")
_EXTREMES = 4


def _possible_codes(column: pd.Series) -> list[str]:
    """Any level or, among many values, those at either end and the words among numbers."""
    values = as_categories(column).categories.tolist()
    if len(values) > MOST_LEVELS:
        words = [v for v in values if isinstance(v, str) and not any(map(str.isdigit, v))]
        values = words[:MOST_LEVELS] or [*values[:_EXTREMES], *values[-_EXTREMES:]]
    return list(map(label_of, values))


def _text(label: str, doc: str) -> Any:
    return param.String(label=label, doc=doc)


class Preparation(Options):
    """The recipes themselves are the analysis's ``prepared``."""

    unfold = switch("Prepare the data", "Groups, reference levels, missing values and conditions")
    column = choice("Column", "The column to prepare, or to choose rows by")
    missing = choices("Codes for missing", "Values that stand for no value, such as 999")
    treat = choice("Treat as", "How the number enters curves and models")
    cuts = _text("Cut-points", "Like 60, 70, 80; a value equal to one goes in the group above")
    quantiles = param.Integer(4, bounds=(2, 8), label="Groups", doc="4 gives quartiles")
    per = _text("Effect per", "Report the effect of this much more, such as 10")
    merging = choices("Levels to merge", "Choose two or more, then press Merge")
    merge = button("Merge", "Make one level of those chosen")
    reference = choice("Reference level", "The level with which the others are compared")
    keep = choices("Keep only", "Analyse only the rows with these levels")
    low = _text("Keep at least", "Analyse only the rows with this value or more")
    high = _text("Keep at most", "Analyse only the rows with this value or less")
    undo = button("Undo this column", "Use it as it is in the file")

    controls = (
        *("unfold", "column", "missing", "treat", "cuts", "quantiles", "per", "reference"),
        *("merging", "merge", "keep", "low", "high", "undo"),
    )

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self.mistake = ""

    @property
    def _recipe(self) -> Recipe:
        return self.root.prepared.get(self.column, {})

    def start(self) -> None:
        names = recipes.columns_of(self.root.original)
        self.offer("column", {"Choose…": None, **{label: label for label in names}}, None)

    def arrange(self, changed: str) -> None:
        self.mistake = ""
        if changed not in ("sample", "unfold", "column", "merging") and self.column is not None:
            try:
                recipe = self._edited(changed)
                edited = {
                    k: v for k, v in (self.root.prepared | {self.column: recipe}).items() if v
                }
                self.root.change("prepared", edited)
            except DataError as error:
                self.mistake = str(error)
        self._reflect(keep_merging=changed == "merging")

    def _edited(self, changed: str) -> Recipe:
        recipe = dict(self._recipe)
        if changed == "undo":
            return {}
        if changed in ("treat", "cuts", "quantiles"):
            grouping = {
                "categories": True,
                "cuts": numbers_in(self.cuts),
                "quantiles": self.quantiles,
            }
            if self.treat == "cuts" and not grouping["cuts"]:
                grouping["cuts"] = [float(f"{self._values({}).median():.3g}")]
            kept = {"missing": recipe.get("missing")}
            recipe = kept | {key: value for key, value in grouping.items() if key == self.treat}
        elif changed == "missing":  # the levels may change
            recipe = {k: v for k, v in recipe.items() if k not in _ON_LEVELS}
            recipe["missing"] = self.missing
        elif changed == "merge":
            if len(self.merging) < 2:
                raise DataError("Choose at least two levels to merge.")
            groups = {" or ".join(group): group for group in recipe.get("merge", [])}
            joined = [old for level in self.merging for old in groups.pop(level, [level])]
            recipe |= {"merge": [*groups.values(), joined]}
            recipe["keep"] = (
                None if set(recipe.get("keep", [])) & set(self.merging) else recipe.get("keep")
            )
            recipe["reference"] = (
                None if recipe.get("reference") in self.merging else recipe.get("reference")
            )
        elif changed in ("per", "low", "high"):
            recipe[changed] = next(iter(numbers_in(getattr(self, changed), most=1)), None)
        else:
            recipe[changed] = getattr(self, changed)
        return {key: value for key, value in recipe.items() if value is not None and value != []}

    def _values(self, recipe: Recipe) -> pd.Series:
        """The column under this recipe's recoding, with the codes for missing taken out."""
        original = self.root.original
        name = recipes.columns_of(original)[self.column]
        wanted = {k: v for k, v in recipe.items() if k not in ("keep", "low", "high")}
        wanted |= {key: value for key, value in self._recipe.items() if key == "missing"}
        sample = recipes.prepare(original, {self.column: wanted}).sample
        return sample._column(recipes.target_of(original, name, wanted))

    def _reflect(self, keep_merging: bool) -> None:
        """Make the controls show the chosen column's recipe."""
        self.show(**dict.fromkeys(self.controls[1:], False) | {"column": self.unfold})
        if self.column is None:
            return
        recipe, original = self._recipe, self.root.original
        name = recipes.columns_of(original)[self.column]
        plain, has_role = self._values({}), name in original.columns.values()
        numeric, few = plain.dtype.kind in "iuf", plain.nunique() <= MOST_LEVELS
        treat = next((key for key in _TREATMENTS.values() if key in recipe), "number")
        leveled = treat != "number" or (few and not numeric)
        labels = list(levels_of(self._values(recipe))) if leveled else []
        levels, codes = dict(zip(labels, labels, strict=True)), recipe.get("missing", [])
        codes = [*_possible_codes(original._source[name]), *codes]
        self.offer("missing", dict(zip(codes, codes, strict=True)), recipe.get("missing", []))
        offered = {
            k: v for k, v in _TREATMENTS.items() if v != "categories" or (few and not has_role)
        }
        self.offer("treat", offered, treat)
        self.offer("merging", levels, self.merging if keep_merging else [])
        self.offer("reference", levels, *labels[:1])
        self.offer("keep", levels, recipe.get("keep", []))
        self.cuts = ", ".join(map(label_of, recipe.get("cuts", [])))
        self.quantiles = min(max(recipe.get("quantiles", 4), 2), 8)
        for key in ("per", "low", "high"):
            setattr(self, key, label_of(recipe.get(key, "")))
        if self.unfold:
            self.show(
                **dict.fromkeys(["reference", "keep"], leveled),
                **dict.fromkeys(["low", "high"], numeric and not leveled),
                missing=not has_role,
                treat=numeric,
                cuts=treat == "cuts",
                quantiles=treat == "quantiles",
                per=numeric and not leveled and not has_role,
                merging=len(labels) > 2,
                merge=len(labels) > 2,
                undo=recipe,
            )
