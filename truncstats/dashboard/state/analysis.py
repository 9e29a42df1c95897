"""The whole state: the data, the subgroup, the open view, and every view's options."""

import json
from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import param

from truncstats import datasets
from truncstats.arrays import Bools
from truncstats.dashboard.models import Model, models
from truncstats.dashboard.sharing import settings
from truncstats.dashboard.sharing.code import Source, call
from truncstats.dashboard.state import columns, recipes
from truncstats.dashboard.state.conditioning import Conditioning
from truncstats.dashboard.state.options import Options, Root, choice, switch
from truncstats.dashboard.views.base import View
from truncstats.dashboard.views.compare import Compare, Pin
from truncstats.dashboard.views.data import Data
from truncstats.dashboard.views.dependence import Dependence
from truncstats.dashboard.views.export import PAPER, Export
from truncstats.dashboard.views.lab import Lab
from truncstats.dashboard.views.preparation import Preparation
from truncstats.dashboard.views.regression import Regression
from truncstats.dashboard.views.roles import arguments_of
from truncstats.dashboard.views.setup import OwnData, Setup
from truncstats.dashboard.views.survival import Survival
from truncstats.samples.base import Sample, check_sample
from truncstats.samples.groups import as_categories
from truncstats.samples.registry import DOUBLE
from truncstats.samples.rounding import rounded_down
from truncstats.wording import paragraph

OWN_DATA = "own"
VIEWS: dict[str, type[View]] = {
    "data": Data,
    "survival": Survival,
    "dependence": Dependence,
    "regression": Regression,
    "compare": Compare,
    "lab": Lab,
}
_SHIPPED = {datasets.info(name).title: name for name in datasets.names()}
_USUAL_MODEL = {
    "hrs_like": "cox",
    "dementia_like": "additive_hazards",
    "hepatitis_like": "parametric",
}


def _time_role(sample: Sample) -> str:
    return "time" if "time" in sample.columns else "exit"


def _above_zero(sample: Sample) -> Bools:
    return sample._times_by_role()[_time_role(sample)] > 0


def _narrowed(
    whole: Any,
    subgroup: Hashable,
    keep: Any,
    delay: float,
    linked: bool = False,
    positive: bool = False,
) -> Sample:
    if subgroup is not None:
        whole = whole.subset(columns.grouping(whole, subgroup).of(whole) == keep)
    if positive and (above := _above_zero(whole)).any():
        whole = whole.subset(above)
    whole = whole.largest_component() if linked else whole
    return whole.delay_entry(delay) if delay else whole


# Visitors get the same objects for the shipped data, and so can share what is computed from them.
_shipped = lru_cache(datasets.load)
_narrowed_shipped = lru_cache(32)(_narrowed)


def _prepared(
    original: Sample, written: str, rounded: bool, since_entry: bool
) -> tuple[recipes.Prepared, Sample]:
    done = recipes.prepare(rounded_down(original) if rounded else original, json.loads(written))
    return done, done.finished().from_entry() if since_entry else done.finished()


_prepared_shipped = lru_cache(32)(_prepared)


def _rounding_code(sample: Sample) -> list[str]:
    roles = {k: v for k, v in arguments_of(sample).items() if k not in ("design", "closed")}
    built = call("ts.LeftTruncated", Source("sample.frame"), **roles, rounded=True)
    delayed = [f"sample = {call('sample.delay_entry', sample._lag)}"] if sample._lag else []
    return [f"sample = {built}", *delayed]


class Analysis(Root):
    """``original`` is the chosen data, ``whole`` the same once prepared, and ``analysed`` what the
    views get of it."""

    dataset = choice("Data", "The cohort to analyse", _SHIPPED)
    prepared = param.Dict(
        {}, label="Prepared column", doc="A recipe for each column; `preparation` writes them"
    )
    subgroup = choice("Subgroup", "Analyse only part of the data")
    keep = choice("Keep", "The subgroup to analyse")
    delay = param.Number(
        0.0,
        bounds=(0, None),
        label="Delay entry by",
        doc="Set aside the start of everyone's follow-up, in which those who enrolled ill die",
    )
    since_entry = switch(
        "Time since entry", "Count time from each subject's entry, as after a diagnosis"
    )
    rounded = switch("Whole units", "The times are completed units, such as age in whole years")
    largest_component = switch(
        "Linked rows only", "Leave out the rows whose windows are cut off from the rest, if any"
    )
    positive_times = switch("Times above zero only", "Parametric models cannot take the others")
    view = choice("View", "What is shown", {kind.title: name for name, kind in VIEWS.items()})
    model = choice("Model", "The regression model")

    controls = (
        "dataset",
        "prepared",
        "subgroup",
        "keep",
        "delay",
        "since_entry",
        "rounded",
        "largest_component",
        "positive_times",
        "model",
    )
    folded = controls[2:-1]

    def __init__(self, data: Any = None) -> None:
        """``data`` is a dataset's name, a sample, a table, or a file as its name and its bytes."""
        super().__init__()
        self.message = ""  # about a saved analysis that was opened
        self.misfits: list[str] | None = None  # its settings that did not fit
        self.own: OwnData | None = None
        self.pins: list[Pin] = []
        self.opened: set[str] = set()  # the views that go into the report
        self._choice_of_model: str | None = None
        self._narrowing: Any = None
        self.models: dict[str, Model] = {name: kind(self) for name, kind in models().items()}
        self.views: dict[str, View] = {name: kind(self) for name, kind in VIEWS.items()}
        self.__dict__.update(self.views)
        self.setup, self.preparation, self.export = Setup(self), Preparation(self), Export(self)
        with self.editing():
            self.view = "regression"
            self.change("dataset", data if isinstance(data, str) else "channing")
            self.lab.start()
            if isinstance(data, tuple):
                self.setup.open(data[1], data[0])
            elif isinstance(data, pd.DataFrame):
                self.setup.open(data)
            elif data is not None and not isinstance(data, str):
                check_sample(data)
                source = "# sample is the one that you passed to ts.explore"
                self.use_own(OwnData(data, source, arguments_of(data)))

    @property
    def current(self) -> View:
        return self.views[self.view]

    @property
    def wants_all(self) -> bool:
        return self.export.unfold and self.export.what == PAPER

    @property
    def held(self) -> bool:
        """Whether the open view must wait for a table to be set up, and so shows no result."""
        return self.setup.waiting and self.current.uses_data

    @property
    def info(self) -> datasets.DatasetInfo | None:
        return None if self.dataset == OWN_DATA else datasets.info(self.dataset)

    @property
    def scope(self) -> str:
        """The subgroup in words, if there is one."""
        conditions = [words for words, _ in self.preparing.conditions]
        subgroup = [] if self.subgroup is None else [f"{self.subgroup} = {self.keep}"]
        return ", ".join(conditions + subgroup)

    def _check(self, name: str, value: Any) -> None:
        super()._check(name, value)
        if name == "prepared" and isinstance(value, dict) and value:
            recipes.prepare(self.original, value)

    def reveal(self, name: str) -> None:
        self.touched |= {name, "keep"}  # "Keep" shows only with a subgroup, of which it is half

    def fitting(self, name: str, stored: Any) -> tuple[Any, list[Any]]:
        return recipes.fitting(self.original, stored) if name == "prepared" else (stored, [])

    def groups(self) -> dict[str, Options]:
        """Every group of options that follows the data, by its name in a saved analysis."""
        views = {name: view for name, view in self.views.items() if view.uses_data}
        inner: dict[str, Options] = {
            "copula": self.dependence.copula,
            "effect": self.regression.effect_figure,
            "prediction": self.regression.prediction,
        }
        inner["export"] = self.export
        return {**views, **inner, **self.models}

    def use_own(self, own: OwnData) -> None:
        with self.editing():
            self.own = own
            label = f"Yours: {own.sample.name}" if own.sample.name else "Your data"
            self.offer("dataset", {label: OWN_DATA, **_SHIPPED}, OWN_DATA)
            self.arrange("dataset")

    def arrange(self, changed: str) -> None:
        if changed == "model":
            self._choice_of_model = self.model
        elif changed != "view":
            self._follow_data(changed)
        self.show(
            dataset=(used := self.current.uses_data),
            prepared=used,
            subgroup=used,
            keep=used and self.subgroup is not None,
            delay=used and self.whole._follow_up.truncated,
            since_entry=(delayed := used and self.original.design == "left-truncated"),
            rounded=delayed and not self.original.rounded,
            largest_component=used and self.whole.design in DOUBLE,
            positive_times=used and self._has_zero_times,
            model=self.view == "regression",
        )

    def _follow_data(self, changed: str) -> None:
        if new_data := changed == "dataset":
            self.original = (
                self.own.sample if self.own and not self.info else _shipped(self.dataset)
            )
            self.delay, self.message, self.prepared, self.subgroup = 0.0, "", {}, None
            self.largest_component = self.positive_times = self.since_entry = self.rounded = False
            self.misfits, self._remark = None, ""
            self.touched.clear()
            self.preparation.start()
        if changed in ("dataset", "prepared", "rounded", "since_entry"):
            prepare = _prepared_shipped if self.info else _prepared
            delayed = self.original.design == "left-truncated"
            self.since_entry &= delayed
            self.rounded &= delayed and not self.original.rounded
            self.preparing, self.whole = prepare(
                self.original, json.dumps(self.prepared), self.rounded, self.since_entry
            )
            self._has_zero_times = not _above_zero(self.whole).all()
            self.offer("subgroup", {"Everyone": None, **columns.groupings(self.whole)})
            self.preparation.arrange("sample")
        self._narrow()
        suitable = {m.label: name for name, m in self.models.items() if not m.unsuitable()}
        usual = [
            "cox" if "id" in self.whole.columns else _USUAL_MODEL.get(self.dataset),
            next(iter(suitable.values())),
        ]
        self.offer("model", suitable, *([self._choice_of_model, *usual] if new_data else []))
        for options in self.groups().values():
            if new_data:
                options.wanted.clear()
                options.touched.clear()
                options.start()
            elif changed == "since_entry" and isinstance(options, Conditioning):
                options.condition_on(0.5, enabled=False)  # The old time was on the other axis.
            options.arrange("sample")

    def _narrow(self) -> None:
        whole, levels = self.whole, []
        if self.subgroup is not None:
            levels = as_categories(columns.grouping(whole, self.subgroup).of(whole)).categories
        self.offer("keep", {str(level): level for level in list(levels)})
        narrowed = _narrowed_shipped if self.info else _narrowed
        if (follow_up := whole._follow_up).truncated:
            if self.subgroup is not None:
                follow_up = narrowed(whole, self.subgroup, self.keep, 0)._follow_up
            starts = follow_up.subjects.at_start(follow_up.entry)
            longest, delay = 0.99 * float(np.max(follow_up.exit - starts)), self.param.delay
            delay.bounds, delay.step = (0, longest), columns.round_step(longest / 50)
            moved = "Bring limits forward by" if follow_up.reverse else "Delay entry by"
            delay.label = f"{moved} ({whole.unit})" if whole.unit else moved
            self.delay = min(self.delay, longest)
        else:
            self.delay = 0.0
        linked = self.largest_component and whole.design in DOUBLE
        wanted = (whole, self.subgroup, self.keep, self.delay, linked, self.positive_times)
        if self._narrowing != wanted:
            self._narrowing, self.analysed = wanted, narrowed(*wanted)

    def unavailable(self, name: str) -> list[str]:
        return [m.label for m in self.models.values() if m.unsuitable()] if name == "model" else []

    def grant_wanted(self, groups: Iterable[Options]) -> None:
        """Restore the saved options that had to wait for a result."""
        for options in groups:
            for name, stored in list(options.wanted.items()):
                if options.ready_for(name):
                    del options.wanted[name]
                    self.list_misfits(settings.misfits_of(options, name, stored))

    def list_misfits(self, found: list[str], remark: str = "") -> None:
        """Add to what the open view says of a saved analysis. A link's misfits pass in silence."""
        if self.misfits is not None and (found or remark):
            self.misfits += found
            self._remark = remark or self._remark
            left_out = f"This did not fit the data, and was left out: {'; '.join(self.misfits)}."
            said = left_out if self.misfits else ""
            self.message = paragraph("The saved analysis is open.", said, self._remark)

    def sample_code(self) -> str:
        """Lines that give ``sample``."""
        shipped = f"sample = {call('ts.datasets.load', self.dataset)}"
        lines = [self.own.code if self.own and not self.info else shipped]
        if self.rounded:
            lines += _rounding_code(self.original)
        lines += self.preparing.code
        if self.since_entry:
            lines.append("sample = sample.from_entry()")
        if self.subgroup is not None:
            part = _narrowed(self.whole, self.subgroup, self.keep, 0)
            lines.append(columns.grouping(self.whole, self.subgroup).subset_code(part))
        if self.positive_times:
            lines.append(f"sample = sample.subset(sample.times[{_time_role(self.whole)!r}] > 0)")
        if self.largest_component:
            lines.append("sample = sample.largest_component()")
        if self.delay:
            lines.append(f"sample = {call('sample.delay_entry', self.delay)}")
        return "\n".join(lines)
