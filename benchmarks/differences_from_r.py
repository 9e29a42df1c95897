"""Which is right, in two cases where R gives other numbers. The data are simulated.

Run as ``python -m benchmarks.differences_from_r [runs]``. It needs R, with survival and cmprsk.
"""

import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd

import truncstats as ts
from truncstats.errors import muted


def case_cohort(seed: int, size: int = 3000) -> pd.DataFrame:
    """Hazards are proportional. Every case is kept, and a tenth of the others."""
    random = np.random.default_rng([3, seed])
    frame = pd.DataFrame({"x": random.integers(0, 2, size), "z": random.normal(size=size)})
    life = random.exponential(40 * np.exp(-0.5 * frame.x - 0.4 * frame.z))
    end = random.uniform(1, 4, size)
    chance = np.where(life < end, 1, 0.1)
    frame = frame.assign(time=np.minimum(life, end), event=1 * (life < end), w=1 / chance)
    return frame[random.random(size) < chance]


def coarse_competing(seed: int, size: int = 1000) -> pd.DataFrame:
    """Times are whole numbers, mostly below 10, and x = 1 is censored three times as fast.
    ``life`` and ``cause`` are what would be seen without censoring."""
    random = np.random.default_rng([7, seed])
    x, u = random.integers(0, 2, size), random.random(size)
    ratio = np.exp(0.5 * x)
    first = u < 1 - 0.6**ratio
    reached = (1 - (1 - u * first) ** (1 / ratio)) / 0.4
    life = np.ceil(3 * np.where(first, -np.log1p(-reached), random.exponential(1, size)))
    end = np.ceil(random.exponential(8 / (1 + 2 * x)))
    frame = pd.DataFrame({"x": x, "life": life, "cause": 2 - first})
    return frame.assign(time=np.minimum(life, end), status=frame.cause * (life <= end))


def drift_pvalue(frame: pd.DataFrame) -> float:
    sample = ts.RightCensored(frame, "time", "event", sampling_weights="w")
    return ts.cox(sample, "x + z").proportional_hazards_test("identity").pvalue


def coefficient(frame: pd.DataFrame, time: str, status: str) -> float:
    sample = ts.RightCensored(frame, time, status, event_value=1, competing_value=2)
    return ts.fine_gray(sample, "x", ties="breslow", weights_by="x").params["x"]


def mean_in_r(frames: list[pd.DataFrame], expression: str) -> float:
    """Of an expression in ``d``, which is each of the frames in turn."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        pd.concat(dict(enumerate(frames)), names=["run", "id"]).to_csv(file.name)
        script = (
            f"library(survival); rows <- read.csv('{file.name}');"
            f"cat(mean(sapply(split(rows, rows$run), function(d) {expression})))"
        )
        return float(subprocess.check_output(["Rscript", "-e", script]))


def main() -> None:
    runs = range(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
    frames = [case_cohort(seed) for seed in runs]
    fit = "coxph(Surv(time, event) ~ x + z, d, weights = w, robust = TRUE, id = id)"
    print("Share of true models that the test of proportionality rejects at 5%")
    print("truncstats", np.mean([drift_pvalue(frame) < 0.05 for frame in frames]))
    print("cox.zph", mean_in_r(frames, f"cox.zph({fit}, 'identity')$table['GLOBAL', 'p'] < 0.05"))
    frames = [coarse_competing(seed) for seed in runs]
    crr = "cmprsk::crr(d$time, d$status, d$x, cengroup = d$x, variance = FALSE)$coef"
    print("Mean Fine-Gray coefficient")
    print("uncensored", np.mean([coefficient(frame, "life", "cause") for frame in frames]))
    print("truncstats", np.mean([coefficient(frame, "time", "status") for frame in frames]))
    print("crr", mean_in_r(frames, crr))


if __name__ == "__main__":
    with muted():
        main()
