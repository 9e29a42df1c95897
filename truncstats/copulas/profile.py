"""A copula fit repeated over a range of fixed dependence."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.errors import DataError
from truncstats.inference.progress import track
from truncstats.inference.results import Result, critical_value
from truncstats.notes import Note
from truncstats.wording import listing

if TYPE_CHECKING:
    from truncstats.copulas.npmle import NpmleFit

_REACH = 0.4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TauProfile(Result):
    """How a copula's likelihood and curve move with Kendall's tau, from ``fit.profile()``.

    Attributes
    ----------
    fit
        The fit that was varied.
    fits
        The fits at each fixed dependence, in order of tau.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> profile = ts.copula_npmle(aids, "frank").profile([0.2, 0.4])
    >>> "drop" in profile.to_frame()
    True
    """

    fit: "NpmleFit"
    fits: tuple["NpmleFit", ...]

    @property
    def title(self) -> str:
        return f"Profile likelihood of tau: {self.fit._copula.label}"

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each tau. ``drop`` is twice the fall in log-likelihood from its
        maximum."""
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        table = pd.DataFrame(
            [(f.tau, f.loglik, f.curve.quantile(0.5), f.inclusion_probability) for f in self.fits],
            columns=["tau", "loglik", "median", "inclusion_probability"],
        )
        table.insert(2, "drop", 2 * (max(table["loglik"].max(), self.fit.loglik) - table["loglik"]))
        return table

    def conf_int(self, level: float = 0.95) -> tuple[float, float]:
        """The likelihood-ratio interval for tau. It stops at the ends of the values tried."""
        table, limit = self._table, critical_value(level)
        tau, root = table["tau"].to_numpy(), np.sqrt(table["drop"].to_numpy())
        inside = np.flatnonzero(root <= max(limit, root.min()))

        def edge(last: int, beyond: int) -> float:
            if not 0 <= beyond < tau.size:
                return float(tau[last])
            return float(np.interp(limit, root[[last, beyond]], tau[[last, beyond]]))

        return edge(inside[0], inside[0] - 1), edge(inside[-1], inside[-1] + 1)

    def _finding(self) -> str:
        low, high = self.conf_int()
        if len(self.fit._names) == 2:
            return (
                f"Along one line through bb1's two parameters, tau from {low:z.2f} to {high:z.2f} "
                "fits the data. The full 95% interval is wider."
            )
        open_ended = low == self.fits[0].tau or high == self.fits[-1].tau
        reach = ", and reaches an end of the values tried" if open_ended else ""
        return f"The 95% likelihood interval for tau runs from {low:z.2f} to {high:z.2f}{reach}."


def _default_taus(fit: "NpmleFit") -> Floats:
    """Close together within the interval for tau, and further apart beyond it."""
    limits = np.clip(
        fit._working_limits(0.95),
        fit._copula.family.lowest,
        fit._copula.family.highest,
    )
    width = abs(np.diff([fit._copula.tau(np.nan_to_num(end, nan=1.0)) for end in limits])[0])
    near = np.linspace(-1, 1, 11) * min(0.8 * width or _REACH, _REACH)
    far = np.linspace(-_REACH, _REACH, 9)
    offsets = np.append(near, far[np.abs(far) > near[-1] + 0.02])
    return np.clip(fit.tau + offsets, *fit._copula.tau_range(fit._working))


def tau_profile(fit: "NpmleFit", taus: ArrayLike | None) -> TauProfile:
    if not fit._names:
        raise ValueError("The independence copula has no tau to vary. Choose a family.")
    if taus is None:
        taus = _default_taus(fit)
    wanted = np.unique(np.asarray(taus, dtype=float))
    fits = {}
    with track("Profile likelihood", wanted.size) as advance:
        for outwards in (wanted[wanted >= fit.tau], wanted[wanted < fit.tau][::-1]):
            near = fit._point
            for tau in outwards.tolist():
                with suppress(DataError):
                    if (refit := fit._at_tau(tau, near)).converged:
                        fits[tau], near = refit, refit._point
                advance(1)
    if not fits:
        raise DataError("The margins could not be fitted at any tau. Try another family or form.")
    failed = [round(tau, 2) for tau in wanted.tolist() if tau not in fits]
    cause = f"There is no fit at tau = {listing(failed)}: the data rule it out or cannot tell."
    return TauProfile(
        sample=fit.sample,
        _notes=[Note("taus-unsolved", cause)] if failed else [],
        fit=fit,
        fits=tuple(fits[tau] for tau in sorted(fits)),
    )._warned()
