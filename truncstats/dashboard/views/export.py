"""The open view's figures and tables as files for a paper, and what goes into the report."""

import re
from typing import Any, NamedTuple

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


class _Item(NamedTuple):
    name: str
    content: Content
    is_table: bool
    own: bool  # the view's result can save it by itself


def items_of(done: Computation) -> dict[str, _Item]:
    """The view's figures and tables, by their labels."""
    items = {}
    for _, step in done.view.all_steps():
        for content in (done.contents(step) or [[]])[0] if step.is_card else ():
            name = step.title or content.title or step.name.capitalize()
            if content.chart is not None:
                items[f"Figure: {name}"] = _Item(name, content, False, step.own)
            if content.paper is not None:
                items[f"Table: {name}"] = _Item(name, content, True, step.own)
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

    _chosen = _Item("", Content(), False, False)

    def start(self) -> None:
        self.reset("title", "xlabel", "ylabel", "rows")

    def arrange(self, changed: str) -> None:
        if changed == "views":
            self.root.opened = set(self.views)

    def follow(self, done: Computation) -> None:
        """Offer what the open view shows. No step depends on that, so it counts as no change."""
        if not self.unfold or done.pending("result"):
            return
        items = items_of(done)
        with self.root.editing(announced=False):
            own = [label for label, item in items.items() if item.own]
            wanted = [self.wanted.get("item"), self.item, *own]
            if self.item in items or not done.pending():
                self.offer("item", {label: label for label in items}, *wanted)
            if self.item == self.wanted.get("item"):
                self.wanted.pop("item", None)
            views = {view.title: name for name, view in self.root.views.items()}
            self.offer(
                "views", views, [name for name in views.values() if name in self.root.opened]
            )
            self._chosen = item = items.get(self.item, self._chosen)
            counted = not item.is_table and item.content.chart and item.content.chart.counted
            self.show(table_format=item.is_table, at_risk=counted, censoring=counted)
            self.show(**dict.fromkeys(["figure_format", "xlabel", "ylabel"], not item.is_table))

    @property
    def filename(self) -> str:
        stem = re.sub(r"[^a-z0-9]+", "-", self._chosen.name.lower()).strip("-")[:60] or "export"
        return f"{stem}.{self.table_format if self._chosen.is_table else self.figure_format}"

    @property
    def _finish(self) -> dict[str, Any]:
        """The arguments of `save_figure` that are not at their defaults."""
        texts = {key: text for key in ("title", "xlabel", "ylabel") if (text := getattr(self, key))}
        return texts | {key: False for key in ("at_risk", "censoring") if not getattr(self, key)}

    def file(self, done: Computation) -> bytes:
        name, content, is_table, _ = items_of(done)[self.item]
        if not is_table and content.chart:
            return figure_bytes(content.chart, self.figure_format, **self._finish)
        assert content.paper is not None
        rounded, full, lines = content.paper
        table = full if self.table_format == "csv" else rounded
        return table_file(table, self.table_format, self.title or content.title or name, lines)

    def code(self, done: Computation) -> list[str]:
        """The line that saves the chosen item, if it is the result's own."""
        if not (self.unfold and self._chosen.own and isinstance(done.output("result"), Result)):
            return []
        if self._chosen.is_table:
            return [
                call("ts.save_table", Source("result"), self.filename, title=self.title or None)
            ]
        own = self.root.current.figure_options()
        return [call("result.save_figure", self.filename, **self._finish, **own)]
