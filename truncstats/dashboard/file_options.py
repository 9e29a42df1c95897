"""The folded preview of a file, with the controls that overrule how it was read."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.text import Text
from truncstats.errors import DataError
from truncstats.io.reading import TYPES

_GUESSED = {"As guessed": ""}
_SHOWN_COLUMNS = 30


def _lines(text: str) -> list[int] | None:
    if text.strip().lower() in ("", "none"):
        return [] if text.strip() else None
    parts = re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text).strip(",; "))
    found = [re.fullmatch(r"([1-9]\d{0,7})(?:-([1-9]\d{0,7}))?", part) for part in parts]
    spans = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in found if span]
    if len(spans) < len(parts) or not all(spans) or sum(map(len, spans)) > 10_000:
        raise DataError(
            f"{text!r} is not a list of up to 10,000 lines. Write it like 2, 40-42, or write none."
        )
    return sorted({line for span in spans for line in span})


def _type_of(column: pd.Series) -> str:
    return {"M": "date", "O": "text", "b": "true or false"}.get(column.dtype.kind, "number")


class FileOptions:
    """``changed`` gets an option of `read_table` and its value, which is None for a guess."""

    def __init__(self, changed: Callable[[str, Any], None], failed: Callable[[str], None]) -> None:
        self.unfold = widgets.switch(
            "Check how the file was read", "See its lines, and correct what was guessed", False
        )
        self.header = widgets.select("Column names", "The line of the file that holds them")
        self.skip = widgets.text_input(
            "Lines to skip", "Like 2, 40-42, in place of the guess; none keeps every line"
        )
        self.column = widgets.select("Column", "The column whose type to set")
        types = _GUESSED | {name.capitalize(): name for name in TYPES}
        self.type = widgets.select("Read as", "The type of that column", types)
        self.preview = Text()
        controls = cards.control_bar(self.header, self.skip, self.column, self.type)
        self._folded = cards.stack(controls, self.preview, visible=False)
        self.layout = cards.stack(cards.row(self.unfold), self._folded, visible=False)
        self._types: dict[str, str] = {}

        def set_header() -> None:
            changed("header", None if self.header.value == "" else self.header.value)

        def set_skip() -> None:
            try:
                changed("skip_rows", _lines(self.skip.value))
            except DataError as error:
                failed(str(error))

        def set_type() -> None:
            wanted = self._types | {self.column.value: self.type.value}
            changed("types", {name: kind for name, kind in wanted.items() if kind} or None)

        self._updating = widgets.Updating()
        self._updating.watch([self.unfold], self._fold)
        self._updating.watch([self.header], set_header)
        self._updating.watch([self.skip], set_skip)
        self._updating.watch([self.column], self._show_type)
        self._updating.watch([self.type], set_type)

    def _fold(self) -> None:
        self._folded.visible = self.unfold.value

    def _show_type(self) -> None:
        with self._updating:
            self.type.value = self._types.get(self.column.value, "")

    def reset(self) -> None:
        with self._updating:
            self.skip.value, self.column.options = "", {}
        self.layout.visible = self.unfold.value = False

    def show(
        self, answers: dict[str, Any], lines: pd.DataFrame | None, table: pd.DataFrame | None
    ) -> None:
        """A format without lines has no ``lines``, and a reading that failed has no ``table``."""
        self._types, parts = answers.get("types", {}), []
        numbers = [] if lines is None else lines.index.tolist()
        headers = _GUESSED | {"None": False} | {f"Line {line}": line for line in numbers}
        if header := answers.get("header"):
            headers[f"Line {header}"] = header
        if lines is not None:
            parts += [
                markup.heading("In the file", "Some of its lines, counted from 1."),
                markup.table(lines.iloc[:, :_SHOWN_COLUMNS], as_is=True),
            ]
        with self._updating:
            widgets.offer(self.header, headers, answers.get("header", ""), keep=False)
            if table is not None:
                widgets.offer(self.column, {name: name for name in table.columns})
                first = table.iloc[:5, :_SHOWN_COLUMNS]
                titles = [f"{name} ({_type_of(column)})" for name, column in first.items()]
                parts += [
                    markup.heading("As read", "The first rows, numbered from 0."),
                    markup.table(first.set_axis(titles, axis=1), as_is=True),
                ]
        self._show_type()
        self.header.visible = self.skip.visible = lines is not None
        self.column.visible = self.type.visible = bool(self.column.options)
        self.preview.object = "".join(parts)
        self.layout.visible = bool(parts or self._types)
