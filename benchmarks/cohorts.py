"""Coverage of 95% intervals, and size of 5% tests, with competing events and sampling weights.

Run as ``python -m benchmarks.cohorts [runs]``. A result is flagged if it has a note or is refused;
the last column is the coverage of those that are not.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import truncstats as ts
from truncstats.errors import muted

BETA, SHARE, TIME = 0.5, 0.4, 1.0  # SHARE of those with x = 0 ever have the event of interest
RATES = np.exp(BETA * np.arange(2)) / 2  # the hazards in the survey, for x = 0 and 1
Check = Callable[[], tuple[Any, bool]]  # the result, and whether it covers the truth


class Design(NamedTuple):
    n: int
    earliest: float  # entry is uniform from here to 2; those before zero enter at zero
    longest: float  # follow-up is uniform up to this
    spread: float = 1.0  # of the log sampling weights, in the survey designs
    power: float = 1.0  # above 1, early entries are rare
    earlier: float = 0.0  # the share by which entry and follow-up are shorter if x = 1


DESIGNS = {
    "delayed entry": Design(500, -0.5, 4),
    "short follow-up": Design(1000, -0.2, 0.4),
    "few events": Design(300, -0.2, 0.4),
    "nobody from the start": Design(500, 0, 4),
    "rare early entry": Design(500, 0, 4, power=3),
    "entry and follow-up depend on x": Design(500, -0.5, 4, earlier=0.6),
    "very unequal weights": Design(500, -0.5, 4, 3.0),
}


def _observe(people: pd.DataFrame, design: Design, generator: np.random.Generator) -> pd.DataFrame:
    place = generator.random(len(people)) ** (1 / design.power)
    entry = np.maximum(design.earliest + (2 - design.earliest) * place, 0)
    factor = 1 - design.earlier * people["x"]
    entry = entry * factor
    end = entry + factor * generator.uniform(0, design.longest, len(people))
    seen = people.assign(
        entry=entry,
        exit=np.minimum(people["life"], end),
        status=people["kind"] * (people["life"] <= end),
    )
    return seen[seen["life"] > entry]


def _incidence(x: Any, time: float) -> Any:
    return 1 - (1 - SHARE * (1 - np.exp(-time))) ** np.exp(BETA * x)


def competing_cohort(design: Design, generator: np.random.Generator) -> Any:
    """The model of Fine and Gray's own simulation."""
    size = 6 * design.n
    x, u = generator.integers(2, size=size), generator.random(size)
    first = u < _incidence(x, np.inf)
    reached = (1 - (1 - u * first) ** np.exp(-BETA * x)) / SHARE
    life = np.where(first, -np.log1p(-reached), generator.exponential(size=size))
    people = pd.DataFrame({"x": x, "life": life, "kind": 2 - first})
    frame = _observe(people, design, generator).head(design.n)
    return ts.LeftTruncated(frame, "entry", "exit", "status", competing_value=2)


def survey(design: Design, generator: np.random.Generator) -> Any:
    """The exposed who die early are the likeliest to be sampled, so the weights are needed."""
    size = int(15 * design.n * design.spread)
    x, idle = generator.integers(2, size=(2, size))
    life = generator.exponential(1 / RATES[x])
    people = pd.DataFrame({"x": x, "idle": idle, "life": life, "kind": 1})
    seen = _observe(people, design, generator)
    score = generator.uniform(-1, 1, len(seen)) + 0.8 * seen["x"] * (seen["life"] < 1.5)
    chance = np.exp(design.spread * score)
    chance = np.minimum(chance * design.n / chance.sum(), 1)
    frame = seen.assign(w=1 / chance)[generator.random(len(seen)) < chance]
    return ts.LeftTruncated(frame, "entry", "exit", "status", sampling_weights="w")


def _within(limits: Any, truth: float) -> bool:
    return bool(limits["lower"].iloc[0] <= truth <= limits["upper"].iloc[0])


def _coefficient(estimator: Callable[..., Any], sample: Any) -> tuple[Any, bool]:
    fit = estimator(sample, "x")
    return fit, _within(fit.conf_int().loc[["x"]], BETA)


def _gompertz(sample: Any, formula: str) -> Any:
    return ts.parametric(sample, formula, "gompertz")


def _start(sample: Any) -> float:
    """A curve is of those who are event-free at the earliest entry, and so is its truth."""
    return float(sample.times["entry"].min())


def _risk(sample: Any) -> tuple[Any, bool]:
    curve, start, x = ts.cumulative_incidence(sample), _start(sample), np.arange(2)
    free = 1 - _incidence(x, start) + (1 - _incidence(x, np.inf)) * np.expm1(-start)
    truth = np.mean(_incidence(x, TIME) - _incidence(x, start)) / free.mean()
    return curve, _within(curve.conf_int(TIME), truth)


def _survival(sample: Any) -> tuple[Any, bool]:
    curve = ts.product_limit(sample)
    truth = np.exp(-RATES * TIME).sum() / np.exp(-RATES * _start(sample)).sum()
    return curve, _within(curve.conf_int(TIME), truth)


def _restricted_mean(sample: Any) -> tuple[Any, bool]:
    curve, alive = ts.product_limit(sample), np.exp(-RATES * _start(sample))
    truth = np.sum((alive - np.exp(-RATES * TIME)) / RATES) / alive.sum()
    return curve, _within(curve.restricted_mean(TIME).to_frame().T, truth)


def _prediction(sample: Any) -> tuple[Any, bool]:
    fit, truth = ts.cox(sample, "x"), np.exp(-RATES[1] * (TIME - _start(sample)))
    return fit, _within(fit.predict_conf_int(pd.DataFrame({"x": [1]}), TIME), truth)


def _accepts(test: Any) -> tuple[Any, bool]:
    return test, test.pvalue >= 0.05


def _checks(design: Design, generator: np.random.Generator) -> Iterator[tuple[str, Check]]:
    if design.spread == 1:
        cohort = competing_cohort(design, generator)
        if not design.earlier:  # otherwise only the curves within groups are estimable
            yield "cumulative incidence", partial(_risk, cohort)
        yield "Fine-Gray", partial(_coefficient, ts.fine_gray, cohort)
    if design.earlier:
        by_x = partial(ts.fine_gray, weights_by="x")
        yield "Fine-Gray, weights by x", partial(_coefficient, by_x, cohort)
        return
    sample = survey(design, generator)
    yield "weighted Cox", partial(_coefficient, ts.cox, sample)
    yield "weighted Gompertz", partial(_coefficient, _gompertz, sample)
    yield "weighted Cox prediction", partial(_prediction, sample)
    yield "weighted curve", partial(_survival, sample)
    yield "weighted restricted mean", partial(_restricted_mean, sample)
    yield "weighted log-rank", lambda: _accepts(ts.logrank_test(sample, "idle"))
    yield "weighted Schoenfeld", lambda: _accepts(ts.cox(sample, "x").proportional_hazards_test())


def study(design: Design, runs: int) -> pd.DataFrame:
    rows = []
    for run in range(runs):
        for method, check in _checks(design, np.random.default_rng(run)):
            try:
                with muted() as notes:
                    result, covers = check()
                rows.append((method, covers, bool(result.notes or notes)))
            except ts.DataError:
                rows.append((method, np.nan, True))
    table = pd.DataFrame(rows, columns=["method", "covers", "flagged"]).astype({"covers": float})
    table["unflagged"] = table["covers"].mask(table["flagged"])
    return table.groupby("method", sort=False).mean()


def main(runs: int = 400) -> None:
    for name, design in DESIGNS.items():
        with muted():
            table = study(design, runs)
        print(f"\n{name}: n = {design.n}, {runs} runs\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
