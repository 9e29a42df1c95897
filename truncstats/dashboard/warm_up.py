"""Work to do before the first visitor: compiling the kernels, and the first page's results."""

from importlib import import_module

from truncstats.dashboard.state.analysis import Analysis
from truncstats.dashboard.state.computation import computed
from truncstats.errors import muted
from truncstats.kernels.sorting import sorted_with_order


def _use_every_kernel() -> None:
    ts = import_module("truncstats")
    sample = ts.simulation.AftDesign(censored=0.2).draw(60).sample
    ts.verdict(sample)
    ts.logrank_test(sample, sample.frame["x"] > 0.5)
    ts.cox(sample, "x").proportional_hazards_test()
    ts.additive_hazards(sample, "x").additivity_check()
    ts.partial_rank(sample, "x + entry", n_boot=0)
    ts.copula_npmle(sample, "frank").goodness_of_fit(20, n_jobs=1)
    for family in ("clayton", "frank"):
        ts.copula_moments(sample, family, jackknife=False)
    referred = ts.simulation.ReferralDesign().draw(60).sample
    ts.least_squares_aft(referred, "w1")
    ts.transformation_model(referred, "w1")
    ts.parametric(referred, "w1", "lognormal")
    ts.parametric(sample, "x", "weibull")
    ts.read_table(b"entry,exit\n60,65\n62,71\n")
    sorted_with_order(sample.times["exit"].to_numpy().repeat(400))


def warm_up() -> None:
    """It leaves no thread running, so that the process may then fork."""
    with muted():
        _use_every_kernel()
        computed(Analysis().current)
