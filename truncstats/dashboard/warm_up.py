"""Work to do before the first visitor: compiling the kernels, and the first page's results."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import truncstats as ts
from truncstats.dashboard.state.analysis import Analysis
from truncstats.dashboard.state.computation import computed
from truncstats.errors import DataError, muted
from truncstats.kernels.sorting import sorted_with_order
from truncstats.samples.registry import ESTIMATORS
from truncstats.simulation import ReferralDesign


def _examples() -> Iterator[Any]:
    """The result of every registered estimator's examples, on a small sample of each design."""
    frame = ReferralDesign().draw(60).sample.frame.rename(columns={"w1": "z", "w2": "x"})
    frame = frame.assign(kind=frame.event * (1 + frame.index % 2), opens=frame.limit - 9)
    samples = [
        ts.LeftTruncated(frame, "referral", "exit", "event"),
        ts.Referred(frame, "referral", "limit", "exit", "event"),
        ts.DoublyTruncated(frame, "referral", "opens", "limit", invalid="drop").largest_component(),
        ts.LeftTruncated(frame, "referral", "exit", "kind", competing_value=2),
    ]
    for estimator, sample in product(ESTIMATORS.values(), samples):
        for arguments in estimator.calls():
            with suppress(DataError):
                yield estimator.function(sample, **arguments)


def _use_every_kernel() -> None:
    list(_examples())
    sample = ts.simulation.AftDesign(censored=0.2).draw(60).sample
    ts.cox(sample, "x").proportional_hazards_test()
    ts.read_table(b"entry,exit\n60,65\n62,71\n")
    sorted_with_order(sample.times["exit"].to_numpy().repeat(400))


def warm_up() -> None:
    """It leaves no thread running, so that the process may then fork."""
    with muted():
        _use_every_kernel()
        computed(Analysis().current)
