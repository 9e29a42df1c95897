"""Least squares on Kaplan-Meier residuals, for right-censored data (Wang 2014, section 2.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError
from truncstats.inference.progress import checkpoint
from truncstats.kernels.jit import kernel
from truncstats.kernels.sorting import radix_sort

_MOST_STEPS = 300


def weighted_least_squares(design: Floats, response: Floats, weight: Floats) -> Floats:
    weighted = design.T * weight
    if not np.linalg.cond(normal := weighted @ design) < 1e11:
        raise DataError(
            "The covariates do not vary enough among the events to be estimated. Use fewer "
            "covariates, or merge categories without events."
        )
    return np.linalg.solve(normal, weighted @ response)


@kernel
def kaplan_meier(
    residual: Floats, event: Bools, weight: Floats, close: bool
) -> tuple[Floats, Floats]:
    """Each row's mass, and the mean of the residuals that a censored row may yet reach.

    ``close`` counts the largest residual as an event, so that the masses add up to one.
    """
    ordered, order = radix_sort(residual)
    n, at_risk, survival = residual.size, weight.sum(), 1.0
    mass, beyond = np.zeros(n), residual.copy()
    start = 0
    while start < n:
        stop, leaving, events = start, 0.0, 0.0
        while stop < n and ordered[stop] - ordered[start] < 1e-11:
            stop += 1
        for row in order[start:stop]:
            leaving += weight[row]
            if event[row] or (close and stop == n):
                mass[row] = survival * weight[row] / at_risk
                events += mass[row]
        at_risk, survival, start = at_risk - leaving, survival - events, stop
    later_mass, later_sum, counted = 0.0, 0.0, n
    for position in range(n - 1, -1, -1):
        while counted > 0 and ordered[counted - 1] - ordered[position] >= 1e-11:
            counted -= 1
            later_mass += mass[order[counted]]
            later_sum += mass[order[counted]] * ordered[counted]
        if later_mass > 0:
            beyond[order[position]] = later_sum / later_mass
    return mass, beyond


@dataclass(frozen=True, eq=False)
class Iterated:
    beta: Floats
    cycle: int  # 1 for a fixed point, more for a loop that was averaged, 0 if it never settled


def _iterate(step: Callable[[Floats], Floats], start: Floats) -> Iterated:
    path = np.empty((_MOST_STEPS + 1, start.size))
    path[0] = start
    for done in range(1, _MOST_STEPS + 1):
        checkpoint()
        path[done] = step(path[done - 1])
        repeats = np.flatnonzero(np.abs(path[:done] - path[done]).max(axis=1) < 1e-9)
        if repeats.size:
            loop = path[repeats[-1] + 1 : done + 1]
            return Iterated(
                loop.mean(axis=0), len(loop) if np.ptp(loop, axis=0).max() > 1e-7 else 1
            )
    # It may wander for ever within a tiny range, which is as good as a loop.
    tail = path[-50:]
    return Iterated(tail.mean(axis=0), len(tail) if np.ptp(tail, axis=0).max() < 0.02 else 0)


def miller(design: Floats, response: Floats, event: Bools, weight: Floats) -> Iterated:
    """Miller's estimator, which is the thesis's equation (2.13)."""

    def step(beta: Floats) -> Floats:
        mass = kaplan_meier(response - design @ beta, event, weight, False)[0]
        return weighted_least_squares(design, response, mass)

    return _iterate(step, weighted_least_squares(design, response, weight * event))


def buckley_james(design: Floats, response: Floats, event: Bools, weight: Floats) -> Iterated:
    """The estimator of Buckley and James, which is the thesis's equation (2.19)."""

    def step(beta: Floats) -> Floats:
        fitted = design @ beta
        beyond = kaplan_meier(response - fitted, event, weight, True)[1]
        return weighted_least_squares(design, np.where(event, response, fitted + beyond), weight)

    weighted_least_squares(design, response, weight * event)  # refuses a group without events
    return _iterate(step, weighted_least_squares(design, response, weight))


def kaplan_meier_least_squares(
    design: Floats, response: Floats, event: Bools, weight: Floats
) -> Iterated:
    """Equation (2.8). The objective jumps, so this is the best of two simplex searches."""

    def moments(slopes: Floats) -> tuple[float, float]:
        residual = response - design[:, 1:] @ slopes
        mass = kaplan_meier(residual, event, weight, True)[0]
        return (mean := mass @ residual), mass @ (residual - mean) ** 2

    starts = [
        method(design, response, event, weight).beta[1:] for method in (miller, buckley_james)
    ]
    slopes = starts[0]
    if slopes.size:
        simplex = 0.1 * np.vstack([np.zeros(slopes.size), np.eye(slopes.size)])
        options = {"xatol": 1e-5, "fatol": 1e-8}
        searches = [
            scipy.optimize.minimize(
                lambda b: moments(b)[1],
                start,
                method="Nelder-Mead",
                options=options | {"initial_simplex": start + simplex},
            )
            for start in starts
        ]
        slopes = min(searches, key=lambda search: search.fun).x
    return Iterated(np.append(moments(slopes)[0], slopes), 1)


ITERATIVE = {"km": kaplan_meier_least_squares, "miller": miller, "buckley_james": buckley_james}
