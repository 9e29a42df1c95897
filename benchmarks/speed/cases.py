"""What is timed: each estimator, the data that it gets, and the sizes."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import truncstats as ts
from truncstats import simulation
from truncstats.simulation import cohorts

FORMULA = "x1 + x2 + x3"
HRS_FORMULA = " + ".join(cohorts.HRS_COVARIATES)


class Case(NamedTuple):
    data: Callable[[int], Any]
    run: Callable[[Any], Any]
    sizes: tuple[int, ...]


def cohort(n: int) -> pd.DataFrame:
    """Untied, left-truncated and censored, with three covariates."""
    generator, size = np.random.default_rng(0), 3 * n
    x1, x2, x3 = generator.normal(size=size), generator.random(size), generator.random(size) < 0.5
    life = generator.exponential(size=size) * np.exp(-0.3 * x1 + 0.5 * x2 - 0.2 * x3)
    entry = generator.uniform(0.001, 1, size)
    end = entry + generator.exponential(3, size)
    times = {"entry": entry, "exit": np.minimum(life, end), "event": (life <= end).astype(int)}
    frame = pd.DataFrame(times | {"x1": x1, "x2": x2, "x3": x3.astype(int)})
    return frame[life > entry + 1e-4].query("exit > entry + 1e-4").head(n).reset_index(drop=True)


def build(frame: pd.DataFrame) -> ts.LeftTruncated:
    return ts.LeftTruncated(frame, "entry", "exit", "event")


def left_truncated(n: int) -> ts.LeftTruncated:
    return build(cohort(n))


def competing_cohort(n: int) -> pd.DataFrame:
    """`cohort`, in which a third of the events are of a competing kind, coded 2."""
    frame = cohort(n)
    return frame.assign(event=frame["event"] * (1 + (np.arange(len(frame)) % 3 == 0)))


def build_competing(frame: pd.DataFrame) -> ts.LeftTruncated:
    return ts.LeftTruncated(frame, "entry", "exit", "event", competing_value=2)


def incidence_with_band(frame: pd.DataFrame) -> Any:
    curve = ts.cumulative_incidence(build_competing(frame))
    curve.to_frame()
    return curve


def fine_gray_from_frame(frame: pd.DataFrame) -> Any:
    return ts.fine_gray(build_competing(frame), FORMULA)


def survey_rows(n: int) -> pd.DataFrame:
    """Two rows a subject, with sampling weights."""
    frame = cohort(n // 2).reset_index(names="id").eval("w = 1 + x2")
    middle = (frame["entry"] + frame["exit"]) / 2
    return pd.concat([frame.assign(exit=middle, event=0), frame.assign(entry=middle)])


def survey_cox(frame: pd.DataFrame) -> Any:
    sample = ts.LeftTruncated(frame, "entry", "exit", "event", id="id", sampling_weights="w")
    return ts.cox(sample, FORMULA)


def right_censored(n: int) -> Any:
    return left_truncated(n).ignore_truncation()


def drawn(design: Any, n: int) -> Any:
    return design.draw(n).sample


def shipped(name: str, _: int) -> Any:
    return ts.datasets.load(name)


def hrs_men(_: int) -> Any:
    sample = ts.datasets.load("hrs_like")
    return sample.subset(sample.frame["sex"] == "male")


def curve_with_band(frame: pd.DataFrame) -> Any:
    curve = ts.product_limit(build(frame))
    curve.to_frame()
    return curve


def cox_from_frame(frame: pd.DataFrame) -> Any:
    return ts.cox(build(frame), FORMULA)


def weibull_from_frame(frame: pd.DataFrame) -> Any:
    return ts.parametric(build(frame), FORMULA)


def npmle(sample: Any) -> Any:
    fit = ts.copula_npmle(sample, "frank", bins=1000 if len(sample) > 2500 else None)
    return fit.std_errors


def score_intervals(sample: Any, formula: str) -> Any:
    return ts.rank_aft(sample, formula).conf_int(kind="score")


def scaled(rows: int, *more: int) -> tuple[int, ...]:
    return (rows, 10 * rows, 100 * rows, *more)


def on_formula(estimator: Callable[..., Any], formula: str = FORMULA, **options: Any) -> Any:
    return partial(estimator, formula=formula, **options)


_LARGE = scaled(462, 100_000, 1_000_000)
_aft = partial(drawn, simulation.AftDesign())
_copula = partial(drawn, simulation.CopulaDesign())
_referred = partial(drawn, simulation.ReferralDesign())
_channing, _aids = partial(shipped, "channing"), partial(shipped, "aids")

SCALING = {
    "product_limit": Case(cohort, curve_with_band, _LARGE),
    "logrank_test": Case(left_truncated, partial(ts.logrank_test, by="x3"), _LARGE),
    "quasi_independence_test": Case(left_truncated, ts.quasi_independence_test, _LARGE),
    "verdict": Case(left_truncated, ts.verdict, (462, 100_000, 1_000_000)),
    "verdict, with illness at entry": Case(
        partial(drawn, simulation.AgeingDesign(ill=0.08)), ts.verdict, (462, 100_000, 1_000_000)
    ),
    "concordance": Case(left_truncated, partial(ts.concordance, risk="x1"), _LARGE),
    "cox": Case(cohort, cox_from_frame, scaled(9047, 100_000, 1_000_000)),
    "cox with id and sampling weights": Case(survey_rows, survey_cox, scaled(10_000)),
    "cumulative_incidence": Case(competing_cohort, incidence_with_band, scaled(10_000)),
    "fine_gray": Case(competing_cohort, fine_gray_from_frame, scaled(10_000)),
    "parametric weibull": Case(cohort, weibull_from_frame, scaled(10_000)),
    "parametric gengamma": Case(
        left_truncated, on_formula(ts.parametric, distribution="gengamma"), scaled(462)
    ),
    "parametric referred": Case(
        _referred, on_formula(ts.parametric, "w1 + w2", distribution="lognormal"), scaled(387)
    ),
    "rank_aft": Case(_aft, on_formula(ts.rank_aft, "x"), _LARGE),
    "rank_aft with score intervals": Case(_aft, on_formula(score_intervals, "x"), (100_000,)),
    "quasi_independence_test supremum": Case(
        left_truncated, partial(ts.quasi_independence_test, method="supremum"), (100_000,)
    ),
    "copula_npmle": Case(_copula, npmle, scaled(295, 2000)),
    "copula_moments": Case(_copula, partial(ts.copula_moments, family="clayton"), scaled(295)),
    "additive_hazards conditional": Case(
        left_truncated, on_formula(ts.additive_hazards, method="conditional"), scaled(9047)
    ),
    "additive_hazards combined": Case(
        left_truncated, on_formula(ts.additive_hazards), scaled(9047)
    ),
    "partial_rank": Case(left_truncated, on_formula(ts.partial_rank, n_boot=0), scaled(4323)),
    "least_squares_aft wls": Case(
        _referred, on_formula(ts.least_squares_aft, "w1 + w2"), scaled(387, 10_000)
    ),
    "least_squares_aft buckley_james": Case(
        right_censored,
        on_formula(ts.least_squares_aft, method="buckley_james", n_boot=0),
        scaled(387),
    ),
    "transformation_model": Case(
        _referred, on_formula(ts.transformation_model, "w1 + w2"), scaled(387, 10_000)
    ),
}
_hepatitis, _RISKS = partial(shipped, "hepatitis_like"), "age + hiv + alcohol"
SHIPPED = {
    "rank_aft, Channing": Case(_channing, on_formula(ts.rank_aft, "male"), (462,)),
    "rank_aft with score intervals, Channing": Case(
        _channing, on_formula(score_intervals, "male"), (462,)
    ),
    "rank_aft, 1,000 refits, Channing": Case(
        lambda n: ts.rank_aft(_channing(n), "male"), ts.bootstrap, (462,)
    ),
    "copula_npmle, AIDS": Case(_aids, npmle, (295,)),
    "select_copula, AIDS": Case(_aids, ts.select_copula, (295,)),
    "additive_hazards, HRS-like": Case(
        partial(shipped, "hrs_like"), on_formula(ts.additive_hazards, HRS_FORMULA), (9047,)
    ),
    "partial_rank, HRS-like men": Case(
        hrs_men, on_formula(ts.partial_rank, HRS_FORMULA, n_boot=0), (4323,)
    ),
    "partial_rank, 500 replicates, HRS-like men": Case(
        hrs_men, on_formula(ts.partial_rank, HRS_FORMULA), (4323,)
    ),
    "hausman_test, HRS-like men": Case(hrs_men, on_formula(ts.hausman_test, HRS_FORMULA), (4323,)),
    "parametric weibull, Channing": Case(_channing, on_formula(ts.parametric, "male"), (462,)),
    "select_distribution, Channing": Case(
        _channing, on_formula(ts.select_distribution, "male"), (462,)
    ),
    "parametric lognormal, hepatitis-like": Case(
        _hepatitis, on_formula(ts.parametric, _RISKS, distribution="lognormal"), (387,)
    ),
    "least_squares_aft, hepatitis-like": Case(
        _hepatitis, on_formula(ts.least_squares_aft, _RISKS), (387,)
    ),
    "transformation_model, hepatitis-like": Case(
        _hepatitis, on_formula(ts.transformation_model, _RISKS), (387,)
    ),
}
