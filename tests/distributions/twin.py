"""The likelihoods again, from SciPy's distributions and the user's own parameters."""

import numpy as np
from scipy import special, stats


class FromHazard:
    """A distribution given by its cumulative hazard."""

    def __init__(self, cumulative):
        self.cumulative = cumulative

    def sf(self, t):
        return np.exp(-self.cumulative(t))

    def cdf(self, t):
        return 1 - self.sf(t)

    def pdf(self, t):
        return (self.sf(t * (1 - 1e-5)) - self.sf(t * (1 + 1e-5))) / (2e-5 * t)


def law(name, params, frame, knots=None):
    index = sum(params[column] * np.asarray(frame[column]) for column in frame if column in params)
    if name == "gompertz":
        rate, shape = np.exp(params["log(rate)"] + index), params["shape"]
        return FromHazard(lambda t: rate * np.expm1(shape * t) / shape)
    if name == "spline":
        first, inner, last = knots
        share = (last - inner) / (last - first)

        def cumulative(t):
            x = np.log(t)
            a, b, c = (np.maximum(x - knot, 0) ** 3 for knot in (inner, first, last))
            bend = params["gamma2"] * (a - share * b - (1 - share) * c)
            return np.exp(params["gamma0"] + params["gamma1"] * x + bend + index)

        return FromHazard(cumulative)
    scale, sigma = np.exp(params["Intercept"] + index), params["sigma"]
    if name == "gengamma":
        q = params["Q"]
        return stats.gengamma(q**-2, q / sigma, scale=scale * (q**2) ** (sigma / q))
    if name == "lognormal":
        return stats.lognorm(sigma, scale=scale)
    return {"weibull": stats.weibull_min, "loglogistic": stats.fisk}[name](1 / sigma, scale=scale)


def knots_of(time, event):
    return np.quantile(np.log(time[event]), [0, 0.5, 1])


def loglik(name, params, sample):
    times = {role: column.to_numpy() for role, column in sample.times.items()}
    time, event = times.get("exit", times.get("time")), times["event"]
    life = law(name, params, sample.frame, knots_of(time, event))
    if "referral" in times:
        return referred_loglik(life, params, times["referral"], times["limit"], time, event)
    if "limit" in times:
        chance = np.where(event, life.pdf(time), life.cdf(time)) / life.cdf(times["limit"])
    else:
        seen = life.sf(times["entry"]) if "entry" in times else 1
        chance = np.where(event, life.pdf(time), life.sf(time)) / seen
    return np.log(chance).sum()


def referred_loglik(life, params, referral, limit, time, event):
    fraction, top = (
        stats.beta(params["referral a"], params["referral b"]),
        np.minimum(referral / time, 1),
    )

    # Gauss's rule in the angle whose squared sine is the fraction, which tames both ends.
    nodes, widths = special.roots_legendre(600)
    angle = np.pi / 4 * (nodes[:, None] + 1)
    u, widths = np.sin(angle) ** 2, widths * np.pi / 4 * np.sin(2 * angle[:, 0])
    with np.errstate(over="ignore"):
        later = widths @ np.nan_to_num(life.pdf(referral / (top * u)) * fraction.pdf(top * u) / u)
        seen = widths @ (life.cdf(limit / u) * fraction.pdf(u))
    exact = life.pdf(time) * fraction.pdf(np.where(event, top, 0.5)) / time
    return np.log(np.where(event, exact, later) / seen).sum()
