"""Likelihood-ratio intervals for a copula's parameters, which agree with the deviance test."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, chdtri

from truncstats.arrays import Floats
from truncstats.copulas.maximise import Point, maximise
from truncstats.inference.progress import track

_LONGEST_STEP = 0.15  # in tau, so that each fit starts near its maximum


class ParameterProfile:
    """The likelihood with one working parameter held, and the margins and any other refitted.

    With two parameters the deviance has two degrees of freedom, and so have these limits.
    """

    def __init__(self, top: Point, errors: Floats, deviance: float) -> None:
        self._top, self._errors, self._deviance = top, errors, deviance
        self._family = top.copula.family
        self._limits: dict[float, Floats] = {}
        self._pvalues: Floats | None = None

    def _refit(self, column: int, value: float, near: Point) -> tuple[float, Point]:
        """The root of the fall in deviance, and the point."""
        held = np.arange(near.working.size) == column
        start = replace(near, working=np.where(held, value, near.working))
        point = maximise(start, fixed=held, errors=False).point
        return min(np.sqrt(max(2 * (self._top.loglik - point.loglik), 0)), 1e3), point

    def _towards(self, column: int, value: float, near: Point) -> float:
        """As much of the way to ``value`` as one step may go."""
        tau, start = self._family.tau, near.working
        target = np.where(np.arange(start.size) == column, value, start)
        while abs(tau(target) - tau(start)) > _LONGEST_STEP:
            target = start + 0.7 * (target - start)
        return float(target[column])

    def _limit(self, column: int, side: int, critical: float) -> float:
        edge = (self._family.lowest if side < 0 else self._family.highest)[column]
        estimate, error = self._top.working[column], self._errors[column]
        inside, z_inside, near = estimate, 0.0, self._top
        reach = critical * error if error > 0 else 0.1
        while inside != edge:
            wanted = estimate + side * reach
            value = self._towards(column, edge if side * (wanted - edge) > 0 else wanted, near)
            z, point = self._refit(column, value, near)
            if z > critical:
                return self._crossing(column, (inside, z_inside), (value, z), near, critical)
            inside, z_inside, near = value, z, point
            reach = abs(value - estimate) * np.clip(1.05 * critical / max(z, 0.1), 1.1, 2)
        return edge

    def _crossing(
        self,
        column: int,
        inside: tuple[float, float],
        outside: tuple[float, float],
        near: Point,
        critical: float,
    ) -> float:
        for _ in range(12):
            share = (critical - inside[1]) / (outside[1] - inside[1])
            if min(critical - inside[1], outside[1] - critical) < 0.01:
                break
            share = 0.5 if outside[1] > 3 * critical else share
            value = inside[0] + share * (outside[0] - inside[0])
            z, point = self._refit(column, value, near)
            if z > critical:
                outside = value, z
            else:
                inside, near = (value, z), point
        share = (critical - inside[1]) / (outside[1] - inside[1])
        return inside[0] + share * (outside[0] - inside[0])

    def limits(self, level: float) -> Floats:
        """(2, k) working limits. They stop at the ends of the family's range."""
        if level not in self._limits:
            size = self._errors.size
            limits, cutoff = np.empty((2, size)), chdtri(max(size, 1), 1 - level)
            with track("Likelihood intervals", limits.size) as advance:
                for row, column in np.ndindex(limits.shape):
                    limits[row, column] = self._limit(column, 2 * row - 1, np.sqrt(cutoff))
                    advance(1)
            if self._deviance <= cutoff:  # this binds only for t, which has no independence
                null = self._family.null
                limits = np.array([np.minimum(limits[0], null), np.maximum(limits[1], null)])
            self._limits[level] = limits
        return self._limits[level]

    def pvalues(self) -> Floats:
        """The likelihood-ratio p-value of each parameter's value under independence."""
        if self._pvalues is None:
            size = self._errors.size
            falls = [self._deviance] if size == 1 else map(self._fall_to_null, range(size))
            self._pvalues = chdtrc(size, np.maximum(list(falls), 0))
        return self._pvalues

    def _fall_to_null(self, column: int) -> float:
        near, null = self._top, self._family.null[column]
        z, near = self._refit(column, self._towards(column, null, near), near)
        while near.working[column] != null:
            z, near = self._refit(column, self._towards(column, null, near), near)
        return z**2
