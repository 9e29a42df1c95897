"""What the Lab can simulate, and its lessons."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from truncstats.simulation import (
    AdditiveDesign,
    AftDesign,
    CopulaDesign,
    ReferralDesign,
    SingleIndexDesign,
)
from truncstats.simulation.analyses import AT_MEDIAN
from truncstats.simulation.design import Design


@dataclass(frozen=True)
class Scenario:
    design: Callable[..., Design]
    parameter: str
    estimand: str
    dependence: tuple[str, str, float, float] | None = None  # the argument, its label and range
    censoring: bool = True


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
    seed: int = 0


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
        "Delayed entry",
        "Few people enter early. What happens if the only one at risk dies?",
        "The product-limit curve drops to zero and never recovers, however many enter later. This "
        "seed was chosen to show it: try others, then raise the sample size.",
        truncated=0.8,
        n=30,
        seed=2,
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
        truncated=0.4,
        n=400,
    ),
}
