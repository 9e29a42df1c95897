"""The Data view: where the sample came from and what it looks like."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from truncstats.dashboard import cards, markup
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.errors import DataError
from truncstats.first_look import verdict
from truncstats.plots import samples as plots
from truncstats.samples.base import Sample


def _design_in_words(sample: Sample) -> str:
    roles = [f"{role} in “{name}”" for role, name in sample.columns.items() if role != name]
    return f"{sample!r}{''.join(f'; {role}' for role in roles)}."


def _verdict_html(sample: Sample) -> str:
    try:
        return markup.answers(verdict(sample).to_frame()["answer"].to_dict())
    except DataError as error:
        return markup.banners([str(error)])


class DataView(View):
    title = "Data"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.lines, self.pairs, self.at_risk = cards.Card(), cards.Card(), cards.Card()
        self.verdict = cards.Card(width=900)
        self.preview, self.left_out = cards.Card(), cards.Card(width=900)
        self.content.objects = [
            cards.flow(
                self.verdict, self.lines, self.pairs, self.at_risk, self.preview, self.left_out
            )
        ]

    def compute(self) -> Callable[[], Any]:
        sample = self.workspace.sample
        return lambda: (sample, _verdict_html(sample))

    def table(self) -> pd.DataFrame:
        return pd.concat(
            [self.result.frame, self.result.excluded.rename(columns={"reason": "left out because"})]
        )

    def analysis_code(self) -> list[str]:
        return ["result = sample", "print(sample, sample.excluded, ts.verdict(sample), sep='\\n')"]

    def show(self, output: tuple[Sample, str]) -> None:
        sample = output[0]
        self.verdict.show("Verdict", html=output[1])
        self.result, info = sample, self.workspace.info
        source = f"{info.description} Source: {info.source}" if info else ""
        self.say(_design_in_words(sample), source, notes=sample.notes)

        def drawn(most: int) -> str:
            return f"{most:,} of the {len(sample):,} rows are drawn." if len(sample) > most else ""

        self.lines.show(
            "Follow-up",
            f"Each line is one subject's time under observation. {drawn(plots.MOST_LINES)}",
            chart=plots.follow_up_lines(sample),
        )
        if sample.truncated:
            self.pairs.show(
                "Who can be observed",
                f"Anyone in the shaded region is missing from the data. {drawn(plots.MOST_POINTS)}",
                chart=plots.entry_against_exit(sample),
            )
        else:
            self.pairs.hide()
        self.at_risk.show(
            "Number at risk",
            "Estimates are fragile where few are at risk.",
            chart=plots.number_at_risk(sample),
        )
        self.preview.show("First rows", html=markup.table(sample.frame.head(10), as_is=True))
        excluded = sample.excluded
        self.left_out.show(
            "Rows left out",
            html=markup.excluded_rows(excluded) if len(excluded) else markup.paragraphs("None."),
        )
