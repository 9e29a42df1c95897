"""The likelihood of referral and the event together (Tom, Farewell and Bird 2014).

Referral is at R = V T, where the fraction V has a beta density g and is independent of T and the
covariates. The paper's g is piecewise constant.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import betaln, digamma, expit, log_expit, zeta

from truncstats.arrays import Bools, Floats, Ints
from truncstats.caching import cached_property
from truncstats.distributions.clocks import Derivatives
from truncstats.distributions.families import Model
from truncstats.distributions.laws import Kind
from truncstats.distributions.likelihood import Likelihood, Term, blocks
from truncstats.distributions.observations import Observations

_REACH = 4.8  # the rule's outermost nodes are within exp(-60) of the ends


def _beta(theta: Floats, log_v: Floats, log_rest: Floats) -> tuple[Floats, list[Floats], Floats]:
    """log g, its scores in log a and log b, and its Hessian less the diagonal of those scores."""
    a, b = shapes = np.exp(theta[-2:])
    means = digamma(shapes) - digamma(a + b)
    bend = np.outer(shapes, shapes) * (zeta(2, a + b) - np.diag(zeta(2, shapes)))
    value = (a - 1) * log_v + (b - 1) * log_rest - betaln(a, b)
    return value, [a * (log_v - means[0]), b * (log_rest - means[1])], bend


@dataclass(frozen=True, eq=False)
class Joint:
    """The terms of a referred row. Integrals over V are by the trapezoid rule, with ``step`` in
    the inverse sinh of its log odds; that copes with a density that is infinite at an end."""

    model: Model
    step: float

    @cached_property
    def _rule(self) -> tuple[Floats, Floats, Floats]:
        """For each node: the log of its share of the range, the rest, and its log width."""
        u = np.linspace(-_REACH, _REACH, round(2 * _REACH / self.step) + 1)
        z = np.sinh(u)
        return (
            log_expit(z),
            expit(-z),
            log_expit(z) + log_expit(-z) + np.log(self.step * np.cosh(u)),
        )

    def _mean(
        self, kind: Kind, theta: Floats, times: Floats, top: Floats, design: Floats
    ) -> Derivatives:
        """The log of the integral up to ``top`` of g(v) times W's density or cdf at times / v."""
        model, own, (log_share, rest, log_width) = self.model, self.model.of_clock, self._rule
        top = top[:, None]
        log_v = np.log(top) + log_share
        log_g, of_g, bend = _beta(theta, log_v, np.log(1 - top + top * rest))
        x = model.clock.at(theta[own], times).scores.T - model.clock.to_user()[0][1, 0] * log_v
        logs = model.law(kind, theta, (theta[: own.start] @ design)[:, None] + theta[own] * x)
        parts = logs.value + (log_g + log_width + np.log(top))
        peak = parts.max(axis=1, keepdims=True)
        share = np.exp(parts - peak)
        total = share.sum(axis=1, keepdims=True)
        share /= total

        # Derivatives are first taken in the row's own index and the parameters after beta.
        dw, dww = (np.where(share > 0, d, 0) for d in (logs.dw, logs.dww))
        shape = np.empty(0) if logs.shape is None else np.where(share > 0, logs.shape, 0)
        local = np.stack(np.broadcast_arrays(dw, dw * x, *shape[:1], *of_g), axis=1)
        mean = (local @ share[:, :, None])[:, :, 0]

        def hessian(weight: Floats) -> Floats:
            each = (local * share[:, None]) @ local.transpose(0, 2, 1)
            each -= mean[:, :, None] * mean[:, None]
            curved = share * dww
            direct = {(0, 0): curved, (0, 1): curved * x, (1, 1): curved * x * x}
            if len(shape):
                mixed = share * shape[1]
                direct |= {(0, 2): mixed, (1, 2): mixed * x, (2, 2): share * shape[2]}
            for (first, second), values in direct.items():
                each[:, first, second] += values.sum(axis=1)
                each[:, second, first] = each[:, first, second]
            each[:, -2:, -2:] += bend + mean[:, -2:, None] * np.eye(2)
            each *= weight[:, None, None]
            cross = design @ each[:, 0, 1:]
            return np.block(
                [[(design * each[:, 0, 0]) @ design.T, cross], [cross.T, each[:, 1:, 1:].sum(0)]]
            )

        scores = np.vstack([design * mean[:, 0], mean[:, 1:].T])
        return Derivatives((peak + np.log(total))[:, 0], scores, hessian)

    def seen(self, theta: Floats, limit: Floats, design: Floats) -> Derivatives:
        """log P(R <= limit)."""
        return self._mean("cdf", theta, limit, np.ones(1), design)

    def censored(
        self, theta: Floats, referral: Floats, time: Floats, design: Floats
    ) -> Derivatives:
        """The log density of referral then, with no event by ``time``."""
        own = self.model.of_clock
        mean = self._mean("density", theta, referral, np.minimum(referral / time, 1), design)
        rate = self.model.clock.log_rate(theta[own], referral)
        mean.scores[own] += rate.scores

        def hessian(weight: Floats) -> Floats:
            total = mean.hessian(weight)
            total[own, own] += rate.hessian(weight)
            return total

        return Derivatives(mean.value + rate.value, mean.scores, hessian)

    def event(self, theta: Floats, referral: Floats, time: Floats, design: Floats) -> Derivatives:
        """log f(t) g(r / t) / t."""
        density = self.model.terms("density", theta, time, design)
        log_g, of_g, bend = _beta(theta, np.log(referral / time), np.log1p(-referral / time))
        density.scores[-2:] = of_g

        def hessian(weight: Floats) -> Floats:
            total = density.hessian(weight)
            total[-2:, -2:] = weight.sum() * bend + np.diag(density.scores[-2:] @ weight)
            return total

        return Derivatives(density.value + log_g - np.log(time), density.scores, hessian)

    def blocks(self, chosen: Bools) -> Iterator[Ints]:
        return blocks(chosen, self._rule[0].size)

    def likelihood(self, data: Observations) -> Likelihood:
        assert data.referral is not None
        design, both = (
            self.model.design(data.covariates),
            {"referral": data.referral, "time": data.time},
        )
        parts: list[tuple[int, Callable[..., Derivatives], dict[str, Floats], Iterator[Ints]]] = [
            (1, self.event, both, blocks(data.event)),
            (1, self.censored, both, self.blocks(~data.event)),
            (-1, self.seen, {"limit": data.upper}, self.blocks(np.isfinite(data.upper))),
        ]
        terms = [
            Term(
                rows,
                sign * data.weight[rows],
                partial(term, design=design[:, rows], **{k: v[rows] for k, v in times.items()}),
            )
            for sign, term, times, chosen in parts
            for rows in chosen
        ]
        return Likelihood(terms, float(data.weight.sum()))
