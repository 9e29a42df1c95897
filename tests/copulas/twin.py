"""Copulas from their textbook distribution functions, and the likelihood as a double loop."""

import numpy as np
from scipy import stats


def cdf(family, theta, u, v):
    if family == "clayton":
        return np.maximum(u ** (1 - theta) + v ** (1 - theta) - 1, 0) ** (1 / (1 - theta))
    if family == "frank":
        return np.log1p((theta**u - 1) * (theta**v - 1) / (theta - 1)) / np.log(theta)
    if family == "plackett":
        s = 1 + (theta - 1) * (u + v)
        return (s - np.sqrt(s**2 - 4 * u * v * theta * (theta - 1))) / (2 * (theta - 1))
    if family == "gumbel":
        return np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))
    a, beta = theta[0] - 1, theta[1]
    return (1 + ((u**-a - 1) ** beta + (v**-a - 1) ** beta) ** (1 / beta)) ** (-1 / a)


def density(family, theta, u, v, df=None):
    if family in ("normal", "t"):
        shape = [[1, theta], [theta, 1]]
        margin = stats.t(df) if df else stats.norm()
        joint = (
            stats.multivariate_t(shape=shape, df=df) if df else stats.multivariate_normal(cov=shape)
        )
        x, y = np.broadcast_arrays(margin.ppf(u), margin.ppf(v))
        return joint.pdf(np.stack([x, y], axis=-1)) / (margin.pdf(x) * margin.pdf(y))
    du, dv = 1e-3 * (np.minimum(u, 1 - u) + 0.01), 1e-3 * (np.minimum(v, 1 - v) + 0.01)
    corners = [
        (s * t, cdf(family, theta, u + s * du, v + t * dv)) for s in (1, -1) for t in (1, -1)
    ]
    return sum(sign * value for sign, value in corners) / (4 * du * dv)


def loglik(data, family, form, theta, xs, ys, h, l, df=None):  # noqa: E741
    entry, exit, event, weight, closed = data
    u = np.array([np.exp(-h[xs > x].sum()) for x in xs])[:, None]
    v = np.array([np.exp(-l[ys < y].sum()) for y in ys])[None, :]
    cap = 1 if family in ("frank", "plackett") else 0.99
    first, second = np.minimum(u, cap), np.minimum(v, cap)
    first, second = (
        1 - first if form == "survival" else first,
        1 - second if form == "regular" else second,
    )
    w = density(family, theta, first, second, df) * u * v * np.outer(h, l)
    w *= xs[:, None] <= ys if closed == "both" else xs[:, None] < ys
    seen = [
        w[xs == x, (ys == y) if died else (ys > y)].sum()
        for x, y, died in zip(entry, exit, event, strict=True)
    ]
    return weight @ np.log(np.array(seen) / w.sum())
