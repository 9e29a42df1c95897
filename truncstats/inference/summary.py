"""A result's summary, as text and as HTML."""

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


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table as rounded text under plain headings."""

    def heading(column: object) -> str:
        if " = " in str(column):  # a group, in the user's own words
            return str(column)
        words = str(column).replace("_", " ")
        return _HEADINGS.get(str(column), words[:1].upper() + words[1:])

    cells = {heading(c): [_cell(value, c) for value in table[c].tolist()] for c in table.columns}
    return pd.DataFrame(cells, index=table.index)


def _labelled(table: pd.DataFrame) -> bool:
    return not isinstance(table.index, pd.RangeIndex)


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
        shown = [(readable(table), _labelled(table)) for table in tables]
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
