"""Rebuilds the simulated files: python datasets/simulate.py"""

from pathlib import Path

from truncstats.simulation import cohorts

for name in ["hrs_like", "hepatitis_like", "dementia_like"]:
    path = Path(__file__).with_name(f"{name}.csv")
    getattr(cohorts, name)().to_csv(path, index=False, lineterminator="\n")
