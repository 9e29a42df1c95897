"""Which samples an estimator takes: stated once, for the library, the verdict and the dashboard."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal, TypeVar, cast

from truncstats.errors import DataError
from truncstats.notes import Note
from truncstats.samples.base import Sample, check_sample
from truncstats.samples.joining import has_gaps, joined

F = TypeVar("F", bound=Callable[..., Any])

TRUNCATED = ("left-truncated", "right-truncated")
UNTRUNCATED = ("right-censored", "left-censored")
AT_RISK = (*TRUNCATED, *UNTRUNCATED)
FORWARD = ("left-truncated", "right-censored")
REFERRED = ("referred",)
DOUBLE = ("doubly truncated",)

_WEIGHTED, _COMPETING = "not with sampling weights", "not with competing events"
_NONE_COMPETE, _GAPS = "only with competing events", "not with gaps in a subject's follow-up"


@dataclass(frozen=True)
class _Terms:
    designs: tuple[str, ...]
    several_rows: bool
    sampling_weights: bool
    competing: bool | Literal["required"]


_TERMS: dict[Callable[..., Any], _Terms] = {}


def design_of(sample: Sample) -> str:
    """As ``sample.design``, but a right-truncated sample without limits is left-censored."""
    unlimited = sample.design == "right-truncated" and not sample.truncated
    return "left-censored" if unlimited else sample.design


def refusal(estimator: Callable[..., Any], sample: Sample) -> str | None:
    """Why the estimator does not take the sample, if it does not."""
    if (terms := _TERMS.get(estimator)) is None:
        return None
    if (design := design_of(sample)) not in terms.designs:
        return f"not for {design} data"
    if "sampling_weights" in sample.columns and not terms.sampling_weights:
        return _WEIGHTED
    if sample.competing_value is None:
        if terms.competing == "required":
            return _NONE_COMPETE
    elif not terms.competing:
        return _COMPETING
    return _GAPS if not terms.several_rows and has_gaps(sample) else None


def takes(
    *designs: str,
    several_rows: bool = False,
    sampling_weights: bool = False,
    competing: bool | Literal["required"] = False,
) -> Callable[[F], F]:
    """Declare the samples of an estimator, which then refuses the others.

    Parameters
    ----------
    several_rows
        It gets a subject's rows as they are. Otherwise they are `joined` into one, and a gap
        between them, or reading a column that changes over time, is refused.
    sampling_weights
        Its errors are right under sampling weights; see `robust_meat`.
    competing
        It allows for competing events, or says that it is cause-specific and gives no risks.
    """

    def declare(estimator: F) -> F:
        @wraps(estimator)
        def checked(sample: Sample, *arguments: Any, **options: Any) -> Any:
            check_sample(sample)
            reason = refusal(checked, sample)
            if reason and reason != _GAPS:  # joining names the rows with gaps
                raise DataError(_explained(estimator.__name__, designs, sample, reason))
            return estimator(sample if several_rows else joined(sample), *arguments, **options)

        _TERMS[checked] = _Terms(designs, several_rows, sampling_weights, competing)
        return cast(F, checked)

    return declare


def _explained(name: str, designs: tuple[str, ...], sample: Sample, reason: str) -> str:
    design = design_of(sample)
    names = (each.__name__ for each in _TERMS if not refusal(each, sample))
    others = ", ".join(sorted(name for name in names if not name.endswith("_cox")))  # cox's methods
    if reason == _WEIGHTED:
        return Note(
            f"{name} has no standard errors or tests that hold under sampling weights.",
            f"For this sample there are {others}.",
            "Choose another method, or clear the {sampling_weights}.",
        )
    if reason == _COMPETING:
        return Note(
            f"{name} would treat competing events as censoring, and so overstate the risk of the "
            "event.",
            f"For this sample there are {others}. For the time to the first event of any kind, "
            "list all the kinds in event_value=.",
            "Use the cumulative incidence, a cause-specific Cox model or the Fine-Gray model.",
        )
    if reason == _NONE_COMPETE:
        return Note(
            f"{name} is for competing events, and the sample names none.",
            "Give competing_value= when building it, or use cox.",
            "Choose the {competing_value}, or use the Cox model.",
        )
    lacking = " It has no truncation times." if design in UNTRUNCATED else ""
    naive = sample.truncated and design_of(sample.ignore_truncation()) in designs
    return (
        f"{name} does not take a {design} sample, only one that is {' or '.join(designs)}."
        f"{lacking} For this design there are {others}."
        f"{' For the naive analysis, use sample.ignore_truncation().' if naive else ''}"
    )
