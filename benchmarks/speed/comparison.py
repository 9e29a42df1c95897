"""The same job done by truncstats and by its peers. A time counts only if the answers agree."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import truncstats as ts
from benchmarks.speed import cases
from benchmarks.speed.double_loop import pair_sums
from benchmarks.speed.measure import median_seconds
from truncstats.aft.sweep import score_sums

_HERE = Path(__file__).parent
_PYTHON_PEERS = _HERE.parents[1] / ".cache" / "peers" / "bin" / "python"
_PATIENCE = 120  # seconds
_TOLERANCE = 1e-4  # the peers' own stopping rules allow no less


def _incidence(frame: pd.DataFrame) -> Any:
    curve = cases.incidence_with_band(frame)
    return np.append(curve.cdf([0.5, 1, 2]), curve.std_error([0.5, 1, 2]))


def _fine_gray(frame: pd.DataFrame) -> Any:
    fit = cases.fine_gray_from_frame(frame)
    return np.append(fit.params, fit.std_errors)


_OURS = {
    "product_limit": lambda frame: cases.curve_with_band(frame).survival([0.5, 1, 2]),
    "cox": lambda frame: cases.cox_from_frame(frame).params,
    "weibull": lambda frame: cases.weibull_from_frame(frame).params[["x1", "x2", "x3"]],
    "additive": lambda f: ts.additive_hazards(cases.build(f), cases.FORMULA, "conditional").params,
    "cumulative_incidence": _incidence,
    "fine_gray": _fine_gray,
}
_PEERS = {
    "product_limit": ["survival", "lifelines", "statsmodels", "scikit-survival"],
    "cox": ["survival", "lifelines", "statsmodels"],
    "weibull": ["lifelines"],
    "additive": ["timereg"],
    "cumulative_incidence": ["survival"],
    "fine_gray": ["survival"],
}
# R's work on these grows with the square of the subjects; for Fine-Gray, so does its memory.
_QUADRATIC = ("cumulative_incidence", "fine_gray")
_SHARE_OF_ROWS = {"fine_gray": 0.2}


def _judged(seconds: float, theirs: Any, ours: Any) -> dict[str, Any]:
    gap = np.abs(np.asarray(theirs) - np.asarray(ours)).max()
    if gap > _TOLERANCE:
        return {"note": f"the answers differ by {gap:.2g}"}
    return {"seconds": seconds, "note": f"agrees to {gap:.0e}"}


def _peer(package: str, task: str, path: Path, ours: Any) -> dict[str, Any]:
    in_r = package in ("survival", "timereg")
    program = ["Rscript", _HERE / "peer.R"] if in_r else [_PYTHON_PEERS, _HERE / "peer.py"]
    try:
        command = [*program, package, task, path]
        done = subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE)
    except FileNotFoundError:
        return {"note": "not installed"}
    except subprocess.TimeoutExpired:
        return {"note": f"stopped after {_PATIENCE} s"}
    if done.returncode:
        return {"note": f"failed: {done.stderr.strip().splitlines()[-1:]}"}
    seconds, *theirs = map(float, done.stdout.split())
    return _judged(seconds, theirs, ours)


def _entering_at_exits(frame: pd.DataFrame) -> pd.DataFrame:
    """timereg counts each subject from the last exit before their entry, so both get such data."""
    exits = np.sort(np.append(0, frame["exit"]))
    return frame.assign(entry=exits[np.searchsorted(exits, frame["entry"], "right") - 1])


def _data(task: str, frame: pd.DataFrame) -> pd.DataFrame:
    if task in _QUADRATIC:
        return cases.competing_cohort(int(len(frame) * _SHARE_OF_ROWS.get(task, 1)))
    return _entering_at_exits(frame) if task == "additive" else frame


def _against_packages(frame: pd.DataFrame, too_slow: set[Any]) -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        for task, ours in _OURS.items():
            data = _data(task, frame)
            data.to_numpy(float).tofile(path := Path(folder) / "rows")
            answer, seconds = ours(data), median_seconds(partial(ours, data))
            yield {"task": task, "rows": len(data), "package": "truncstats", "seconds": seconds}
            why = "quadratic" if task in _QUADRATIC else "over 1 s on a hundredth of the rows"
            for package in _PEERS[task]:
                outcome = {"note": f"not run: {why}"}
                if (task, package) not in too_slow:
                    outcome = _peer(package, task, path, answer)
                slow = outcome.get("seconds", 0) > 1 and task != "weibull"  # mostly a fixed time
                if slow or task in _QUADRATIC:
                    too_slow.add((task, package))
                yield {"task": task, "rows": len(data), "package": package, **outcome}


def _against_the_loop(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    entry, exit, x = (frame[name].to_numpy(copy=True) for name in ["entry", "exit", "x1"])
    event, regressors = frame["event"].to_numpy(bool), np.column_stack([x, entry])

    def sweep() -> Any:
        unweighted = np.ones(x.size)
        scores, pairs = score_sums(
            np.zeros(2), entry, exit, event, unweighted, regressors, False, True
        )
        return np.abs(scores) / pairs

    def loop() -> Any:
        pairs, *scores = pair_sums(entry, exit, event, x)
        return np.abs(scores) / pairs

    answers, task = (loop(), sweep()), {"task": "rank scores"}
    yield task | {"package": "truncstats", "seconds": median_seconds(sweep)}
    yield task | {"package": "double loop", **_judged(median_seconds(loop), *answers)}


def compare() -> Iterator[dict[str, Any]]:
    too_slow: set[Any] = set()
    for rows in (10_000, 1_000_000):
        yield from _against_packages(cases.cohort(rows), too_slow)
    for rows in (462, 4620, 46_200):
        for row in _against_the_loop(cases.cohort(rows)):
            yield row | {"rows": rows}
