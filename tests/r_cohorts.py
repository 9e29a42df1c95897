"""Real cohorts from R's packages, which are not ours to ship. Tests skip where R lacks them."""

import io
import shutil
import subprocess
from functools import cache

import pandas as pd
import pytest

_PACKAGES = {"abortion": "etm", "TRACE": "timereg"}


@cache
def _exported(name):
    if not shutil.which("Rscript"):
        return ""
    package = _PACKAGES.get(name, "survival")
    found = (
        f"survival::{name}" if package == "survival" else f"get(data({name}, package='{package}'))"
    )
    script = f"write.csv({found}, row.names = FALSE)"
    return subprocess.run(["Rscript", "-e", script], capture_output=True, text=True).stdout


def from_r(name):
    if not (text := _exported(name)):
        pytest.skip(f"needs R, with the package {_PACKAGES.get(name, 'survival')}")
    return pd.read_csv(io.StringIO(text))
