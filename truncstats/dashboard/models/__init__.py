"""The models of the Regression view. A new one is listed here."""

from truncstats.dashboard.models.base import Model
from truncstats.dashboard.models.rank_aft import RankAft

MODELS: list[type[Model]] = [RankAft]
