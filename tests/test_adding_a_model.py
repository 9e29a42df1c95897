"""The manual's recipe for a new model, run as it is printed."""

import inspect
import re
import sys
from pathlib import Path
from types import ModuleType

import pytest

import truncstats as ts
from tests import test_contract
from tests.dashboard.pages import page_text, run_shown_code
from tests.estimators import cases_of
from truncstats.samples.registry import ESTIMATORS


@pytest.fixture
def toy(monkeypatch):
    manual = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    monkeypatch.setitem(sys.modules, "toy", module := ModuleType("toy"))
    exec(re.search(r"```py\n(.*?)```", manual, re.DOTALL)[1], vars(module))
    monkeypatch.setattr(ts, "constant_hazard", module.constant_hazard, raising=False)
    yield ESTIMATORS["constant_hazard"]
    del ESTIMATORS["constant_hazard"]


def test_it_passes_the_contract_suite(toy):
    (case,) = cases_of(toy)
    tests = [test for name, test in vars(test_contract).items() if name.startswith("test_")]
    contract = [test for test in tests if list(inspect.signature(test).parameters) == ["case"]]
    assert len(contract) >= 9
    for test in contract:
        test(case)


def test_it_is_in_the_dashboard(toy):
    explorer = ts.explore("channing", "regression")
    assert explorer.param.model.names["Constant hazard"] == "constant_hazard"
    explorer.model = "constant_hazard"
    frame = explorer.sample.frame.eval("months = exit - entry")
    women, men = frame.groupby("male").event.sum() / frame.groupby("male").months.sum()
    assert explorer.result.ratios().iloc[0, 0] == pytest.approx(men / women)
    assert f"{men / women:.2f}" in page_text(explorer)
    assert run_shown_code(explorer)[0].params.equals(explorer.result.params)
