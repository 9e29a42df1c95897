"""What to do when hazards are not proportional: let the effects that drift differ by period."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import formulaic
import numpy as np

from truncstats.arrays import Ints, weighted_quantile
from truncstats.inference.regression import RegressionFit
from truncstats.notes import Note, Remedy
from truncstats.samples.expressions import as_spelt, with_stand_ins
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import Design
from truncstats.samples.terms import Formula, Term
from truncstats.wording import in_prose, roundest

BAND = "band"
_FOR_THREE_PERIODS = 90  # events
_IN_EACH_CELL = 3  # events of each level in each period, without which a ratio may be infinite


def period_cuts(follow_up: FollowUp, factors: Sequence[Ints] = ()) -> list[float]:
    """Round times that part the events about equally; none if the ``factors`` leave too few."""
    event = follow_up.event
    times, weight = follow_up.exit[event], follow_up.frequency[event]
    for periods in (3, 2) if weight.sum() >= _FOR_THREE_PERIODS else (2,):
        shares = np.arange(1, periods)[:, None] / periods + [-0.05, 0.05]
        ranges = weighted_quantile(times, weight, shares.ravel().tolist()).reshape(-1, 2)
        cuts = sorted({cut for low, high in ranges if (cut := roundest(low, high)) < times.max()})
        size, period = len(cuts) + 1, np.searchsorted(cuts, times)
        cells = (
            np.bincount(codes[event] * size + period, weight, (codes.max() + 1) * size)
            for codes in factors
        )
        if all(events.min() >= _IN_EACH_CELL for events in cells):
            return cuts
    return []


def times_band(term: Term | Hashable, band: Hashable) -> Term:
    term = term if isinstance(term, Term) else Term(term)
    return replace(term, times=band if term.times is None else times_band(term.times, band))


def by_period(formula: Formula, places: Collection[int]) -> Formula:
    """With the band in the terms at these places, counting from zero in the order of the fit."""
    if not isinstance(formula, str):
        return [times_band(term, BAND) if k in places else term for k, term in enumerate(formula)]
    text, spellings = with_stand_ins(formula.strip().removeprefix("~").strip())
    terms = [as_spelt(str(term), spellings) for term in formulaic.Formula(text) if term != "1"]
    return " + ".join(f"{term}:{BAND}" if k in places else term for k, term in enumerate(terms))


def _places(design: Design, names: list[str]) -> list[int]:
    """Of the terms of the formula that have these coefficients."""
    wanted = {design._kept[design.names.index(name)] for name in names}
    found = [t for t, columns in design._spec.term_indices.items() if wanted & set(columns)]
    if isinstance(design.formula, str):
        terms = [term for term in design._spec.term_indices if term != "1"]
        return [place for place, term in enumerate(terms) if term in found]
    # The fit puts products last, and a list has them wherever the user did.
    texts = design._formula.text.split(" + ")[1:]
    return [k for k, text in enumerate(texts) if formulaic.Formula(text)[-1] in found]


def drift_note(fit: RegressionFit, names: list[str]) -> Note:
    """``names`` are the coefficients that drift."""
    profiles, sample = fit._profiles, fit.sample
    columns = list(dict.fromkeys(c for name in names for c in profiles.columns_of(name)))
    drifting = [column for column in columns if column not in fit._absorbed] or columns
    names_said = in_prose(drifting)
    if len(drifting) == 1:
        said = f"The effect of {names_said} changes with time, so its ratio is an average"
    else:
        said = f"The effects of {names_said} change with time, so their ratios are averages"
    cause = f"{said} over the follow-up."
    factors = [profiles.codes(column) for column in drifting if profiles.levels(column)]
    cuts = period_cuts(sample._follow_up, factors)
    if sample._follow_up.reverse or not cuts:
        remedy = Remedy("If that covariate is only to be adjusted for, give it as {strata}.")
    elif profiles.periods:
        remedy = Remedy("Cut the follow-up into more periods, or let more effects differ by them.")
    elif BAND in sample._source:
        remedy = Remedy(
            f"Give each period its own ratio: cut the follow-up with sample.split({cuts}, "
            "name='period'), and multiply the covariate by that column.",
            "",
        )
    else:
        formula = by_period(fit._design.formula, _places(fit._design, names))
        advice = "Give each period its own ratio: fit {formula} to {split}."
        on_page = "Give each period its own ratio, with {split} and {formula}."
        remedy = Remedy(advice, on_page, split=cuts, formula=formula)
    return Note("hazards-not-proportional", cause, remedy)
