"""The weighted mean of a model's predicted curves, and each subject's influence on it.

Errors are those of the infinitesimal jackknife. A subject's weight moves the mean in three ways:
through the fitted curves, through everyone's weights, and as one of those who are averaged.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, Ints
from truncstats.caching import cached_property
from truncstats.inference.progress import checkpoint


class Accrued(NamedTuple):
    """Each row's cumulative hazard. It is negative up to a time before the start."""

    hazard: Floats
    gradient: Callable[[Floats], Floats]  # of ``factors @ hazard``, by the model's parameters


class Predictions(Protocol):
    """A model's cumulative hazard for some rows, from one start."""

    def until(self, end: Floats) -> Accrued:
        """``end`` is one time, or a time for each row."""

    def curve(self, shares: Floats) -> tuple[Floats, Floats]:
        """The times at which the rows' mean survival steps, or a grid; and its values there."""


class Hazards(Protocol):
    """A fitted model, as adjusted curves need it."""

    def predictions(self, frame: pd.DataFrame, start: float) -> Predictions: ...

    def influence(self, gradient: Floats) -> Floats:
        """The derivative, by each of the sample's weights, of what has this gradient."""


@dataclass(frozen=True, eq=False)
class Survivors:
    """How likely each of those who are averaged was to stay event-free until their entry."""

    model: Hazards
    predictions: Predictions
    entry: Floats

    @cached_property
    def at_entry(self) -> Accrued:
        return self.predictions.until(self.entry)


@dataclass(frozen=True, eq=False)
class Population:
    """Those over whom the curves are averaged."""

    frame: pd.DataFrame
    weight: Floats
    rows: Ints | None = None  # of the sample, unless they are the user's own
    survivors: Survivors | None = None

    @cached_property
    def shares(self) -> Floats:
        """Each weight times S(start) / S(entry), scaled to add up to one."""
        logs = np.log(self.weight)
        if self.survivors:
            logs = logs + self.survivors.at_entry.hazard
        shares = np.exp(logs - logs.max())
        return shares / shares.sum()


@dataclass(frozen=True, eq=False)
class Average:
    """The population's mean survival, with one column set to one level."""

    model: Hazards
    population: Population
    predictions: Predictions
    start: float

    def survival(self, times: Floats) -> Floats:
        hazards = (self.predictions.until(time).hazard for time in np.ravel(times))
        means = [self.population.shares @ np.exp(-np.maximum(hazard, 0)) for hazard in hazards]
        return np.minimum(means, 1.0).reshape(times.shape)

    def influence(self, times: Floats, factors: Floats) -> Floats:
        """On ``factors @ survival(times)``, of each of the sample's rows."""
        population, shares = self.population, self.population.shares
        total, gradient = np.zeros(shares.size), np.zeros(())
        for time, factor in zip(times, factors, strict=True):
            checkpoint()
            accrued = self.predictions.until(np.maximum(time, self.start))
            total += (each := factor * np.exp(-accrued.hazard))
            gradient = gradient - accrued.gradient(shares * each)
        total -= total[0]  # If all are alike, nothing is then left of the rounding.
        pull, influence = shares * (total - shares @ total), np.zeros(())
        if survivors := population.survivors:
            of_weights = survivors.at_entry.gradient(pull)
            if survivors.model is self.model:
                gradient = gradient + of_weights
            else:
                influence = survivors.model.influence(of_weights)
        influence = influence + self.model.influence(gradient)
        if population.rows is not None:
            influence[population.rows] += pull / population.weight
        return influence
