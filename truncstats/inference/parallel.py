"""Seeded repetitions, spread over threads or any other joblib backend."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import islice
from typing import TypeVar

import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs, wrap_non_picklable_objects
from joblib.parallel import get_active_backend

from truncstats.errors import muted
from truncstats.inference.progress import Progress, track

T = TypeVar("T")

# Long enough to hide joblib's overhead, short enough to cancel promptly.
_BATCH_SECONDS = 0.1
_ROWS_FOR_THREADS = 200_000
_MOST_THREADS = 4  # each holds its own work arrays


def _run_batch(task: Callable[[int], T], indices: range) -> list[T]:
    with muted(), Progress():
        return [task(index) for index in indices]


def _run_batches(
    task: Callable[[int], T], batches: Iterator[range], n_jobs: int
) -> Iterator[list[T]]:
    # Without max_nbytes, large arrays reach other processes read-only, and kernels compile anew.
    options = {"prefer": "threads", "batch_size": 1, "max_nbytes": None}
    if get_active_backend(prefer="threads")[0].supports_return_generator:
        calls = (delayed(_run_batch)(task, batch) for batch in batches)
        yield from Parallel(n_jobs, return_as="generator", **options)(calls)
        return
    # "multiprocessing" returns only whole lists, so it gets a round at a time; and it sends
    # tasks by plain pickle, which refuses a user's lambda.
    task = wrap_non_picklable_objects(task, keep_wrapper=False)
    with Parallel(n_jobs, **options) as parallel:
        while some := list(islice(batches, 2 * effective_n_jobs(n_jobs))):
            yield from parallel(delayed(_run_batch)(task, batch) for batch in some)


def map_indices(task: Callable[[int], T], total: int, n_jobs: int, message: str) -> Iterator[T]:
    """Yield ``task(0)``, ``task(1)``, ... in order, with progress and cancellation."""
    with track(message, total) as advance:
        if total == 0:
            return
        started = time.perf_counter()
        yield from _run_batch(task, range(1))
        advance(1)
        size = int(_BATCH_SECONDS / max(time.perf_counter() - started, 1e-5))
        size = max(1, min(size, total // (4 * effective_n_jobs(n_jobs))))
        stopped = False
        batches = (range(start, min(start + size, total)) for start in range(1, total, size))
        results = _run_batches(task, (batch for batch in batches if not stopped), n_jobs)
        try:
            for batch in results:
                yield from batch
                advance(len(batch))
        finally:
            # Let the few batches under way end, so that no thread outlives the call.
            stopped = True
            for _ in results:
                pass


def side_by_side(sweeps: Sequence[Callable[[], T]], rows: int) -> list[T]:
    """Run sweeps over the same rows; in threads if there are enough rows to repay them."""
    if rows < _ROWS_FOR_THREADS:
        return [sweep() for sweep in sweeps]
    with ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS)) as pool:
        # Each gets the caller's context, and so can be cancelled.
        futures = [pool.submit(copy_context().run, sweep) for sweep in sweeps]
        return [future.result() for future in futures]


def generator_for(seed: int, index: int) -> np.random.Generator:
    """Each repetition has its own stream, so results do not depend on who runs it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
