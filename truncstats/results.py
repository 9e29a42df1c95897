"""The types that the estimators return, for annotations, ``isinstance`` and ``help``.

Estimators build them, so their constructors are not public.
"""

from truncstats.aft.fit import RankAftFit
from truncstats.aft.residual_curve import ResidualCurve
from truncstats.aft.score_map import ScoreMap
from truncstats.competing.fine_gray import FineGrayFit
from truncstats.competing.incidence import GroupedIncidence, IncidenceCurve
from truncstats.copulas.goodness_of_fit import CopulaGoodnessOfFit
from truncstats.copulas.moments import MomentFit
from truncstats.copulas.npmle import NpmleFit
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
from truncstats.hazards.additive import AdditiveFit
from truncstats.hazards.additive_paths import AdditivityCheck
from truncstats.hazards.augmented import AugmentedCoxFit
from truncstats.hazards.cox import CoxFit
from truncstats.hazards.hausman import HausmanTest
from truncstats.hazards.partial_rank import ObjectiveProfile, PartialRankFit
from truncstats.hazards.schoenfeld import SchoenfeldTest
from truncstats.hazards.weighted_cox import WeightedCoxFit
from truncstats.hazards.weighted_cox_sensitivity import HiddenShareSensitivity
from truncstats.inference.bootstrap import BootstrapFit
from truncstats.inference.curves import Curve, GroupedCurves, ModelCurve
from truncstats.inference.effects import Effect
from truncstats.inference.regression import RegressionFit, SurvivalRegressionFit
from truncstats.inference.results import ChiSquareTest, Fit, Result, TestResult
from truncstats.nonparametric.adjusted_curves import (
    AdjustedCurve,
    AdjustedCurves,
    AdjustedIncidence,
    SmoothAdjustedCurve,
)
from truncstats.nonparametric.describe import Description
from truncstats.nonparametric.logrank import LogrankTest
from truncstats.nonparametric.product_limit import ProductLimitCurve
from truncstats.nonparametric.quasi_independence import QuasiIndependenceTest
from truncstats.notes import Note, Remedy
from truncstats.referral.curve import WeightedCurve
from truncstats.referral.diagnostics import InverseWeights
from truncstats.referral.least_squares import LeastSquaresFit
from truncstats.referral.transformation import TransformationFit

__all__ = [
    "AdditiveFit",
    "AdditivityCheck",
    "AdjustedCurve",
    "AdjustedCurves",
    "AdjustedIncidence",
    "AugmentedCoxFit",
    "BootstrapFit",
    "ChiSquareTest",
    "CopulaFit",
    "CopulaGoodnessOfFit",
    "CopulaSelection",
    "CoxFit",
    "Curve",
    "Description",
    "DistributionSelection",
    "DoubleCurve",
    "Effect",
    "FineGrayFit",
    "Fit",
    "GroupedCurves",
    "GroupedIncidence",
    "HausmanTest",
    "HazardSinceEntry",
    "HiddenShareSensitivity",
    "IncidenceCurve",
    "InverseWeights",
    "LeastSquaresFit",
    "LogrankTest",
    "ModelCurve",
    "MomentFit",
    "Note",
    "NpmleFit",
    "ObjectiveProfile",
    "ParametricCurve",
    "ParametricFit",
    "PartialRankFit",
    "ProductLimitCurve",
    "QuasiIndependenceTest",
    "RankAftFit",
    "ReferralCheck",
    "RegressionFit",
    "Remedy",
    "ResidualCurve",
    "Result",
    "SchoenfeldTest",
    "ScoreMap",
    "SmoothAdjustedCurve",
    "SupremumTest",
    "SurvivalRegressionFit",
    "TauProfile",
    "TestResult",
    "TransformationFit",
    "Verdict",
    "WeightedCoxFit",
    "WeightedCurve",
    "WindowIndependenceTest",
]
