"""Sums over the pairs in which one subject is seen to outlive another's event.

A pair counts by one over its chance of being seen, G(earlier's referral, earlier's event) times
G(later's referral, earlier's event). None of this depends on the model's parameters.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.inference.parallel import map_indices
from truncstats.kernels.jit import kernel
from truncstats.referral import rays
from truncstats.referral.polar_sweep import ESTIMATE, POSITION, Subjects, add_influence, sweep
from truncstats.referral.weights import PolarSelection, Selection
from truncstats.samples.follow_up import TIE_TOLERANCE

EXACT_ROWS = 600
_RAYS_AT_A_TIME = 50


class PairSums(NamedTuple):
    """Each is (n, p + 1), for the covariates and a last column of ones."""

    outliving: Floats  # of the partners whom a subject outlives
    outlived: Floats  # of the partners who outlive a subject
    influence: Floats  # through the later one's G, on the sum of (w_later - w_earlier, -1)


def _listed(selection: Selection, events: Ints, features: Floats, errors: bool) -> PairSums:
    """The exact sums, with G found separately for every pair."""
    rank, weight = selection.follow_up.exit_rank, selection.weight
    later, which = np.nonzero(rank[:, None] >= rank[events])
    earlier = events[which]
    points = selection.referral[later], selection.exit[earlier]
    tied = selection.event[later] & (rank[later] == rank[earlier])
    observed = (1 - tied / 2) * selection.event_weights[earlier] / selection.query(*points)[0]
    pairs, influence = np.zeros((weight.size,) * 2), np.zeros_like(features)
    pairs[later, earlier] = observed
    if errors:
        gaps = features[later] - features[earlier]
        gaps[:, -1] = -1
        terms = gaps * (observed * weight[later] * weight[earlier])[:, None]
        influence = selection.query(*points, terms)[2]
    weighted = features * weight[:, None]
    return PairSums(pairs @ weighted, pairs.T @ weighted, influence)


@kernel
def _on_rays(
    sectors: Floats,
    subjects: Subjects,
    exit: Floats,
    events: Ints,
    inverse: Floats,
    features: Floats,
) -> tuple[Floats, Floats, Floats]:
    """A row of ``sectors`` is a ray's direction, then the range of event time / referral that it
    serves. ``events`` are in order of time, so each referral's partners on a ray are a run."""
    weight, (n, p) = subjects.weight, features.shape
    outliving, outlived, influence = np.zeros((n, p)), np.zeros((events.size, p)), np.zeros((p, n))
    table, spans = np.empty((4, n + 1)), np.empty((n, 3), np.int32)
    times, of_events, scaled = exit[events], features[events], inverse[events]
    weight_of_events, before = weight[events], np.empty(events.size, dtype=np.intp)
    for first, second, lowest, highest in sectors:
        steps = sweep(first, second, 1e140, subjects, table, spans)
        totals, table[POSITION, steps] = np.zeros((steps + 1, p)), np.inf
        passed = 0
        for place in range(events.size):
            while table[POSITION, passed] < times[place] * (1 - TIE_TOLERANCE):
                passed += 1
            before[place] = passed
        passed = start = 0
        for row in range(n):
            later, referral = subjects.orders[0, row], max(subjects.columns[0, row], 1e-150)
            while table[POSITION, passed] < referral * (1 - TIE_TOLERANCE):
                passed += 1
            while start < events.size and times[start] < lowest * referral:
                start += 1
            for place in range(start, events.size):
                if times[place] >= highest * referral or times[place] > exit[later]:
                    break
                step = max(passed, before[place])
                pair = scaled[place] / table[ESTIMATE, step]
                if times[place] == exit[later] and subjects.event[later]:
                    pair /= 2
                to_later, to_earlier = pair * weight_of_events[place], pair * weight[later]
                both = to_later * weight[later]
                for column in range(p):
                    own, other = features[later, column], of_events[place, column]
                    outliving[later, column] += to_later * other
                    outlived[place, column] += to_earlier * own
                    totals[step, column] += both * (own - other)
                totals[step, p - 1] -= both
        add_influence(table, spans, np.ascontiguousarray(totals.T), influence)
    return outliving, outlived, influence


def _sectors(referral: Floats, times: Floats) -> Floats:
    """They divide the pairs as `rays.ray_of` divides points."""
    if not referral.any():
        return np.array([[0, 1, -np.inf, np.inf]])
    first, second = (
        np.quantile(t, np.linspace(0, 1, 300), method="lower") for t in (referral, times)
    )
    bearings = rays.choose(rays.bearing(first[:, None], second).ravel())
    edges = np.where(bearings[1:] <= 1, bearings[1:] - rays.SLACK, bearings[:-1] + rays.SLACK)
    ratios = np.where(edges <= 1, edges, 1 / np.maximum(2 - edges, 1e-100))
    ranges = np.append(-np.inf, ratios), np.append(ratios, np.inf)
    return np.column_stack([rays.directions(bearings), *ranges])


def _block(sectors: Floats, arguments: tuple, index: int) -> tuple[Floats, Floats, Floats]:
    return _on_rays(sectors[index * _RAYS_AT_A_TIME : (index + 1) * _RAYS_AT_A_TIME], *arguments)


def _shared(selection: Selection, events: Ints, features: Floats) -> PairSums:
    """Ray by ray, without ever listing the pairs. Without referral one ray holds them all."""
    exit = selection.exit
    if not isinstance(selection, PolarSelection):
        # G is then a function of the order of the exits alone, and a ray needs positive times.
        exit = selection.follow_up.exit_rank + 1.0
    subjects = selection.subjects(exit)
    events = events[np.argsort(exit[events])]
    sectors = _sectors(selection.referral, exit[events])
    task = partial(_block, sectors, (subjects, exit, events, selection.event_weights, features))
    sums = PairSums(*(np.zeros_like(features) for _ in range(3)))
    blocks = map_indices(task, -(-len(sectors) // _RAYS_AT_A_TIME), -1, "Weighting pairs")
    for outliving, outlived, influence in blocks:
        sums.outliving[:] += outliving
        sums.outlived[events] += outlived
        sums.influence[:] += influence.T
    return sums


def pair_sums(
    selection: Selection, covariates: Floats, horizon: float | None, errors: bool
) -> PairSums:
    """Over the pairs whose event is by ``horizon``. Without ``errors``, ignore the influence."""
    events = np.flatnonzero(selection.event & (selection.exit <= (horizon or np.inf) * (1 + 1e-12)))
    features = np.ones((len(covariates), covariates.shape[1] + 1))
    features[:, :-1] = covariates
    if len(features) <= EXACT_ROWS or not events.size:
        return _listed(selection, events, features, errors)
    return _shared(selection, events, features)
