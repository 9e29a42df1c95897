"""Tables as CSV that a spreadsheet opens safely."""

import pandas as pd


def _neutral(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def to_csv(table: pd.DataFrame) -> bytes:
    """The table as CSV, with a byte-order mark, without which Excel garbles accents."""
    only_numbers_rows = table.index.dtype.kind in "iu" and table.index.name is None
    flat = table if only_numbers_rows else table.reset_index(allow_duplicates=True)
    flat = flat.rename(columns=_neutral)
    for k, kind in enumerate(flat.dtypes):
        if kind.kind not in "iufbmM":
            flat.isetitem(k, pd.Series(map(_neutral, flat.iloc[:, k]), flat.index, dtype=object))
    # A cell with a carriage return is quoted only if lines end in one, so those go afterwards.
    pieces = flat.to_csv(index=False, lineterminator="\r\n").split('"')
    pieces[::2] = [outside.replace("\r\n", "\n") for outside in pieces[::2]]
    return '"'.join(pieces).encode("utf-8-sig")
