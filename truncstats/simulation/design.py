"""What a study design is: a population, who in it is seen, and the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy

from truncstats.arrays import Floats
from truncstats.errors import DataError, check_count
from truncstats.samples.base import Sample
from truncstats.samples.designs import LeftTruncated

Population = dict[str, Floats]
Estimator = Callable[[Sample], Any]

_PILOT, _MOST_DRAWS = 20_000, 20_000_000
SIMULATED = "Simulated"
NAIVE = "Naive"


@dataclass(frozen=True, eq=False)
class Cohort:
    """One simulated study.

    ``unobserved`` holds the subjects who were drawn along the way but could not be seen. In it and
    in ``sample.frame``, ``life`` is the true event time. ``truth`` has the true parameters.
    """

    sample: Sample
    unobserved: pd.DataFrame
    truth: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Design:
    """``truncated`` is the share of the population that is never seen, and ``censored`` the share
    of the sample that is censored. None keeps the times as the paper gives them, and a share that
    the design cannot reach gives the nearest that it can.
    """

    truncated: float | None = None
    censored: float | None = None

    formula: ClassVar[str] = ""
    _foils: ClassVar[tuple[str, ...]] = (NAIVE,)  # the estimators that it shows to go wrong

    def __post_init__(self) -> None:
        if self.truncated is not None and not 0 < self.truncated < 1:
            raise ValueError(f"truncated is a share above 0 and below 1, not {self.truncated!r}.")
        if self.censored is not None and not 0 <= self.censored < 1:
            raise ValueError(f"censored is a share from 0 to below 1, not {self.censored!r}.")

    @property
    def truth(self) -> dict[str, float]:
        raise NotImplementedError

    @property
    def estimators(self) -> dict[str, Estimator]:
        """The analyses that the design was made to compare."""
        raise NotImplementedError

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        """Covariates, ``life``, and the raw material of truncation and censoring."""
        raise NotImplementedError

    def _times(self, people: Population, delay: float, patience: float) -> Population:
        """Who is ``seen``, the ``end`` of their follow-up, and the truncation times.

        More ``delay`` hides more people, and more ``patience`` censors fewer.
        """
        entry = delay * people["_entry"]
        end = entry + patience * people["_follow_up"]
        return {"entry": entry, "end": end, "seen": entry < people["life"]}

    def _sample(self, frame: pd.DataFrame) -> Sample:
        return LeftTruncated(frame, "entry", "exit", "event", time_label="Time", name=SIMULATED)

    def draw(self, n: int, seed: int | np.random.Generator = 0) -> Cohort:
        """Draw from the population until ``n`` subjects have been seen."""
        check_count("n", n, 1)
        generator, (delay, patience, share_seen) = np.random.default_rng(seed), _calibrate(self)
        if n > share_seen * _MOST_DRAWS:
            raise DataError(
                f"Seeing {n:,} would take more than {_MOST_DRAWS:,} draws. Ask for fewer."
            )
        batches, seen = [], 0
        while seen < n:
            people = self._population(int(1.1 * (n - seen + 20) / share_seen), generator)
            batches.append(people | self._times(people, delay, patience))
            seen += int(batches[-1]["seen"].sum())
        columns = {
            key: np.concatenate([b[key] for b in batches]) for key in batches[0] if key[0] != "_"
        }
        was_seen, end = columns.pop("seen"), columns.pop("end")
        rows = np.flatnonzero(was_seen)[:n]
        hidden = np.flatnonzero(~was_seen[: rows[-1]])
        outcome = {"exit": np.minimum(columns["life"], end), "event": columns["life"] <= end}
        return Cohort(
            self._sample(pd.DataFrame({key: v[rows] for key, v in (columns | outcome).items()})),
            pd.DataFrame({key: values[hidden] for key, values in columns.items()}),
            self.truth,
        )


def _scale_for(share_at: Callable[[float], Any], wanted: float) -> float:
    ends = np.array([-12.0, 12.0])
    gaps = np.array([share_at(np.exp(end)) - wanted for end in ends])
    if gaps.prod() >= 0:
        return float(np.exp(ends[np.abs(gaps).argmin()]))
    return float(
        np.exp(scipy.optimize.brentq(lambda x: share_at(np.exp(x)) - wanted, *ends, xtol=1e-3))
    )


@lru_cache(maxsize=16)
def _pilot_of(design: Design) -> Population:
    return design._population(_PILOT, np.random.default_rng(0))


def _pilot(design: Design) -> Population:
    """A large fixed draw from the population, which does not depend on the two shares."""
    return _pilot_of(replace(design, truncated=None, censored=0.0))


def pilot_lifetimes(design: Design) -> Floats:
    return np.sort(_pilot(design)["life"])


@lru_cache(maxsize=256)
def _calibrate(design: Design) -> tuple[float, float, float]:
    """The delay and patience that give the shares asked for, and the share that is then seen."""
    people = _pilot(design)
    delay, patience = 1.0, np.inf if design.censored == 0 else 1.0
    if design.truncated is not None:
        delay = _scale_for(
            lambda d: 1 - design._times(people, d, 1)["seen"].mean(),
            design.truncated,
        )
    seen = design._times(people, delay, 1)["seen"]
    share_seen = max(float(seen.mean()), 1 / _PILOT)
    if design.censored:
        if share_seen < 0.1:
            people = design._population(
                min(int(4000 / share_seen), 10**6), np.random.default_rng(0)
            )
            seen = design._times(people, delay, 1)["seen"]
        people = {key: values[seen] for key, values in people.items()}
        patience = _scale_for(
            lambda p: np.mean(design._times(people, delay, p)["end"] < people["life"]),
            design.censored,
        )
    return delay, patience, share_seen
