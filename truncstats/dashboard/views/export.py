"""The Export menu: a figure or a table for a paper, the view's numbers, a report, the analysis."""

import re
from typing import Any, NamedTuple

import param

from truncstats.dashboard.sharing.code import Source, call
from truncstats.dashboard.sharing.link import START
from truncstats.dashboard.state.columns import numbers_in
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Field, PerColumn, choice, choices, switch
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Part, card
from truncstats.dashboard.views import markup
from truncstats.errors import DataError
from truncstats.inference.results import Result
from truncstats.io.documents import table_file
from truncstats.plots.saving import figure_bytes

PAPER, NUMBERS, REPORT, ANALYSIS = "paper", "numbers", "report", "analysis"
_WHAT = {
    "A figure or table for a paper": PAPER,
    "This view's numbers, as CSV": NUMBERS,
    "A report of several views": REPORT,
    "This analysis, to open again": ANALYSIS,
}
_ABOUT = {
    NUMBERS: "The table behind this view, with every digit.",
    REPORT: "One HTML file, with the methods and the code, that can be read with no network.",
    ANALYSIS: "The roles, settings and pins as a JSON file, with none of the data. "
    "“Open a saved analysis”, under “More options”, brings them back.",
}
_MOST_NAMES = 16
_FIGURES = {"SVG": "svg", "PDF": "pdf", "PNG, 300 dpi": "png"}
_TABLES = {"Word": "docx", "LaTeX": "tex", "CSV, every digit": "csv"}


class _Item(NamedTuple):
    name: str
    content: Content
    is_table: bool
    own: bool  # the view's result can save it by itself


_NOTHING = _Item("", Content(), False, False)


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


class Export(Part):
    unfold = switch("Export", "Figures and tables for a paper")
    what = choice("What to export", "The kind of file", _WHAT)
    item = choice("Figure or table", "One of those in this view")
    figure_format = choice("Format", "Journals like SVG or PDF best", _FIGURES)
    table_format = choice("Format", "Word and LaTeX are rounded for reading", _TABLES)
    title = param.String(label="Title", doc="Above the figure or the table")
    xlabel = param.String(label="Horizontal label", doc="In place of the horizontal axis's own")
    ylabel = param.String(label="Vertical label", doc="In place of the vertical axis's own")
    xlim = param.String(label="Horizontal range", doc="The horizontal axis's two ends, like 60, 95")
    ylim = param.String(label="Vertical range", doc="The vertical axis's two ends, like 0, 0.5")
    labels: Any = PerColumn({}, label="Names", doc="What the figure calls this group or row")
    at_risk = switch("Numbers at risk", "A table under the curves", True)
    censoring = switch("Censoring marks", "A tick on the curve for each censored time", True)
    views = choices("Views in the report", "At first, those that you have opened")
    rows = switch("Subjects' rows in the report", "Anyone who gets the report can then read them")

    controls = (
        *("item", "figure_format", "table_format", "title", "xlabel", "ylabel"),
        *("xlim", "ylim", "labels", "at_risk", "censoring"),
    )
    late = ("item", "labels")
    unsaved = ("what", "views", "rows")  # each report asks afresh before it discloses rows

    _chosen = _NOTHING

    def start(self) -> None:
        self.reset("title", "xlabel", "ylabel", "xlim", "ylim", "labels", "rows")

    def arrange(self, changed: str) -> None:
        if changed == "views":
            self.root.opened = set(self.views)

    def follow(self, done: Computation) -> None:
        """Offer what the open view shows. No step depends on that, so it counts as no change."""
        if not self.unfold:
            return
        with self.root.editing(announced=False):
            views = {view.title: name for name, view in self.root.views.items() if name != START}
            self.offer(
                "views", views, [name for name in views.values() if name in self.root.opened]
            )
            if not done.pending("result"):
                self._offer_items(done)

    def _offer_items(self, done: Computation) -> None:
        items = items_of(done)
        own = [label for label, item in items.items() if item.own]
        if self.item in items or not done.pending() or (own and "item" not in self.wanted):
            wanted = [self.wanted.get("item"), self.item, *own]
            self.offer("item", {label: label for label in items}, *wanted)
        if self.item == self.wanted.get("item"):
            self.wanted.pop("item", None)
        self._chosen = item = items.get(self.item, self._chosen if done.pending() else _NOTHING)
        chart = None if item.is_table else item.content.chart
        counted = chart and chart.counted
        self.show(table_format=item.is_table, at_risk=counted, censoring=counted)
        self.show(**dict.fromkeys(["figure_format", "xlabel", "ylabel", "xlim", "labels"], chart))
        self.show(ylim=chart and not chart.rows)
        if chart and "item" not in self.wanted:
            fields: Any = {
                name: Field(f"Name for “{name}”", name) for name in chart.names[:_MOST_NAMES]
            }
            self.offer_fields("labels", fields)
            self.root.grant_wanted([self])

    @property
    def in_use(self) -> tuple[str, ...]:
        """The options that bear on what is chosen."""
        return ("what", *{PAPER: self.controls, REPORT: ("views", "rows")}.get(self.what, ()))

    def is_ready(self, done: Computation) -> bool:
        if self.what == NUMBERS:
            return done.pending("result") or done.output("result") is not None
        return self.what != PAPER or (self.item is not None and not isinstance(self.finish, str))

    @property
    def filename(self) -> str:
        if self.what != PAPER:
            view = self.root.current.title.lower()
            names = {NUMBERS: f"{view}.csv", REPORT: "report.html", ANALYSIS: "analysis.json"}
            return f"truncstats-{names[self.what]}"
        stem = re.sub(r"[^a-z0-9]+", "-", self._chosen.name.lower()).strip("-")[:60] or "export"
        return f"{stem}.{self.table_format if self._chosen.is_table else self.figure_format}"

    @property
    def finish(self) -> Any:
        """The arguments of `save_figure` that are not at their defaults, or what is wrong."""
        if self._chosen.is_table:
            return {"title": self.title}
        finish = {
            key: text for key in ("title", "xlabel", "ylabel") if (text := getattr(self, key))
        }
        for key in filter(self.shows, ("xlim", "ylim")):
            try:
                ends = numbers_in(getattr(self, key))
            except DataError as error:
                return str(error)
            if ends and not (len(ends) == 2 and ends[0] < ends[1]):
                return f"“{self.param[key].label}” takes two numbers, the lower first, like 0, 0.5."
            finish |= {key: ends} if ends else {}
        if labels := {old: new for old, new in self.labels.items() if new and new != old}:
            finish["labels"] = labels
        return finish | {key: False for key in ("at_risk", "censoring") if not getattr(self, key)}

    @property
    def previewed(self) -> _Item | str | None:
        return None if not self.unfold else _ABOUT.get(self.what, self._chosen)

    @card("Preview", width=FULL_WIDTH)
    @staticmethod
    def preview(previewed: _Item | str | None, finish: Any) -> Content | None:
        if not isinstance(previewed, _Item):
            return Content(html=markup.paragraphs(previewed), title="") if previewed else None
        name, content, is_table, _ = previewed
        if isinstance(finish, str):
            raise DataError(finish)
        if is_table and content.paper:
            lines = "".join(map(markup.aside, content.paper.lines))
            title = finish["title"] or content.title or name
            return Content(title, html=markup.table(content.paper.rounded) + lines)
        if content.chart:
            return Content(html=markup.picture(figure_bytes(content.chart, "svg", **finish), name))
        return Content("This view has no figure or table just now.")

    def file(self, done: Computation) -> bytes:
        name, content, is_table, _ = items_of(done)[self.item]
        if not is_table and content.chart:
            return figure_bytes(content.chart, self.figure_format, **self.finish)
        assert content.paper is not None
        rounded, full, lines = content.paper
        table = full if self.table_format == "csv" else rounded
        return table_file(table, self.table_format, self.title or content.title or name, lines)

    def code(self, done: Computation) -> list[str]:
        """The line that saves the chosen item, if it is the result's own."""
        saving = self.unfold and self.what == PAPER and self.is_ready(done)
        if not (saving and self._chosen.own and isinstance(done.output("result"), Result)):
            return []
        if self._chosen.is_table:
            return [
                call("ts.save_table", Source("result"), self.filename, title=self.title or None)
            ]
        own = self.root.current.figure_options()
        return [call("result.save_figure", self.filename, **self.finish, **own)]
