"""The report: each opened view, for the data and the settings as they stand, in one HTML file."""

from collections.abc import Callable
from datetime import date
from typing import Any

from truncstats import __version__
from truncstats.dashboard.sharing.code import IMPORTS
from truncstats.dashboard.state.analysis import VIEWS, Analysis
from truncstats.dashboard.state.computation import Computation, computed
from truncstats.dashboard.state.steps import Content
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.remedies import Remedies
from truncstats.io.report import html_report
from truncstats.plots.live_figure import new_figure


def shown_code(done: Computation) -> str | None:
    """Python that gives the view's numbers, once it has a result."""
    return None if done.output("result") is None else f"{IMPORTS}\n{done.view.code(done)}"


def _section(done: Computation) -> list[Any]:
    remedies = Remedies(done.view, buttons=False)
    parts: list[Any] = [*markup.card("", Content(), tuple(done.errors()), remedies)]
    cards = [step for _, step in done.view.all_steps() if step.is_card and not step.private]
    for step in sorted(cards, key=lambda step: step.last):
        contents, errors = done.contents(step) or ([], ())
        for content in contents:
            heading, body = markup.card(step.title, content, errors, remedies)
            parts += [heading, *([new_figure(content.chart)] if content.chart else []), body]
    return parts + ([markup.code(source)] if (source := shown_code(done)) else [])


def report(analysis: Analysis, finished: Callable[[Any], Computation] = computed) -> str:
    """``finished`` gives a view's outputs. No table of subjects' rows goes in."""
    wanted = analysis.opened | {analysis.view}
    views = [analysis.views[name] for name in VIEWS if name in wanted]
    if any(view.uses_data for view in views) and analysis.data not in views:
        views.insert(0, analysis.data)
    sections = {view.title: _section(finished(view)) for view in views}
    made = markup.aside(f"Made with truncstats {__version__} on {date.today():%Y-%m-%d}.")
    title = ", ".join(filter(None, [analysis.analysed.name or "Analysis", analysis.scope]))
    if analysis.message:
        sections = {"The saved analysis": [markup.paragraphs(analysis.message)]} | sections
    return html_report(title, sections | {"Software": [made]}, markup.STYLESHEET + markup.ON_PAPER)
