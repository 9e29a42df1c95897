"""How columns are prepared and rows chosen, as plain values that a link or a file can hold.

A recipe names levels by their labels, and is only ever matched against the data: never evaluated.
"""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from truncstats.dashboard.sharing.code import Source, call, literal
from truncstats.errors import DataError
from truncstats.samples.base import Sample
from truncstats.samples.groups import as_categories
from truncstats.samples.recode import recode
from truncstats.samples.tables import uniquely_named

Recipe = Mapping[str, Any]
MOST_LEVELS = 50
_KINDS: dict[str, Any] = {
    **dict.fromkeys(["missing", "cuts", "merge", "keep"], list),
    **dict.fromkeys(["per", "low", "high"], int | float),
    **{"quantiles": int, "categories": bool, "reference": str},
}


def label_of(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def levels_of(column: pd.Series) -> dict[str, Any]:
    return {label_of(level): level for level in as_categories(column).categories.tolist()}


def columns_of(sample: Sample) -> dict[str, Hashable]:
    """Those that a recipe can be for: the entry or limit, and the columns without a role."""
    frame = uniquely_named(sample._source)
    fixed = {
        name
        for role, name in sample.columns.items()
        if role not in ("entry", "limit", "lower", "upper")
    }
    return {
        str(name): name
        for name, kind in frame.dtypes.items()
        if name not in fixed and kind.kind not in "mM"
    }


@dataclass(eq=False)
class Prepared:
    sample: Sample  # with its columns recoded, and all its rows
    keep: Any = True  # which rows meet the conditions
    lines: list[str] = field(default_factory=list)  # of code
    conditions: list[tuple[str, str]] = field(default_factory=list)  # in words, and as code
    words: list[str] = field(default_factory=list)  # what was done to the columns

    def finished(self) -> Sample:
        return self.sample.subset(self.keep) if self.conditions else self.sample

    @property
    def code(self) -> list[str]:
        met = " & ".join(code for _, code in self.conditions)
        return [*self.lines, *([f"sample = sample.subset({met})"] if met else [])]


def target_of(sample: Sample, name: Hashable, recipe: Recipe) -> Hashable:
    """The entry itself must stay as it is, so its groups are a new column."""
    grouped = name in sample.columns.values() and recipe.keys() & {"cuts", "quantiles"}
    return f"{name} group" if grouped else name


def recoding(sample: Sample, name: Hashable, recipe: Recipe) -> dict[str, Any]:
    """The arguments of `recode`."""
    options = {key: recipe[key] for key in ("cuts", "quantiles", "categories") if key in recipe}
    if "missing" in recipe:
        values = levels_of(sample._source[name])
        options = {"missing": [values[label] for label in recipe["missing"]], **options}
    if (target := target_of(sample, name, recipe)) != name:
        options["name"] = target

    def levels() -> dict[str, Any]:
        return levels_of(recode(sample, name, **options)._column(target))

    if "merge" in recipe:
        known = levels()
        options["merge"] = {" or ".join(g): [known[label] for label in g] for g in recipe["merge"]}
    if "reference" in recipe:
        options["reference"] = levels()[recipe["reference"]]
    return options


def _in_words(name: Hashable, recipe: Recipe) -> list[str]:
    said = {
        "missing": lambda codes: f"{', '.join(codes)} taken as missing",
        "cuts": lambda cuts: f"cut at {', '.join(map(label_of, cuts))}",
        "quantiles": lambda groups: f"in {groups} groups by its quantiles",
        "categories": lambda _: "as categories",
        "merge": lambda groups: f"merging {', and '.join(map(' with '.join, groups))}",
        "reference": lambda level: f"with {level} as the reference",
        "per": lambda unit: f"with effects per {label_of(unit)}",
    }
    done = [say(recipe[key]) for key, say in said.items() if key in recipe]
    return [f"{name}: {'; '.join(done)}"] if done else []


def _conditions(done: Prepared, name: Hashable, recipe: Recipe) -> None:
    column, source = done.sample._column(name), f"sample.frame[{literal(name)}]"
    if "keep" in recipe:
        known = levels_of(column)
        kept = [known[label] for label in recipe["keep"]]
        done.keep = done.keep & column.isin(kept).to_numpy()
        words = f"{name} = {' or '.join(recipe['keep'])}"
        done.conditions.append((words, call(f"{source}.isin", kept)))
    for key, sign, method in [("low", "≥", "ge"), ("high", "≤", "le")]:
        if key in recipe:
            done.keep = done.keep & getattr(column, method)(recipe[key]).to_numpy(
                bool, na_value=False
            )
            words = f"{name} {sign} {label_of(recipe[key])}"
            done.conditions.append((words, call(f"{source}.{method}", recipe[key])))


def _check(recipe: Any) -> None:
    for key, value in recipe.items():
        if not isinstance(value, _KINDS[key]) or (
            isinstance(value, float) and not math.isfinite(value)
        ):
            raise TypeError(key)
    if recipe.get("per", 1) <= 0:
        raise DataError("An effect is per a positive amount.")


def prepare(sample: Sample, recipes: Mapping[str, Recipe]) -> Prepared:
    """Raises DataError if a recipe does not fit. Conditions apply to the prepared columns."""
    done, columns = Prepared(sample), columns_of(sample)
    for label, recipe in recipes.items():
        try:
            _check(recipe)
            if options := recoding(done.sample, name := columns[label], recipe):
                done.sample = recode(done.sample, name, **options)
                done.lines.append(
                    f"sample = {call('ts.recode', Source('sample'), name, **options)}"
                )
            done.words += _in_words(name, recipe)
            _conditions(done, target_of(sample, name, recipe), recipe)
        except DataError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError):
            raise DataError(f"These data cannot be prepared so: {label!r}: {recipe!r}.") from None
    if done.conditions and not done.keep.any():
        conditions = " and ".join(words for words, _ in done.conditions)
        raise DataError(f"No row has {conditions}. Widen the condition.")
    return done


def fitting(sample: Sample, recipes: Mapping[str, Recipe]) -> tuple[dict[str, Recipe], list[str]]:
    """The recipes that fit the sample, and the columns of those that do not."""
    kept: dict[str, Recipe] = {}
    for label, recipe in recipes.items():
        with suppress(DataError):
            prepare(sample, kept | {label: recipe})
            kept[label] = recipe
    return kept, [label for label in recipes if label not in kept]
