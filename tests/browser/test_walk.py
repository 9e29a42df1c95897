"""Every dataset through every view and every enabled model.

TRUNCSTATS_SCREENSHOTS names a folder for a picture of each stop. With TRUNCSTATS_FULL_WALK set,
both hosts get every dataset and a file with competing events; otherwise the walk is cut short.
"""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import truncstats as ts
from tests.browser.driver import jupyter_lab, run_cell
from tests.dashboard.test_cohorts import competing
from truncstats.samples.registry import ESTIMATORS

pytestmark = pytest.mark.browser

_ROUTES = [("served", "light", "channing hepatitis_like"), ("notebook", "dark", "aids")]
if os.environ.get("TRUNCSTATS_FULL_WALK"):
    _EVERY = " ".join(["competing", *ts.datasets.names()])
    _ROUTES = [("served", "light", _EVERY), ("notebook", "dark", _EVERY)]


_SIGNS = {
    "Data": "Verdict",
    "Survival": "Medians",
    "Dependence": "Copulas ranked",
    "Rank AFT": "Residual product-limit curves",
    "Cox": "Schoenfeld",
    "Fine-Gray": "Subdistribution hazard ratios",
    "Additive hazards": "The four estimators",
    "Partial rank": "Curves by third of the index",
    "Least-squares AFT": "AFT model by weighted least squares",
    "Transformation model": "proportional hazards",
    "Parametric": "Distributions ranked by AIC",
    "Compare": "on its own scale",
    "Lab": "never observed.",
}
_REFUSALS = {
    "hepatitis_like-Dependence": "referred data have none",
    "aids-Parametric": "The time is zero",
    "aids_double-Parametric": "The time is zero",
}
_OWN_SIGNS = {
    "aids_double-Dependence": "Copulas: not for this design",
    "aids_double-Cox": "If some times cannot be seen",
    "competing-Additive hazards": "Baseline",
    "competing-Survival": "Every kind of event",
    "competing-Dependence": "Copulas: not with competing events",
}


def inspect(visitor, stop, shown):
    page, name = visitor.page, f"{stop}-{shown}"
    refused = next((why for end, why in _REFUSALS.items() if name.endswith(end)), None)
    visitor.sees(refused or _OWN_SIGNS.get(name.split("-", 2)[-1], _SIGNS[shown]))
    visitor.settle()
    if folder := os.environ.get("TRUNCSTATS_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")
        page.set_viewport_size({"width": 1366, "height": 1900})
        page.wait_for_timeout(300)
        page.screenshot(path=Path(folder) / f"{name}-tall.png")
        page.set_viewport_size({"width": 1366, "height": 768})
    expect(page.get_by_text("Working…").filter(visible=True)).to_have_count(0)
    assert page.get_by_text("could not be computed").filter(visible=True).count() == 0, name
    assert refused or page.locator("canvas").filter(visible=True).count() > 0, name


def open_data(visitor, name, folder):
    """Returns the models that should be on offer."""
    if name != "competing":
        visitor.choose("Data", ts.datasets.info(name).title)
        visitor.sees(ts.datasets.info(name).source)
        return list(ts.explore(name).param.model.objects)
    competing()[0].to_csv(path := folder / "competing.csv", index=False)
    visitor.page.locator("input[type=file]").first.set_input_files(path)
    visitor.choose("An event is", "cancer")
    visitor.choose("Competing events", "other")
    visitor.sees("79 competing events")
    return ["cox", "fine_gray", "additive_hazards"]


@pytest.mark.parametrize(("host", "theme", "datasets"), _ROUTES)
def test_the_walk_meets_no_error(visitor, serve, tmp_path, host, theme, datasets):
    page = visitor.page
    if host == "served":
        page.goto(
            serve("truncstats", "serve", "--port", "{port}") + f"?view=regression&theme={theme}"
        )
    else:
        cells = ["import truncstats as ts\nts.explore()"]
        command, options, path = jupyter_lab(tmp_path, cells, theme=theme)
        page.goto(serve(*command, **options) + path)
        run_cell(page, "ts.explore()")
    visitor.sees("95% bootstrap band")
    colour = page.get_by_text("Compared with").first.evaluate(
        "text => getComputedStyle(text).color"
    )
    assert (int(re.findall(r"\d+", colour)[0]) > 128) == (theme == "dark")

    for name in datasets.split():
        stop = f"{host}-{theme}-{name}"
        visitor.open_tab("Data")
        visitor.sees("Verdict")
        models = open_data(visitor, name, tmp_path)
        for view in ["Data", "Survival", "Dependence"]:
            visitor.open_tab(view)
            inspect(visitor, stop, view)
        visitor.open_tab("Regression")
        visitor.sees("Covariates")
        visitor.settle()
        for model in (ESTIMATORS[key].label for key in models):
            visitor.choose("Model", model)
            inspect(visitor, stop, model)
            if model == ESTIMATORS[models[0]].label:  # a later one may be refused
                visitor.press("Pin")
        visitor.open_tab("Compare")
        inspect(visitor, stop, "Compare")
    visitor.open_tab("Lab")
    inspect(visitor, f"{host}-{theme}", "Lab")
