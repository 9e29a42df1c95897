"""How the hazard varies with the time since entry, at the same time on the sample's own axis."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from truncstats.arrays import Floats, Ints, weighted_quantile
from truncstats.errors import DataError
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.hazards.proportional import separation_notes
from truncstats.inference.regression import few_events_note
from truncstats.inference.results import Fit
from truncstats.inference.scales import Scale, log_ratio_of
from truncstats.notes import Note
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import Block, Design, build_design
from truncstats.samples.profiles import Profiles
from truncstats.samples.registry import TRUNCATED, takes
from truncstats.samples.terms import Formula
from truncstats.wording import number, p_equals, rejects

_SHARES = np.array([0.1, 0.25, 0.5])  # of the events, that come before each default cut
_FEWEST_EVENTS = 8  # in the first default band


def default_cuts(follow_up: FollowUp) -> Floats:
    event, length = follow_up.event, follow_up.exit - follow_up.entry
    weight = follow_up.weight[event]
    shares = _SHARES[(_SHARES * weight.sum() >= _FEWEST_EVENTS) | (_SHARES[-1] == _SHARES)]
    cuts = weighted_quantile(length[event], weight, shares.tolist())
    slack = 1e-9 * length.max()
    return cuts[(np.diff(cuts, prepend=0) > slack) & (cuts < length[event].max() - slack)]


def _split(follow_up: FollowUp, cuts: Floats) -> tuple[FollowUp, Ints, Ints]:
    """A row for each band that a subject reaches; and each such row's subject and band."""
    exit = follow_up.exit[:, None]
    edges = np.minimum(follow_up.entry[:, None] + np.concatenate([[0], cuts, [np.inf]]), exit)
    subject, band = np.divmod(np.arange(exit.size * (cuts.size + 1)), cuts.size + 1)
    pieces = FollowUp.from_times(
        edges[:, :-1].ravel(),
        edges[:, 1:].ravel(),
        follow_up.event[subject],
        follow_up.weight[subject],
        at_risk_on_entry=True,
    )
    last = pieces.exit_rank[band == cuts.size][subject]
    # Only the first band can hold its own start, and only under the sample's rule.
    first = pieces.entry_rank + ((band > 0) | (not follow_up.at_risk_on_entry))
    ends = pieces.exit_rank == last
    pieces = replace(pieces, entry_rank=first, event=pieces.event & ends)
    if follow_up.last_unit is not None:
        pieces = replace(pieces, last_unit=follow_up.last_unit[subject] * ends)
    kept = first <= pieces.exit_rank
    return pieces.take(kept), subject[kept], band[kept]


def _likelihood(
    follow_up: FollowUp, cuts: Floats, covariates: Floats
) -> tuple[PartialLikelihood, Floats]:
    """Also the number of events in each band."""
    pieces, subject, band = _split(follow_up, cuts)
    events = np.bincount(band, pieces.weight * pieces.event, cuts.size + 1)
    if not events.all():
        raise DataError(
            f"Band {int(events.argmin()) + 1} of the time since entry has no events. Give fewer "
            "cuts, within the length of follow-up and in the sample's unit."
        )
    matrix = np.column_stack([band[:, None] == np.arange(cuts.size), covariates[subject]])
    return PartialLikelihood.of(pieces, matrix.astype(float), efron=True, strata=None), events


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HazardSinceEntry(Fit):
    """Hazard ratios by time since entry, as `hazard_since_entry` returns them.

    ``params`` are log hazard ratios: of each band against the last, and then of any covariates.

    Attributes
    ----------
    cuts
        The times since entry at which the bands end.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> len(ts.hazard_since_entry(channing, cuts=[12, 36]).params)
    2
    """

    cuts: tuple[float, ...]
    _bands: tuple[str, ...]
    _events: Floats
    _design: Design

    @property
    def _since(self) -> str:
        return "before the limit" if self.sample._follow_up.reverse else "since entry"

    @property
    def _hazard(self) -> str:
        return self.sample._hazard_name

    @property
    def title(self) -> str:
        return f"{self._hazard.capitalize()} by time {self._since}"

    @property
    def pvalue(self) -> float:
        """The Wald p-value of the hypothesis that all the bands share one hazard."""
        bands = slice(len(self.cuts))
        beta, covariance = self._estimates[bands], self._covariance[bands, bands]
        if not self.converged:
            return np.nan
        return float(chdtrc(beta.size, beta @ np.linalg.solve(covariance, beta)))

    @property
    def _scale(self) -> Scale:
        return log_ratio_of(self._hazard)

    @property
    def _blocks(self) -> list[Block]:
        *bands, reference = self._bands
        levels = dict(zip(bands, bands, strict=True))
        return [Block(f"Time {self._since}", bands, levels, reference, False), *self._design.blocks]

    @property
    def _remarks(self) -> dict[str, str]:
        return Profiles(self.sample, self._design).remarks

    def _label(self, name: str) -> str:
        return name if name in self._bands else self._design.label(name)

    def _band_table(self) -> pd.DataFrame:
        ratios = self.ratios().iloc[: len(self.cuts)].copy()
        ratios.loc[self._bands[-1]] = [1, np.nan, np.nan, np.nan]
        return ratios

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self._summary_table()]

    def _summary_table(self) -> pd.DataFrame:
        table = self._band_table().rename(columns={"lower": "lower 95%", "upper": "upper 95%"})
        return table.assign(events=self._events)

    def _facts(self) -> dict[str, str]:
        columns = ", ".join(map(str, self._design.columns))
        return {"Reference": self._bands[-1], **({"Adjusted for": columns} if columns else {})}

    def _first_band_in_words(self) -> str:
        ratio, lower, upper = (number(value, 3) for value in self._band_table().iloc[0, :3])
        return (
            f"the {self._hazard} at {self._bands[0]} {self._since} is {ratio} times that at "
            f"{self._bands[-1]} (95% interval {lower} to {upper})"
        )

    def _finding(self) -> str:
        if not self.converged:
            return "The bands cannot be compared on these data."
        varies = f"{self._hazard} varies with the time {self._since}"
        finding = f"{'The' if rejects(self.pvalue) else 'There is no clear sign that the'} {varies}"
        return (
            f"{finding} ({p_equals(self.pvalue)}). Among those at risk together, "
            f"{self._first_band_in_words()}. Under independent truncation every ratio is 1."
        )

    def _covariates(self) -> Floats:
        return self._design.matrix

    def _refit(self, weight: Floats) -> Floats | None:
        follow_up, covariates = self.sample._follow_up.reweighted(weight), self._design.matrix
        likelihood = _likelihood(follow_up, np.array(self.cuts), covariates[weight > 0])[0]
        return likelihood.refitted(self._estimates)


def _band_names(cuts: Floats, unit: str | None) -> list[str]:
    digits = next(d for d in (3, 6, 17) if len({number(cut, d) for cut in cuts}) == cuts.size)
    edges = ["0", *(number(cut, digits) for cut in cuts)]
    names = [*(f"{low} to {high}" for low, high in pairwise(edges)), f"over {edges[-1]}"]
    return [f"{name} {unit}" if unit else name for name in names]


def _checked(cuts: ArrayLike) -> Floats:
    values = np.ravel(cuts)
    if not (
        values.dtype.kind in "iuf"
        and 0 < values.size <= 50
        and np.isfinite(values).all()
        and np.all(np.diff(values.astype(float), prepend=0) > 0)
    ):
        raise ValueError(
            f"cuts must be 1 to 50 rising, positive times in the sample's unit, not {cuts!r}."
        )
    return values.astype(float)


@takes(*TRUNCATED, competing=True, rounded=True, tests_entry=True, examples=[{"adjust": "z"}])
def hazard_since_entry(
    sample: Sample, adjust: Formula | None = None, cuts: ArrayLike | None = None
) -> HazardSinceEntry:
    """Compare the hazard of those who entered lately with that of others at risk at the same time.

    It is a Cox model on the sample's own time scale, whose time-varying covariate is the band of
    time since entry. With independent entry every ratio is 1. A ratio far above 1 in the first band
    alone suggests that people enrol because they are ill, and one below 1 that the healthy
    volunteer.

    Parameters
    ----------
    sample
        A left-truncated or right-truncated sample. Under right truncation the bands are of the time
        before the limit, and the hazard runs in reverse time.
    adjust
        Further covariates, as a formula or a list.
    cuts
        The times since entry at which the bands end; the band after the last is the reference. By
        default a tenth, a quarter and half of the events come before them.

    Returns
    -------
    HazardSinceEntry
        ``ratios()`` has a hazard ratio for each band against the last, and ``pvalue`` tests that
        all are 1.

    Examples
    --------
    >>> import truncstats as ts
    >>> design = ts.simulation.AgeingDesign(ill=0.08)  # simulated: 8% enrol because they are ill
    >>> fit = ts.hazard_since_entry(design.draw(2000).sample, cuts=[0.5, 2])
    >>> print(fit.ratios().lower.iloc[0] > 2)
    True

    References
    ----------
    The model is that of Cox (1972), Journal of the Royal Statistical Society B.
    """
    sample, design = build_design(sample, "" if adjust is None else adjust)
    require_events(sample)
    edges = default_cuts(sample._follow_up) if cuts is None else _checked(cuts)
    if not edges.size:
        cause = "The events come at too few times since entry."
        raise DataError(Note("no-default-cuts", cause, "Choose the bands with {cuts}."))
    likelihood, events = _likelihood(sample._follow_up, edges, design.matrix)
    try:
        maximum, infinite = likelihood.maximise()
    except DataError:
        raise DataError(
            "Subjects in different bands of time since entry are too seldom at risk together to "
            "be compared. Give fewer cuts, and do not adjust for the entry itself."
        ) from None
    bands = _band_names(edges, sample.unit)
    names = (*bands[:-1], *design.names)
    notes = separation_notes(names, infinite) + few_events_note(sample.n_events, infinite.size)
    return HazardSinceEntry(
        sample=sample,
        _notes=[*design.notes, *notes],
        _names=names,
        **likelihood.fit_fields(maximum, maximum.inverse_information, infinite),
        cuts=tuple(edges.tolist()),
        _bands=tuple(bands),
        _events=events,
        _design=design,
    )._warned()
