"""What the other layers may know of copula fits beyond their public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from truncstats.copulas.copula import Copula
    from truncstats.copulas.npmle import NpmleFit
    from truncstats.copulas.results import CopulaFit


def copula_of(fit: CopulaFit) -> Copula:
    return fit._copula


def tau_range(fit: NpmleFit) -> tuple[float, float]:
    """The values of tau that the family can take, with its other parameters as fitted."""
    return fit._copula.tau_range(fit._working)


def lead_of(fit: NpmleFit) -> str:
    """The caution that must come first, if there is one."""
    return fit._lead


def fit_beside(fit: NpmleFit, copula: Any) -> NpmleFit:
    """Another family on the same grid."""
    return fit._baseline.fit(copula)
