"""A result's summary, as text and as HTML."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from html import escape
from typing import Self

import pandas as pd

from truncstats import wording

_HEADINGS = {
    "std_error": "Std. error",
    "pvalue": "p-value",
    "df": "df",
    "aic": "AIC",
    "sd": "SD",
    "mean_std_error": "Mean SE",
}


def _cell(value: object, column: object) -> str:
    if isinstance(value, float):
        return wording.pvalue(value) if column == "pvalue" else wording.number(value)
    return str(value)


def heading(column: object) -> str:
    """One of our own names, which are in lower case, as a heading. Any other stays as it is."""
    name = str(column)
    if " = " in name or not re.match(r"[a-z]+(?![^ _,:-])", name):
        return name
    return _HEADINGS.get(name, name[0].upper() + name[1:].replace("_", " "))


def readable(table: pd.DataFrame, *, as_given: bool = False) -> pd.DataFrame:
    """The table as rounded text, under plain headings unless they are to stay ``as_given``."""
    cells = {
        position: [_cell(value, name) for value in column.tolist()]
        for position, (name, column) in enumerate(table.items())
    }
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in table
    ]
    headings = names if as_given else list(map(heading, names))
    apart = len(set(headings)) == len(set(names))
    return pd.DataFrame(cells, index=table.index).set_axis(headings if apart else names, axis=1)


def has_row_labels(table: pd.DataFrame) -> bool:
    return not isinstance(table.index, pd.RangeIndex) or table.index.name is not None


class Summary(str):
    """Text that a notebook shows as a table."""

    _html: str

    @classmethod
    def of(
        cls,
        title: str,
        facts: Mapping[str, str],
        tables: Sequence[pd.DataFrame],
        interpretation: str,
        notes: Sequence[str],
    ) -> Self:
        shown = [(readable(table), has_row_labels(table)) for table in tables]
        lines = [f"{label}: {value}" for label, value in facts.items()]
        prose = [interpretation, *(f"Note: {note}" for note in notes)]
        blocks = [
            "\n".join([title, *lines]),
            *(table.to_string(index=labelled) for table, labelled in shown),
            *(textwrap.fill(paragraph, 88) for paragraph in prose),
        ]
        summary = cls("\n\n".join(blocks))
        summary._html = (
            f"<div class='tex2jax_ignore mathjax_ignore'><p><strong>{escape(title)}</strong><br>"
            f"{'<br>'.join(map(escape, lines))}</p>"
            f"{''.join(table.to_html(index=labelled, border=0) for table, labelled in shown)}"
            f"{''.join(f'<p>{escape(paragraph)}</p>' for paragraph in prose)}</div>"
        )
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html
