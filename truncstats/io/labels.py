"""The value labels of Stata, SPSS, SAS and R."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from truncstats.io.reading import Reading
from truncstats.wording import listing


def _code(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def with_labels(name: str, column: pd.Series, labels: Mapping[Any, str], reading: Reading) -> Any:
    """Categories in the order of their codes, if every value has a label; otherwise the codes."""
    wanted, seen = reading.types.get(name), sorted(column.dropna().unique())
    seen = [code for code in seen if code != "" or code in labels]
    named = [code for code in seen if code in labels]
    if not named or wanted in ("number", "date") or column.dtype.kind == "M":
        return column
    if len(named) < len(seen) and wanted != "text":
        if column.dtype.kind != "O":
            pairs = listing(f"{_code(code)} = {labels[code]}" for code in named)
            reading.notes.append(
                f"Column {name!r} stays numbers, since only some of its values have a label: "
                f"{pairs}. If such a code means missing, replace it."
            )
        return column
    levels = {code: labels.get(code) or _code(code) for code in seen}
    uses = Counter(levels.values())
    if shared := [label for label, codes in uses.items() if codes > 1]:
        reading.notes.append(
            f"In column {name!r}, several codes have the label {listing(shared)}. They were kept "
            "apart, each with its code."
        )
    names = [f"{text} ({_code(code)})" if uses[text] > 1 else text for code, text in levels.items()]
    return pd.Categorical.from_codes(pd.Index(seen).get_indexer(column), names, ordered=True)
