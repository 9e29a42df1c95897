"""Reading a dashboard without a browser."""

import contextlib
import html
import io
import re

from truncstats.dashboard.components.sidebar import MORE
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.sharing.report import shown_code
from truncstats.errors import muted


def on_screen(part):
    if part.visible:
        yield part
        for inner in getattr(part, "objects", []):
            yield from on_screen(inner)


def in_sight(explorer):
    """The parts of the page as it stands."""
    return list(on_screen(explorer.__panel__()))


def unfolded(explorer):
    """The parts of the page once every folded card and option has been opened."""
    views = [explorer.setup, *explorer.views.values()]
    steps = {step for view in views for part in view.possible_parts for step in part.steps}
    explorer.unfolded |= {MORE, *steps}
    return in_sight(explorer)


def page_text(explorer):
    parts = unfolded(explorer)
    return " ".join(part.object for part in parts if isinstance(part, Text))


def widget(explorer, label):
    parts = unfolded(explorer)
    return next(part for part in parts if getattr(part, "label", None) == label)


def click(explorer, words):
    """A button or a row inside a card."""
    for part in unfolded(explorer):
        pattern = rf"data-choice='([^']*)'[^>]*>(?:<th>)?{re.escape(words)}<"
        if isinstance(part, Text) and (found := re.search(pattern, part.object)):
            part.choice = html.unescape(found[1])
            return
    raise AssertionError(f"Nothing to click says {words!r}")


def content(explorer, card):
    page_text(explorer)
    return explorer._live.current.output(card)


def run_shown_code(explorer, **names):
    """The code's ``result``, and what it prints."""
    page_text(explorer)
    with muted(), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(shown_code(explorer._live.current), names)
    return names["result"], printed.getvalue()


def numbers_in(card):
    cells = re.findall(r"<td>([^<]*)</td>", card.html)
    return [cell for cell in cells if re.fullmatch(r"-?[\d.]+", cell)]
