"""How each published table's settings are simulated."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

import truncstats as ts
from truncstats import simulation
from truncstats.copulas.copula import Copula


class Plan(NamedTuple):
    design: Any
    estimators: dict[str, Any]
    truth: dict[str, float]
    runs: int
    published_runs: int


def _table(rows: dict[str, tuple[float, ...]]) -> pd.DataFrame:
    """From (estimate,) or (estimate, standard error)."""
    table = pd.DataFrame(rows.values(), list(rows)).reindex(columns=[0, 1])
    table.columns = ["estimate", "std_error"]
    margin = 1.96 * table["std_error"]
    return table.assign(lower=table["estimate"] - margin, upper=table["estimate"] + margin)


def _converged(fit: Any) -> Any:
    if not fit.converged:
        raise ts.DataError("did not converge")
    return fit


def _aft_with_curve(sample: Any, gamma: float) -> pd.DataFrame:
    fit = _converged(ts.rank_aft(sample, "x"))
    curve, error = fit.residual_curve(), norm(gamma, np.sqrt(1 - gamma**2))
    points = {f"S={q}": (curve.survival(error.isf(q)),) for q in (0.25, 0.5, 0.75)}
    return pd.concat([fit.to_frame(), _table(points)])


def _aft(beta: float, gamma: float) -> Plan:
    design = simulation.AftDesign(beta=beta, gamma=gamma)
    estimators = {
        "Dependent": partial(_aft_with_curve, gamma=gamma),
        "Lai-Ying": design.estimators["Lai-Ying"],
    }
    return Plan(
        design, estimators, design.truth | {f"S={q}": q for q in (0.25, 0.5, 0.75)}, 500, 500
    )


def _copula_summaries(sample: Any, family: str, method: str | None) -> pd.DataFrame:
    if method:
        fit = ts.copula_moments(sample, family, method, jackknife=False)
    else:
        fit = _converged(ts.copula_npmle(sample, family))
    theta, cdf, survival = fit.params["theta"], fit.truncation_curve.cdf(0.462), fit.survival(1.386)
    rows = {
        "log theta": (np.log(theta), fit.std_errors["theta"] / theta),
        "F_X": (cdf,),
        "S_Y": (survival,),
    }
    if not method:
        rows["H_X"] = (-np.log(cdf), fit.truncation_curve.std_error(0.462) / cdf)
        rows["Lambda_Y"] = (-np.log(survival), fit.curve.std_error(1.386) / survival)
        rows["deviance"] = (fit.deviance,)
        rows |= {f"p<{level}": (float(fit.pvalue < level),) for level in (0.05, 0.1, 0.2, 0.5)}
    return _table(rows)


def _copula(family: str, log_theta: float, rate_x: float = 1.5, rate_y: float = 0.5) -> Plan:
    tau = Copula.named(family).tau(np.array([log_theta], dtype=float))
    design = simulation.CopulaDesign(family=family, tau=tau, rates=(rate_x, rate_y))
    methods = {"NPMLE": None} | (
        {"Emura": "emura", "Chaieb": "chaieb"} if family == "frank" else {}
    )
    estimators = {
        k: partial(_copula_summaries, family=family, method=m) for k, m in methods.items()
    }
    truth = {
        "log theta": log_theta,
        "F_X": 0.5,
        "S_Y": 0.5,
        "H_X": np.log(2),
        "Lambda_Y": np.log(2),
    }
    return Plan(design, estimators, truth, 200, 200)


def _additive(entry: str, rising: float, censored: float) -> Plan:
    design = simulation.AdditiveDesign(
        entry=entry.replace(",", ", "), rising=bool(rising), censored=censored
    )
    fit = partial(ts.additive_hazards, formula="z")
    published = {"Combined": partial(fit, time_unit=1), "GMM": partial(fit, method="gmm")}
    estimators = design.estimators | published | {"Combined, default unit": fit}
    return Plan(design, estimators, design.truth, 1000, 1000)


def _index(boot: float = 0, **setting: Any) -> Plan:
    design = simulation.SingleIndexDesign(**setting)
    if not boot:
        return Plan(design, design.estimators, design.truth, 1000, 1000)
    fit = partial(ts.partial_rank, formula=design.formula, n_boot=int(boot), n_jobs=1)
    return Plan(design, {"Partial rank": fit}, design.truth, 100, 1000)


def _thesis(scenario: float = 0, **setting: Any) -> Plan:
    if not scenario:
        design: Any = simulation.ThesisTransformationDesign(**setting)
        return Plan(design, design.estimators, design.truth, 100, 100)
    design = simulation.ThesisAftDesign(scenario=int(scenario), **setting)
    estimators = {"Corrected": design.estimators["Corrected"]}
    if scenario == 1:
        estimators["KSV"] = partial(ts.least_squares_aft, formula=design.formula, method="ksv")
    return Plan(design, estimators, design.truth, 500, 500)


PAPERS = {"aft": _aft, "copula": _copula, "additive": _additive, "index": _index, "thesis": _thesis}


def plan(paper: str, setting: str) -> tuple[Plan, int]:
    """A setting is written like "beta=1 gamma=0.3 n=150". Also returns its n."""
    pairs = (item.split("=") for item in setting.split())
    values = {key: text if text[0].isalpha() else float(text) for key, text in pairs}
    n = int(values.pop("n"))
    return PAPERS[paper](**values), n
