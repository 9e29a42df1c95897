"""Numbers and lists as they appear in messages, summaries and the dashboard."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations, islice
from typing import Any

import numpy as np

SIGNIFICANCE = 0.05  # the level at which every sentence calls a test's finding clear


def rejects(pvalue: float) -> bool:
    return bool(pvalue < SIGNIFICANCE)


def paragraph(*sentences: str) -> str:
    """The sentences that are not empty, as one paragraph."""
    return " ".join(filter(None, sentences))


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
    if isinstance(item, date | timedelta | Decimal):
        return str(item).removesuffix(" 00:00:00")
    if isinstance(item, float):
        return repr(float(f"{item:.15g}")).removesuffix(".0")
    return repr(item.item() if isinstance(item, np.generic) else item)


def listing(items: Iterable[object], most: int = 5) -> str:
    """Quote the first few items."""
    first = [_quoted(item) for item in islice(items, most + 1)]
    return ", ".join([*first[:most], "..."] if len(first) > most else first)


def in_prose(names: Iterable[object], word: str = "and") -> str:
    """As in "age, sex and stage"."""
    *first, last = map(str, names)
    return f"{', '.join(first)} {word} {last}" if first else last


def group_name(by: object, label: object) -> str:
    """A group as a reader would name it. R stores the code 1 as 1.0."""
    return f"{by} = {_quoted(label) if isinstance(label, float) else label}"


def stated(values: Mapping[Any, Any]) -> str:
    """Columns with their values, as in "age = 45, sex = male"."""
    return ", ".join(
        f"{name} = {number(value, 6) if isinstance(value, float) else value}"
        for name, value in values.items()
    )


def _singular(unit: str) -> str:
    return unit.removesuffix("s") if len(unit) > 2 else unit  # "ms" is no plural


def with_unit(value: float, unit: str | None, *, exact: bool = False) -> str:
    """A time as a reader would say it; ``exact`` for one that the user typed, or must type."""
    digits = number(value, 12 if exact else 3)
    if not unit:
        return digits
    return f"{digits} {_singular(unit) if digits in ('1', '-1') else unit}"


def per_unit(unit: str | None) -> str:
    return f"per {_singular(unit)}" if unit else "per unit of time"


def hazard_name(reverse: bool) -> str:
    return "reverse-time hazard" if reverse else "hazard"


def percent_change(log_ratio: float) -> str:
    """How much longer or shorter a time is, from the log of its ratio to another."""
    size = f"{number(100 * abs(math.expm1(min(log_ratio, 700))), 2)}%"
    size = "any amount" if math.isinf(log_ratio) else size
    return f"{size} {'longer' if log_ratio > 0 else 'shorter'}"


def ratio(log_ratio: float) -> str:
    """Near 1 it gets the digits that tell it from 1."""
    zeros = math.floor(-math.log10(abs(log_ratio))) if 1e-6 < abs(log_ratio) < 0.01 else 1
    return number(math.exp(min(log_ratio, 700)), 2 + zeros)


def probability_axis(cdf: bool) -> str:
    return "Probability of the event by then" if cdf else "Survival probability"


def resampled_p(value: float, draws: int) -> str:
    """The smallest value that resampling can give is only a bound."""
    if value * (draws + 1) > 1.5:
        return p_equals(value)
    return f"p < {max(math.ceil(1000 / draws), 1) / 1000:.3f}"


def fixed(values: Iterable[float], around: float = 0) -> list[str]:
    """An estimate and its limits with the same decimals: about three digits of the estimate or,
    for a ratio (``around`` 1), two decimals and more where the limits would look alike."""
    values = list(map(float, values))
    finite = [value for value in values if math.isfinite(value)]
    size = next((abs(value) for value in finite if value), 1.0)
    decimals = max(2 - math.floor(math.log10(size)), 0)
    if around:
        gap = min((abs(a - b) for a, b in combinations(finite, 2) if a != b), default=1.0)
        decimals = max(min(decimals, 2), decimals - 1, min(math.ceil(-math.log10(gap / 1.5)), 6))

    def shown(value: float) -> str:
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        plain = decimals <= 6 and abs(value) < 1e9 and not 0 < abs(value) < 0.5 * 10.0**-decimals
        commas = "," if abs(value) >= 10_000 else ""  # not in a year
        return f"{value:{commas}.{decimals}f}" if plain else number(value, 2)

    return list(map(shown, values))


def with_limits(values: Iterable[float]) -> str:
    """An estimate and its two limits, as in "27.4 (26.3 to 28.6)"."""
    return "{} ({} to {})".format(*fixed(values))


def digits_apart(values: Iterable[float]) -> int:
    """Few significant digits, but enough to tell these distinct values apart."""
    values = list(values)
    return next(d for d in (4, 8, 17) if len({f"{v:.{d}g}" for v in values}) == len(values))


def printable(text: object) -> str:
    """On one line, and without the control characters that no document may hold."""
    return re.sub("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", str(text)).replace("\u200b", "")


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from ``low`` up to, but not including, ``high``."""
    for decimals in range(-9, 13):
        if (
            low
            <= (value := round(math.ceil(low * 10.0**decimals) / 10.0**decimals, decimals))
            < high
        ):
            return float(value)
    return float(low)
