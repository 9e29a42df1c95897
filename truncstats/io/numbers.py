"""Numbers as people write them: decimal commas, thousands separators, typographic minus signs."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from truncstats.arrays import Floats
from truncstats.io.reading import AmbiguousTable, Reading

_PLAINER = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans("−–’", "--'")
_GROUPING = {".": ", '", ",": ". '"}


def _not_a_number(decimal: str, whole: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_GROUPING[decimal]}]\d{{3}})+"
    digits = rf"(?:(?:{whole}|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"^(?![-+]?(?:{digits}(?:[eE][-+]?\d+)?|[Ii]nf)$).*", re.M | re.ASCII)


# A leading zero marks a code, such as 007, and so do more digits than a float can hold.
_OTHER = {mark: _not_a_number(mark, rf"0|[1-9]\d{{0,14}}|[1-9]\d*(?=[{mark}])") for mark in ".,"}
_OTHER_THAN_DIGITS = {mark: _not_a_number(mark, r"\d+") for mark in ".,"}


def parse(values: list[str], decimal: str, codes: bool = False) -> Floats:
    """NaN where a text is not a number with this decimal mark. ``codes`` reads 007 as 7."""
    if not values:
        return np.empty(0)
    # As one text, so that the loops over the cells are the compiled ones of re, str and NumPy.
    text = "\n".join(values)
    if not re.search(r"\n[-+−–.,\d＋－iI]", f"\n{text}"):  # noqa: RUF001
        return np.full(len(values), np.nan)
    text = text if text.isascii() else text.translate(_PLAINER)
    text = (_OTHER_THAN_DIGITS if codes else _OTHER)[decimal].sub("nan", text)
    plain = text.translate(str.maketrans(decimal, ".", _GROUPING[decimal]))
    return np.array(plain.split("\n"), dtype=float)


def roughly(cells: Any) -> Floats:
    """With the decimal mark that reads the most of them, and no question."""
    if cells.dtype.kind in "if":
        return np.asarray(cells, dtype=float)
    texts = [" ".join(str(cell).split()) for cell in cells]
    return min((parse(texts, mark) for mark in ".,"), key=lambda read: np.isnan(read).sum())


def parse_columns(
    columns: Mapping[str, list[str]], reading: Reading, commas: bool, evidence: set[str]
) -> dict[str, Floats]:
    """Each column's own values settle its decimal mark; failing that, the other columns' do.

    ``commas`` says that commas separate the cells, so that 1.234 needs no question.
    ``evidence`` has the marks of the columns that are numbers already.
    """
    parsed, doubtful, evidence = {}, {}, set(evidence)
    for name, values in columns.items():
        codes = reading.types.get(name) == "number"
        parsed[name] = by_point = parse(values, reading.decimal or ".", codes)
        if reading.decimal or not values:
            continue
        text = "".join(values)
        if "," not in text and (commas or "." not in text):
            evidence |= {"."} if np.any(by_point[np.isfinite(by_point)] % 1) else set()
            continue
        by_comma = parse(values, ",", codes)
        lead = np.isnan(by_comma).sum() - np.isnan(by_point).sum()
        if lead and (codes or min(np.isnan(by_comma).mean(), np.isnan(by_point).mean()) <= 0.5):
            evidence.add("." if lead > 0 else ",")
            parsed[name] = by_point if lead > 0 else by_comma
        elif not lead and (differ := (by_point < by_comma) | (by_point > by_comma)).any():
            doubtful[name] = values[int(np.argmax(differ))], by_comma
    for name, (example, by_comma) in doubtful.items():
        if len(evidence) != 1:
            choices = {f"{parse([example], mark)[0]:g}": mark for mark in ".,"}
            raise AmbiguousTable(
                f"In column {name!r}, which number is {example!r}?", "decimal", choices
            )
        if evidence == {","}:
            parsed[name] = by_comma
    return parsed
