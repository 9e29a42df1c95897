"""Filling Numba's cache, in a process of its own beside the server."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

from numba.core import event

import truncstats as ts
from truncstats.dashboard.server import end_with
from truncstats.errors import DataError, muted
from truncstats.inference.progress import Progress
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
    """First those of the examples to which the Start view leads."""
    ts.rank_aft(ts.datasets.load("channing"), "sex").summary()
    ts.cox(ts.datasets.load("channing"), "sex")
    ts.select_copula(ts.datasets.load("aids"))
    list(_examples())
    sample = ts.simulation.AftDesign(censored=0.2).draw(60).sample
    ts.cox(sample, "x").proportional_hazards_test()
    ts.read_table(b"entry,exit\n60,65\n62,71\n")
    sorted_with_order(sample.times["exit"].to_numpy().repeat(400))


def warm_up(server: int) -> None:
    end_with(server)
    with event.install_recorder("numba:compile") as compiled, muted(), Progress():
        _use_every_kernel()
    if compiled.buffer:
        print("truncstats: Every method is now compiled, and will start quickly from here on.")
