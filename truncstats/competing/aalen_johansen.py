"""The estimator of Aalen and Johansen (1978) for competing events, and its variance."""

from dataclasses import replace

import numpy as np

from truncstats.arrays import Bools, Floats
from truncstats.nonparametric.influence import Influence, log_survival_terms
from truncstats.nonparametric.steps import Steps
from truncstats.samples.follow_up import FollowUp


def any_event(follow_up: FollowUp, competes: Bools) -> FollowUp:
    """The follow-up to the first event of any kind."""
    return replace(follow_up, event=follow_up.event | competes)


def events_of(influence: Influence, kind: Bools, weight: Floats) -> Floats:
    """The weight of the events of one kind at each step."""
    return np.bincount(influence.own_step, (weight * kind)[influence.fails], influence.size)


def increments(steps: Steps, influence: Influence, kind: Bools) -> Floats:
    """The chance of being event-free before each step, times this kind's hazard there."""
    events = events_of(influence, kind, steps.follow_up.weight)
    return steps.product()[:-1] * events / steps.at_risk


def incidence_variance(steps: Steps, influence: Influence, kind: Bools, rise: Floats) -> Floats:
    """After each step, by the infinitesimal jackknife; ``rise`` has the `increments`.

    A subject moves F(t) directly, through this kind's hazard at a step s, and through the factor
    of survival at s, which scales F(t) - F(s). So the influence is A(t) - F(t) B(t), where B is
    that on minus log survival and neither path depends on t but by where it stops.
    """
    incidence = np.cumsum(rise)
    drift, jump = log_survival_terms(steps, influence, incidence)
    direct = (steps.product()[:-1] / steps.at_risk)[influence.own_step] * kind[influence.fails]
    a = influence.path(drift + rise / steps.at_risk, jump + direct)
    b = influence.path(*log_survival_terms(steps, influence, np.ones(influence.size)))
    products = influence.products
    return np.maximum(
        products(a, a) - 2 * incidence * products(a, b) + incidence**2 * products(b, b), 0
    )
