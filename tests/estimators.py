"""Every registered estimator, in one form, for the tests that all of them must pass."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import truncstats as ts
from truncstats.errors import muted
from truncstats.samples.registry import ESTIMATORS
from truncstats.simulation import ReferralDesign


@cache
def contract_frame():
    """Times to one decimal, so that there are ties."""
    drawn = ReferralDesign().draw(120).sample.frame
    times = np.ceil(drawn[["referral", "limit", "exit"]] * 10) / 10
    times = times.rename(columns={"referral": "entry"}).eval("exit = exit + 0.1")
    return times.assign(
        event=drawn.event,
        x=drawn.w2,
        z=drawn.w1.round(2),
        weight=np.arange(120) % 2 + 1,
        kind=1 + (np.arange(120) % 3 == 0),
    )


def sample_for(design, frame, weights=None, **options):
    """``frame`` has entry, limit, exit, event, and the kind of the event: 1, or 2 to compete."""
    if design == "referred":
        return ts.Referred(frame, "entry", "limit", "exit", "event", weights, **options)
    if design == "censored":
        return ts.RightCensored(frame, "exit", "event", weights, **options)
    if design == "right":
        return ts.RightTruncated(frame, "entry", "limit", None, weights, **options)
    if design == "double":
        closes = frame.exit + (frame.limit + frame.limit.max()) / 2
        frame = frame.assign(opens=frame.entry / 8, closes=closes)
        return ts.DoublyTruncated(frame, "exit", "opens", "closes", weights, **options)
    if design == "competing":
        frame = frame.assign(event=frame.event * frame.kind)
        options["competing_value"] = 2
    return ts.LeftTruncated(frame, "entry", "exit", "event", weights, **options)


class Case(NamedTuple):
    function: Callable
    arguments: dict
    design: str

    @property
    def name(self):
        return self.function.__name__

    def __str__(self):
        values = [str(v) for name, v in self.arguments.items() if name not in ("formula", "n_boot")]
        return "-".join([self.name, *values, self.design])

    def on(self, sample, **more):
        with muted():
            return self.function(sample, **self.arguments | more)

    def fit(self, frame, weights=None, **options):
        with muted():
            return self.on(sample_for(self.design, frame, weights, **options))


def _runs(case):
    with suppress(ts.DataError):
        return case.fit(contract_frame()) is not None
    return False


def cases_of(estimator):
    """Each example on the first design with risk sets that it runs on, and on the two without."""
    for arguments in estimator.calls():
        on = partial(Case, estimator.function, arguments)
        with_risk_sets = map(on, ["left", "competing", "right", "censored"])
        found = [*filter(_runs, map(on, ["referred", "double"]))]
        found += filter(None, [next(filter(_runs, with_risk_sets), None)])
        assert found, f"{estimator.name} runs on no design with {arguments}"
        yield from found


def sensitivity(sample):
    return ts.cox(sample, "x + z").sensitivity([0.1])


# Concordance is a number and no result. The rest are options and results beyond the examples.
ALL = [
    *(case for name, e in ESTIMATORS.items() if name != "concordance" for case in cases_of(e)),
    Case(ts.logrank_test, {"by": "x", "strata": "kind", "rho": 1}, "left"),
    Case(ts.cox, {"formula": "z", "strata": "x", "robust": True}, "left"),
    Case(ts.verdict, {}, "left"),
    Case(sensitivity, {}, "double"),
]
