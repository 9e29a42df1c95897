"""A simulated registry's export, with the faults that real ones have."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

_INVITED, _YEAR = 2000, 365.25


def write_registry(path: str | PathLike[str], *, seed: int = 0) -> Path:
    """Write a simulated registry's CSV file, on which to practise reading and cleaning.

    People enrol at ages 60 to 85 and have Gompertz lifetimes. Smoking doubles the hazard, and body
    mass index does nothing. The file has a title above the names, semicolons, decimal commas, dates
    with the day first, 999 for a missing body mass index, and three rows with swapped dates.

    Parameters
    ----------
    path
        The file to write. Its folder is created if need be, and a file of that name is replaced.
    seed
        Another number gives another cohort.

    Returns
    -------
    pathlib.Path
        The file.

    Examples
    --------
    >>> import tempfile
    >>> import truncstats as ts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     text = ts.simulation.write_registry(f"{folder}/registry.csv").read_text()
    >>> text.splitlines()[2]
    'born;enrolled;last_seen;status;smoker;bmi'
    """
    generator, n = np.random.default_rng(seed), _INVITED
    smokes, enrols = generator.random(n) < 0.35, generator.uniform(60, 85, n)
    dies = 50 + 10 * np.log1p(generator.exponential(size=n) / (0.03 * 2.0**smokes))
    enrolled = pd.Timestamp("2005-01-01") + pd.to_timedelta(generator.integers(1095, size=n), "D")
    born = enrolled - pd.to_timedelta(np.round(_YEAR * enrols), "D")
    death, closed = born + pd.to_timedelta(np.round(_YEAR * dies), "D"), pd.Timestamp("2019-12-31")
    table = pd.DataFrame(
        {
            "born": born,
            "enrolled": enrolled,
            "last_seen": death.where(death < closed, closed),
            "status": np.where(death < closed, "dead", "alive"),
            "smoker": np.where(smokes, "yes", "no"),
            "bmi": np.where(generator.random(n) < 0.03, 999, generator.normal(27, 4, n).round(1)),
        }
    )[death > enrolled].reset_index(drop=True)
    swapped = table.loc[:2, ["last_seen", "enrolled"]].to_numpy(copy=True)
    table.loc[:2, ["enrolled", "last_seen"]] = swapped
    rows = table.to_csv(
        sep=";", decimal=",", date_format="%d/%m/%Y", index=False, lineterminator="\n"
    )
    (file := Path(path)).parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f"Simulated registry, final export\n\n{rows}", encoding="utf-8")
    return file
