"""The experiments that explain the cells which differ from the papers."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import root
from scipy.special import expit

import truncstats as ts
from truncstats import simulation
from truncstats.arrays import Floats
from truncstats.simulation.design import _calibrate


@dataclass(frozen=True, kw_only=True)
class StandardisedM1(simulation.SingleIndexDesign):
    def _covariates(self, size: int, generator: np.random.Generator) -> Floats:
        mean, variance = np.array([[0, 0.5, 5.5], [1, 1 / 12, 8.25]])[:, :, None]
        return (super()._covariates(size, generator) - mean) / np.sqrt(variance)


def ksv_without_weights(sample: Any) -> pd.DataFrame:
    data = sample.frame.assign(Intercept=1)
    terms = ["Intercept", "w2", "w3", "w4"]
    estimate = np.linalg.lstsq(data[terms], data["event"] * np.log(data["exit"]))[0]
    return pd.DataFrame({"estimate": estimate}, terms)


def pair_equation(sample: Any, population: Any = None) -> pd.DataFrame:
    """Equation (4.10) with G taken from the population, or else with G = 1."""
    data, terms = sample.frame, ["w1", "w2", "w3"]
    referral, exit, event = (data[name].to_numpy() for name in ["referral", "exit", "event"])
    gap = data[terms].to_numpy()[:, None] - data[terms].to_numpy()
    observed, referred = 1.0 * (exit[:, None] > exit) * event, np.ones(exit.size)
    if population is not None:
        in_time = 1.0 * (population["limit"] >= referral[:, None])
        seen = in_time @ (population["end"] >= exit[:, None]).T / in_time.shape[1]
        seen, referred = np.maximum(seen, 1e-3), np.maximum(in_time.mean(axis=1), 1e-3)
        observed = observed / seen / seen.diagonal()

    def equations(beta: Floats) -> Floats:
        expected = expit(-gap @ beta) / np.outer(referred, referred)
        return np.einsum("ij,ijk->k", observed - expected, gap) / observed.size

    return pd.DataFrame({"estimate": root(equations, np.ones(3)).x}, terms)


def main() -> None:
    warnings.simplefilter("ignore", ts.TruncstatsWarning)
    gmm = {"GMM": partial(ts.additive_hazards, formula="z", method="gmm")}
    for n in (200, 800):
        design: Any = simulation.AdditiveDesign(entry="exponential", censored=0.25)
        print(f"GMM at n = {n}:", simulation.repeat(design, n, 500, gmm))
    design = StandardisedM1(model="M1", truncated=0.5)
    print("M1 with standardised covariates:", simulation.repeat(design, 400, 150))
    design = simulation.ThesisAftDesign(truncated=0.5, censored=0.5)
    print(design, simulation.repeat(design, 200, 500, {"KSV, G = 1": ksv_without_weights}))

    for censored in (0.2, 0.5):
        design = simulation.ThesisTransformationDesign(censored=censored)
        people = design._population(3000, np.random.default_rng(1))
        truth = partial(pair_equation, population=design._times(people, *_calibrate(design)[:2]))
        study = simulation.repeat(design, 200, 100, {"G = 1": pair_equation, "True G": truth})
        print(design, study)
        print(study.estimates.groupby(["estimator", "parameter"])["estimate"].median())


if __name__ == "__main__":
    main()
