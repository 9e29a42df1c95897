"""Simulations of what we say about dependence: python -m benchmarks.dependence [STUDY ...]"""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import truncstats as ts
from benchmarks.strangers import KINDS, stranger
from truncstats.errors import muted
from truncstats.simulation import AgeingDesign, CopulaDesign

RUNS = 200
CHANNING_LIKE = {"follow_up": (0, 11.4), "completing": 0.45}


def shares(outcome: Callable[[int], dict[str, Any]], runs: int = RUNS) -> pd.Series:
    return pd.DataFrame([outcome(seed) for seed in range(runs)]).astype(float).mean()


def show(rows: dict[str, pd.Series]) -> None:
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3f}".format), end="\n\n", flush=True)


def score_intervals() -> None:
    def study(design: AgeingDesign, n: int) -> pd.Series:
        truth = pd.Series(design.truth)

        def covers(limits: pd.DataFrame) -> pd.Series:
            return (limits["lower"] <= truth) & (truth <= limits["upper"])

        def outcome(seed: int) -> dict[str, Any]:
            fit = design.estimators["Dependent"](design.draw(n, seed).sample)
            limits = fit.conf_int(kind="score")
            wald, score = covers(fit.conf_int()), covers(limits)
            return {
                "Wald covers gamma": wald.iloc[-1],
                "Wald misses, no note": not wald.iloc[-1] and not fit.notes,
                "note": bool(fit.notes),
                "score covers gamma": score.iloc[-1],
                "score covers beta": score.iloc[:-1].mean(),
                "gamma unbounded": np.isinf(limits["lower"].iloc[-1]),
            }

        return shares(outcome, 2 * RUNS if n < 1000 else RUNS)

    designs = {
        "20 years": (AgeingDesign(follow_up=(20, 20)), 462),
        "Channing-like": (AgeingDesign(gamma=0.25, **CHANNING_LIKE), 462),
        "5 years": (AgeingDesign(follow_up=(5, 5)), 462),
        "3 to 6 years": (AgeingDesign(follow_up=(3, 6)), 462),
        "3 to 6 years, n = 3,000": (AgeingDesign(follow_up=(3, 6)), 3000),
        "three covariates": (AgeingDesign(gamma=0.25, follow_up=(20, 20), covariates=3), 462),
    }
    show({name: study(*arguments) for name, arguments in designs.items()})


def u_shaped(n: int, seed: int) -> Any:
    generator = np.random.default_rng(seed)
    entry = generator.uniform(0, 3, 4 * n)
    life = 2.8 + 0.7 * (entry - 1.5) ** 2 + generator.normal(0, 0.6, 4 * n)
    frame = pd.DataFrame({"entry": entry, "exit": life}).query("entry < exit").head(n)
    return ts.LeftTruncated(frame, "entry", "exit")


def confounded(n: int, seed: int) -> Any:
    """Smokers enter earlier and die sooner; given smoking, entry says nothing."""
    generator = np.random.default_rng(seed)
    smoker = generator.integers(2, size=6 * n)
    entry = generator.uniform(0, 1, 6 * n) + 0.6 * (1 - smoker)
    life = generator.weibull(1.5, 6 * n) * 2.5 * np.exp(-0.9 * smoker)
    end = entry + generator.uniform(1, 5, 6 * n)
    columns = {"entry": entry, "exit": np.minimum(life, end), "event": life <= end}
    frame = pd.DataFrame(columns | {"smoker": smoker, "noise": generator.normal(size=6 * n)})
    return ts.LeftTruncated(frame[entry < life].head(n), "entry", "exit", "event")


def drawing(design: Any, n: int) -> Callable[[int], Any]:
    return lambda seed: design.draw(n, seed).sample


INDEPENDENT = {
    "Channing-like, n = 250": drawing(AgeingDesign(**CHANNING_LIKE), 250),
    "5 years, n = 462": drawing(AgeingDesign(), 462),
    "Uncensored exponentials, n = 120": drawing(CopulaDesign(tau=0), 120),
}


def supremum() -> None:
    def study(draw: Callable[[int], Any], adjust: str | None = None) -> pd.Series:
        def outcome(seed: int) -> dict[str, Any]:
            sample = draw(seed)
            test = ts.quasi_independence_test(sample, "supremum", adjust, 200, seed, n_jobs=1)
            kendall = ts.quasi_independence_test(sample)
            return {"supremum": test.pvalue < 0.05, "Kendall": kendall.pvalue < 0.05}

        return shares(outcome, 5 * RUNS)

    rows = {name: study(draw) for name, draw in INDEPENDENT.items()}
    rows["Confounded, n = 400"] = study(partial(confounded, 400))
    rows["The same, adjusted"] = study(partial(confounded, 400), "smoker")
    show(rows | {"U-shaped, n = 150": study(partial(u_shaped, 150))})


def search() -> None:
    def study(draw: Callable[[int], Any]) -> pd.Series:
        def outcome(seed: int) -> dict[str, Any]:
            selection = ts.select_copula(draw(seed))
            return {
                "paper's rule": selection.best is not selection.independence,
                "pvalue": selection.pvalue < 0.05,
            }

        return shares(outcome)

    designs = INDEPENDENT | {"Frank, tau 0.35, n = 120": drawing(CopulaDesign(tau=0.35), 120)}
    show({name: study(draw) for name, draw in designs.items()})


def goodness_of_fit() -> None:
    def study(design: Any, n: int, *fitted: str) -> pd.Series:
        def outcome(seed: int) -> dict[str, Any]:
            fit = ts.copula_npmle(design.draw(n, seed).sample, *fitted, bins=40)
            return {"rejected": fit.converged and fit.goodness_of_fit(59, seed, 1).pvalue <= 0.05}

        return shares(outcome)

    clayton = CopulaDesign(family="clayton", form="regular", tau=0.5, censored=0.2)
    show(
        {
            "Frank, fitted as Frank": study(CopulaDesign(tau=0.4, censored=0.3), 200, "frank"),
            "Regular Clayton, as itself": study(clayton, 400, "clayton", "regular"),
            "Regular Clayton, as Frank": study(clayton, 400, "frank"),
            "Regular Clayton, as survival Clayton": study(clayton, 400, "clayton", "survival"),
        }
    )


def _judged(kind: str, seed: int) -> dict[str, Any]:
    frame, whole = stranger(kind, seed)
    with muted():
        sample = ts.LeftTruncated(frame, "entry", "exit", "event")
        verdict = ts.verdict(sample)
        row = {"kind": kind, "whole": whole, "events": sample.n_events, "cause": str(verdict.cause)}
        row |= {"rejected": verdict.dependent, "copula": verdict.models[0] == "copula_npmle"}
        if kind == "independent" and whole:
            rounded = ts.LeftTruncated(frame, "entry", "exit", "event", rounded=True)
            row |= _rejections(sample, "") | _rejections(rounded, ", rounded")
    return row


def _rejections(sample: Any, suffix: str) -> dict[str, float]:
    tests = {
        "Kendall": ts.quasi_independence_test,
        "supremum": partial(ts.quasi_independence_test, method="supremum", n_boot=200, n_jobs=1),
        "since entry": ts.hazard_since_entry,
        "Frank": partial(ts.copula_npmle, family="frank"),
    }
    found = {}
    for name, test in tests.items():
        with suppress(ts.DataError):
            found[name + suffix] = float(test(sample).pvalue < 0.05)
    return found


def verdicts() -> None:
    """The thresholds were chosen on the seeds below 300, so these are others."""
    sizes = dict.fromkeys(KINDS, 300) | {"independent": 800, "copula": 500}
    rows = [_judged(kind, seed) for kind in KINDS for seed in range(2000, 2000 + sizes[kind])]
    table = pd.DataFrame(rows)
    designs = [table.kind, table.whole]
    by_design = table.groupby(designs)
    summary = by_design[["rejected", "copula"]].mean().assign(cohorts=by_design.size())
    show(dict(summary.join(pd.crosstab(designs, table.cause, normalize="index")).iterrows()))
    copulas = table[table.kind == "copula"]
    by_events = copulas.groupby(pd.cut(copulas.events, [0, 100, 200, 400]), observed=True)
    print(by_events[["rejected", "copula"]].agg(["mean", "size"]), end="\n\n")
    show({"Independent, in whole units": table.iloc[:, 6:].mean()})


def known_designs() -> None:
    def study(draw: Callable[[int], Any]) -> pd.Series:
        def outcome(seed: int) -> dict[str, Any]:
            verdict = ts.verdict(draw(seed))
            copula = verdict.models[0] == "copula_npmle"
            return {"copula": copula, "early events": verdict.cause == "early events"}

        return shares(outcome)

    designs = {
        "8% enrol ill, n = 1,000": drawing(AgeingDesign(ill=0.08, follow_up=(5, 20)), 1000),
        "Frank, tau 0.35, n = 400": drawing(CopulaDesign(tau=0.35, censored=0.3), 400),
        "Frank, tau -0.35, n = 400": drawing(CopulaDesign(tau=-0.35, censored=0.3), 400),
    }
    show({name: study(draw) for name, draw in designs.items()})


def coarse_rank_aft() -> None:
    rows = []
    for frame, whole in (stranger("independent", seed) for seed in range(2000, 2800)):
        if whole:
            shifted = frame.assign(entry=frame.entry + 1, exit=frame.exit + 1).head(1500)
            fit = ts.rank_aft(ts.LeftTruncated(shifted, "entry", "exit", "event"), "x")
            noted = any(note.code == "coarse-times" for note in fit._shown_notes)
            rows.append({"noted": noted, "rejected": fit.score_pvalues.iloc[-1] < 0.05})
    print(pd.DataFrame(rows).groupby("noted").rejected.agg(["mean", "size"]), end="\n\n")


def whole_years() -> None:
    def study(n: int, follow_up: tuple[float, float]) -> pd.Series:
        def outcome(seed: int) -> dict[str, Any]:
            random = np.random.default_rng(seed)
            entry = random.uniform(65, 90, 4 * n)
            life = np.log1p(random.exponential(size=4 * n) * 0.1 / 2e-5) / 0.1
            end = entry + random.uniform(*follow_up, 4 * n)
            times = {"entry": np.floor(entry), "exit": np.floor(np.minimum(life, end))}
            frame = pd.DataFrame(times | {"event": life <= end})[entry < life].head(n)
            plain, rounded = (
                ts.LeftTruncated(frame, "entry", "exit", "event", rounded=r) for r in (False, True)
            )
            copula = {"verdict leads with a copula": ts.verdict(plain).models[0] == "copula_npmle"}
            return _rejections(plain, "") | _rejections(rounded, ", rounded") | copula

        return shares(outcome)

    designs = [(1000, (5, 5)), (1000, (4, 14)), (3000, (5, 5))]
    show({str(design): study(*design) for design in designs})


_ADVICE = [known_designs, whole_years, coarse_rank_aft]
STUDIES = {
    study.__name__: study
    for study in [score_intervals, supremum, search, goodness_of_fit, verdicts, *_ADVICE]
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TruncstatsWarning)
    with ts.Progress():
        for name in sys.argv[1:] or STUDIES:
            STUDIES[name]()
