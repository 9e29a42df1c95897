"""A first look at a sample: does truncation matter here, and what should be fitted?"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from truncstats.errors import DataError, muted
from truncstats.inference.results import Result
from truncstats.nonparametric.product_limit import product_limit
from truncstats.nonparametric.quasi_independence import quasi_independence_test
from truncstats.samples.base import Sample, check_sample, require_events
from truncstats.samples.referred import Referred
from truncstats.wording import p_equals


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verdict(Result):
    """``largest_gap`` is between the corrected and the naive curve. ``dependent`` says whether
    quasi-independence is rejected at 5%, and is None if it cannot be tested."""

    largest_gap: float
    dependent: bool | None
    fragile: bool
    models: tuple[str, ...]
    _answers: dict[str, str]
    _curves: tuple[Any, Any]  # corrected and naive

    @property
    def title(self) -> str:
        return "Verdict"

    @property
    def interpretation(self) -> str:
        return " ".join(f"{question} {answer}" for question, answer in self._answers.items())

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"answer": self._answers})

    def _summary_table(self) -> pd.DataFrame:
        table = pd.concat([curve._summary_table() for curve in self._curves])
        return table[["subjects", "events", "median"]].set_axis(["corrected", "naive"])


def _independence(sample: Sample) -> tuple[bool | None, str]:
    if not sample.truncated:
        return None, "There is no truncation to test."
    with suppress(DataError):
        if np.isfinite((test := quasi_independence_test(sample)).pvalue):
            answer = "No, that is rejected" if test.pvalue < 0.05 else "That is not rejected"
            return (
                test.pvalue < 0.05,
                f"{answer} (conditional tau {test.tau:z.2f}, {p_equals(test.pvalue)}).",
            )
    return None, "That cannot be tested on these data."


def _models(sample: Sample, dependent: bool | None) -> tuple[dict[str, str], str]:
    if isinstance(sample, Referred):
        weighted = {
            "least_squares_aft": "the least-squares AFT model",
            "transformation_model": "the transformation model",
        }
        return weighted, "They weight each event by its chance of being seen."
    if dependent:
        allowing = {
            "copula_npmle": "a copula for the curve",
            "rank_aft": "the dependent rank AFT model",
        }
        return allowing, "The other models hold only if the covariates explain the dependence."
    usual = {
        "product_limit": "the product-limit curve",
        "cox": "Cox",
        "additive_hazards": "additive hazards",
        "partial_rank": "partial rank",
        "rank_aft": "the rank AFT model",
    }
    return usual, "A copula shows how much rests on independence." if sample.truncated else ""


def verdict(sample: Sample) -> Verdict:
    """How much ignoring truncation changes the curve, whether independence is rejected, whether
    risk sets are thin, and which models suit."""
    check_sample(sample)
    require_events(sample)
    with muted() as cautions:
        corrected = product_limit(sample)
    with muted():
        naive = product_limit(sample.ignore_truncation())
        dependent, independence = _independence(sample)
    gap = float(np.abs(corrected.survival(naive.times) - naive.survival(naive.times)).max())
    size = "Yes" if gap >= 0.1 else "A little" if gap >= 0.03 else "Hardly"
    change = (
        f"{size}: the curve moves by up to {gap:.2f}. The median is "
        f"{corrected._median_in_words()}; ignoring truncation, it is {naive._median_in_words()}."
    )
    models, remark = _models(sample, dependent)
    *others, last = models.values()
    answers = {
        "Does truncation change the answer?": change if sample.truncated else "There is none.",
        "Is truncation independent of the event time?": independence,
        "Does the curve rest on few subjects?": f"Yes. {cautions[0]}" if cautions else "No.",
        "Which models suit?": f"Try {', '.join(others)} or {last}. {remark}".strip(),
    }
    return Verdict(
        sample=sample,
        notes=sample.notes,
        largest_gap=gap,
        dependent=dependent,
        fragile=bool(cautions),
        models=tuple(models),
        _answers=answers,
        _curves=(corrected, naive),
    )
