"""Python source for what a view did. Every value goes through repr, so names stay text."""

from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

IMPORTS = "import pandas as pd\nimport truncstats as ts\n"


class Source(str):
    """An expression that is written as it is."""


def literal(value: Any) -> str:
    if isinstance(value, Source):
        return str(value)
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{literal(k)}: {literal(v)}' for k, v in value.items())}}}"
    if isinstance(value, pd.Interval):
        return call("pd.Interval", value.left, value.right, closed=value.closed)
    if isinstance(value, pd.Period):
        return call("pd.Period", str(value), freq=value.freqstr)
    if isinstance(value, pd.Timestamp) and value.tz is not None:
        return f"{call('pd.Timestamp', value.isoformat())}.tz_convert({str(value.tz)!r})"
    if isinstance(value, datetime | np.datetime64):
        return call("pd.Timestamp", str(value))
    if isinstance(value, date):
        return f"{call('pd.Timestamp', str(value))}.date()"
    if isinstance(value, time):
        return f"{call('pd.Timestamp', str(value))}.time()"
    if isinstance(value, timedelta | np.timedelta64):
        return call("pd.Timedelta", str(pd.Timedelta(value)))
    if isinstance(value, float) and not np.isfinite(value):
        return f"float({str(value)!r})"
    return repr(value.item() if isinstance(value, np.generic) else value)


def call(function: str, *arguments: Any, **options: Any) -> Source:
    """Options that are None are left out."""
    named = [f"{name}={literal(value)}" for name, value in options.items() if value is not None]
    return Source(f"{function}({', '.join([*map(literal, arguments), *named])})")


def analysis(function: str, *arguments: Any, **options: Any) -> str:
    """A line that applies one of the library's functions to the sample."""
    return f"result = {call(f'ts.{function}', Source('sample'), *arguments, **options)}"


def printed(function: str, *arguments: Any, naive: bool = False, **options: Any) -> str:
    """A line that prints such a result; if ``naive``, for the sample without its truncation."""
    sample = Source("sample.ignore_truncation()" if naive else "sample")
    return f"print({call(f'ts.{function}', sample, *arguments, **options)})"
