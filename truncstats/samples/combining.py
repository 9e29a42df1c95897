"""One grouping from several columns."""

import pandas as pd

from truncstats.samples.columns import is_missing
from truncstats.wording import stated


def combined(columns: list[pd.Series]) -> pd.Series:
    """A label for each combination of their values that occurs; missing where any is."""
    if len(columns) == 1:
        return columns[0]
    table = pd.concat([column.mask(is_missing(column)) for column in columns], axis=1)
    grouped = table.groupby(list(table.columns), observed=True)
    labels = [stated(dict(zip(table.columns, key, strict=True))) for key in grouped.size().index]
    codes = grouped.ngroup().fillna(-1).astype(int).to_numpy()
    name = " and ".join(map(str, table.columns))
    return pd.Series(pd.Categorical.from_codes(codes, labels), table.index, name=name)
