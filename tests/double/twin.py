"""The estimators again, from their definitions, with a matrix over all pairs."""

import numpy as np
import pandas as pd
from scipy import optimize

from truncstats.samples.doubly import DoublyTruncated


def double(frame, weights=None, **options):
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(frame, columns=["time", "lower", "upper"])
    return DoublyTruncated(frame, "time", "lower", "upper", weights, **options)


def holds(frame):
    """Whether row i's window holds row j's time."""
    time, lower, upper = (frame[name].to_numpy() for name in ("time", "lower", "upper"))
    return (lower[:, None] <= time) & (time <= upper[:, None])


def linked(frame):
    """Whether each of two rows can be reached from the other."""
    reach = holds(frame)
    for middle in range(len(frame)):
        reach = reach | (reach[:, [middle]] & reach[middle])
    return reach & reach.T


def masses(frame, weight):
    """Each row's mass and chance of being seen, by the fixed-point iteration run to its end."""
    inside, mass = holds(frame).astype(float), weight / weight.sum()
    for _ in range(100_000):
        people = weight / (inside @ mass)
        chance = people @ inside / people.sum()
        old, mass = mass, weight / chance / np.sum(weight / chance)
        if np.abs(mass / old - 1).max() < 1e-14:
            return mass, chance
    raise AssertionError("The iteration did not end.")


def kendall(frame, bounds):
    """The taus and the statistic."""
    n, both = len(frame), holds(frame) & holds(frame).T & ~np.eye(len(frame), dtype=bool)

    def order(name):
        values = frame[name].to_numpy()
        return 1.0 * (values[:, None] > values) - (values[:, None] < values)

    signs = np.array([both * order("time") * order(bound) for bound in bounds])
    triples = np.einsum("aij,bik->ab", signs, signs) - np.einsum("aij,bij->ab", signs, signs)
    mean, variance = signs.sum(axis=(1, 2)) / n / (n - 1), triples / n / (n - 1) / (n - 2)
    return signs.sum(axis=(1, 2)) / both.sum(), n / 4 * mean @ np.linalg.solve(variance, mean)


def weighted_cox(time, z, weight, chance, hidden=0.0):
    """With Breslow's ties."""

    def score(beta, share):
        risk = np.exp(z @ beta)
        beyond = share**risk
        places = ((time >= time[:, None]) + beyond / (1 - beyond)) * weight * risk / chance
        return weight @ (z - places @ z / places.sum(axis=1)[:, None])

    beta = np.zeros(z.shape[1])
    for share in np.unique(np.linspace(0, hidden, 4)):
        beta = optimize.root(score, beta, args=(share,), tol=1e-13).x
    return beta


def slopes(function, at, step=1e-5):
    """A row for each element of ``at``."""
    moves = step * np.eye(at.size)
    return np.array([(function(at + h) - function(at - h)) / (2 * step) for h in moves])


def augmented(frame, z):
    """beta, its covariance and the baseline, all from differences of the log-likelihood's terms."""
    entry, exit, event = (frame[name].to_numpy() for name in ("entry", "exit", "event"))
    steps, (n, p) = np.unique(exit[event == 1]), z.shape

    def terms(theta):
        """Each row's conditional term, and its sum over pairs."""
        effect, jumps = z @ theta[:p], np.exp(theta[p:])
        at_entry, at_exit = ((steps <= t[:, None]) @ jumps for t in (entry, exit))
        own = event * ((steps == exit[:, None]) @ theta[p:] + effect)
        risk = np.exp(effect)
        pairs = np.log1p(np.exp((risk[:, None] - risk) * (at_entry[:, None] - at_entry)))
        return np.array([own - risk * (at_exit - at_entry), -pairs.sum(axis=1) / (n - 1)])

    def gradient(theta):
        # A complex step has no cancellation, so this can be differenced again.
        return np.array([terms(theta + 1e-20j * h).sum().imag * 1e20 for h in np.eye(theta.size)])

    start = np.append(np.zeros(p), np.full(steps.size, -2.0))
    theta = optimize.minimize(
        lambda t: -terms(t).sum(), start, jac=lambda t: -gradient(t), tol=1e-9
    ).x
    own, pairs = slopes(terms, theta).transpose(1, 0, 2)
    bread = np.linalg.inv(slopes(gradient, theta))
    covariance = bread @ (own @ own.T + 4 * n / (n - 1) * pairs @ pairs.T) @ bread
    return theta[:p], covariance[:p, :p], pd.Series(np.cumsum(np.exp(theta[p:])), steps)
