"""Cutting the follow-up into bands of time, and the rates in each."""

from typing import NamedTuple

import param

from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.options import switch
from truncstats.dashboard.state.steps import Content, Part
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.base import paper_of
from truncstats.hazards.periods import BAND
from truncstats.nonparametric.describe import describe
from truncstats.samples.base import Sample
from truncstats.samples.registry import FORWARD
from truncstats.samples.splitting import unused_name
from truncstats.wording import in_prose


class Split(NamedTuple):
    """The arguments of `Sample.split`, with the cuts as they were typed."""

    typed: str
    since_entry: bool
    name: str

    @property
    def cuts(self) -> list[float]:
        return sorted(set(columns.numbers_in(self.typed)))

    def of(self, sample: Sample) -> Sample:
        return sample.split(self.cuts, self.since_entry, self.name)

    def code(self) -> code.Source:
        name = None if self.name == BAND else self.name
        return code.call("sample.split", self.cuts, since_entry=self.since_entry or None, name=name)

    def rates_code(self, sample: str) -> str:
        return f"print({code.call('ts.describe', code.Source(sample), by=self.name, columns=[])})"

    def in_words(self, sample: Sample) -> str:
        times = in_prose(f"{cut:.12g}" for cut in self.cuts)
        where = [times, sample.unit, "after entry" if self.since_entry else ""]
        return f"Follow-up was split at {' '.join(filter(None, where))} into a row for each band."


def rates_by_band(sample: Sample, split_by: Split | None) -> Content | None:
    if split_by is None:
        return None
    table = describe(split_by.of(sample), split_by.name, columns=[])
    paper = paper_of(table)
    return Content(table.interpretation, html=markup.table(paper.rounded), paper=paper)


class Bands(Part):
    """The options that say how to split a sample, for a view that can use bands."""

    cuts = param.String(
        label="Split follow-up at",
        doc="Times like 70, 80, 90: for each band's rate, and for effects that differ by band",
    )
    cuts_since_entry = switch(
        "Cuts count from entry", "Make bands of time since entry, as a second time scale"
    )

    @property
    def can_split(self) -> bool:
        return self.sample.design in FORWARD

    def shows(self, name: str) -> bool:
        if name == "cuts":
            return self.can_split
        if name == "cuts_since_entry":
            return self.is_split and self.sample.truncated
        return super().shows(name)

    def reveal(self, name: str) -> None:
        super().reveal(name)
        if name == "cuts":
            self.touched.add("cuts_since_entry")

    def start(self) -> None:
        self.reset("cuts", "cuts_since_entry")
        self._axis = self.sample.time_label

    def arrange(self, changed: str) -> None:
        if self._axis != self.sample.time_label:  # The cuts were times on another axis.
            Bands.start(self)

    @property
    def is_split(self) -> bool:
        return self.can_split and bool(self.cuts.strip(" ,;"))

    @property
    def split_by(self) -> Split | None:
        if not self.is_split:
            return None
        since_entry = self.cuts_since_entry and self.sample.truncated
        return Split(self.cuts, since_entry, unused_name(self.sample._source, BAND))
