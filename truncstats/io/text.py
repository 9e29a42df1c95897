"""From the bytes of a delimited text file to a grid of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd

from truncstats.errors import DataError
from truncstats.io.reading import Reading, check_cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = {
    "Western": "cp1252",
    "Central European": "cp1250",
    "Cyrillic": "cp1251",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Japanese": "cp932",
    "Chinese": "gb18030",
    "Old Mac": "mac_roman",
    "DOS": "cp850",
}
_LATIN = ("cp1252", "cp1250", "cp1254", "mac_roman", "cp850")
_DELIMITERS = "\t;|,"


class GuessedEncoding(str):
    """The note that the code page is a guess."""


def _oddness(data: bytes, page: str) -> int:
    """Symbols that touch a letter, and capitals inside a word, are signs of the wrong page."""
    text = data.decode(page, errors="replace")
    touching = re.findall(r"(?<=[A-Za-z])[^\0-\x7f]|[^\0-\x7f](?=[a-z])", text)
    capitals = re.findall(r"(?<=[a-z])[^\0-\x7f]", text)
    return sum(not (c.isalpha() or c in "’–°") for c in touching) + sum(map(str.isupper, capitals))


def _code_page(data: bytes) -> str:
    unusual = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 500))
    runs = re.findall(rb"[\x80-\xff]+", unusual)
    # Latin words have an accent here and there; in other scripts every letter is past ASCII.
    if sum(map(len, runs)) <= 2.5 * len(runs):
        return min(_LATIN, key=lambda page: _oddness(unusual, page))
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    best = from_bytes(
        unusual, cp_isolation=[p for p in CODE_PAGES.values() if p not in _LATIN]
    ).best()
    return best.encoding if best else _LATIN[0]


def decode(data: bytes, reading: Reading) -> str:
    encoding = reading.encoding or next(
        (e for mark, e in _MARKS.items() if data.startswith(mark)), None
    )
    start = data[:2000]
    if encoding is None and start.count(0) > len(start) / 5:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise DataError(f"The file is not valid {encoding} text. Save it as UTF-8.") from error
        text = data.decode(errors="replace")
        is_damaged_utf8 = len(re.findall(r"[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd")
        text = data.decode(encoding := "utf-8" if is_damaged_utf8 else _code_page(data), "replace")
        reading.notes.append(
            GuessedEncoding(
                f"The file does not say its encoding, and was read as {encoding}. If accented "
                "letters look wrong, choose another with encoding=; numbers are not affected."
            )
        )
    except LookupError as error:
        raise ValueError(f"encoding={encoding!r} is not an encoding. Try 'cp1252'.") from error
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if re.search(r"[\0-\x08]", text[:4000]):
        raise DataError(
            "The file is not a table in any format that is known. Save it as CSV or Excel."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _field_counts(text: str, delimiter: str) -> Counter[int]:
    lines = islice(io.StringIO(text[:300_000]), 500)
    try:
        return Counter(
            len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if row
        )
    except csv.Error:
        return Counter()


def _delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of fields."""
    steadiness = {
        delimiter: max(
            (lines for fields, lines in _field_counts(text, delimiter).items() if fields > 1),
            default=0,
        )
        for delimiter in _DELIMITERS
    }
    best = max(steadiness.values())
    if best == 0 and min(_field_counts(text, " "), default=1) > 1:
        return " "
    # Decimal commas and titles also split lines, so the comma must win clearly.
    return next((d for d in _DELIMITERS if best and steadiness[d] >= 0.7 * best), ",")


def read_cells(data: bytes, reading: Reading) -> tuple[pd.DataFrame, str]:
    """Every cell as text, with row k from line k + 1; and the delimiter."""
    text = decode(data, reading)
    if not text.strip():
        raise DataError("The file is empty. Check that it is the right file.")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = _delimiter(text)
    width = max(_field_counts(text, delimiter), default=1)
    check_cells(text.count("\n"), width)
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            names=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise DataError(
            f"The file is not a regular table ({str(error).split('error: ')[-1].strip()}). Look "
            f"for an unclosed quote, or a {delimiter!r} inside a cell that is not quoted."
        ) from error
    return cells, delimiter
