"""The weighted partial likelihood of Fine and Gray, without a row for each change of weight.

Whoever had a competing event at s stays in the risk set at t > s with weight b(t) / b(s), where b
is the chance of being under observation. Geskus (2011) estimates b by a product of two
product-limit curves, for censoring and for entry. With ties taken in the order event, censoring,
entry, that product is proportional to the number at risk over the all-cause survival just before.
As the weight factors, all who have left make one running sum.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.competing.aalen_johansen import any_event
from truncstats.errors import DataError
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.nonparametric.steps import Steps
from truncstats.nonparametric.thin_start import start_later
from truncstats.notes import Note, Remedy
from truncstats.samples.follow_up import FollowUp
from truncstats.wording import count, number, roundest


def _unlinked(counts: Steps, broken: Ints) -> Note:
    """``broken`` are the steps at which everyone at risk has an event."""
    follow_up = counts.follow_up
    early = [step for step in broken if follow_up.much_after(counts.times[step])]
    time = counts.times[step := early[-1] if early else broken[0]]
    cause = (
        f"Everyone at risk at {number(time, 6)} ({count(counts.at_risk[step], 'subject')}) has an "
        "event then, so nothing links earlier competing events to those who enter later."
    )
    if early:
        return Note("unlinked-risk-sets", cause, start_later(counts, time))
    latest = roundest(
        follow_up.entry[follow_up.exit <= time].max(), follow_up.entry[follow_up.exit > time].min()
    )
    cost = counts.events[step + 1 :].sum(), counts.events.sum()
    advice = "Leave those few out, with {up_to}."
    remedy = Remedy(advice, "Filter those few out.", cost, up_to=("entry", latest))
    return Note("unlinked-stragglers", cause, remedy)


def observed_chance(follow_up: FollowUp, competes: Bools, last: int) -> Floats:
    """b at each grid time, up to a constant. ``last`` is the rank of the last event of interest."""
    everything = any_event(follow_up, competes)
    steps, ranks = Steps.of(everything), everything.event_ranks
    factors = 1 - steps.events / steps.at_risk
    if competes.any():
        earliest, latest = follow_up.exit_rank[competes].min(), follow_up.exit_rank.max()
        broken = np.flatnonzero((factors <= 0) & (ranks >= earliest) & (ranks < min(last, latest)))
        if broken.size:
            raise DataError(_unlinked(Steps.of(everything.counted()), broken))
    # Before any competing event, and after the last event of interest, a factor cancels.
    survival = np.ones(follow_up.grid.size + 1)
    survival[ranks + 1] = np.where(factors > 0, factors, 1)
    present = np.where(follow_up.rows_at_risk > 0, follow_up.risk_sum(follow_up.weight), 0)
    leaving = follow_up.weight * everything.leaves_midway
    present -= np.bincount(follow_up.exit_rank, leaving, present.size) / 2
    return present / np.cumprod(survival[:-1])


@dataclass(frozen=True, eq=False)
class SubdistributionLikelihood(PartialLikelihood):
    chances: Floats  # (groups, steps) b at each
    staying: Floats  # (n,) 1 / b at the row's competing event, and zero without one
    group: Ints  # (n,) whose b applies

    @classmethod
    def with_competing(
        cls,
        follow_up: FollowUp,
        covariates: Floats,
        efron: bool,
        competes: Bools,
        groups: Ints | None,
    ) -> Self:
        if follow_up.last_unit is not None:  # A competing event keeps the subject in the risk set.
            follow_up = replace(follow_up, last_unit=follow_up.last_unit * ~competes)
        plain = PartialLikelihood.of(follow_up, covariates, efron, None)
        return cls.extending(plain, follow_up, competes, groups)

    @classmethod
    def extending(
        cls, plain: PartialLikelihood, follow_up: FollowUp, competes: Bools, groups: Ints | None
    ) -> Self:
        """From the cause-specific likelihood. b is estimated within each of the ``groups``."""
        groups = np.zeros_like(follow_up.exit_rank) if groups is None else groups
        chances, staying = np.zeros((groups.max() + 1, plain.terms.size)), np.zeros(groups.size)
        for code in np.unique(groups[competes]):
            rows = groups == code
            part = follow_up.take(rows, same_grid=True)
            chance = observed_chance(part, competes[rows], plain.step_rank[-1])
            chances[code] = chance[plain.step_rank]
            staying[rows & competes] = 1 / chance[follow_up.exit_rank[rows & competes]]
        shared = {field.name: getattr(plain, field.name) for field in fields(PartialLikelihood)}
        return cls(**shared, chances=chances, staying=staying[plain.rows], group=groups[plain.rows])

    def carried(self, risk: Floats) -> Floats:
        size = self.terms.size
        sums = np.zeros((size, self.spread.size + 1))
        for code, chance in enumerate(self.chances):
            rows = np.flatnonzero((self.staying > 0) & (self.group == code))
            amount = risk[rows] * self.staying[rows]
            for column, values in enumerate([*(self.covariates[rows].T * amount), amount]):
                joining = np.bincount(self.stop[rows], values, size + 1)[:size]
                sums[:, column] += chance * np.cumsum(joining)
        return sums

    def exposure(self, surviving: Floats, failing: Floats) -> Floats:
        ahead = np.zeros((len(self.chances), self.terms.size + 1))
        ahead[:, :-1] = np.cumsum((surviving * self.chances)[:, ::-1], axis=1)[:, ::-1]
        return super().exposure(surviving, failing) + self.staying * ahead[self.group, self.stop]
