"""What the Lab can simulate, and its lessons."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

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
from truncstats.simulation.competing_design import RISK
from truncstats.simulation.design import Design


@dataclass(frozen=True)
class Scenario:
    design: Callable[..., Design]
    parameter: str
    estimand: str
    dependence: tuple[str, str, float, float] | None = None  # the argument, its label and range
    censoring: bool = True
    hiding: bool = True  # the share that is never observed can be set


def _followed_for(years: float) -> AgeingDesign:
    return AgeingDesign(follow_up=(years, years), target="intervals")


_TAU = ("tau", "Kendall's tau", -0.4, 0.6)
_SURVIVAL = "Survival at the true median"

SCENARIOS = {
    "Delayed entry": Scenario(partial(CopulaDesign, fitted=()), AT_MEDIAN, _SURVIVAL, _TAU),
    "Dependent entry": Scenario(CopulaDesign, AT_MEDIAN, _SURVIVAL, _TAU),
    "Right truncation": Scenario(
        partial(CopulaDesign, right=True, fitted=()), AT_MEDIAN, _SURVIVAL, _TAU, False
    ),
    "Rival copulas": Scenario(
        partial(CopulaDesign, family="clayton", fitted=("clayton", "frank")),
        AT_MEDIAN,
        _SURVIVAL,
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
    "Few early entrants": Scenario(FoundersDesign, AT_MEDIAN, _SURVIVAL, None, False, False),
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
    ),
    "Competing events": Scenario(
        CompetingDesign,
        RISK,
        "Risk of the illness by time 1.5",
        ("deaths", "Share who die first", 0.1, 0.8),
    ),
    "Double truncation": Scenario(DoubleDesign, AT_MEDIAN, _SURVIVAL, _TAU, False),
}


@dataclass(frozen=True)
class Lesson:
    title: str
    scenario: str
    question: str
    notice: str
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
        "Those who were never observed died young, so the naive curve lies far above the truth. "
        "The product-limit curve counts people only once they have entered, and comes back to it.",
    ),
    "collapse": Lesson(
        "A curve that collapses",
        "Few early entrants",
        "Only two or three people enter early. What happens to the curve when they die?",
        "Each of their deaths takes a huge step, and all the later curve hangs from what is left. "
        "If all die before the others enter, as in a third of samples, it stays at zero for good. "
        "Try other seeds, then raise the sample size.",
        n=70,
    ),
    "right-truncation": Lesson(
        "Right truncation",
        "Right truncation",
        "A case is counted only if it happens before a cut-off. Which cases are missing?",
        "The slow ones, so the naive curve makes events look earlier than they are. Run backwards "
        "in time, the product-limit curve corrects that.",
        truncated=0.4,
    ),
    "dependent-entry": Lesson(
        "Dependent entry",
        "Dependent entry",
        "Those who enter late also live long. Is the product-limit curve still right?",
        "No. At first only the frail early entrants are at risk, and they stand for everyone, so "
        "the curve is far too low. The copula allows for that. Run many samples to see the "
        "bias.",
        dependence=0.4,
        truncated=0.4,
    ),
    "choosing-a-copula": Lesson(
        "Choosing a copula",
        "Rival copulas",
        "The truth is a Clayton copula. Does it matter if we fit Frank's instead?",
        "It does. Both fit the visible points, but they fill the hidden region differently, so "
        "they disagree about the curve: Clayton's follows the truth. Run many samples to see the "
        "bias.",
        dependence=0.15,
        truncated=0.6,
        censored=0.0,
        n=250,
    ),
    "entry-times": Lesson(
        "What entry times add",
        "Additive hazards",
        "High-risk people who enter late are rare, because they die first. Can that be used?",
        "The pairwise estimator uses nothing else, and adding it narrows the interval. Now let "
        "entry depend on z: only the conditional estimator stays on target.",
        truncated=0.9,
        censored=0.5,
        n=200,
    ),
    "wrong-cox": Lesson(
        "A wrong Cox model",
        "Single index",
        "Three covariates matter equally, but the hazards are not proportional. Does Cox notice?",
        "Cox gives the ratio of two equal effects as far below 1, with a confident interval. "
        "Partial rank assumes less and finds it.",
        truncated=0.9,
        n=400,
    ),
    "referral-bias": Lesson(
        "Referral bias",
        "Referral",
        "People are referred as their disease advances. Whom does the clinic see?",
        "Too many fast progressors, so the naive fit makes everyone look faster. Weighting by the "
        "chance of referral corrects it. Run many samples to see the bias.",
        truncated=0.6,
        n=600,
    ),
    "short-follow-up": Lesson(
        "Short follow-up",
        "Short follow-up",
        "People enter at about 77 and are followed for three years. Can we tell whether their age "
        "at entry matters?",
        "Hardly. The score interval says so by running on without end, while the Wald interval "
        "looks tidy and often misses the truth. Lengthen the follow-up, and the two agree.",
        dependence=3,
        n=450,
    ),
    "early-deaths": Lesson(
        "Early deaths after entry",
        "Ill at entry",
        "Some people enrol because they have fallen ill, and die within months. What does that do "
        "to everyone else's curve?",
        "Their deaths are charged to every age at which people enrol, so the curve is too low. "
        "Counting everyone only from a year after entry brings it back to the truth for the rest.",
        dependence=0.2,
        n=600,
    ),
    "competing-events": Lesson(
        "Competing events",
        "Competing events",
        "Half of the people die before they can fall ill. What is the risk of the illness?",
        "The naive curve, one minus the product-limit curve, treats the dead as if they could "
        "still fall ill, and heads for 100%. The cumulative incidence levels off at the true half.",
        dependence=0.5,
        truncated=0.3,
        n=300,
    ),
    "double-truncation": Lesson(
        "Double truncation",
        "Double truncation",
        "A registry holds only the cases diagnosed between two dates. Which times does it see?",
        "Here mostly the short ones, so the naive curve falls too early. Counting each time by one "
        "over its chance of being seen corrects that.",
        truncated=0.5,
        n=400,
    ),
}
