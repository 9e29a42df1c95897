"""One Python peer on one file: peer.py PACKAGE TASK FILE. Prints the seconds, then the answer.

It runs in an environment of its own, because the peers pin other versions of pandas.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import lifelines
import numpy as np
import pandas as pd
from sksurv.nonparametric import kaplan_meier_estimator
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

COVARIATES, TIMES = ["x1", "x2", "x3"], np.array([0.5, 1, 2])


def _at_times(steps: Any, survival: Any) -> Any:
    return survival[np.searchsorted(steps, TIMES, "right") - 1]


def lifelines_curve(data: pd.DataFrame) -> Any:
    fit = lifelines.KaplanMeierFitter().fit(data["exit"], data["event"], entry=data["entry"])
    return fit.predict(TIMES)


def statsmodels_curve(data: pd.DataFrame) -> Any:
    fit = SurvfuncRight(data["exit"], data["event"], entry=data["entry"])
    return _at_times(fit.surv_times, fit.surv_prob)


def sksurv_curve(data: pd.DataFrame) -> Any:
    columns = data["event"] == 1, data["exit"], data["entry"]
    return _at_times(*kaplan_meier_estimator(*columns, conf_type="log-log")[:2])


def lifelines_cox(data: pd.DataFrame) -> Any:
    return lifelines.CoxPHFitter().fit(data, "exit", "event", entry_col="entry").params_


def lifelines_weibull(data: pd.DataFrame) -> Any:
    fit = lifelines.WeibullAFTFitter().fit(data, "exit", "event", entry_col="entry")
    return fit.params_["lambda_"][COVARIATES]


def statsmodels_cox(data: pd.DataFrame) -> Any:
    return (
        PHReg(data["exit"], data[COVARIATES], data["event"], data["entry"], ties="efron")
        .fit()
        .params
    )


PEERS: dict[tuple[str, str], Callable[[pd.DataFrame], Any]] = {
    ("lifelines", "product_limit"): lifelines_curve,
    ("statsmodels", "product_limit"): statsmodels_curve,
    ("scikit-survival", "product_limit"): sksurv_curve,
    ("lifelines", "cox"): lifelines_cox,
    ("lifelines", "weibull"): lifelines_weibull,
    ("statsmodels", "cox"): statsmodels_cox,
}

if __name__ == "__main__":
    package, task, path = sys.argv[1:]
    frame = pd.DataFrame(
        np.fromfile(path).reshape(-1, 6), None, ["entry", "exit", "event", *COVARIATES]
    )
    run = PEERS[package, task]
    run(frame.head(200))
    started = time.perf_counter()
    answer = run(frame)
    print(time.perf_counter() - started, *answer)
