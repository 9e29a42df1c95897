"""Numbers as people write them: decimal commas, thousands separators, typographic minus signs."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.io.reading import AmbiguousTable, Reading

_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_GROUPING = {".": ", '’", ",": ". '’"}


def _pattern(decimal: str) -> str:
    point, grouped = re.escape(decimal), rf"[1-9]\d{{0,2}}(?:[{_GROUPING[decimal]}]\d{{3}})+"
    # A leading zero marks a code, such as 007, which must stay text.
    digits = rf"(?:(?:0|[1-9]\d*|{grouped})(?:{point}\d*)?|{point}\d+)"
    return rf"[-+−–]?(?:{digits}(?:[eE][-+]?\d+)?|[Ii]nf)"


def parse(values: pd.Series, decimal: str) -> Floats:
    """NaN where a text is not a number with this decimal mark."""
    if not "".join(values.tolist()).isascii():
        values = values.str.translate(_FULL_WIDTH)
    matches = values.str.fullmatch(_pattern(decimal)).to_numpy(dtype=bool)
    numbers, plain = np.full(len(values), np.nan), values[matches]
    if plain.str.contains(f"[{_GROUPING[decimal]},−–]").any():
        plain = plain.str.translate(str.maketrans(f"{decimal}−–", ".--", _GROUPING[decimal]))
    numbers[matches] = plain.to_numpy(dtype=object).astype(float)
    return numbers


def parse_columns(
    columns: Mapping[str, pd.Series], reading: Reading, commas: bool
) -> dict[str, Floats]:
    """Each column's own values settle its decimal mark; failing that, the other columns' do.

    ``commas`` says that commas separate the cells, so that 1.234 needs no question.
    """
    if reading.decimal is not None:
        return {name: parse(values, reading.decimal) for name, values in columns.items()}
    parsed, doubtful, evidence = {}, {}, set()
    for name, values in columns.items():
        parsed[name] = by_point = parse(values, ".")
        if commas and not values.str.contains(",").any():
            evidence |= {"."} if np.any(by_point[np.isfinite(by_point)] % 1) else set()
            continue
        by_comma = parse(values, ",")
        lead = np.isnan(by_comma).sum() - np.isnan(by_point).sum()
        if lead and min(np.isnan(by_comma).mean(), np.isnan(by_point).mean()) < 0.5:
            evidence.add("." if lead > 0 else ",")
            parsed[name] = by_point if lead > 0 else by_comma
        elif not lead and (differ := (by_point < by_comma) | (by_point > by_comma)).any():
            doubtful[name] = values.iloc[np.argmax(differ)], by_comma
    for name, (example, by_comma) in doubtful.items():
        if len(evidence) != 1:
            choices = {f"{parse(pd.Series([example]), mark)[0]:g}": mark for mark in ".,"}
            raise AmbiguousTable(
                f"In column {name!r}, which number is {example!r}?", "decimal", choices
            )
        if evidence == {","}:
            parsed[name] = by_comma
    return parsed
