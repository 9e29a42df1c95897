"""What the Lab can simulate, and its lessons."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

from truncstats.dashboard.views import answers
from truncstats.simulation import (
    AdditiveDesign,
    AftDesign,
    AgeingDesign,
    CompetingDesign,
    CopulaDesign,
    DoubleDesign,
    FoundersDesign,
    ReferralDesign,
    SingleIndexDesign,
)
from truncstats.simulation.ageing_design import TO_85
from truncstats.simulation.analyses import AT_MEDIAN
from truncstats.simulation.competing_design import AT, RISK
from truncstats.simulation.design import Design


@dataclass(frozen=True)
class Scenario:
    design: Callable[..., Design]
    parameter: str
    estimand: str
    dependence: tuple[str, str, float, float] | None = None  # the argument, its label and range
    censoring: bool = True
    hiding: bool = True  # the share that is never observed can be set
    # The time at which its curves are read. Without one, the main picture is of the estimates.
    time: Callable[[Any], float] | None = None
    samples: int = 1  # in the main picture; several, where the point is a rare event


def _followed_for(years: float) -> AgeingDesign:
    return AgeingDesign(follow_up=(years, years), target="intervals")


_TAU = ("tau", "Kendall's tau", -0.4, 0.6)


def _at_the_median(design: Callable[..., Design], *more: Any, **named: Any) -> Scenario:
    estimand = "Survival at the true median"
    named.setdefault("time", attrgetter("median"))
    return Scenario(design, AT_MEDIAN, estimand, *more, **named)


SCENARIOS = {
    "Delayed entry": _at_the_median(partial(CopulaDesign, fitted=()), _TAU),
    "Dependent entry": _at_the_median(CopulaDesign, _TAU),
    "Right truncation": _at_the_median(partial(CopulaDesign, right=True, fitted=()), _TAU, False),
    "Rival copulas": _at_the_median(
        partial(CopulaDesign, family="clayton", fitted=("clayton", "frank")),
        ("tau", "Kendall's tau", -0.4, 0.2),
    ),
    "Accelerated failure time": Scenario(
        AftDesign, "x", "Effect of x on log time", ("gamma", "Dependence (γ)", -0.6, 0.6)
    ),
    "Additive hazards": Scenario(
        partial(AdditiveDesign, entry="exponential"),
        "z",
        "Added hazard of z",
        ("confounding", "Entry depends on z", -1, 1),
    ),
    "Single index": Scenario(SingleIndexDesign, "z2", "Effect of z2 relative to z1"),
    "Referral": Scenario(ReferralDesign, "Intercept", "Intercept of log time"),
    "Few early entrants": _at_the_median(
        FoundersDesign, None, False, False, time=lambda _: 1.5, samples=20
    ),
    "Short follow-up": Scenario(
        _followed_for,
        "truncation",
        "Dependence (γ)",
        ("years", "Years of follow-up", 2, 20),
        False,
        False,
    ),
    "Ill at entry": Scenario(
        partial(AgeingDesign, target="curve"),
        TO_85,
        "Survival from 72 to 85",
        ("ill", "Share who enrol ill", 0, 0.4),
        False,
        False,
        time=lambda _: 85,
    ),
    "Competing events": Scenario(
        CompetingDesign,
        RISK,
        "Risk of the illness by time 1.5",
        ("deaths", "Share who die first", 0.1, 0.8),
        time=lambda _: AT,
    ),
    "Double truncation": _at_the_median(DoubleDesign, _TAU, False),
}


@dataclass(frozen=True)
class Lesson:
    title: str
    scenario: str
    question: str
    answer: Callable[[Any], answers.Answer]
    dependence: float = 0.0
    truncated: float = 0.5
    censored: float = 0.2
    n: int = 150


LESSONS = {
    "immortal-time": Lesson(
        "Immortal time",
        "Delayed entry",
        "Nobody in the sample could have died before they entered. What does that do to a curve "
        "that counts them from time zero?",
        answers.immortal_time,
    ),
    "collapse": Lesson(
        "A curve that collapses",
        "Few early entrants",
        "Very few people enter early. What happens to the curve when they die?",
        answers.collapse,
        n=70,
    ),
    "right-truncation": Lesson(
        "Right truncation",
        "Right truncation",
        "A case is counted only if it happens before a cut-off. Which cases are missing?",
        answers.right_truncation,
        truncated=0.4,
    ),
    "dependent-entry": Lesson(
        "Dependent entry",
        "Dependent entry",
        "Suppose that when people enter is linked to how long they live. Is the product-limit "
        "curve still right?",
        answers.dependent_entry,
        dependence=0.3,
        truncated=0.3,
        censored=0.0,
        n=250,
    ),
    "choosing-a-copula": Lesson(
        "Choosing a copula",
        "Rival copulas",
        "The truth is a Clayton copula. Does it matter if we fit Frank's instead?",
        answers.choosing_a_copula,
        dependence=0.2,
        censored=0.0,
        n=250,
    ),
    "entry-times": Lesson(
        "What entry times add",
        "Additive hazards",
        "High-risk people who enter late are rare, because they die first. Can that be used?",
        answers.entry_times,
        truncated=0.9,
        censored=0.5,
        n=200,
    ),
    "wrong-cox": Lesson(
        "A wrong Cox model",
        "Single index",
        "Three covariates matter equally, but the hazards are not proportional. Does Cox notice?",
        answers.wrong_cox,
        truncated=0.9,
        n=400,
    ),
    "referral-bias": Lesson(
        "Referral bias",
        "Referral",
        "People are referred as their disease advances. Whom does the clinic see?",
        answers.referral_bias,
        truncated=0.7,
        censored=0.0,
        n=600,
    ),
    "short-follow-up": Lesson(
        "Short follow-up",
        "Short follow-up",
        "People enter at about 77. After a few years of follow-up, can we tell whether their age "
        "at entry matters?",
        answers.short_follow_up,
        dependence=4,
        n=450,
    ),
    "early-deaths": Lesson(
        "Early deaths after entry",
        "Ill at entry",
        "Some people enrol because they have fallen ill, and die within months. What does that do "
        "to everyone else's curve?",
        answers.early_deaths,
        dependence=0.2,
        n=600,
    ),
    "competing-events": Lesson(
        "Competing events",
        "Competing events",
        "Some people die before they can fall ill. What is the risk of the illness?",
        answers.competing_events,
        dependence=0.5,
        truncated=0.3,
        n=600,
    ),
    "double-truncation": Lesson(
        "Double truncation",
        "Double truncation",
        "A registry holds only the cases diagnosed between two dates. Which times does it see?",
        answers.double_truncation,
        truncated=0.6,
        n=400,
    ),
}
