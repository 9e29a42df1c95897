"""The Data view: where the sample came from and what it looks like."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import choice
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.bands import Bands, rates_by_band
from truncstats.dashboard.views.base import View, paper_of, sentences
from truncstats.first_look import verdict
from truncstats.nonparametric.describe import describe
from truncstats.plots import double
from truncstats.plots import samples as plots
from truncstats.samples.base import Sample
from truncstats.samples.registry import DOUBLE


def _drawn(sample: Sample, most: int) -> str:
    size = sample._follow_up.subjects.first.size
    what = "subjects" if "id" in sample.columns else "rows"
    return f"{most:,} of the {size:,} {what} are drawn." if size > most else ""


class Data(Bands, View):
    title = "Data"

    group = choice("Describe by", "Give each group a column in the baseline table")

    controls = ("group", "cuts", "cuts_since_entry")
    folded = controls[1:]

    def start(self) -> None:
        super().start()
        self.offer("group", {"No groups": None}, None)

    def arrange(self, changed: str) -> None:
        super().arrange(changed)
        self.offer("group", {"No groups": None, **columns.groupings(self.sample)})

    @step(instant=True)
    @staticmethod
    def result(sample: Sample) -> Sample:
        return sample

    @card(width=FULL_WIDTH)
    @staticmethod
    def lead(sample: Sample, info: Any) -> Content:
        source = f"{info.description} Source: {info.source}" if info else ""
        return sentences(f"{sample!r}.", source, notes=sample.notes)

    @card("Verdict", width=FULL_WIDTH)
    @staticmethod
    def first_look(sample: Sample) -> Content:
        return Content(answers=verdict(sample)._answers)

    @card("Baseline table", width=520)
    @staticmethod
    def baseline(sample: Sample, group: Hashable) -> Content:
        table = describe(sample, columns.groups_of(sample, group), columns.listed_once(sample))
        paper = paper_of(table)
        return Content(table.interpretation, html=markup.table(paper.rounded), paper=paper)

    rates = card("Rates by band", width=520)(staticmethod(rates_by_band))

    @card("Follow-up", private=True)
    @staticmethod
    def lines(sample: Sample) -> Content:
        drawn = _drawn(sample, plots.MOST_LINES)
        if sample.design in DOUBLE:
            aside = f"Each line is the window in which a subject's event could be seen. {drawn}"
            return Content(aside, double.window_lines(sample), title="Windows")
        aside = f"Each line is one subject's time under observation. {drawn}"
        return Content(aside, plots.follow_up_lines(sample))

    @card("Who can be observed", private=True)
    @staticmethod
    def pairs(sample: Sample) -> Content | None:
        aside = "Anyone in the shaded region is missing from the data."
        if not sample.truncated:
            return None
        if sample.design in DOUBLE:
            aside, chart = (
                "Events outside their window are missing.",
                double.time_against_window(sample),
            )
        else:
            chart = plots.entry_against_exit(sample)
        return Content(f"{aside} {_drawn(sample, plots.MOST_POINTS)}", chart)

    @card("Number at risk")
    @staticmethod
    def at_risk(sample: Sample) -> Content | None:
        if sample.design in DOUBLE:
            return None
        return Content("Estimates are fragile where few are at risk.", plots.number_at_risk(sample))

    @card("The table", private=True, folded=True)
    @staticmethod
    def preview(sample: Sample) -> Content:
        return Content(html=markup.table(sample.frame.head(10), as_is=True))

    @card("Rows left out", width=FULL_WIDTH, private=True)
    @staticmethod
    def left_out(sample: Sample) -> Content | None:
        rows = sample.excluded
        return Content(html=markup.excluded_rows(rows)) if len(rows) else None

    def table(self, done: Computation) -> pd.DataFrame:
        excluded = self.sample.excluded.rename(columns={"reason": "left out because"})
        return pd.concat([self.sample.frame, excluded])

    def analysis_code(self, done: Computation) -> list[str]:
        by = None if self.group is None else columns.grouping(self.sample, self.group).code()
        return [
            "result = sample",
            "print(sample, sample.excluded, ts.verdict(sample), sep='\\n')",
            code.printed("describe", by=by, columns=columns.listed_once(self.sample)),
            *([split.rates_code(split.code())] if (split := self.split_by) else []),
        ]
