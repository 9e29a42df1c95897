"""Figures of results."""

import inspect
from collections.abc import Callable
from typing import Any

from truncstats.aft.fit import RankAftFit
from truncstats.aft.score_map import ScoreMap
from truncstats.competing.incidence import GroupedIncidence, IncidenceCurve
from truncstats.copulas.goodness_of_fit import CopulaGoodnessOfFit
from truncstats.copulas.profile import TauProfile
from truncstats.copulas.results import CopulaFit
from truncstats.copulas.selection import CopulaSelection
from truncstats.distributions.checks import ReferralCheck
from truncstats.distributions.curve import ParametricCurve
from truncstats.distributions.fit import ParametricFit
from truncstats.distributions.selection import DistributionSelection
from truncstats.double.curve import DoubleCurve
from truncstats.double.independence import WindowIndependenceTest
from truncstats.entry.since_entry import HazardSinceEntry
from truncstats.entry.supremum import SupremumTest
from truncstats.first_look import Verdict
from truncstats.hazards.additive_paths import AdditivityCheck
from truncstats.hazards.hausman import HausmanTest
from truncstats.hazards.partial_rank import ObjectiveProfile
from truncstats.hazards.schoenfeld import SchoenfeldTest
from truncstats.hazards.weighted_cox import WeightedCoxFit
from truncstats.hazards.weighted_cox_sensitivity import HiddenShareSensitivity
from truncstats.inference.curves import Curve, GroupedCurves
from truncstats.inference.effects import Effect
from truncstats.inference.regression import RegressionFit
from truncstats.inference.results import ChiSquareTest, Fit, Result
from truncstats.nonparametric.adjusted_curves import AdjustedCurve, AdjustedCurves
from truncstats.nonparametric.logrank import LogrankTest
from truncstats.nonparametric.quasi_independence import QuasiIndependenceTest
from truncstats.notebook import display_holoviews, prepare_notebook
from truncstats.plots import (
    aft,
    competing,
    copulas,
    curves,
    distributions,
    double,
    effects,
    entry,
    estimates,
    hazards,
    referral,
)
from truncstats.plots.chart import Chart
from truncstats.referral.diagnostics import InverseWeights
from truncstats.wording import listing

_PLOTS: dict[type, Callable[..., Chart]] = {
    Curve: curves.plot_curve,
    GroupedCurves: curves.plot_grouped_curves,
    IncidenceCurve: competing.plot_incidence,
    GroupedIncidence: competing.plot_grouped_incidence,
    AdjustedCurve: effects.plot_adjusted_curve,
    AdjustedCurves: effects.plot_adjusted_curves,
    Effect: effects.plot_effect,
    Fit: estimates.plot_fit,
    RegressionFit: effects.plot_regression,
    LogrankTest: estimates.plot_logrank,
    QuasiIndependenceTest: estimates.plot_kendall,
    Verdict: curves.plot_verdict,
    RankAftFit: aft.plot_rank_aft,
    ScoreMap: aft.plot_score_map,
    CopulaFit: copulas.plot_density,
    CopulaSelection: copulas.plot_selection,
    CopulaGoodnessOfFit: copulas.plot_goodness_of_fit,
    SupremumTest: entry.plot_supremum,
    HazardSinceEntry: entry.plot_hazard_since_entry,
    TauProfile: copulas.plot_profile,
    ChiSquareTest: estimates.plot_chi_square,
    SchoenfeldTest: hazards.plot_schoenfeld,
    AdditivityCheck: hazards.plot_additivity,
    ObjectiveProfile: hazards.plot_objective,
    HausmanTest: hazards.plot_hausman,
    InverseWeights: referral.plot_inverse_weights,
    ParametricFit: distributions.plot_parametric,
    ParametricCurve: distributions.plot_parametric_curve,
    DistributionSelection: distributions.plot_ranking,
    ReferralCheck: distributions.plot_referral_check,
    DoubleCurve: double.plot_double_curve,
    WindowIndependenceTest: double.plot_window_test,
    WeightedCoxFit: double.plot_weighted_cox,
    HiddenShareSensitivity: double.plot_sensitivity,
}


def chart_of(result: Result, **options: Any) -> Chart:
    plot = next(_PLOTS[kind] for kind in type(result).__mro__ if kind in _PLOTS)
    _, *known = inspect.signature(plot).parameters
    if unknown := [name for name in options if name not in known]:
        offered = f"Its options are {listing(known)}" if known else "It has none"
        raise TypeError(f"The figure of this result has no option {listing(unknown)}. {offered}.")
    return plot(result, **options)


def plot_estimates(fit: Fit) -> Chart:
    """The forest plot, also of a fit whose own plot is another."""
    if isinstance(fit, RankAftFit):
        return aft.plot_rank_aft(fit)
    if isinstance(fit, RegressionFit):
        return effects.plot_regression(fit)
    return estimates.plot_fit(fit)


def show(result: Result, **options: Any) -> Any:
    """A HoloViews figure, which a notebook is ready to display."""
    # Imported late: the dashboard does without HoloViews, and so starts a second sooner.
    from truncstats.plots.holoviews_figure import to_holoviews

    prepare_notebook()
    display_holoviews()
    return to_holoviews(chart_of(result, **options))
