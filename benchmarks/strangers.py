"""Simulated cohorts drawn at random over size, lifetime, entry, follow-up and rounding."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import truncstats as ts

KINDS = ("independent", "copula", "ill at entry", "healthy at entry", "confounded")


def _lifetime(random: np.random.Generator) -> Any:
    return [
        stats.gompertz(2e-4 * random.uniform(0.5, 3), scale=random.uniform(9, 11)),
        stats.weibull_min(random.uniform(1, 4), scale=random.uniform(20, 60)),
        stats.lognorm(random.uniform(0.3, 0.9), scale=random.uniform(20, 60)),
    ][random.integers(3)]


def _entry(random: np.random.Generator, life: Any) -> Any:
    low, high = life.ppf([random.uniform(0.001, 0.2), random.uniform(0.5, 0.92)])
    shapes = [(1, 1), (3, 3), (1.2, 3), (3, 1.5)][random.integers(4)]
    return stats.beta(*shapes, loc=low, scale=high - low)


def _uniforms(random: np.random.Generator, kind: str, size: int) -> np.ndarray:
    """The ranks of the entry and of the lifetime."""
    if kind != "copula":
        return random.random((2, size))
    family = ("frank", "clayton", "normal")[random.integers(3)]
    drawn = ts.sample_copula(family, size, "regular", tau=0.35, seed=int(random.integers(1 << 30)))
    first, second = np.asarray(drawn).T.clip(1e-9, 1 - 1e-9)
    return np.array([first, second if random.random() < 0.5 else 1 - second])


def stranger(kind: str, seed: int) -> tuple[pd.DataFrame, bool]:
    """A cohort's table, and whether both its times were rounded down to whole units."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    smallest = 150 if kind == "independent" else 600
    n = 400 if kind == "copula" else int(smallest * (5000 / smallest) ** random.random())
    life_law, size = _lifetime(random), 8 * n
    spread = np.ptp(life_law.ppf([0.25, 0.75]))
    first, second = _uniforms(random, kind, size)
    x, z = random.integers(2, size=size), random.normal(size=size)
    if kind == "confounded":
        first, second = first ** (1 + 1.5 * x), 1 - (1 - second) ** (1 / (1 + 1.5 * x))
    entry, life = _entry(random, life_law).ppf(first), life_law.ppf(second)
    alive = entry < life
    if kind == "ill at entry":
        soon = entry + random.exponential(spread * random.uniform(0.01, 0.03), size)
        life = np.where(
            random.random(size) < random.uniform(0.06, 0.15), np.minimum(life, soon), life
        )
    if kind == "healthy at entry":  # Most of those who were about to die did not enrol.
        alive &= (life - entry > spread * random.uniform(0.05, 0.12)) | (random.random(size) < 0.2)
    longest = spread * 0.3 * 10 ** random.random()
    length = [longest, random.uniform(0.3, 1, size) * longest, random.exponential(longest, size)]
    end = entry + length[random.integers(3)]
    columns = {"entry": entry, "exit": np.minimum(life, end), "event": life <= end, "x": x, "z": z}
    frame = pd.DataFrame(columns)[alive].head(n)
    # Whole years would hide an illness that kills within months.
    rounding = random.choice(3, p=[0.55, 0.35, 0.1]) * (kind in ("independent", "copula"))
    if rounding == 1:
        frame[["entry", "exit"]] = np.floor(frame[["entry", "exit"]])
    if rounding == 2:
        frame = frame.assign(entry=np.floor(frame.entry), exit=frame.exit - frame.entry % 1)
    return frame, bool(rounding == 1)
