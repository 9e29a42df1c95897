"""Time every estimator and its peers, and write docs/performance.csv."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import truncstats as ts
from benchmarks.speed.comparison import compare
from benchmarks.speed.measure import CASES, measure, warm

_COLUMNS = ["task", "package", "rows", "seconds", "peak_mb", "note"]


def _rows(only: list[str]) -> Iterator[dict[str, Any]]:
    warm()
    for name, case in CASES.items():
        if not only or any(word in name for word in only):
            yield from (measure(name, rows) for rows in sorted(case.sizes))
    if not only or "peers" in only:
        yield from ({**row, "task": f"beside peers: {row['task']}"} for row in compare())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help='parts of names, or "peers"; writes no file')
    only, rows = parser.parse_args().only, []
    warnings.simplefilter("ignore", ts.TruncstatsWarning)
    with ts.Progress():
        for row in _rows(only):
            rows.append({"package": "truncstats"} | row)
            if "seconds" in row:
                rows[-1]["seconds"] = float(f"{row['seconds']:.3g}")
            print(*(rows[-1].get(column, "") for column in _COLUMNS), sep="\t", flush=True)
    if not only:
        table = pd.DataFrame(rows, columns=_COLUMNS).astype({"peak_mb": "Int64"})
        path = Path(__file__).parents[2] / "docs" / "performance.csv"
        table.to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
