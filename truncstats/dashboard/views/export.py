"""The open view's figures and tables as files for a paper, and what goes into the report."""

import re
from typing import Any

import param

from truncstats.dashboard.sharing.code import Source, call
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Options, choice, choices, switch
from truncstats.dashboard.state.steps import Content
from truncstats.inference.results import Result
from truncstats.io.documents import table_file
from truncstats.plots.saving import figure_bytes

_FIGURES = {"SVG": "svg", "PDF": "pdf", "PNG, 300 dpi": "png"}
_TABLES = {"Word": "docx", "LaTeX": "tex", "CSV, every digit": "csv"}
_OWN = ("Curves", "Forest plot", "Ratios")  # the cards that the view's result can save by itself


def items_of(done: Computation) -> dict[str, tuple[str, str, Content]]:
    """By their labels: "Figure" or "Table", the card's name, and what it shows."""
    items = {}
    for _, step in done.view.all_steps():
        for content in (done.contents(step) or [[]])[0] if step.is_card else ():
            name = step.title or content.title or step.name.capitalize()
            for kind, found in [("Figure", content.chart), ("Table", content.paper)]:
                if found is not None:
                    items[f"{kind}: {name}"] = kind, name, content
    return items


class Export(Options):
    unfold = switch("Export", "Figures and tables for a paper")
    item = choice("Figure or table", "One of those in this view")
    figure_format = choice("Format", "Journals like SVG or PDF best", _FIGURES)
    table_format = choice("Format", "Word and LaTeX are rounded for reading", _TABLES)
    title = param.String(label="Title", doc="Above the figure or the table")
    xlabel = param.String(label="Label below", doc="In place of the horizontal axis's own")
    ylabel = param.String(label="Label at the side", doc="In place of the vertical axis's own")
    at_risk = switch("Numbers at risk", "A table under the curves", True)
    censoring = switch("Censoring marks", "A tick on the curve for each censored time", True)
    views = choices("Views in the report", "At first, those that you have opened")
    rows = switch("Subjects' rows in the report", "Anyone who gets the report can then read them")

    controls = (
        *("item", "figure_format", "table_format", "title", "xlabel", "ylabel"),
        *("at_risk", "censoring"),
    )
    late = ("item",)
    unsaved = ("views", "rows")  # each report asks afresh before it discloses rows

    def start(self) -> None:
        self.reset("title", "xlabel", "ylabel", "rows")

    def arrange(self, changed: str) -> None:
        if changed == "views":
            self.root.opened = set(self.views)
        is_table = str(self.item).startswith("Table")
        self.show(
            table_format=is_table,
            **dict.fromkeys(["figure_format", "xlabel", "ylabel"], not is_table),
        )

    def follow(self, done: Computation) -> None:
        """Offer what the open view shows. No step depends on that, so it counts as no change."""
        if not self.unfold or done.pending("result"):
            return
        items = items_of(done)
        with self.root.editing(announced=False):
            own = [label for label, (_, name, _) in items.items() if name in _OWN]
            wanted = [self.wanted.get("item"), self.item, *own]
            if self.item in items or not done.pending():
                self.offer("item", {label: label for label in items}, *wanted)
            if self.item == self.wanted.get("item"):
                self.wanted.pop("item", None)
            views = {view.title: name for name, view in self.root.views.items()}
            self.offer(
                "views", views, [name for name in views.values() if name in self.root.opened]
            )
            self.arrange("item")
            kind, _, content = items.get(self.item, (None, None, None))
            counted = kind == "Figure" and content and content.chart and content.chart.counted
            self.show(at_risk=counted, censoring=counted)

    @property
    def filename(self) -> str:
        kind, _, name = str(self.item).partition(": ")
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60] or kind.lower()
        return f"{stem}.{self.table_format if kind == 'Table' else self.figure_format}"

    @property
    def _finish(self) -> dict[str, Any]:
        """The arguments of `save_figure` that are not at their defaults."""
        texts = {key: text for key in ("title", "xlabel", "ylabel") if (text := getattr(self, key))}
        return texts | {key: False for key in ("at_risk", "censoring") if not getattr(self, key)}

    def file(self, done: Computation) -> bytes:
        kind, name, content = items_of(done)[self.item]
        if kind == "Figure" and content.chart:
            return figure_bytes(content.chart, self.figure_format, **self._finish)
        assert content.paper is not None
        rounded, full, lines = content.paper
        table = full if self.table_format == "csv" else rounded
        return table_file(table, self.table_format, self.title or content.title or name, lines)

    def code(self, done: Computation) -> list[str]:
        """The line that saves the chosen item, if it is the result's own."""
        kind, _, name = str(self.item).partition(": ")
        if not (self.unfold and name in _OWN and isinstance(done.output("result"), Result)):
            return []
        if kind == "Table":
            return [
                call("ts.save_table", Source("result"), self.filename, title=self.title or None)
            ]
        own = self.root.current.figure_options()
        return [call("result.save_figure", self.filename, **self._finish, **own)]
