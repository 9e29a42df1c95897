"""Coverage and timings of the methods for double truncation, and of the two further Cox models."""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import truncstats as ts
from truncstats.hazards.augmented import augmented_cox
from truncstats.hazards.weighted_cox import weighted_cox
from truncstats.samples.doubly import DoublyTruncated
from truncstats.simulation import DoubleDesign

FORMULA, EFFECTS = DoubleDesign.formula, DoubleDesign(target="effects").truth


def report(title: str, samples: Iterable[Any], estimate: Callable, truth: dict[str, float]) -> Any:
    """``estimate`` gives a fit, or a result and a table of estimates, errors and limits.

    A silent miss is an interval that misses the truth, from a result without a note.
    """
    tables, runs = [], 0
    for sample in samples:
        runs += 1
        try:
            result = estimate(sample)
        except ts.DataError:
            continue
        result, table = result if isinstance(result, tuple) else (result, result.to_frame())
        known = {"truth": list(truth.values()), "noted": bool(result.notes)}
        tables.append(table.loc[list(truth)].assign(**known))
    rows = pd.concat(tables).eval("bias = estimate - truth\ncovered = lower <= truth <= upper")
    table = (
        rows.assign(silent=~rows["covered"] & ~rows["noted"])
        .groupby(level=0, sort=False)
        .agg(
            bias=("bias", "mean"),
            sd=("bias", "std"),
            mean_error=("std_error", "mean"),
            coverage=("covered", "mean"),
            noted=("noted", "mean"),
            silent_miss=("silent", "mean"),
        )
    )
    print(f"\n{title}: {len(tables)} of {runs} fitted\n{table.round(3).to_string()}", flush=True)
    return table


def drawn(design: DoubleDesign, n: int, runs: int) -> Iterable[Any]:
    """Where no curve exists, a user is told to take the largest component."""
    return (design.draw(n, seed).sample.largest_component() for seed in range(runs))


def right_truncated(n: int, seed: int) -> Any:
    """The lives of `DoubleDesign`, with exponential limits."""
    generator = np.random.default_rng(seed)
    people = pd.DataFrame(DoubleDesign()._population(4 * n, generator))
    people["limit"] = 1.5 * people["_closing"]
    return ts.RightTruncated(people.query("life <= limit").head(n), "life", "limit")


def prevalent(n: int, seed: int, follow_up: float = 1.0, confounding: float = 0.0) -> Any:
    """The same lives, with exponential entry and uniform follow-up of up to ``follow_up``."""
    generator = np.random.default_rng(seed)
    people = pd.DataFrame(DoubleDesign()._population(6 * n, generator))
    people["entry"] = people["_closing"] * np.exp(confounding * people["z1"])
    end = people["entry"] + generator.uniform(0, follow_up, len(people))
    people = people.assign(exit=np.minimum(people["life"], end), event=people["life"] <= end)
    return ts.LeftTruncated(people.query("life > entry").head(n), "entry", "exit", "event")


def curve() -> None:
    nodes, widths = np.polynomial.legendre.leggauss(20)
    risks = np.exp(np.add.outer([0, EFFECTS["z1"]], EFFECTS["z2"] * nodes))
    truth = {t: np.sum(np.exp(-risks * t**2) @ widths) / 4 for t in (0.4, 0.7, 1.1)}

    def estimate(sample: Any) -> tuple[Any, pd.DataFrame]:
        fitted = ts.product_limit(sample).with_bootstrap(n_jobs=1)
        return fitted, fitted.table_at(list(truth)).rename(columns={"survival": "estimate"})

    for hidden in (0.5, 0.7):
        samples = drawn(DoubleDesign(truncated=hidden), 200, 300)
        report(f"Curve, n = 200, {hidden:.0%} hidden", samples, estimate, truth)


def weighted() -> None:
    fit = partial(weighted_cox, formula=FORMULA)
    for n, hidden in [(100, 0.5), (400, 0.5), (400, 0.8)]:
        samples = drawn(DoubleDesign(truncated=hidden), n, 500)
        report(f"Weighted Cox, double, n = {n}, {hidden:.0%} hidden", samples, fit, EFFECTS)
    samples = map(partial(right_truncated, 400), range(500))
    report("Weighted Cox, right, n = 400", samples, fit, EFFECTS)


def augmented() -> None:
    for follow_up in (1.0, 0.25):
        samples = [prevalent(300, seed, follow_up) for seed in range(1000)]
        censored = 1 - np.mean([sample.n_events for sample in samples]) / 300
        own, usual = (
            report(f"{name}, n = 300, {censored:.0%} censored", samples, fit, EFFECTS)
            for name, fit in [
                ("Augmented Cox", partial(augmented_cox, formula=FORMULA)),
                ("Partial likelihood", partial(ts.cox, formula=FORMULA)),
            ]
        )
        print("Variance ratio:", ((usual["sd"] / own["sd"]) ** 2).round(2).to_dict())


def failures() -> None:
    fit = partial(weighted_cox, formula=FORMULA)
    for tau in (0.3, -0.3):
        report(f"Weighted Cox, tau = {tau}", drawn(DoubleDesign(tau=tau), 400, 300), fit, EFFECTS)
    for horizon in (1.2, 0.8):
        samples = drawn(DoubleDesign(horizon=horizon), 400, 300)
        report(f"Weighted Cox, no window past {horizon}", samples, fit, EFFECTS)
    samples = (prevalent(300, seed, confounding=-1.5) for seed in range(300))
    fit = partial(augmented_cox, formula=FORMULA)
    report("Augmented Cox, entry depends on z1", samples, fit, EFFECTS)


def varied_widths(n: int, seed: int) -> Any:
    generator = np.random.default_rng(seed)
    life, lower = generator.weibull(2, 9 * n), generator.uniform(-1, 2, 9 * n)
    frame = pd.DataFrame({"t": life, "l": lower, "u": lower + generator.uniform(0.5, 2, 9 * n)})
    return DoublyTruncated(frame.query("l <= t <= u").head(n), "t", "l", "u")


def tests() -> None:
    studies = {
        "independent, one width": drawn(DoubleDesign(), 200, 1000),
        "independent, varied widths": map(partial(varied_widths, 200), range(1000)),
        "tau = 0.3": drawn(DoubleDesign(tau=0.3), 200, 300),
    }
    for name, samples in studies.items():
        rejected = np.mean([ts.quasi_independence_test(s).pvalue < 0.05 for s in samples])
        print(f"Kendall's test, n = 200, {name}: rejects in {rejected:.3f}", flush=True)
    whole = (DoubleDesign().draw(300, seed).sample for seed in range(1800))
    fits = [ts.parametric(sample, FORMULA) for sample in whole]
    truth = {name: -effect / 2 for name, effect in EFFECTS.items()} | {"sigma": 0.5}
    report("Weibull model, n = 300", fits, lambda fit: fit, truth)
    rejected = np.mean([fit.goodness_of_fit().pvalue < 0.05 for fit in fits])
    print(f"Its test of fit rejects in {rejected:.3f}")


def timings() -> None:
    def double(n: int) -> Any:
        return DoubleDesign().draw(n).sample.largest_component()

    hrs = partial(augmented_cox, formula=list(ts.datasets.info("hrs_like").covariates))
    weighted_fit, augmented_fit = (
        partial(f, formula=FORMULA) for f in (weighted_cox, augmented_cox)
    )
    cases = [
        ("curve", ts.product_limit, double(4000), 9),
        ("curve", ts.product_limit, double(100_000), 3),
        ("curve", ts.product_limit, double(1_000_000), 1),
        (
            "band",
            lambda s: ts.product_limit(s).with_bootstrap(n_jobs=1).conf_int(),
            double(4000),
            1,
        ),
        ("test", ts.quasi_independence_test, double(400), 9),
        ("test", ts.quasi_independence_test, double(100_000), 1),
        ("weighted Cox, double", weighted_fit, double(100_000), 1),
        ("weighted Cox, right", weighted_fit, right_truncated(100_000, 0), 1),
        ("augmented Cox", augmented_fit, prevalent(400, 0), 9),
        ("augmented Cox, hrs_like", hrs, ts.datasets.load("hrs_like"), 1),
    ]
    for name, run, sample, repeats in cases:
        if repeats > 1 or "Cox" in name:  # compiles the kernels
            few = sample.subset(np.arange(len(sample)) < 400)
            run(few.largest_component() if isinstance(few, DoublyTruncated) else few)
        clocks = []
        for _ in range(repeats):
            before = np.array([time.perf_counter(), time.process_time()])
            run(sample)
            clocks.append([time.perf_counter(), time.process_time()] - before)
        wall, cpu = np.median(clocks, axis=0)
        line = f"{name}, {len(sample):,} rows: {wall:.4f} s ({cpu:.4f} s of CPU)"
        if name == "curve":
            tracemalloc.start()
            run(sample)
            line += f", {tracemalloc.get_traced_memory()[1] / len(sample):.0f} bytes a row"
            tracemalloc.stop()
        print(line, flush=True)


STUDIES = {s.__name__: s for s in (curve, weighted, augmented, failures, tests, timings)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; by default all")
    warnings.simplefilter("ignore", ts.TruncstatsWarning)
    with ts.Progress():
        for name in parser.parse_args().studies or STUDIES:
            STUDIES[name]()


if __name__ == "__main__":
    main()
