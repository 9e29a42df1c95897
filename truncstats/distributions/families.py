"""Every family is g(T) + beta'x = W, for one of two clocks g and one of four laws of W."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Floats
from truncstats.distributions import laws
from truncstats.distributions.clocks import Derivatives, GompertzClock, LogClock
from truncstats.distributions.observations import Observations
from truncstats.inference.regression import standardise


@dataclass(frozen=True)
class Family:
    label: str  # as inside a sentence
    law: laws.Law
    on_log_time: bool  # where the covariates act; otherwise on the log hazard

    @property
    def title(self) -> str:
        return self.label[0].upper() + self.label[1:]


FAMILIES = {
    "weibull": Family("Weibull", laws.extreme_value, True),
    "gompertz": Family("Gompertz", laws.extreme_value, False),
    "lognormal": Family("log-normal", laws.normal, True),
    "loglogistic": Family("log-logistic", laws.logistic, True),
    "gengamma": Family("generalised gamma", laws.log_gamma, True),
    "spline": Family("Royston-Parmar spline", laws.extreme_value, False),
}


def families_for(referred: bool) -> list[str]:
    return [name for name, family in FAMILIES.items() if family.on_log_time or not referred]


@dataclass(frozen=True, eq=False)
class Model:
    """A family on standardised data. Its parameters, theta, are the constant and beta, then the
    clock's, then any q, then for a referred sample the logs of the referral fraction's two."""

    name: str
    clock: LogClock | GompertzClock
    centre: Floats  # of the covariates
    spread: Floats

    @classmethod
    def of(cls, name: str, data: Observations, knots: int) -> Self:
        clock: LogClock | GompertzClock
        if name == "gompertz":
            clock = GompertzClock.of(data.time, data.weight)
        else:
            clock = LogClock.of(data.time, data.event, data.weight, knots * (name == "spline"))
        return cls(name, clock, *standardise(data.covariates, data.weight)[1:])

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    @property
    def has_shape(self) -> bool:
        return self.family.law is laws.log_gamma

    @property
    def of_clock(self) -> slice:
        return slice(1 + self.centre.size, 1 + self.centre.size + self.clock.start.size)

    def design(self, covariates: Floats) -> Floats:
        """(1 + p, n): ones, and the standardised covariates."""
        design = np.ones((1 + self.centre.size, len(covariates)))
        design[1:] = ((covariates - self.centre) / self.spread).T
        return design

    def law(self, kind: laws.Kind, theta: Floats, w: Floats) -> laws.Logs:
        return self.family.law(kind, w, theta[self.of_clock.stop] if self.has_shape else 0.0)

    def log_probability(
        self, kind: laws.Kind, theta: Floats, times: Floats, design: Floats
    ) -> Floats:
        """log S or log F at any times, with a row for each column of ``design``."""
        with np.errstate(all="ignore"):
            clock = self.clock.at(theta[self.of_clock], np.clip(times, 1e-100, 1e100).ravel())
            w = (theta[: len(design)] @ design)[:, None] + clock.value.reshape(np.shape(times))
            value = self.law(kind, theta, w).value
        return np.where(times > 0, value, 0.0 if kind == "survival" else -np.inf)

    def terms(self, kind: laws.Kind, theta: Floats, times: Floats, design: Floats) -> Derivatives:
        """log f, log S or log F at one positive time for each column of ``design``."""
        own, alpha = self.of_clock, theta[self.of_clock]
        clock = self.clock.at(alpha, times)
        logs = self.law(kind, theta, np.dot(theta[: own.start], design) + clock.value)
        movers = np.vstack([design, clock.scores])
        rate = self.clock.log_rate(alpha, times) if kind == "density" else None
        scores = np.zeros((theta.size, times.size))
        np.multiply(movers, logs.dw, out=scores[: own.stop])
        if logs.shape is not None:
            scores[own.stop] = logs.shape[0]
        if rate:
            scores[own] += rate.scores

        def hessian(weight: Floats) -> Floats:
            total = np.zeros((theta.size, theta.size))
            total[: own.stop, : own.stop] = (movers * (weight * logs.dww)) @ movers.T
            total[own, own] += clock.hessian(weight * logs.dw) + (
                rate.hessian(weight) if rate else 0
            )
            if logs.shape is not None:
                q = own.stop
                total[q, :q] = total[:q, q] = movers @ (weight * logs.shape[1])
                total[q, q] = weight @ logs.shape[2]
            return total

        return Derivatives(logs.value + rate.value if rate else logs.value, scores, hessian)

    def baseline_names(self, referred: bool) -> list[str]:
        """Of the parameters that are no covariate's. The first goes before the covariates."""
        if self.name == "gompertz":
            return ["log(rate)", "shape"]
        if self.name == "spline":
            return [f"gamma{k}" for k in range(1 + self.clock.start.size)]
        return [
            "Intercept",
            "sigma",
            *["Q"] * self.has_shape,
            *["referral a", "referral b"] * referred,
        ]

    def to_user(self, theta: Floats) -> tuple[Floats, Floats]:
        """The parameters in the data's own units, and their derivatives in theta."""
        own, (matrix, offset) = self.of_clock, self.clock.to_user()
        slopes, jacobian = slice(1, own.start), np.eye(theta.size)
        jacobian[slopes, slopes] = np.diag(1 / self.spread)
        jacobian[0, slopes], jacobian[0, own] = -self.centre / self.spread, matrix[0]
        jacobian[own, own] = matrix[1:]
        values = jacobian @ theta
        values[0] += offset
        if self.family.on_log_time:
            # From a + b'x + k log T = W to log T = -a / k - b'x / k + W / k.
            k, of_k = values[own.start], jacobian[own.start].copy()
            values[own], jacobian[own] = -1, 0
            values[: own.stop] /= -k
            jacobian[: own.stop] = -(jacobian[: own.stop] + np.outer(values[: own.stop], of_k)) / k
        logged = slice(own.stop + self.has_shape, None)
        values[logged] = np.exp(values[logged])
        jacobian[logged] *= values[logged, None]
        return values, jacobian

    def positive(self, size: int) -> Floats:
        """Which of the user's parameters cannot be negative."""
        place, own = np.arange(size), self.of_clock
        return self.family.on_log_time & (
            (place == own.start) | (place >= own.stop + self.has_shape)
        )
