"""Write links with the release 7694f6b, and what each opened there. Run it as make_pickles.py."""

import json
from pathlib import Path

from truncstats.dashboard import Explorer, url_state

CHOICES = [
    {},
    {"dependent": "false", "bootstrap": "None", "subgroup": "sex", "keep": "female", "log": "false"}
    | {"model": "Additive hazards", "data": "hrs_like", "method": "gmm", "covariates": '["bmi"]'},
    {"data": "hrs_like", "covariates": '["csmok", "bmi"]', "transforms": '["log(bmi)"]'}
    | {"interactions": '["csmok × bmi"]', "strata": "sex", "ties": "breslow", "robust": "true"},
    {"model": "Additive hazards"},
    {"dependent": "false", "log": "false", "bootstrap": "500 samples"},
    {"data": "hepatitis_like", "method": "ksv"},
    {"data": "hepatitis_like", "model": "Transformation model", "horizon": "20 years"},
    {"view": "survival", "group": "No groups", "given": "900", "min_at_risk": "5"},
    {"view": "survival", "data": "aids", "subgroup": "age (thirds)", "conditional": "true"},
    {"view": "survival", "data": "hepatitis_like"},
    {"view": "dependence", "data": "aids", "family": "t", "df": "10", "bins": "Into 100 bins"},
    {"view": "dependence", "data": "aids", "family": "gumbel", "form": "regular"},
    {"view": "lab", "lesson": "dependent-entry", "n": "200", "seed": "3"},
    {"view": "lab", "scenario": "Additive hazards", "dependence": "0.5"},
]


def opened(choices):
    explorer = Explorer(query=choices)
    settings = explorer._workspace.settings() if explorer._view.uses_data else {}
    link = url_state.query_string(
        choices.get("view", "regression"), settings | explorer._view.settings()
    )
    result = explorer.result
    table = getattr(result, "params", None)
    if table is None:
        table = (
            result.to_frame()["survival"]
            if hasattr(result, "notes")
            else result.sample.times.iloc[:, 1]
        )
    explorer._stop()
    return {"link": link, "sample": repr(result.sample), "sum": table.sum()}


if __name__ == "__main__":
    links = json.dumps(list(map(opened, CHOICES)), indent=1)
    Path(__file__).with_name("links.json").write_text(links + "\n", encoding="utf-8")
