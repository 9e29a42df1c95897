"""Coverage of the 95% intervals of adjusted curves, of their differences, and of effects.

Run as ``python -m benchmarks.adjusted [runs] [part of a design's name]``. The data are simulated.
A run is flagged if its curves have a note; "unflagged" is the lowest coverage among the others.
``python -m benchmarks.adjusted timings`` times the curves, and the splitting of follow-up.
"""

import sys
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import truncstats as ts
from truncstats.errors import muted

Generator = np.random.Generator


class Design(NamedTuple):
    """The curves are read at ``time``, for those who are event-free at ``given``."""

    cohort: Callable[..., pd.DataFrame]  # everyone, whether or not they live to enter
    risk: Callable[[Any, Any, float], Any]  # of the event by a time, from z and a
    free: Callable[[Any, Any, float], Any]  # the chance of no event of any kind by then
    fit: Callable[[Any], Any]
    given: float | None
    time: float
    n: int = 1000
    roles: tuple[tuple[str, Any], ...] = ()


def people(generator: Generator, size: int) -> pd.DataFrame:
    """z confounds a."""
    z = generator.normal(size=size)
    return pd.DataFrame({"z": z, "a": 1 * (generator.random(size) < 1 / (1 + np.exp(-z)))})


def _followed(frame: pd.DataFrame, life: Any, entry: Any, length: Any, kind: Any = 1) -> Any:
    end = entry + length
    return frame.assign(entry=entry, exit=np.minimum(life, end), event=kind * (life <= end))


def _ageing(slope: float, n: int, fit: Callable[[Any], Any], given: float = 65) -> Design:
    def rate(z: Any, a: Any) -> Any:
        return 2e-5 * np.exp(slope * z + 0.4 * a)

    def free(z: Any, a: Any, time: float) -> Any:
        return np.exp(-rate(z, a) * np.expm1(0.1 * time) / 0.1)

    def cohort(generator: Generator, size: int) -> pd.DataFrame:
        frame = people(generator, size)
        life = np.log1p(0.1 * generator.exponential(size=size) / rate(frame.z, frame.a)) / 0.1
        entry, length = generator.uniform(60, 95, size), generator.uniform(5, 20, size)
        return _followed(frame, life, entry, length)

    return Design(cohort, lambda z, a, time: 1 - free(z, a, time), free, fit, given, 85, n)


def _in_whole_years(design: Design) -> Design:
    """Someone recorded as event-free at 65 has reached their 66th birthday."""

    def cohort(generator: Generator, size: int) -> pd.DataFrame:
        frame = design.cohort(generator, size)
        return frame.assign(entry=frame["entry"] // 1, exit=frame["exit"] // 1)

    return design._replace(
        cohort=cohort,
        risk=lambda z, a, time: design.risk(z, a, time + 1),
        free=lambda z, a, time: design.free(z, a, time + 1),
        roles=(("rounded", True),),
    )


def _prevalent(
    fit: Callable[[Any], Any], delayed: bool = True, survey: bool = False, slope: float = 0.5
) -> Design:
    """Time since onset, with an interaction. A quarter enter at onset, and times are tied."""

    def scale(z: Any, a: Any) -> Any:
        return 4 * np.exp(-slope * z - 0.3 * a + 0.3 * z * a)

    def free(z: Any, a: Any, time: float) -> Any:
        return np.exp(-((time / scale(z, a)) ** 1.3))

    def cohort(generator: Generator, size: int) -> pd.DataFrame:
        frame = people(generator, size)
        life = np.ceil(50 * scale(frame.z, frame.a) * generator.weibull(1.3, size)) / 50
        entry = np.maximum(generator.uniform(-2, 6, size), 0).round(1) * delayed
        frame = _followed(frame, life, entry, generator.uniform(1, 7, size).round(1))
        chance = np.where(frame.event == 1, 1, 0.3 + 0.3 * frame.a) if survey else np.ones(size)
        return frame.assign(w=1 / chance)[generator.random(size) < chance]

    roles = (("sampling_weights", "w"),) if survey else ()
    return Design(cohort, lambda z, a, time: 1 - free(z, a, time), free, fit, None, 3, 400, roles)


def _competing() -> Design:
    """The model of Fine and Gray's own simulation, with delayed entry."""

    def risk(z: Any, a: Any, time: float) -> Any:
        return 1 - (1 - 0.4 * (1 - np.exp(-time))) ** np.exp(0.5 * z + 0.5 * a)

    def free(z: Any, a: Any, time: float) -> Any:
        other = (1 - risk(z, a, np.inf)) * -np.expm1(-time * np.exp(0.4 * z))
        return 1 - risk(z, a, time) - other

    def cohort(generator: Generator, size: int) -> pd.DataFrame:
        frame, u = people(generator, size), generator.random(size)
        first = u < risk(frame.z, frame.a, np.inf)
        reached = (1 - (1 - u * first) ** np.exp(-0.5 * frame.z - 0.5 * frame.a)) / 0.4
        other = generator.exponential(np.exp(-0.4 * frame.z))
        life = np.where(first, -np.log1p(-reached), other)
        entry = np.maximum(generator.uniform(-0.5, 2, size), 0)
        return _followed(frame, life, entry, generator.uniform(0, 4, size), 2 - first)

    fit = partial(ts.fine_gray, formula="a + z")
    return Design(cohort, risk, free, fit, None, 1, 600, (("competing_value", 2),))


_COX, _INTERACTION = partial(ts.cox, formula="a + z"), partial(ts.cox, formula="a * z")
DESIGNS = {
    "ageing, Cox": _ageing(0.9, 1000, _COX),
    "ageing, stratified Cox": _ageing(0.9, 1000, partial(ts.cox, formula="z", strata="a")),
    "ageing, Gompertz": _ageing(
        0.9, 1000, partial(ts.parametric, formula="a + z", distribution="gompertz")
    ),
    "ageing, in whole years": _in_whole_years(_ageing(0.9, 1000, _COX)),
    "prevalent cases, Cox": _prevalent(_INTERACTION),
    "prevalent cases, sampling weights": _prevalent(_INTERACTION, survey=True),
    "no delayed entry": _prevalent(_INTERACTION, delayed=False),
    "competing events, Fine-Gray": _competing(),
    "strong covariate": _ageing(1.5, 1000, _COX),
    "very strong covariate": _ageing(2.5, 1000, _COX),
    "strong covariate, 200 subjects": _ageing(1.5, 200, _COX),
    "strong covariate, prevalent cases": _prevalent(_INTERACTION, slope=1.5),
}


def truth(design: Design) -> np.ndarray:
    """The risk at a = 0 and at a = 1, and their difference, by Gauss's rule over z."""
    z, weight = np.polynomial.hermite_e.hermegauss(120)
    given, exposed = design.given or 0, 1 / (1 + np.exp(-z))
    weight = weight * (
        (1 - exposed) * design.free(z, 0, given) + exposed * design.free(z, 1, given)
    )
    risks = []
    for a in (0, 1):
        later = design.risk(z, a, design.time) - design.risk(z, a, given)
        free = design.free(z, a, given)
        risks.append(weight @ np.where(free > 1e-12, later / np.maximum(free, 1e-12), 1))
    return np.append(risks, np.diff(risks)) / weight.sum()


def draw(design: Design, seed: int) -> Any:
    frame = design.cohort(np.random.default_rng([25, seed]), 12 * design.n)
    seen = frame[frame["exit"] > frame["entry"]].head(design.n)
    return ts.LeftTruncated(seen, "entry", "exit", "event", **dict(design.roles))


def run(design: Design, seed: int) -> dict[str, Any]:
    with muted():
        curves = design.fit(draw(design, seed)).adjusted_curves("a", design.given)
        gap = curves.difference(design.time).iloc[0]
    limits = [curve.conf_int(design.time, kind="cdf").iloc[0] for curve in curves.values()]
    covered = {
        name: row["lower"] <= true <= row["upper"]
        for name, row, true in zip(COVERED, [*limits, gap], truth(design), strict=True)
    }
    return {"mean": curves[0].cdf(design.time), **covered, "flagged": bool(curves.notes)}


COVERED = ["a = 0", "a = 1", "difference"]


def _other_intervals(seed: int) -> dict[str, bool]:
    """An effect under an interaction, and the difference of two product-limit curves."""
    design = DESIGNS["prevalent cases, Cox"]
    sample, (z, weight) = draw(design, seed), np.polynomial.hermite_e.hermegauss(120)
    shares = [weight / (1 + np.exp(sign * z)) for sign in (1, -1)]
    risks = [np.average(design.risk(z, a, design.time), weights=shares[a]) for a in (0, 1)]
    with muted():
        effect = design.fit(sample).effect("a", at={"z": 0.5}).to_frame().iloc[0]
        gap = ts.product_limit(sample, by="a").difference(design.time).iloc[0]
    return {
        "effect of a at z = 0.5": effect["lower"] <= 1.3 * 0.15 <= effect["upper"],
        "difference of product-limit curves": gap["lower"] <= risks[1] - risks[0] <= gap["upper"],
    }


def _seconds(task: Callable[[], Any]) -> float:
    """Processor time: the median of five runs, after one that warms up."""
    return float(np.median(timeit.repeat(task, timer=process_time, repeat=6, number=1)[1:]))


def _peak_megabytes(task: Callable[[], Any]) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def timings() -> None:
    """The curves are timed with their bands, and without the fit."""
    hrs, formula = ts.datasets.load("hrs_like"), "csmok + ssmok + ledu + medu + bmi_a + bmi_a2"
    tasks: dict[str, Callable[[], Any]] = {
        f"{name}, hrs_like": partial(fit(hrs, formula).adjusted_curves, "csmok", 55)
        for name, fit in [("Cox", ts.cox), ("Weibull", ts.parametric)]
    }
    for name in ("ageing, Cox", "ageing, Gompertz", "competing events, Fine-Gray"):
        for rows in (10_000, 100_000):
            fit = (design := DESIGNS[name]._replace(n=rows)).fit(draw(design, 0))
            tasks[f"{name}, {rows:,} rows"] = partial(fit.adjusted_curves, "a", design.given)
    large = draw(DESIGNS["ageing, Cox"]._replace(n=1_000_000), 0)
    tasks["split, 1,000,000 rows"] = partial(large.split, [70, 75, 80, 85])
    tasks["split since entry, 1,000,000 rows"] = partial(large.split, [1, 2, 5, 10], True)
    for name, task in tasks.items():
        print(name, f"{_seconds(task):.2f} s", f"{_peak_megabytes(task):.0f} MB", sep="\t")


def main() -> None:
    if sys.argv[1:] == ["timings"]:
        with muted():
            timings()
        return
    runs, only = int(sys.argv[1]) if len(sys.argv) > 1 else 400, "".join(sys.argv[2:3])
    print("design", "truth", "mean", *COVERED, "flagged", "unflagged", sep="\t")
    with ts.Progress():
        for name, design in DESIGNS.items():
            if only in name:
                table = pd.DataFrame([run(design, seed) for seed in range(runs)])
                unflagged = table.loc[~table["flagged"], COVERED].mean().min()
                figures = [truth(design)[0], *table.mean(), unflagged]
                print(name, *(f"{figure:.3f}" for figure in figures), sep="\t", flush=True)
        if not only:
            print(pd.DataFrame(map(_other_intervals, range(runs))).mean().to_string())


if __name__ == "__main__":
    main()
