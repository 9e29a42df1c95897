"""Tables as CSV that a spreadsheet opens safely."""

import pandas as pd


def _neutral(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def to_csv(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel garbles accents."""
    labelled = table.index.dtype.kind not in "iu"
    flat = table.reset_index(allow_duplicates=True) if labelled else table
    cells = flat.apply(lambda c: c.astype(object).map(_neutral) if c.dtype.kind == "O" else c)
    return (
        cells.rename(columns=_neutral).to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
    )
