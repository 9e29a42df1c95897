"""The answers to the Lab's questions, worked out from the picture on screen."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from truncstats.simulation.design import NAIVE
from truncstats.wording import count, fixed, in_prose, number, paragraph

PRODUCT_LIMIT = "Product-limit"
_CLOSE = 0.05  # A curve within five percentage points of the truth looks right on a screen.


@dataclass(frozen=True, eq=False)
class Reading:
    """The numbers that the main picture shows. ``table`` has a row for each estimator."""

    design: Any
    estimand: str
    truth: float
    table: pd.DataFrame
    time: float | None = None  # at which the curves are read, if the picture has curves

    def miss(self, name: str) -> float:
        return float(self.table["estimate"].get(name, np.nan)) - self.truth

    def side(self, name: str) -> int:
        """1 if the estimate is plainly too high, -1 if too low, and otherwise 0."""
        if self.time is not None:
            return int(self.miss(name) > _CLOSE) - int(self.miss(name) < -_CLOSE)
        lower, upper = self.table.loc[name, ["lower", "upper"]]
        return int(lower > self.truth) - int(upper < self.truth)

    def is_nearest(self, name: str) -> bool:
        others = self.table["estimate"].drop(name, errors="ignore").dropna() - self.truth
        return bool(abs(self.miss(name)) < others.abs().min())

    def width(self, name: str) -> float:
        return float(self.table["upper"][name] - self.table["lower"][name])

    def _of(self, name: str) -> str:
        if np.isnan(estimate := self.table["estimate"][name]):
            return f"{name} has no estimate"
        if self.time is None:
            return f"{name} gives {fixed([estimate])[0]}"
        return f"{name} gives {estimate:.0%} ({['close', 'too high', 'too low'][self.side(name)]})"

    def __str__(self) -> str:
        truth = number(self.truth) if self.time is None else f"{self.truth:.0%}"
        return (
            f"{self.estimand}: the truth is {truth}. {in_prose(map(self._of, self.table.index))}."
        )


@dataclass(frozen=True)
class Tally:
    """What a picture of many samples' curves shows."""

    samples: int
    collapsed: int
    early: float  # the mean number who enter at the start
    time: float
    truth: float

    def __str__(self) -> str:
        return (
            f"Of these {self.samples} curves, {self.collapsed or 'none'} fell to zero by time "
            f"{number(self.time)}, when {self.truth:.0%} are truly still alive. On average "
            f"{number(self.early, 2)} people in a sample entered at the start."
        )


class Answer(NamedTuple):
    shows_point: bool  # whether the picture shows what the lesson is there to teach
    why: str


def _if_shown(shown: bool, why: str, point: str) -> Answer:
    unseen = (
        f"This sample does not show the lesson's point, that {point}. Repeated sampling tells "
        "whether chance hides it, or these settings make it too small to see."
    )
    return Answer(bool(shown), why if shown else unseen)


def _corrects_the_naive(seen: Reading, corrected: str, side: int, why: str) -> Answer:
    if tau := getattr(seen.design, "tau", 0):
        return Answer(
            False,
            f"With Kendall's tau at {tau:g}, the truncation depends on the event time. The "
            "corrected curve assumes that it does not, so both curves can be wrong.",
        )
    point = (
        f"the naive estimate is too {'high' if side > 0 else 'low'} and the corrected one nearer"
    )
    return _if_shown(seen.side(NAIVE) == side and seen.is_nearest(corrected), why, point)


def immortal_time(seen: Reading) -> Answer:
    why = (
        "Those who were never observed died young, so the naive curve lies above the truth. The "
        "product-limit curve counts people only once they have entered, and comes nearer."
    )
    return _corrects_the_naive(seen, PRODUCT_LIMIT, 1, why)


def collapse(seen: Tally) -> Answer:
    if not seen.collapsed:
        return Answer(False, "In each sample some early entrant lived until the others entered.")
    return Answer(
        True,
        "When everyone at risk dies, the curve falls to zero and stays there, however many enter "
        "later. Raise the sample size, and that becomes rare.",
    )


def right_truncation(seen: Reading) -> Answer:
    why = (
        "The slow cases are missing, so the naive curve makes events look earlier than they are. "
        "Run backwards in time, the product-limit curve comes nearer."
    )
    return _corrects_the_naive(seen, PRODUCT_LIMIT, 1, why)


def dependent_entry(seen: Reading) -> Answer:
    if not (tau := seen.design.tau):
        return Answer(
            False,
            "With Kendall's tau at 0, entry says nothing about the lifetime. The product-limit "
            "curve is then right, apart from chance, and needs no copula.",
        )
    side, early, off = (-1, "frail", "low") if tau > 0 else (1, "hardy", "high")
    return _if_shown(
        seen.side(PRODUCT_LIMIT) == side and seen.is_nearest("Frank copula"),
        f"No. The early entrants are {early}, and at first they stand for everyone, so the "
        f"product-limit curve is too {off}. The copula allows for that, and comes nearest.",
        f"the product-limit curve is too {off} and the copula's nearest",
    )


def choosing_a_copula(seen: Reading) -> Answer:
    if not seen.design.tau:
        return Answer(
            False,
            "With Kendall's tau at 0 there is no dependence. Both families include that case, so "
            "they differ only by chance.",
        )
    apart = abs(seen.miss("Frank copula") - seen.miss("Clayton copula")) > _CLOSE / 2
    return _if_shown(
        apart and abs(seen.miss("Clayton copula")) < abs(seen.miss("Frank copula")),
        "It does. The two families fill the region that nobody can observe differently, so their "
        "curves part, and Clayton's is nearer the truth.",
        "the two families part and Clayton's is nearer the truth",
    )


def entry_times(seen: Reading) -> Answer:
    if seen.design.confounding:
        return Answer(
            False,
            "Entry now depends on z. The pairwise and combined estimators assume that it does not, "
            "so they can be biased, however narrow their intervals. The conditional one is safe.",
        )
    gain = 1 - seen.width("Combined") / seen.width("Conditional")
    return _if_shown(
        gain > 0.1,
        "Yes. The pairwise estimator uses nothing else, and combining it with the conditional one "
        f"makes the interval {gain:.0%} narrower. Now let entry depend on z.",
        "the entry times narrow the interval",
    )


def wrong_cox(seen: Reading) -> Answer:
    return _if_shown(
        seen.side("Cox") != 0 and abs(seen.miss("Partial rank")) < abs(seen.miss("Cox")),
        "No. Cox's interval for the ratio of two equal effects leaves out 1. Partial rank assumes "
        "less, and comes nearer.",
        "Cox's interval misses the truth and partial rank comes nearer",
    )


def referral_bias(seen: Reading) -> Answer:
    why = (
        "The clinic sees too many fast progressors, so the naive fit makes everyone look faster. "
        "Weighting by the chance of referral comes nearer."
    )
    return _corrects_the_naive(seen, "Corrected", -1, why)


def short_follow_up(seen: Reading) -> Answer:
    years = count(seen.design.follow_up[1], "year")
    if np.isnan(width := seen.width("Score")):
        return Answer(False, f"With {years} of follow-up, this sample gives no interval at all.")
    if np.isfinite(width):
        closed = f"With {years} of follow-up, this sample's score interval has two ends"
        return Answer(False, f"{closed}, so the data do put limits on the dependence.")
    misses = "and here it misses the truth" if seen.side("Wald") else "but cannot be trusted"
    return Answer(
        True,
        paragraph(
            f"Hardly. With {years} of follow-up, the score interval runs on without end.",
            f"The Wald interval looks tidy, {misses}." if np.isfinite(seen.width("Wald")) else "",
            "Now lengthen the follow-up.",
        ),
    )


def early_deaths(seen: Reading) -> Answer:
    if not seen.design.ill:
        return Answer(False, "Nobody enrols ill, so both curves are right, apart from chance.")
    return _if_shown(
        seen.side("As enrolled") < 0 and seen.is_nearest("Entry a year later"),
        "Their deaths are charged to every age at which people enrol, so the curve is too low. "
        "Counting everyone only from a year after entry comes nearer the truth for the rest.",
        "the curve as enrolled is too low and a later entry mends it",
    )


def competing_events(seen: Reading) -> Answer:
    why = (
        "The naive curve, one minus the product-limit curve, treats the dead as if they could "
        "still fall ill. The cumulative incidence does not, and comes nearer."
    )
    return _corrects_the_naive(seen, "Cumulative incidence", 1, why)


def double_truncation(seen: Reading) -> Answer:
    why = (
        "Here it sees mostly the short times, so the naive curve falls too early. Counting each "
        "time by one over its chance of being seen comes nearer."
    )
    return _corrects_the_naive(seen, "Efron-Petrosian", -1, why)
