"""What the other layers may know of the hazard models beyond their public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from truncstats.arrays import Floats
    from truncstats.hazards.additive import AdditiveFit
    from truncstats.hazards.partial_rank import ObjectiveProfile
    from truncstats.hazards.schoenfeld import SchoenfeldTest


def residuals_of(test: SchoenfeldTest) -> tuple[Any, Floats, Floats, Floats]:
    """The fit, and each event's time, weight and scaled residuals."""
    return test._fit, test._times, test._weight, test._scaled


def sampling_of(test: SchoenfeldTest) -> Floats | None:
    """Each event's sampling weight."""
    return test._sampling


def entry_test(fit: AdditiveFit) -> Any:
    """The test of whether entry is independent of the covariates, if the fit assumes so."""
    return fit._entry_test


def baseline_grid(fit: AdditiveFit) -> Floats:
    return fit._path.grid


def profiled(profile: ObjectiveProfile) -> tuple[str, float]:
    """The label and the estimate of the coefficient."""
    return profile._label, profile._estimate
