"""Numbers and lists as they appear in messages, summaries and the dashboard."""

import math
from collections.abc import Iterable
from datetime import date
from itertools import islice


def number(value: float, digits: int = 4) -> str:
    """Round to significant digits, keeping whole numbers up to a billion out of e-notation."""
    if math.isnan(value):
        return "n/a"
    if 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def pvalue(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def p_equals(value: float) -> str:
    text = pvalue(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def count(amount: float, noun: str) -> str:
    digits = f"{amount:,.0f}" if float(amount).is_integer() else number(amount)
    return f"{digits} {noun}{'' if amount == 1 else 's'}"


def _quoted(item: object) -> str:
    return str(item).removesuffix(" 00:00:00") if isinstance(item, date) else repr(item)


def listing(items: Iterable[object], most: int = 5) -> str:
    """Quote the first few items."""
    first = [_quoted(item) for item in islice(items, most + 1)]
    return ", ".join([*first[:most], "..."] if len(first) > most else first)


def with_unit(value: float, unit: str | None) -> str:
    return f"{number(value, 5)} {unit}" if unit else number(value, 5)


def per_unit(unit: str | None) -> str:
    return f"per {unit.removesuffix('s')}" if unit else "per unit of time"


def hazard_name(reverse: bool) -> str:
    return "reverse-time hazard" if reverse else "hazard"


def percent_change(log_ratio: float) -> str:
    """Of a time."""
    size = number(100 * abs(math.expm1(min(log_ratio, 700))), 2)
    return f"{size}% {'longer' if log_ratio > 0 else 'shorter'}"
