"""Every estimator, in one form, for the tests that all of them must pass."""

from functools import partial

import truncstats as ts

FORMULA = "x + z"


def regression(function, **options):
    return partial(function, formula=FORMULA, **options)


AT_RISK = {
    "product_limit": ts.product_limit,
    "product_limit by": partial(ts.product_limit, by="x"),
    "logrank": partial(ts.logrank_test, by="x"),
    "stratified logrank": partial(ts.logrank_test, by="x", strata="kind", rho=1),
    "kendall": ts.quasi_independence_test,
    "supremum": partial(ts.quasi_independence_test, method="supremum", adjust="z", n_boot=40),
    "since entry": partial(ts.hazard_since_entry, adjust="z"),
    "verdict": ts.verdict,
    "rank_aft": regression(ts.rank_aft),
    "lai-ying": regression(ts.rank_aft, dependent=False, log=False),
    "frank": partial(ts.copula_npmle, family="frank"),
    "gumbel": partial(ts.copula_npmle, family="gumbel", form="regular"),
    "select": partial(ts.select_copula, candidates=["clayton", ("t", "semi-survival", 5)]),
    "moments": partial(ts.copula_moments, family="clayton"),
    "frank moments": partial(ts.copula_moments, family="frank", method="chaieb", jackknife=False),
    "cox": regression(ts.cox),
    "stratified cox": partial(ts.cox, formula="z", strata="x", robust=True),
    **{
        method: regression(ts.additive_hazards, method=method)
        for method in ["combined", "conditional", "pairwise", "gmm"]
    },
    "partial_rank": regression(ts.partial_rank, n_boot=20),
    "hausman": regression(ts.hausman_test, n_boot=20),
    "weibull": regression(ts.parametric),
    "spline": regression(ts.parametric, distribution="spline"),
    "select_distribution": ts.select_distribution,
}
REFERRED = {
    "weighted curve": ts.product_limit,
    "inverse_weights": ts.inverse_weights,
    "wls": regression(ts.least_squares_aft),
    "transformation": regression(ts.transformation_model),
    "horizon": regression(ts.transformation_model, model="po", horizon=2),
    "joint": regression(ts.parametric, distribution="lognormal"),
}
CENSORED = {
    "ksv": regression(ts.least_squares_aft, method="ksv"),
    **{
        method: regression(ts.least_squares_aft, method=method, n_boot=4)
        for method in ["km", "miller", "buckley_james"]
    },
}
COMPETING = {
    "incidence": ts.cumulative_incidence,
    "incidence by": partial(ts.cumulative_incidence, by="x"),
    "fine_gray": regression(ts.fine_gray),
}
ALL = AT_RISK | REFERRED | CENSORED | COMPETING


def sample_for(name, frame, weights=None, **options):
    """``frame`` has entry, limit, exit, event, and the kind of the event: 1, or 2 to compete."""
    if name in REFERRED:
        return ts.Referred(frame, "entry", "limit", "exit", "event", weights, **options)
    if name in CENSORED:
        return ts.RightCensored(frame, "exit", "event", weights, **options)
    if name in COMPETING:
        frame = frame.assign(event=frame.event * frame.kind)
        options["competing_value"] = 2
    return ts.LeftTruncated(frame, "entry", "exit", "event", weights, **options)
