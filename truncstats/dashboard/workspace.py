"""The data that all views share, and the controls that choose them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from truncstats import datasets
from truncstats.dashboard import cards, columns, widgets
from truncstats.dashboard.code import call
from truncstats.samples.base import Sample
from truncstats.samples.groups import as_categories

OWN_DATA = "own"


@dataclass(frozen=True, eq=False)
class Pin:
    """A result kept for the Compare view, with the code that gives it."""

    result: Any
    code: str
    scope: str  # the subgroup, if any


class Workspace:
    """``whole`` is the chosen data and ``sample`` the subgroup of it that is analysed."""

    def __init__(self, dataset: str) -> None:
        datasets.info(dataset)
        self._shipped = {datasets.info(name).title: name for name in datasets.names()}
        self._own: tuple[Sample, str] | None = None
        self.dataset = widgets.select("Data", "The cohort to analyse", self._shipped, value=dataset)
        self.subgroup_by = widgets.select("Subgroup", "Analyse only part of the data")
        self.subgroup = widgets.select("Keep", "The subgroup to analyse")
        self.controls = cards.group(self.dataset, self.subgroup_by, self.subgroup)
        self.pins: list[Pin] = []
        self.listeners: list[Callable[[bool], None]] = []
        self._updating = widgets.Updating()
        self._load()
        self._updating.watch([self.dataset], self._load)
        self._updating.watch([self.subgroup_by], self._offer_subgroups)
        self._updating.watch([self.subgroup], self._publish)

    @property
    def info(self) -> datasets.DatasetInfo | None:
        return None if self.dataset.value == OWN_DATA else datasets.info(self.dataset.value)

    @property
    def is_whole(self) -> bool:
        return self.sample is self.whole

    @property
    def scope(self) -> str:
        return "" if self.is_whole else f"{self.subgroup_by.value.column} = {self.subgroup.value}"

    def use_own(self, sample: Sample, code: str) -> None:
        """Switch to the user's data. ``code`` builds them, as ``sample``."""
        self._own = sample, code
        with self._updating:
            label = f"Yours: {sample.name}" if sample.name else "Your data"
            self.dataset.param.update(options={label: OWN_DATA, **self._shipped}, value=OWN_DATA)
        self._load()

    def settings(self) -> dict[str, Any]:
        return {"data": self.dataset, "subgroup": self.subgroup_by, "keep": self.subgroup}

    def code(self) -> str:
        subset = [] if self.is_whole else [self.subgroup_by.value.subset_code(self.sample)]
        return "\n".join([self._source, *subset])

    def _load(self) -> None:
        name = self.dataset.value
        if self._own and name == OWN_DATA:
            self.whole, self._source = self._own
        else:
            self.whole, self._source = (
                datasets.load(name),
                f"sample = {call('ts.datasets.load', name)}",
            )
        with self._updating:
            widgets.offer(
                self.subgroup_by, {"Everyone": "", **columns.groupings(self.whole)}, keep=False
            )
        self._offer_subgroups(new_data=True)

    def _offer_subgroups(self, new_data: bool = False) -> None:
        grouping = self.subgroup_by.value
        levels = as_categories(grouping.of(self.whole)).categories.tolist() if grouping else []
        with self._updating:
            widgets.offer(self.subgroup, {str(level): level for level in levels}, keep=False)
            self.subgroup.visible = bool(grouping)
        self._publish(new_data)

    def _publish(self, new_data: bool = False) -> None:
        self.sample = self.whole
        if grouping := self.subgroup_by.value:
            self.sample = self.whole.subset(grouping.of(self.whole) == self.subgroup.value)
        for listener in self.listeners:
            listener(new_data)
