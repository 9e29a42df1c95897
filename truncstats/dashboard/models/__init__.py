"""The models of the Regression view: every registered estimator that has a label."""

from collections.abc import Callable
from functools import cache
from typing import Any

from truncstats.dashboard.models.base import Model
from truncstats.dashboard.models.cox import Cox, FineGray
from truncstats.dashboard.models.hazards import Additive, PartialRank
from truncstats.dashboard.models.parametric import Parametric
from truncstats.dashboard.models.rank_aft import RankAft
from truncstats.dashboard.models.referral import LeastSquares, Transformation
from truncstats.samples.registry import ESTIMATORS

# Those with options or checks of their own. The first that suits a sample is the one it opens on.
_OWN = (RankAft, Cox, FineGray, Additive, PartialRank, LeastSquares, Transformation, Parametric)


@cache
def _plain(function: Callable[..., Any]) -> type[Model]:
    return type(function.__name__, (Model,), {"estimate": staticmethod(function)})


def models() -> dict[str, type[Model]]:
    """By their estimators' names."""
    own = {model.estimate.__name__: model for model in _OWN}
    others = (each for name, each in ESTIMATORS.items() if each.label and name not in own)
    return own | {each.name: _plain(each.function) for each in others}
