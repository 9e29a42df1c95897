"""Cohorts that see only those who were referred in time."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, Ints
from truncstats.samples.base import Sample
from truncstats.samples.columns import Problem
from truncstats.samples.designs import RightCensored, refuse_options
from truncstats.samples.follow_up import TIE_TOLERANCE, FollowUp
from truncstats.samples.screening import Screening


class Referred(Sample):
    """A clinic's cohort: a subject is seen only if ``referral <= limit``, and is then followed.

    Referral tends to come shortly before the event, so a clinic sees too many who progress fast.
    All three times count from one origin, such as infection.

    Parameters
    ----------
    frame
        A pandas or Polars DataFrame, or an Arrow table.
    referral, limit, exit
        The columns of times to referral, to the end of recruitment, and to the event or censoring.
    event, weights, invalid, event_value, origin, unit, time_label, name
        These mean what they do in `LeftTruncated`.
    id, sampling_weights, competing_value
        They are refused, because no method for this design allows for them.

    Examples
    --------
    >>> import truncstats as ts
    >>> frame = ts.datasets.load("hepatitis_like").frame  # simulated
    >>> clinic = ts.Referred(frame, referral="referral", limit="limit", exit="exit", event="event")
    >>> clinic.design
    'referred'

    References
    ----------
    Wang (2014), Survival Analysis for Censored Data under Referral Bias, PhD thesis, University of
    Brighton.
    """

    design = "referred"

    _referral: Floats  # for every row of the source
    _limit: Floats

    def __init__(
        self,
        frame: pd.DataFrame,
        referral: Hashable,
        limit: Hashable,
        exit: Hashable,
        event: Hashable | None = None,
        weights: Hashable | None = None,
        invalid: str = "raise",
        *,
        event_value: object = None,
        origin: object = None,
        unit: str | None = None,
        time_label: str | None = None,
        name: str | None = None,
        id: Hashable | None = None,
        sampling_weights: Hashable | None = None,
        competing_value: object = None,
    ) -> None:
        refuse_options(
            self.design, id=id, sampling_weights=sampling_weights, competing_value=competing_value
        )
        screening = Screening(frame, invalid, event, event_value)
        columns = {"referral": referral, "limit": limit, "exit": exit}
        times, unit = screening.times(columns, origin, unit)
        events, weight = screening.events(event, event_value), screening.weights(weights)
        remedy = "Count all three times from the start of the disease"
        for role, column in columns.items():
            screening.reject(Problem(times[role] < 0, f"{column!r} is negative", remedy), [column])
        late = times["referral"] > times["limit"] * (1 + TIE_TOLERANCE)
        screening.reject(Problem(late, f"{referral!r} is after {limit!r}"), [referral, limit])
        kept = screening.usable
        roles = {**columns, "event": event, "weights": weights}
        self._set_up(
            screening,
            _follow_up=FollowUp.from_times(
                None, times["exit"][kept], events[kept], weight[kept], at_risk_on_entry=False
            ),
            _referral=np.minimum(times["referral"], times["limit"]),
            _limit=times["limit"].copy(),
            _columns={role: column for role, column in roles.items() if column is not None},
            _origin=origin,
            closed="both",
            unit=unit,
            time_label=time_label or ("Time" if origin is not None else str(exit)),
            name=name,
        )

    @property
    def truncated(self) -> bool:
        return True

    def _times_by_role(self) -> dict[str, np.ndarray]:
        rows = self._rows
        return {
            "referral": self._referral[rows],
            "limit": self._limit[rows],
            "exit": self._follow_up.exit,
        }

    def _canonical_order(self, covariates: Floats | None) -> Ints:
        others = [] if covariates is None else [covariates]
        return super()._canonical_order(np.column_stack([*others, *self._times_by_role().values()]))

    def ignore_truncation(self) -> Sample:
        return self._untruncated(RightCensored)
