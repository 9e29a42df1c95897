"""The models of the Regression view. A new one is listed here."""

from truncstats.dashboard.models.base import Model
from truncstats.dashboard.models.hazards import Additive, Cox, PartialRank
from truncstats.dashboard.models.parametric import Parametric
from truncstats.dashboard.models.rank_aft import RankAft
from truncstats.dashboard.models.referral import LeastSquares, Transformation

MODELS: list[type[Model]] = [
    RankAft,
    Cox,
    Additive,
    PartialRank,
    LeastSquares,
    Transformation,
    Parametric,
]
