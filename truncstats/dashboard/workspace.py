"""The data that all views share, and the controls that choose them."""

from collections.abc import Callable
from typing import Any

from truncstats import datasets
from truncstats.dashboard import cards, columns, widgets
from truncstats.samples.base import Sample, check_sample
from truncstats.samples.groups import as_categories

OWN_DATA = "own"


class Workspace:
    """``whole`` is the chosen data and ``sample`` the subgroup of it that is analysed."""

    def __init__(self, data: Any) -> None:
        options = {datasets.info(name).title: name for name in datasets.names()}
        self._own: Sample | None = None
        if isinstance(data, str):
            datasets.info(data)
        elif data is not None:
            check_sample(data)
            self._own = data
            options = {f"Yours: {data.name}" if data.name else "Your data": OWN_DATA, **options}
        first = data if isinstance(data, str) else next(iter(options.values()))
        self.dataset = widgets.select("Data", "The cohort to analyse", options, value=first)
        self.subgroup_by = widgets.select("Subgroup", "Analyse only part of the data")
        self.subgroup = widgets.select("Keep", "The subgroup to analyse")
        self.controls = cards.control_group(self.dataset, self.subgroup_by, self.subgroup)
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

    def _load(self) -> None:
        name = self.dataset.value
        self.whole = self._own if self._own and name == OWN_DATA else datasets.load(name)
        with self._updating:
            choices = {"Everyone": "", **columns.groupings(self.whole)}
            widgets.offer(self.subgroup_by, choices, keep=False)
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
