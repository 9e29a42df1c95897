"""HTML fragments. Every text that passes through here is escaped."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

from truncstats.dashboard.state.steps import Content
from truncstats.dashboard.views.remedies import Remedies
from truncstats.inference.summary import readable
from truncstats.plots.chart import Band, Line, Points
from truncstats.wording import number

STYLESHEET = """
:host { font-size: 14px; line-height: 1.45; }
:host > div { color: var(--jp-content-font-color1, currentColor); }
p { margin: 0 0 6px; overflow-wrap: anywhere; }
h3 { margin: 0; font-size: 15px; font-weight: 600; overflow-wrap: anywhere; }
.lead { font-size: clamp(15px, 1.4vw, 26px); line-height: 1.35; margin-top: 4px; }
.aside { opacity: 0.75; font-size: 12.5px; }
.banner { border-left: 4px solid #E69F00; background: #E69F0022; padding: 6px 10px; }
.banner.failure { border-color: #D55E00; background: #D55E0022; }
.scroll { overflow: auto; max-height: 420px; margin: 4px 0; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 7px; text-align: right; border-bottom: 1px solid #8884; font-size: 13px; }
td { white-space: nowrap; }
tr > :first-child { text-align: left; }
tbody th { min-width: 7em; font-weight: 500; overflow-wrap: break-word; }
.legend { display: flex; flex-wrap: wrap; gap: 0 14px; justify-content: center; font-size: 13px; }
.legend i { display: inline-block; vertical-align: middle; margin-right: 5px; }
.legend .line { width: 20px; border-top-width: 2.5px !important; }
.legend .dot, .legend .ring { width: 6px; height: 6px; border: 2px solid; border-radius: 50%; }
.legend .dot, .legend .area { background: currentColor; }
.legend .area { width: 14px; height: 12px; opacity: 0.3; }
[data-choice] { cursor: pointer; }
tr[data-choice]:hover { background: #8882; }
tr[aria-selected=true] { background: #1B86C933; }
pre { background: #8881; padding: 10px; margin: 4px 0; white-space: pre-wrap; user-select: all; }
button { font: inherit; color: inherit; background: #8881; border: 1px solid #888; }
button { border-radius: 4px; padding: 1px 8px; }
.signpost { display: grid; width: 100%; margin-top: 8px; padding: 7px 10px; text-align: left; }
.signpost, .folds button { border-color: #8886; background: none; }
button:hover { background: #1B86C922; }
img { width: 100%; max-width: 640px; border: 1px solid #8886; }
.folds { display: flex; flex-wrap: wrap; gap: 6px; margin: 8px 0 4px; }
.folds button { border-radius: 14px; padding: 3px 12px; }
.folds button::before { content: "+ " / ""; }
.folds button[aria-expanded=true] { background: #1B86C933; }
.folds button[aria-expanded=true]::before { content: "− " / ""; }
@media (max-width: 600px) {
  th, td { padding: 3px 4px; font-size: 11.5px; }
  td { white-space: normal; }
  tbody th { min-width: 0; position: sticky; left: 0;
    background: var(--mui-palette-background-paper); }
}
svg { max-width: 100%; margin: 8px 0; display: block; }
"""
ON_PAPER = "button { display: none; }"


def heading(text: str, remark: str = "") -> str:
    return (f"<h3>{escape(text)}</h3>" if text else "") + (aside(remark) if remark else "")


def paragraphs(*texts: str) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)


def lead(text: str) -> str:
    return f"<p class='lead'>{escape(text)}</p>"


def aside(text: str) -> str:
    return f"<p class='aside'>{escape(text)}</p>"


def button(label: str, value: str) -> str:
    return f"<button type='button' data-choice='{escape(value)}'>{escape(label)}</button>"


def signposts(places: Mapping[str, tuple[str, str]]) -> str:
    """A wide button for each value, with its label and a remark."""
    return "".join(
        f"<button type='button' class='signpost' data-choice='{escape(value)}'>"
        f"<b>{escape(label)}</b><span class='aside'>{escape(remark)}</span></button>"
        for value, (label, remark) in places.items()
    )


def picture(svg: bytes, description: str) -> str:
    source = f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
    return f"<img alt='{escape(description)}' src='{source}'>"


def folds(opened: Mapping[str, bool]) -> str:
    """A button for each title, which says whether what it stands for is open."""
    buttons = "".join(
        f"<button type='button' aria-expanded='{str(is_open).lower()}' "
        f"data-choice='{escape(title)}'>{escape(title)}</button>"
        for title, is_open in opened.items()
    )
    return f"<div class='folds'>{buttons}</div>"


def _with_remedy(message: str, remedies: Remedies) -> str:
    offered = remedies.button(message)
    return escape(remedies.text(message)) + (f" {button(*offered)}" if offered else "")


def banners(notes: Iterable[str], remedies: Remedies, look: str = "note") -> str:
    return "".join(
        f"<p class='banner {look}' role='alert'>{_with_remedy(note, remedies)}</p>"
        for note in dict.fromkeys(notes)
    )


def card(
    title: str, content: Content, errors: tuple[str, ...], remedies: Remedies
) -> tuple[str, str]:
    """What stands above a card's chart, and what below."""
    pairs = content.answers.items()
    below = [
        banners([*content.errors, *errors], remedies, "failure"),  # Panel styles the class "error"
        "" if content.chart is None else legend(content.chart.legend()),
        *(f"<p><b>{escape(q)}</b> {_with_remedy(answer, remedies)}</p>" for q, answer in pairs),
        content.html,
        banners(content.notes, remedies),
    ]
    above = heading(title if content.title is None else content.title, content.aside)
    return above + (lead(content.lead) if content.lead else ""), "".join(below)


def legend(layers: Iterable[Line | Band | Points]) -> str:
    def key(layer: Line | Band | Points) -> str:
        if isinstance(layer, Line):
            return f"<i class='line' style='border-top: {layer.dash} {layer.colour}'></i>"
        kind = "area" if isinstance(layer, Band) else "ring" if layer.hollow else "dot"
        return f"<i class='{kind}' style='color: {layer.colour}'></i>"

    items = [f"<span>{key(layer)}{escape(layer.label)}</span>" for layer in layers]
    return f"<div class='legend'>{''.join(items)}</div>" if items else ""


def code(source: str) -> str:
    return f"<pre><code>{escape(source)}</code></pre>"


def excluded_rows(excluded: pd.DataFrame) -> str:
    return table(excluded[["reason", *excluded.columns[:-1]]], as_is=True)


def intervals(limits: pd.DataFrame) -> list[str]:
    return [f"{number(low, 3)} to {number(high, 3)}" for low, high in limits.to_numpy()]


def _as_typed(cell: object) -> str:
    if isinstance(cell, float):
        # Three decimals keep the day in a decimal year.
        shown = f"{round(cell, 3):.15g}" if abs(cell) >= 1 else f"{cell:.4g}"
        return "" if pd.isna(cell) else shown
    return (
        ""
        if cell is None or cell is pd.NaT or cell is pd.NA
        else str(cell).removesuffix(" 00:00:00")
    )


def _choice(value: str, selected: bool) -> str:
    return f" data-choice='{escape(value)}' aria-selected='{str(selected).lower()}' tabindex='0'"


def table(
    frame: pd.DataFrame,
    *,
    as_is: bool = False,
    values: Mapping[str, str] | None = None,
    chosen: str = "",
    most: int = 200,
) -> str:
    """A table of results or, ``as_is``, of the user's own cells.

    With ``values``, a click on a row chooses the value of its label; ``chosen`` is marked.
    """
    first = frame.head(most)
    shown = first.map(_as_typed) if as_is else readable(first)
    labelled = as_is or not isinstance(frame.index, pd.RangeIndex)
    rows = [
        (f"<th>{escape(str(label))}</th>" if labelled else "")
        + "".join(f"<td>{escape(str(cell))}</td>" for cell in cells)
        for label, cells in zip(shown.index, shown.to_numpy(dtype=object), strict=True)
    ]
    names = [*([frame.index.name or ""] if labelled else []), *shown.columns]
    head = "".join(f"<th>{escape(str(name))}</th>" for name in names)
    marks = [_choice(values[label], label == chosen) if values else "" for label in shown.index]
    body = "".join(f"<tr{mark}>{row}</tr>" for mark, row in zip(marks, rows, strict=True))
    html = f"<div class='scroll'><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    more = aside(f"The first {most} of {len(frame):,} rows.") if len(frame) > most else ""
    return f"{html}</div>{more}"
