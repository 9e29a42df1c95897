"""Python source for what a view did. Every value goes through repr, so names stay text."""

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
    if isinstance(value, dict):
        return f"{{{', '.join(f'{literal(k)}: {literal(v)}' for k, v in value.items())}}}"
    if isinstance(value, pd.Timestamp):
        return f"pd.Timestamp({str(value)!r})"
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
