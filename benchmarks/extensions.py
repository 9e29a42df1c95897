"""Simulations for what the papers do not cover."""

import warnings
from functools import partial
from typing import Any

import pandas as pd

import truncstats as ts
from truncstats import simulation


def rejection(test: Any, sample: Any) -> pd.DataFrame:
    return pd.DataFrame({"estimate": [float(test(sample).pvalue < 0.05)]}, ["rejected"])


def goodness_of_fit(sample: Any) -> Any:
    return ts.least_squares_aft(sample, "w1 + w2").goodness_of_fit(n_boot=100, n_jobs=1)


def size(name: str, design: Any, n: int, test: Any) -> None:
    study = simulation.repeat(design, n, 100, {name: partial(rejection, test)})
    rejected = study.estimates["estimate"]
    print(f"{name} rejects a true model in {rejected.sum():.0f} of {len(rejected)} runs at 5%")


def main() -> None:
    warnings.simplefilter("ignore", ts.TruncstatsWarning)
    design: Any = simulation.CopulaDesign(censored=0.3)
    print("NPMLE at 30% censoring:", simulation.repeat(design, 200, 200))

    design = simulation.ReferralDesign()
    print("Referral design:", simulation.repeat(design, 400, 200))

    design = simulation.AdditiveDesign()
    print("Additive scenario I, default unit:", simulation.repeat(design, 200, 1000))

    design = simulation.ThesisTransformationDesign(censored=0.5)
    fit = partial(ts.transformation_model, formula=design.formula)
    estimators = {"No horizon": fit, **{f"horizon={h}": partial(fit, horizon=h) for h in (1, 2)}}
    print("Horizon:", simulation.repeat(design, 200, 100, estimators))

    hausman = partial(ts.hausman_test, formula="z1 + z2 + z3", n_boot=100, n_jobs=1)
    for model, against in [("M1", "cox"), ("M2", "additive")]:
        design = simulation.SingleIndexDesign(model=model)
        size(f"Hausman against {against}", design, 200, partial(hausman, against=against))
    size("Goodness of fit", simulation.ReferralDesign(), 150, goodness_of_fit)


if __name__ == "__main__":
    main()
