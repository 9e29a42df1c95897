"""Rerun the papers' simulation tables and write docs/validation.csv.

Each setting's estimates are kept under .cache/validation, so a run that is stopped resumes where it
was. Delete that folder to start afresh.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import parallel_config
from tqdm import tqdm

import truncstats as ts
from benchmarks.validation.studies import PAPERS, Plan, plan

ROOT = Path(__file__).parents[2]
CACHE = ROOT / ".cache" / "validation"


def estimates(paper: str, setting: str, jobs: int) -> tuple[Plan, pd.DataFrame]:
    (planned, n), path = plan(paper, setting), CACHE / f"{paper} {setting}.csv"
    if not path.exists():
        seed = zlib.crc32(setting.encode())
        with parallel_config("loky"), ts.Progress():
            study = ts.simulation.repeat(
                planned.design, n, planned.runs, planned.estimators, seed=seed, n_jobs=jobs
            )
        study.estimates.to_csv(partial := path.with_suffix(".partial"), index=False)
        partial.replace(path)
    return planned, pd.read_csv(path)


def measure(runs: pd.DataFrame, statistic: str, truth: float) -> tuple[float, float]:
    """The statistic, and the standard deviation of one run's part in it."""
    estimate = runs["estimate"]
    if statistic == "sd":
        return estimate.std(), ((estimate - estimate.mean()) ** 2).std() / (2 * estimate.std())
    if statistic == "coverage":
        share = ((runs["lower"] <= truth) & (truth <= runs["upper"])).mean()
        return share, np.sqrt(max(share * (1 - share), 0.0475))
    values = {"bias": estimate - truth, "mean": estimate, "mean_std_error": runs["std_error"]}[
        statistic
    ]
    return values.mean(), values.std()


def compare(cells: pd.DataFrame, planned: Plan, found: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for cell in cells.itertuples():
        runs = found[
            (found["estimator"] == cell.estimator) & (found["parameter"] == cell.parameter)
        ]
        value, spread = measure(runs, cell.statistic, planned.truth.get(cell.parameter, np.nan))
        # Both sides have Monte Carlo error, and the paper's figure is rounded.
        error = spread * np.sqrt(1 / len(runs) + 1 / planned.published_runs)
        coarse = cell.table.startswith("additive") or (
            cell.table.startswith("index") and cell.statistic == "bias"
        )
        within = abs(value - cell.published) <= 3 * error + (0.005 if coarse else 0.0005)
        rows.append(
            (round(value, 4), round(error, 4), within, planned.runs, planned.runs - len(runs))
        )
    return cells.join(
        pd.DataFrame(rows, cells.index, ["measured", "mc_error", "within", "runs", "failures"])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--paper", choices=PAPERS, action="append", help="only these; writes no file"
    )
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: every core)")
    options = parser.parse_args()
    CACHE.mkdir(parents=True, exist_ok=True)
    published = pd.read_csv(Path(__file__).with_name("published.csv"))
    papers = published["table"].str.split("-").str[0]
    chosen = published[papers.isin(options.paper or list(PAPERS))]
    settings = tqdm(chosen.groupby([papers, "setting"], sort=False), unit="setting")
    cells = pd.concat(
        compare(part, *estimates(*key, options.jobs)) for key, part in settings
    ).sort_index()
    if not options.paper:
        cells.to_csv(ROOT / "docs" / "validation.csv", index=False, lineterminator="\n")
    print(
        cells.groupby("table", sort=False).agg(
            cells=("within", "size"), within=("within", "sum"), failures=("failures", "max")
        )
    )


if __name__ == "__main__":
    main()
