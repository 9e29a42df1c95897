"""Pickle small samples and results, with their numbers, for tests/test_released_pickles.py.

Run it against a checkout of the release whose version of the format is its argument:

    PYTHONPATH=/path/to/release python -P tests/data/released/make_pickles.py v2

It uses only public names and none of the other tests' helpers, so that every release can run it.
"""

import lzma
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import truncstats as ts

FORMULA = "x + z"
WINDOW = ["entry", "opens", "limit"]


def cohort():
    drawn = ts.simulation.ReferralDesign().draw(80).sample.frame
    times = np.ceil(drawn[["referral", "limit", "exit"]] * 10) / 10
    frame = times.rename(columns={"referral": "entry"}).eval("exit = exit + 0.1")
    frame = frame.assign(event=drawn.event, x=drawn.w2, z=drawn.w1.round(2))
    return frame.assign(arm=np.array(["a", "b", "c"], dtype=object)[np.arange(80) % 3])


def of_version_1(frame):
    left = ts.LeftTruncated(frame, "entry", "exit", "event")
    right = ts.RightTruncated(frame, "entry", "limit")
    referred = ts.Referred(frame, "entry", "limit", "exit", "event")
    censored = ts.RightCensored(frame, "exit", "event")
    made = {
        "left-truncated": left,
        "right-truncated": right,
        "referred": referred,
        "right-censored": censored,
        "product_limit": ts.product_limit(left),
        "product_limit by": ts.product_limit(left, "x"),
        "lynden-bell": ts.product_limit(right),
        "logrank": ts.logrank_test(left, "x"),
        "kendall": ts.quasi_independence_test(left),
        "verdict": ts.verdict(left),
        "rank_aft": ts.rank_aft(left, FORMULA),
        "lai-ying": ts.rank_aft(left, FORMULA, dependent=False, log=False),
        "frank": ts.copula_npmle(left, "frank"),
        "gumbel": ts.copula_npmle(left, "gumbel", "regular"),
        "select": ts.select_copula(left, candidates=["clayton", ("t", "semi-survival", 5)]),
        "moments": ts.copula_moments(left, "clayton"),
        "frank moments": ts.copula_moments(left, "frank", "chaieb", jackknife=False),
        "cox": ts.cox(left, FORMULA),
        "stratified cox": ts.cox(left, "z", strata="x", robust=True),
        "terms": ts.cox(left, ["arm", ts.Term("z", "square")]),
        "stateful formula": ts.cox(left, "C(arm) + center(z)"),
        "partial_rank": ts.partial_rank(left, FORMULA, n_boot=20),
        "hausman": ts.hausman_test(left, FORMULA, n_boot=20),
        "weighted curve": ts.product_limit(referred),
        "inverse_weights": ts.inverse_weights(referred),
        "wls": ts.least_squares_aft(referred, FORMULA),
        "transformation": ts.transformation_model(referred, FORMULA),
        "horizon": ts.transformation_model(referred, FORMULA, "po", horizon=2),
        "ksv": ts.least_squares_aft(censored, FORMULA, "ksv"),
    }
    for method in ["combined", "conditional", "pairwise", "gmm"]:
        made[method] = ts.additive_hazards(left, FORMULA, method)
    for method in ["km", "miller", "buckley_james"]:
        made[method] = ts.least_squares_aft(censored, FORMULA, method, n_boot=4)
    return made | {
        "bootstrap": ts.bootstrap(made["rank_aft"], 10),
        "residual curve": made["rank_aft"].residual_curve(n_boot=10),
        "score map": made["rank_aft"].score_map(size=5),
        "profile": made["frank"].profile([0.1, 0.3]),
        "marginal curve": made["frank"].curve,
        "schoenfeld": made["cox"].proportional_hazards_test(),
        "additivity": made["conditional"].additivity_check("x"),
        "objective": made["partial_rank"].objective_profile(),
        "goodness of fit": made["wls"].goodness_of_fit(20),
    }


def of_version_2(frame):
    place = np.arange(len(frame))
    frame = frame.assign(id=place, family=place // 4, status=frame.event * (1 + (place % 3 == 0)))
    frame = frame.assign(survey=1.0 + place % 4, uneven=np.where(place == 5, 500.0, 1.0))
    middle = (frame.entry + frame.exit) / 2
    rows = pd.concat([frame.assign(exit=middle, event=0), frame.assign(entry=middle)])

    def left_with(table=frame, event="event", **options):
        return ts.LeftTruncated(table, "entry", "exit", event, **options)

    left, several = left_with(), left_with(rows.reset_index(drop=True), id="id")
    competing = left_with(event="status", competing_value=2)
    surveyed, uneven = (left_with(sampling_weights=name) for name in ("survey", "uneven"))
    right = ts.RightTruncated(frame, "entry", "limit")
    referred = ts.Referred(frame, "entry", "limit", "exit", "event")
    double = ts.DoublyTruncated(frame.eval("opens = limit - 4").query("opens <= entry"), *WINDOW)
    linked = double.largest_component()
    made = {
        "several rows": several,
        "competing": competing,
        "surveyed": surveyed,
        "doubly truncated": linked,
        "delayed": left.delay_entry(0.15),
        "rows left out": left_with(frame.assign(exit=frame.exit.mask(place == 7))),
        "describe": ts.describe(left, "arm"),
        "stratified logrank": ts.logrank_test(left, "x", "arm", rho=1),
        "supremum": ts.quasi_independence_test(left, "supremum", "z", n_boot=40),
        "since entry": ts.hazard_since_entry(left, "z"),
        "surveyed curves": ts.product_limit(surveyed, "x"),
        "uneven curve": ts.product_limit(uneven),
        "uneven cox": ts.cox(uneven, FORMULA),
        "cox of several rows": ts.cox(several, FORMULA),
        "joined": ts.rank_aft(several, FORMULA),
        "clustered cox": ts.cox(left, FORMULA, cluster="family"),
        "augmented": ts.cox(left, FORMULA, method="augmented"),
        "weighted right": ts.cox(right, FORMULA, method="weighted"),
        "weighted double": ts.cox(linked, FORMULA),
        "double curve": ts.product_limit(linked).with_bootstrap(20, n_jobs=1),
        "window test": ts.quasi_independence_test(linked),
        "double verdict": ts.verdict(linked),
        "incidence": ts.cumulative_incidence(competing),
        "incidence by": ts.cumulative_incidence(competing, "x"),
        "fine_gray": ts.fine_gray(competing, FORMULA, given=0.5, weights_by="x"),
        "weibull": ts.parametric(left, FORMULA),
        "spline": ts.parametric(left, FORMULA, "spline"),
        "gompertz": ts.parametric(left, FORMULA, "gompertz"),
        "gengamma": ts.parametric(left, "", "gengamma"),
        "right weibull": ts.parametric(right),
        "joint": ts.parametric(referred, FORMULA, "lognormal"),
        "select_distribution": ts.select_distribution(left),
        "no errors yet": ts.partial_rank(left, FORMULA, n_boot=0),
        "fixed copula": ts.copula_npmle(left, "frank", tau=0.7),
    }
    return (
        made
        | of_doubtful_fits(frame)
        | {
            "sensitivity": made["weighted right"].sensitivity([0, 0.1]),
            "entry test": made["augmented"].entry_test(),
            "parametric curve": made["weibull"].curve({"x": 1, "z": 0.5}, given=0.5),
            "referral check": made["joint"].referral_check(),
            "copula check": ts.copula_npmle(left, "frank").goodness_of_fit(20, n_jobs=1),
        }
    )


def of_doubtful_fits(frame):
    """Results whose first sentence is a caution."""
    tied = frame.assign(z=frame.entry + frame.z / 4)
    left = ts.LeftTruncated(tied, "entry", "exit", "event")
    thin = frame.assign(entry=frame.entry + 1, exit=frame.exit + 1)
    thin.loc[thin.index[:3], ["entry", "exit", "status"]] = [[0, 0.4, 2], [0, 0.6, 1], [0, 3, 0]]
    thin = ts.LeftTruncated(thin, "entry", "exit", "status", competing_value=2)
    short = frame.assign(exit=frame.exit.clip(upper=2), event=frame.event * (frame.exit <= 2))
    short = ts.Referred(short.query("entry < 2"), "entry", "limit", "exit", "event")
    return {
        "biased additive": ts.additive_hazards(left, FORMULA),
        "biased augmented": ts.cox(left, FORMULA, method="augmented"),
        "fragile incidence": ts.cumulative_incidence(thin),
        "fragile fine_gray": ts.fine_gray(thin, FORMULA),
        "fragile verdict": ts.verdict(thin),
        "fragile double curve": ts.product_limit(ts.datasets.load("aids_double")).with_bootstrap(5),
        "short follow-up": ts.least_squares_aft(short, FORMULA),
    }


def everything(version):
    frame = cohort()
    return of_version_1(frame) | (of_version_2(frame) if version != "v1" else {})


def numbers(item):
    found = {"table": item.times if hasattr(item, "excluded") else item.to_frame()}
    if hasattr(item, "predict_survival"):
        found["predicted"] = item.predict_survival(item.sample.frame.head(3), [1, 2, 3], 0.8)
    if hasattr(item, "predict_incidence"):
        found["predicted"] = item.predict_incidence(item.sample.frame.head(3), [1, 2, 3])
    if hasattr(item, "baseline_hazard"):
        found["baseline"] = baseline(item)
    return {
        name: {str(c): table[c].to_numpy(float).tolist() for c in table.select_dtypes("number")}
        for name, table in found.items()
    }


def baseline(fit):
    try:
        return pd.DataFrame({"hazard": fit.baseline_hazard([1, 2, 3])})
    except ValueError:  # each stratum has its own
        return pd.DataFrame({"hazard": fit.baseline_hazard([1, 2, 3], stratum=1)})


def words(item):
    return {
        "sample": repr(getattr(item, "sample", item)),
        "notes": list(map(str, item.notes)),
        "interpretation": getattr(item, "interpretation", ""),
    }


def stored(version):
    """By name: the pickle, its numbers and its words. Each is read first, as a user's would be."""
    with warnings.catch_warnings(action="ignore"):
        read = {
            name: (item, numbers(item), words(item)) for name, item in everything(version).items()
        }
    return {name: (pickle.dumps(item), *rest) for name, (item, *rest) in read.items()}


if __name__ == "__main__":
    contents = lzma.compress(pickle.dumps(stored(sys.argv[1])))
    Path(__file__).with_name(f"{sys.argv[1]}.pickle.xz").write_bytes(contents)
