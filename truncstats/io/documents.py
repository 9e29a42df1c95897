"""Tables for a paper: a Word document, or LaTeX for booktabs."""

import io
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from truncstats.errors import DataError
from truncstats.inference.results import Result
from truncstats.inference.summary import has_row_labels, heading, readable
from truncstats.io.export import to_csv
from truncstats.io.latex import as_latex
from truncstats.wording import printable

TABLE_FORMATS = ("docx", "tex", "csv")
MOST_CELLS = 20_000


def _cells(table: pd.DataFrame, as_given: bool) -> list[list[str]]:
    """Rounded text, with the headings as the first row and any row labels as the first columns."""
    if table.size > MOST_CELLS:
        raise DataError(
            f"The table has {table.size:,} cells, of at most {MOST_CELLS:,}. Save it as CSV."
        )
    shown = readable(table, as_given=as_given)
    rows = [list(shown.columns), *shown.to_numpy(dtype=object).tolist()]
    if has_row_labels(table):
        names = ["" if name is None else str(name) for name in table.index.names]
        corner = names if as_given else list(map(heading, names))
        levels = (table.index.get_level_values(k).tolist() for k in range(len(names)))
        labels = [corner, *zip(*levels, strict=True)]
        rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]

    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return f"{cell:.15g}" if as_given or abs(cell) >= 1e5 else f"{cell:g}"
        return printable(cell)

    return [list(map(text, row)) for row in rows]


def _rule(cell: Any, *sides: str) -> None:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)


def _as_word(cells: list[list[str]], labels: int, title: str, notes: Sequence[str]) -> bytes:
    # Imported late, as few need it.
    from docx import Document
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Cm, Pt

    document = Document()
    document.core_properties.author = document.core_properties.comments = ""
    page, normal = document.sections[0], document.styles["Normal"]
    page.left_margin = page.right_margin = Cm(2.3)
    normal.font.name, normal.font.size = "Arial", Pt(9)
    normal.paragraph_format.space_before = normal.paragraph_format.space_after = Pt(2)
    if title:
        document.add_paragraph().add_run(printable(title)).bold = True
    table = document.add_table(0, len(cells[0]))
    table.autofit = False
    letters = [min(max(map(len, column)), 45) + 4 for column in zip(*cells, strict=True)]
    for column, width in zip(table.columns, letters, strict=True):
        column.width = Cm(width * min(0.2, 17 / sum(letters)))
    for position, texts in enumerate(cells):
        for place, (cell, text) in enumerate(zip(table.add_row().cells, texts, strict=True)):
            [paragraph] = cell.paragraphs
            paragraph.add_run(text).bold = position == 0
            if place >= labels:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if position in (0, len(cells) - 1):
                _rule(cell, *(["top", "bottom"] if position == 0 else ["bottom"]))
    for note in notes:
        document.add_paragraph().add_run(printable(note)).font.size = Pt(8)
    document.save(contents := io.BytesIO())
    return contents.getvalue()


def table_file(
    table: pd.DataFrame,
    kind: str,
    title: str = "",
    notes: Sequence[str] = (),
    *,
    as_given: bool = False,
) -> bytes:
    """``as_given`` is for a table whose names are the user's own."""
    if kind == "csv":
        return to_csv(table)
    labels = table.index.nlevels if has_row_labels(table) else 0
    write = _as_word if kind == "docx" else as_latex
    return write(_cells(table, as_given), labels, title, [note for note in notes if note])


def format_of(path: str | PathLike[str], formats: Sequence[str]) -> str:
    if (kind := Path(path).suffix.lower()[1:]) not in formats:
        endings = ", ".join(f".{each}" for each in formats)
        raise ValueError(f"The name {str(path)!r} must end in one of {endings}.")
    return kind


def save_table(result: Any, path: str | PathLike[str], title: str | None = None) -> None:
    """Write a result's table, or any DataFrame, to a Word, LaTeX or CSV file.

    Word and LaTeX get what a paper prints, rounded for reading: ratios where a fit has them, and
    the result's notes underneath. The CSV keeps every digit. A DataFrame keeps its names and its
    row labels as they are.

    Parameters
    ----------
    result
        Any result of this library, or a DataFrame.
    path
        The file to write. Its ending, ``.docx``, ``.tex`` or ``.csv``, chooses the format.
    title
        The caption in Word and LaTeX, in place of the result's own title.

    Returns
    -------
    None
        The file is written, and replaces any of that name.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> ts.save_table(ts.cox(channing, "sex"), "hazard_ratios.docx")
    """
    kind, table, notes = format_of(path, TABLE_FORMATS), result, list[str]()
    if isinstance(result, Result):
        table, notes = result._paper_table(rounded=kind != "csv")
        title = result.title if title is None else title
    elif isinstance(result, pd.Series):
        table = result.to_frame().T
    elif not isinstance(result, pd.DataFrame):
        raise TypeError(f"Give a result or a DataFrame, not a {type(result).__name__}.")
    as_given = not isinstance(result, Result)
    Path(path).write_bytes(table_file(table, kind, title or "", notes, as_given=as_given))
