"""Time and peak memory of one case, in a process of its own."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import truncstats as ts
from benchmarks.speed.cases import SCALING, SHIPPED

CASES = SCALING | SHIPPED


def median_seconds(run: Callable[[], Any]) -> float:
    """Of up to five runs: no more are started once a second and a half has gone."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1.5:
        started = time.perf_counter()
        run()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def _report(run: Callable[[], Any], queue: Any) -> None:
    try:
        queue.put(_measure(run))
    except Exception as error:
        queue.put(
            {"note": f"{'refused' if isinstance(error, ts.DataError) else 'failed'}: {error}"}
        )


def _measure(run: Callable[[], Any]) -> dict[str, Any]:
    seconds = median_seconds(run)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "peak_mb": round(peak / (1e6 if sys.platform == "darwin" else 1e3))}


def warm() -> None:
    """Load the kernels in this process, which the measuring ones are forked from."""
    for case in SCALING.values():
        case.run(case.data(200))
    pairs = SCALING["transformation_model"]
    pairs.run(pairs.data(1000))  # enough rows to share rays


def measure(name: str, rows: int) -> dict[str, Any]:
    """The data are made before the fork, so that making them does not count towards the peak."""
    case, context = CASES[name], multiprocessing.get_context("fork")
    run, queue = partial(case.run, case.data(rows)), context.Queue()
    child = context.Process(target=_report, args=(run, queue))
    child.start()
    child.join()
    outcome = {"note": "the process died"} if child.exitcode else queue.get()
    return {"task": name, "rows": rows, **outcome}
