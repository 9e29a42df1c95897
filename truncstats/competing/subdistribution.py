"""The weighted partial likelihood of Fine and Gray, without a row for each change of weight.

Whoever had a competing event at s stays in the risk set at t > s with weight b(t) / b(s), where b
is the chance of being under observation. Geskus (2011) estimates b by a product of two
product-limit curves, for censoring and for entry. With ties taken in the order event, censoring,
entry, that product is proportional to the number at risk over the all-cause survival just before.
As the weight factors, all who have left make one running sum.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats
from truncstats.competing.aalen_johansen import any_event
from truncstats.errors import DataError
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note
from truncstats.samples.follow_up import FollowUp
from truncstats.wording import count, number

START_LATER = ("Start past that time with given=.", "Start past that time with {conditional}.")


def observed_chance(follow_up: FollowUp, competes: Bools) -> Floats:
    """b, up to a constant, at the grid times with an event of any kind."""
    everything = any_event(follow_up, competes)
    steps, ranks = Steps.of(everything), everything.event_ranks
    factors = 1 - steps.events / steps.at_risk
    if competes.any():
        earliest, latest = follow_up.exit_rank[competes].min(), follow_up.event_ranks[-1]
        if (broken := np.flatnonzero((factors <= 0) & (ranks >= earliest) & (ranks < latest))).size:
            at_risk = count(Steps.of(everything.counted()).at_risk[broken[-1]], "subject")
            cause = (
                f"Everyone at risk at {number(steps.times[broken[-1]], 6)} ({at_risk}) has an "
                "event then, so nothing links earlier competing events to those who enter later."
            )
            raise DataError(Note(cause, *START_LATER))
    # Before any competing event, and after the last event of interest, a factor cancels.
    survival = np.append(1, np.cumprod(np.where(factors > 0, factors, 1))[:-1])
    chance = np.zeros(follow_up.grid.size)
    chance[ranks] = steps.at_risk / survival
    return chance


@dataclass(frozen=True, eq=False)
class SubdistributionLikelihood(PartialLikelihood):
    chance: Floats  # (steps,) b at each
    staying: Floats  # (n,) 1 / b at the row's competing event, and zero without one

    @classmethod
    def weighted(
        cls, follow_up: FollowUp, competes: Bools, covariates: Floats, efron: bool
    ) -> Self:
        plain = PartialLikelihood.of(follow_up, covariates, efron, None)
        chance, staying = observed_chance(follow_up, competes), np.zeros(competes.size)
        staying[competes] = 1 / chance[follow_up.exit_rank[competes]]
        return cls(**vars(plain), chance=chance[plain.step_rank], staying=staying[plain.rows])

    def carried(self, risk: Floats) -> Floats:
        rows, size = np.flatnonzero(self.staying), self.terms.size
        stop, amount = self.stop[rows], risk[rows] * self.staying[rows]
        columns = [*(self.covariates[rows].T * amount), amount]
        joining = np.column_stack([np.bincount(stop, column, size + 1) for column in columns])
        return np.cumsum(joining[:size], axis=0) * self.chance[:, None]

    def exposure(self, surviving: Floats, failing: Floats) -> Floats:
        ahead = np.append(np.cumsum((surviving * self.chance)[::-1])[::-1], 0)
        return super().exposure(surviving, failing) + self.staying * ahead[self.stop]
