"""From a family and data to a maximum, without a starting value from the user."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from truncstats.arrays import Floats
from truncstats.distributions.families import Model
from truncstats.distributions.likelihood import truncated_likelihood
from truncstats.distributions.maximise import Summit, maximise
from truncstats.distributions.observations import Observations
from truncstats.distributions.referred import Joint

_STEPS = 0.2 / 2 ** np.arange(6)  # of the rule for a referred row's integrals
_ROUGH, _EXACT = 1e-3, 1e-7  # its error in the log-likelihood, per subject
_MEAN_AND_SD = {"weibull": (-np.euler_gamma, np.pi / 6**0.5), "loglogistic": (0, np.pi / 3**0.5)}


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    data: Observations
    summit: Summit
    step: float = 0.0  # of the rule that was fine enough, for a referred sample

    @property
    def theta(self) -> Floats:
        return self.summit.theta

    @property
    def rises(self) -> bool:
        """A spline's cumulative hazard might not."""
        return self.model.clock.rises(self.theta[self.model.of_clock])

    @property
    def converged(self) -> bool:
        return self.summit.is_maximum and self.rises


@np.errstate(all="ignore")
def _solve_referred(model: Model, data: Observations, start: Floats) -> Solution:
    """Maximise with ever finer integration, until halving its spacing changes nothing."""
    finer = Joint(model, _STEPS[0]).likelihood(data)
    summit = None
    for step in _STEPS:
        likelihood, finer = finer, Joint(model, step / 2).likelihood(data)
        if summit is None and step > _STEPS[-1]:
            error = abs(likelihood.loglik(start) - finer.loglik(start))
            if error > _ROUGH * finer.subjects:
                continue
        summit = maximise(likelihood, start)
        error = abs(summit.loglik - finer.loglik(summit.theta)) / finer.subjects
        if error < (_EXACT if summit.is_maximum else _ROUGH):
            return Solution(model, data, summit, step)
        if summit.is_maximum and error < 10 * _ROUGH:
            start = summit.theta
    assert summit is not None
    return Solution(model, data, replace(summit, ridges=np.eye(start.size), level=False), step)


def solve_from(model: Model, data: Observations, start: Floats) -> Solution:
    if data.referred:
        return _solve_referred(model, data, start)
    return Solution(model, data, maximise(truncated_likelihood(model, data), start))


def _referred_start(model: Model, data: Observations) -> Floats:
    """Moments of the events' fractions, and least squares with a guess at each censored time."""
    assert data.referral is not None
    fraction, weight = (data.referral / data.time)[data.event], data.weight[data.event]
    mean = np.average(fraction, weights=weight)
    # One subject of a uniform fraction is added, so that a few events cannot give a spike.
    variance = (weight @ (fraction - mean) ** 2 + 1 / 12) / (weight.sum() + 1)
    shapes = max(mean * (1 - mean) / variance - 1, 1) * np.array([mean, 1 - mean])
    guess = np.where(data.event, data.time, np.maximum(data.time, data.referral / mean))
    x, design = model.clock.at(np.ones(1), guess).value, model.design(data.covariates)
    slopes = np.linalg.lstsq((design * data.weight) @ design.T, design @ (data.weight * x))[0]
    sd = max(np.average((x - slopes @ design) ** 2, weights=data.weight) ** 0.5, 0.1)
    centre, scale = _MEAN_AND_SD.get(model.name, (0, 1))
    start = np.append(-slopes, 1) * scale / (1.5 * sd)  # too wide is safer than too narrow
    start[0] += centre
    return np.append(start, np.log(np.maximum(shapes, 0.5)))


def _starts(model: Model, data: Observations) -> Iterator[Floats]:
    """The later ones are tried only if the earlier lead to no maximum."""
    own = model.of_clock
    if model.name == "gengamma":
        nested = {
            q: solve(replace(model, name=n), data) for q, n in enumerate(["lognormal", "weibull"])
        }
        for q in sorted(nested, key=lambda q: -nested[q].summit.loglik):
            yield np.insert(nested[q].theta, own.stop, q)
    elif data.referred:
        yield _referred_start(model, data)
    else:
        plain = np.append(np.zeros(own.start), model.clock.start)
        if (
            model.name == "spline"
            and (weibull := solve(Model.of("weibull", data, 0), data)).converged
        ):
            yield np.append(weibull.theta, model.clock.start[1:])
        yield plain
        if data.condition is not None or data.double:
            naive = replace(data, lower=0 * data.lower, upper=np.full_like(data.upper, np.inf))
            yield solve_from(model, naive, plain).theta


def solve(model: Model, data: Observations) -> Solution:
    best = None
    for start in _starts(model, data):
        solution = solve_from(model, data, start)
        if best is None or solution.summit.loglik > best.summit.loglik + 1e-6:
            best = solution
        if best.summit.is_maximum:
            break
    assert best is not None
    return best
