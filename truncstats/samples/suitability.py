"""Which designs an estimator takes: stated once, for the library, the verdict and the dashboard."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from truncstats.errors import DataError
from truncstats.samples.base import Sample, check_sample

F = TypeVar("F", bound=Callable[..., Any])

TRUNCATED = ("left-truncated", "right-truncated")
UNTRUNCATED = ("right-censored", "left-censored")
AT_RISK = (*TRUNCATED, *UNTRUNCATED)
REFERRED = ("referred",)
DOUBLE = ("doubly truncated",)

_DESIGNS: dict[Callable[..., Any], tuple[str, ...]] = {}


def design_of(sample: Sample) -> str:
    """As ``sample.design``, but a right-truncated sample without limits is left-censored."""
    unlimited = sample.design == "right-truncated" and not sample.truncated
    return "left-censored" if unlimited else sample.design


def refusal(estimator: Callable[..., Any], sample: Sample) -> str | None:
    """Why the estimator does not take the sample, if it does not."""
    design = design_of(sample)
    return None if design in _DESIGNS.get(estimator, [design]) else f"not for {design} data"


def takes(*designs: str) -> Callable[[F], F]:
    """Declare the designs of an estimator, which then refuses the others."""

    def declare(estimator: F) -> F:
        @wraps(estimator)
        def checked(sample: Sample, *arguments: Any, **options: Any) -> Any:
            check_sample(sample)
            if refusal(checked, sample):
                raise DataError(_explained(estimator.__name__, designs, sample))
            return estimator(sample, *arguments, **options)

        _DESIGNS[checked] = designs
        return cast(F, checked)

    return declare


def _explained(name: str, designs: tuple[str, ...], sample: Sample) -> str:
    design = design_of(sample)
    others = ", ".join(sorted(e.__name__ for e, taken in _DESIGNS.items() if design in taken))
    lacking = " It has no truncation times." if design in UNTRUNCATED else ""
    naive = sample.truncated and design_of(sample.ignore_truncation()) in designs
    return (
        f"{name} does not take a {design} sample, only one that is {' or '.join(designs)}."
        f"{lacking} For this design there are {others}."
        f"{' For the naive analysis, use sample.ignore_truncation().' if naive else ''}"
    )
