"""Save an analysis of every view and model, with what it showed. Run it as make_pickles.py."""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import truncstats as ts

# For each: the data, then options by the path of their group from the explorer.
ANALYSES = {
    "data": ("channing", {"": {"view": "data"}, "data": {"group": "sex"}}),
    "survival": (
        "channing",
        {
            "": {"view": "survival", "delay": 6},
            "survival": {"given": 840, "min_at_risk": 3, "rho": 1, "fitted": "gompertz"}
            | {"times": "900, 1000", "show_naive": False},
        },
    ),
    "prepared": (
        "hrs_like",
        {"": {"view": "survival", "prepared": {"bmi": {"cuts": [25, 30]}}}}
        | {"survival": {"group": "bmi", "strata": "sex"}},
    ),
    "dependence": (
        "aids",
        {"": {"view": "dependence"}, "dependence": {"family": "gumbel", "form": "regular"}},
    ),
    "fixed tau": (
        "aids",
        {"": {"view": "dependence"}, "dependence": {"family": "frank", "adjust": ["age"]}}
        | {"dependence.copula": {"tau": 0.2}},
    ),
    "windows": ("aids_double", {"": {"view": "dependence"}}),
    "rank_aft": ("channing", {"rank_aft": {"dependent": False, "log": False, "n_boot": 0}}),
    "cox": (
        "hrs_like",
        {
            "": {"subgroup": "sex", "keep": "female"},
            "regression": {"covariates": ["csmok", "bmi"]}
            | {"transforms": [ts.Term("bmi", "log")]}
            | {"interactions": [ts.Term("csmok", times="bmi")]},
            "cox": {"ties": "breslow", "robust": True},
        },
    ),
    "augmented": ("dementia_like", {"": {"model": "cox"}, "cox": {"method": "augmented"}}),
    "weighted": ("aids_double", {"": {"model": "cox"}}),
    "additive_hazards": ("dementia_like", {"additive_hazards": {"method": "gmm"}}),
    "partial_rank": (
        "own",
        {"": {"model": "partial_rank"}, "regression": {"covariates": ["score", "sex"]}},
    ),
    "parametric": (
        "aids",
        {"": {"model": "parametric", "positive_times": True}}
        | {"parametric": {"distribution": "spline", "knots": 2}},
    ),
    "least_squares_aft": (
        "hepatitis_like",
        {"": {"model": "least_squares_aft"}, "least_squares_aft": {"method": "ksv"}},
    ),
    "transformation_model": (
        "hepatitis_like",
        {"": {"model": "transformation_model"}}
        | {"transformation_model": {"effects": "po", "horizon": 20}},
    ),
    "fine_gray": (
        "competing",
        {"": {"model": "fine_gray"}, "fine_gray": {"given": 850, "weights_by": "sex"}},
    ),
    "incidence": ("competing", {"": {"view": "survival"}, "survival": {"given": 850}}),
    "compare": ("channing", {"": {"view": "survival"}, "pin": {"view": "regression"}}),
    "lab": ("channing", {"": {"view": "lab"}, "lab": {"lesson": "entry-times", "seed": 4}}),
}


def own_table():
    table = ts.datasets.load("channing").frame
    status = table.pop("event") * (1 + table.index % 2)
    return table.assign(status=status, score=np.cos(table.index).round(2))


def data_of(name):
    """What to pass to ts.explore."""
    if name not in ("own", "competing"):
        return name
    competing = {"event_value": 1, "competing_value": 2}
    roles = competing if name == "competing" else {"event_value": [1, 2]}
    return ts.LeftTruncated(own_table(), "entry", "exit", "status", unit="months", **roles)


def set_up(data, settings):
    explorer = ts.explore(data_of(data))
    for path, options in settings.items():
        group = explorer.models.get(path, explorer)
        if path == "pin":
            explorer.pin()
        elif path not in explorer.models:
            for name in filter(None, path.split(".")):
                group = getattr(group, name)
        for name, value in options.items():
            explorer.result  # noqa: B018  Some choices come from a result.
            setattr(group, name, value)
    if "pin" in settings:
        explorer.pin()
        explorer.view = "compare"
    return explorer


def shown(result):
    """The sums of the result's columns of numbers."""
    if isinstance(result, list):
        return [total for each in result for total in shown(each)]
    table = result.to_frame() if hasattr(result, "to_frame") else getattr(result, "sample", result)
    table = table if isinstance(table, pd.DataFrame) else table.times
    return table.select_dtypes("number").sum().tolist()


def saved(name):
    explorer = set_up(*ANALYSES[name])
    totals = shown(explorer.result)
    with tempfile.TemporaryDirectory() as folder:
        explorer.save_analysis(path := Path(folder) / "analysis.json")
        return {"analysis": json.loads(path.read_text(encoding="utf-8")), "totals": totals}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"{json.dumps(name)}: {json.dumps(saved(name))}" for name in ANALYSES]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    Path(__file__).with_name(f"analyses-{sys.argv[1]}.json").write_text(text, encoding="utf-8")
