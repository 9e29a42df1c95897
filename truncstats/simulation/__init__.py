"""The papers' study designs as seeded generators, and a runner for repeated sampling."""

from truncstats.simulation.ageing_design import AgeingDesign
from truncstats.simulation.competing_design import CompetingDesign
from truncstats.simulation.design import Cohort
from truncstats.simulation.double_design import DoubleDesign
from truncstats.simulation.founders_design import FoundersDesign
from truncstats.simulation.referral_designs import (
    ReferralDesign,
    ThesisAftDesign,
    ThesisTransformationDesign,
)
from truncstats.simulation.registry import write_registry
from truncstats.simulation.runner import Study, repeat
from truncstats.simulation.truncation_designs import (
    AdditiveDesign,
    AftDesign,
    CopulaDesign,
    SingleIndexDesign,
)

__all__ = [
    "AdditiveDesign",
    "AftDesign",
    "AgeingDesign",
    "Cohort",
    "CompetingDesign",
    "CopulaDesign",
    "DoubleDesign",
    "FoundersDesign",
    "ReferralDesign",
    "SingleIndexDesign",
    "Study",
    "ThesisAftDesign",
    "ThesisTransformationDesign",
    "repeat",
    "write_registry",
]
