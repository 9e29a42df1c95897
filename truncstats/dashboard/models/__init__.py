"""The models of the Regression view, by their estimators' names. A new one is listed here."""

from truncstats.dashboard.models.base import Model
from truncstats.dashboard.models.cox import Cox, FineGray
from truncstats.dashboard.models.hazards import Additive, PartialRank
from truncstats.dashboard.models.parametric import Parametric
from truncstats.dashboard.models.rank_aft import RankAft
from truncstats.dashboard.models.referral import LeastSquares, Transformation

# The first that suits a sample is the one that it opens on.
MODELS: dict[str, type[Model]] = {
    model.estimate.__name__: model
    for model in (
        RankAft,
        Cox,
        FineGray,
        Additive,
        PartialRank,
        LeastSquares,
        Transformation,
        Parametric,
    )
}
