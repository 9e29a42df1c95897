"""Simulations of the parametric models, and the error of the polar estimator's shared rays."""

import argparse
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import integrate, stats

import truncstats as ts
from truncstats import simulation
from truncstats.referral import observed_pairs, weights
from truncstats.simulation import cohorts

TIMES = ["referral", "limit", "exit"]
# Each is the law of T at x = 0, and whether x = 1 multiplies the hazard in place of the time.
LAWS = {
    "weibull": (stats.weibull_min(2), False),
    "gompertz": (stats.gompertz(0.3, scale=0.7), True),
    "lognormal": (stats.lognorm(0.6), False),
    "loglogistic": (stats.fisk(3), False),
    "gengamma": (stats.gengamma(3, 1.2, scale=0.4), False),
    "spline": (stats.weibull_min(2), True),
}


def report(title: str, samples: Iterable[Any], estimate: Callable, truth: dict[str, float]) -> None:
    """``estimate`` gives a fit, or a fit and a table with the columns estimate, lower and upper."""
    tables, noted, runs = [], 0, 0
    for sample in samples:
        runs += 1
        try:
            fit = estimate(sample)
        except ts.DataError:
            continue
        fit, table = fit if isinstance(fit, tuple) else (fit, fit.to_frame())
        noted += bool(fit.notes)
        if fit.converged:
            tables.append(table.loc[list(truth)].assign(truth=list(truth.values())))
    print(f"\n{title}: {len(tables)} of {runs} fitted, {noted} with a note")
    rows = pd.concat(tables).eval("bias = estimate - truth\ncovered = lower <= truth <= upper")
    columns = {"bias": ("bias", "mean"), "sd": ("bias", "std"), "coverage": ("covered", "mean")}
    print(rows.groupby(level=0, sort=False).agg(**columns).round(4), flush=True)


def referred(frame: pd.DataFrame) -> ts.Referred:
    return ts.Referred(frame, *TIMES, "event")


def naive(sample: Any, formula: str) -> Any:
    return ts.parametric(sample.ignore_truncation(), formula, "lognormal")


def estimators(formula: str, *families: str) -> dict[str, Callable]:
    joint = {name: partial(ts.parametric, formula=formula, distribution=name) for name in families}
    return joint | {
        "weighted least squares": partial(ts.least_squares_aft, formula=formula),
        "naive log-normal": partial(naive, formula=formula),
    }


def hepatitis() -> None:
    samples = [referred(cohorts.hepatitis_like(seed)) for seed in range(1, 201)]
    fits = estimators("age + hiv + alcohol", "lognormal", "weibull", "loglogistic")
    for name, fit in fits.items():
        report(f"Hepatitis, {name}", samples, fit, cohorts.HEPATITIS_COEFFICIENTS)


def wrong_models() -> None:
    """Events before their referral, which the joint model refuses, are dropped for every fit."""
    designs = {"ReferralDesign": simulation.ReferralDesign()}
    designs |= {f"Thesis scenario {k}": simulation.ThesisAftDesign(scenario=k) for k in (1, 2, 3)}
    for label, design in designs.items():
        frames = [design.draw(400, seed).sample.frame for seed in range(100)]
        samples = [referred(frame.query("event == 0 or referral < exit")) for frame in frames]
        print(f"\n{label}: {1 - np.mean([len(s) for s in samples]) / 400:.2%} of rows dropped")
        for name, fit in estimators(design.formula, "lognormal").items():
            report(f"{label}, {name}", samples, fit, design.truth)


def drawn(name: str, side: str, seed: int) -> Any:
    (law, on_hazard), generator = LAWS[name], np.random.default_rng(seed)
    x, survival = generator.integers(2, size=3000), generator.random(3000)
    life = (
        law.isf(survival ** np.exp(-0.5 * x)) if on_hazard else law.isf(survival) * np.exp(0.5 * x)
    )
    if side == "right":
        frame = pd.DataFrame({"x": x, "time": life, "limit": generator.uniform(0, 6, 3000)})
        return ts.RightTruncated(frame.query("time <= limit").head(400), "time", "limit")
    entry = generator.uniform(0, 1.2, 3000)
    end = entry + generator.uniform(0, 2, 3000)
    frame = pd.DataFrame(
        {"x": x, "entry": entry, "exit": np.minimum(life, end), "event": life <= end}
    )
    return ts.LeftTruncated(frame[life > entry].head(400), "entry", "exit", "event")


def summaries(name: str, sample: Any) -> tuple[Any, pd.DataFrame]:
    fit = ts.parametric(sample, "x", name)
    curve, columns = fit.curve({"x": 0}), ["estimate", "lower", "upper"]
    rows = {
        "x": fit.to_frame().loc["x", columns].tolist(),
        "survival": [curve.survival(1), *curve.conf_int(1).iloc[0]],
        "hazard": [curve.hazard(1), *curve.hazard_conf_int(1).iloc[0]],
        "median": [curve.quantile(0.5), *curve.quantile_conf_int()],
        "restricted mean": curve.restricted_mean(1.5)[columns].tolist(),
    }
    return fit, pd.DataFrame(rows, columns).T


def coverage() -> None:
    for name, (law, _) in LAWS.items():
        truth = {"x": 0.5, "survival": law.sf(1), "hazard": law.pdf(1) / law.sf(1)}
        truth |= {"median": law.median(), "restricted mean": integrate.quad(law.sf, 0, 1.5)[0]}
        for side in ("left", "right"):
            samples = map(partial(drawn, name, side), range(200))
            report(f"{name}, {side}-truncated", samples, partial(summaries, name), truth)


def shared_rays() -> None:
    draw = simulation.ReferralDesign().draw
    sources = {
        "ReferralDesign": (lambda n, seed: draw(n, seed).sample.frame, "w1 + w2"),
        "hepatitis": (lambda n, seed: cohorts.hepatitis_like(seed, n), "age + hiv + alcohol"),
    }
    cases = [
        (ts.least_squares_aft, weights, 10_000),
        (ts.transformation_model, observed_pairs, 700),
    ]
    for estimator, module, n in cases:
        for label, (frame, formula) in sources.items():
            gaps = []
            for seed in range(3):
                shared = estimator(sample := referred(frame(n, seed)), formula)
                with patch.object(module, "EXACT_ROWS", n):
                    exact = estimator(sample, formula)
                moved = (shared.params - exact.params) / exact.std_errors
                gaps.append(
                    [moved.abs().max(), (shared.std_errors / exact.std_errors - 1).abs().max()]
                )
            moved, widened = np.max(gaps, axis=0)
            print(
                f"{estimator.__name__}, {label}, {n:,} rows: estimates move by at most "
                f"{moved:.3f} standard errors, and those by {widened:.1%}",
                flush=True,
            )


STUDIES = {study.__name__: study for study in (hepatitis, wrong_models, coverage, shared_rays)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; by default all")
    warnings.simplefilter("ignore", ts.TruncstatsWarning)
    with ts.Progress():
        for name in parser.parse_args().studies or STUDIES:
            STUDIES[name]()


if __name__ == "__main__":
    main()
