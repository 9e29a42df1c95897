"""Reading a dashboard without a browser."""

import contextlib
import io
import re

from truncstats.dashboard.text import Text
from truncstats.errors import muted


def on_screen(part):
    if part.visible:
        yield part
        for inner in getattr(part, "objects", []):
            yield from on_screen(inner)


def page_text(explorer):
    explorer._wait_for_data()
    explorer._view.runner.wait()
    return " ".join(part.object for part in on_screen(explorer._main) if isinstance(part, Text))


def choose(control, label):
    control.value = control.options[label] if isinstance(control.options, dict) else label


def open_tab(explorer, name):
    explorer._tabs.active = explorer._names.index(name)
    page_text(explorer)
    return explorer._view


def run_shown_code(explorer, **names):
    """The code's ``result``, and what it prints."""
    page_text(explorer)
    with muted(), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(explorer._view.code(), names)
    return names["result"], printed.getvalue()


def numbers_in(card):
    return [
        cell
        for cell in re.findall(r"<td>([^<]*)</td>", card.body.object)
        if re.fullmatch(r"-?[\d.]+", cell)
    ]
