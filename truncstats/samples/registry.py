"""Every estimator, with its label and the samples that it takes.

It is stated once, by `takes`. The verdict, the dashboard, its warm-up and the contract tests all
read it from here.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import wraps
from typing import Any, Literal, TypeVar, cast

from truncstats.errors import DataError, muted, warn
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample, check_sample
from truncstats.samples.joining import has_gaps, joined
from truncstats.samples.rounding import TAKEN_AS_EXACT, if_rounded, rounding_notes

F = TypeVar("F", bound=Callable[..., Any])

TRUNCATED = ("left-truncated", "right-truncated")
UNTRUNCATED = ("right-censored", "left-censored")
AT_RISK = (*TRUNCATED, *UNTRUNCATED)
FORWARD = ("left-truncated", "right-censored")
REFERRED = ("referred",)
DOUBLE = ("doubly truncated",)


class Refusal(StrEnum):
    """Why an estimator does not take a sample."""

    DESIGN = "not for this design"
    WEIGHTED = "not with sampling weights"
    COMPETING = "not with competing events"
    NONE_COMPETE = "only with competing events"
    GAPS = "not with gaps in a subject's follow-up"


@dataclass(frozen=True)
class Estimator:
    """`takes` describes the fields."""

    function: Callable[..., Any]
    designs: tuple[str, ...]
    label: str
    phrase: str
    several_rows: bool
    sampling_weights: bool
    competing: bool | Literal["required"]
    rounded: bool
    examples: Sequence[Mapping[str, Any]]

    @property
    def name(self) -> str:
        return self.function.__name__

    def refusal(self, sample: Sample) -> Refusal | None:
        competes = sample.competing_value is not None
        reasons = {
            Refusal.DESIGN: design_of(sample) not in self.designs,
            Refusal.WEIGHTED: "sampling_weights" in sample.columns and not self.sampling_weights,
            Refusal.NONE_COMPETE: self.competing == "required" and not competes,
            Refusal.COMPETING: competes and not self.competing,
            Refusal.GAPS: not self.several_rows and has_gaps(sample),
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def accepts(self, argument: str) -> bool:
        return argument in inspect.signature(self.function).parameters

    def calls(self) -> list[dict[str, Any]]:
        """The arguments of each example, for a sample with a binary ``x`` and a numeric ``z``."""
        formula = {"formula": "x + z"} if self.accepts("formula") else {}
        return [formula | dict(example) for example in self.examples]


ESTIMATORS: dict[str, Estimator] = {}


def design_of(sample: Sample) -> str:
    """As ``sample.design``, but a right-truncated sample without limits is left-censored."""
    unlimited = sample.design == "right-truncated" and not sample.truncated
    return "left-censored" if unlimited else sample.design


def refusal(function: Callable[..., Any], sample: Sample) -> Refusal | None:
    """Why the estimator does not take the sample, if it does not."""
    return ESTIMATORS[function.__name__].refusal(sample)


def takes(
    *designs: str,
    label: str = "",
    phrase: str = "",
    several_rows: bool = False,
    sampling_weights: bool = False,
    competing: bool | Literal["required"] = False,
    rounded: bool = False,
    tests_entry: bool = False,
    examples: Sequence[Mapping[str, Any]] = ({},),
) -> Callable[[F], F]:
    """Register an estimator with the samples that it takes. It then refuses the others.

    Parameters
    ----------
    label
        Its name in the dashboard's list of regression models, if it is one.
    phrase
        Its name inside a sentence; by default "the ``label`` model".
    several_rows
        It gets a subject's rows as they are. Otherwise they are `joined` into one, and a gap
        between them, or reading a column that changes over time, is refused.
    sampling_weights
        Its errors are right under sampling weights; see `robust_meat`.
    competing
        It allows for competing events, or says that it is cause-specific and gives no risks.
    rounded
        It allows for times in completed units. Otherwise its result says first that it does not.
    tests_entry
        Its ``pvalue`` tests that entry is independent, and gets a note if rounding decides that.
    examples
        The arguments of a quick call for each of its methods. They serve to compile its kernels,
        and to put it through the contract tests. One that is only a method of another has none.
    """

    def declare(function: F) -> F:
        @wraps(function)
        def checked(sample: Sample, *arguments: Any, **options: Any) -> Any:
            check_sample(sample)
            reason = estimator.refusal(sample)
            if reason not in (None, Refusal.GAPS):  # Joining names the rows with gaps.
                raise DataError(_explained(estimator, sample, reason))
            if sample.rounded and not rounded and TAKEN_AS_EXACT not in sample.notes:
                warn([TAKEN_AS_EXACT])
                sample = sample._replace(notes=(*sample.notes, TAKEN_AS_EXACT))

            def on(rows: Sample) -> Any:
                return function(rows if several_rows else joined(rows), *arguments, **options)

            return _minding_rounding(on, sample) if tests_entry else on(sample)

        abilities = several_rows, sampling_weights, competing, rounded
        estimator = Estimator(
            checked, designs, label, phrase or f"the {label} model", *abilities, examples
        )
        ESTIMATORS[estimator.name] = estimator
        return cast(F, checked)

    return declare


def _minding_rounding(test: Callable[[Sample], Any], sample: Sample) -> Any:
    result, notes = test(sample), []
    if (rounded := if_rounded(sample)) is not None:
        with muted(), suppress(DataError):
            notes = rounding_notes(sample, result.pvalue, test(rounded).pvalue)
    warn(notes)
    return replace(result, _notes=[*notes, *result._notes]) if notes else result


def _explained(estimator: Estimator, sample: Sample, reason: Refusal | None) -> Note:
    name, design = estimator.name, design_of(sample)
    suitable = (
        other for other in ESTIMATORS.values() if other.examples and not other.refusal(sample)
    )
    others = f"For this sample there are {', '.join(sorted(other.name for other in suitable))}."
    if reason is Refusal.WEIGHTED:
        cause = f"{name} has no standard errors or tests that hold under sampling weights."
        return Note("not-with-sampling-weights", cause, others)
    if reason is Refusal.COMPETING:
        cause = (
            f"{name} would treat competing events as censoring, and so overstate the risk of the "
            "event."
        )
        first = "For the time to the first event of any kind, list them all in {event_value}."
        return Note("not-with-competing-events", cause, f"{others} {first}")
    if reason is Refusal.NONE_COMPETE:
        cause = f"{name} is for competing events, and the sample names none."
        advice = "Name them with {competing_value}, or use {estimator}."
        return Note("no-competing-events", cause, Remedy(advice, estimator="cox"))
    taken = " or ".join(estimator.designs)
    cause = f"{name} does not take a {design} sample, only one that is {taken}."
    if design in UNTRUNCATED:
        cause += " It has no truncation times."
    if sample.truncated and design_of(sample.ignore_truncation()) in estimator.designs:
        others += " For the naive analysis, use sample.ignore_truncation()."
    return Note("not-for-this-design", cause, others)
