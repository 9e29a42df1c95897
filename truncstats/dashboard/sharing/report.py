"""The report: each opened view, for the data and the settings as they stand, in one HTML file."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from typing import Any

from truncstats.dashboard.sharing.code import IMPORTS
from truncstats.dashboard.sharing.methods import flow_of_rows, methods, software
from truncstats.dashboard.state.analysis import VIEWS, Analysis
from truncstats.dashboard.state.computation import Computation, computed
from truncstats.dashboard.state.steps import Content
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.remedies import Remedies
from truncstats.io.report import html_report
from truncstats.notes import without_rows
from truncstats.plots.live_figure import new_figure

_DISCLOSED = {
    False: "This report holds no subject's row. Its curves and residual plots do show event times.",
    True: "This report holds subjects' rows. Share it only as you would share the data.",
}


def shown_code(done: Computation) -> str | None:
    """Python that gives the view's numbers, once it has a result."""
    return None if done.output("result") is None else f"{IMPORTS}\n{done.view.code(done)}"


def _for_others(content: Content) -> Content:
    notes, errors = (tuple(map(without_rows, texts)) for texts in (content.notes, content.errors))
    answers = {question: without_rows(answer) for question, answer in content.answers.items()}
    return replace(content, notes=notes, errors=errors, answers=answers)


def _section(done: Computation, rows: bool) -> list[Any]:
    remedies = Remedies(done.view, buttons=False)

    def html(title: str, content: Content, errors: Sequence[str]) -> tuple[str, str]:
        content = replace(content, errors=(*content.errors, *errors))
        return markup.card(title, content if rows else _for_others(content), (), remedies)

    parts: list[Any] = [*html("", Content(), done.errors())]
    cards = [
        step for _, step in done.view.all_steps() if step.is_card and (rows or not step.private)
    ]
    for step in sorted(cards, key=lambda step: (step.folded, step.last)):
        contents, errors = done.contents(step) or ([], ())
        for content in contents:
            heading, body = html(step.title, content, errors)
            parts += [heading, *([new_figure(content.chart)] if content.chart else []), body]
    return parts + ([markup.code(source)] if (source := shown_code(done)) else [])


def report(
    analysis: Analysis, finished: Callable[[Any], Computation] = computed, rows: bool = False
) -> str:
    """``finished`` gives a view's outputs. Subjects' own values go in only with ``rows``."""
    wanted = analysis.opened | {analysis.view}
    views = [analysis.views[name] for name in VIEWS if name in wanted]
    if any(view.uses_data for view in views) and analysis.data not in views:
        views.insert(0, analysis.data)
    done = [finished(view) for view in views]
    with ExitStack() as stack:
        for each in done:
            stack.enter_context(each.in_full())
        return _written(analysis, done, rows)


def _written(analysis: Analysis, done: list[Any], rows: bool) -> str:
    sections = (
        {"The saved analysis": [markup.paragraphs(analysis.message)]} if analysis.message else {}
    )
    if any(each.view.uses_data for each in done):
        sections["Rows analysed"] = [
            markup.table(flow_of_rows(analysis)),
            markup.aside(_DISCLOSED[rows]),
        ]
        sections["Methods"] = [markup.paragraphs(*methods(analysis, done))]
    sections |= {each.view.title: _section(each, rows) for each in done}
    sections["Software"] = [markup.aside(f"Made with {software()} on {date.today():%Y-%m-%d}.")]
    title = ", ".join(filter(None, [analysis.analysed.name or "Analysis", analysis.scope]))
    return html_report(title, sections, markup.STYLESHEET + markup.ON_PAPER)
