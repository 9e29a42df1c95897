"""Preparing the data, exports and the report."""

import io
import json
import re
from urllib.parse import parse_qsl

import docx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import free_light_chains
from tests.dashboard.pages import content, page_text, run_shown_code
from truncstats.dashboard.explorer import Explorer
from truncstats.dashboard.sharing.link import link
from truncstats.dashboard.views import markup


@pytest.fixture
def frame():
    return free_light_chains(400)


def on_age(explorer):
    assert "When did each subject come under observation?" in page_text(explorer)
    explorer.setup.entry = "age"


@pytest.fixture
def explorer(frame):
    explorer = ts.explore(frame)
    on_age(explorer)
    assert explorer.sample.follow_up_unit == "days"
    explorer.param.update(view="regression", model="cox")
    editor = explorer.preparation
    editor.param.update(
        unfold=True, column="kappa", treat="cuts", cuts="1, 2", reference="1 to < 2"
    )
    editor.param.update(column="creatinine", missing=["999"], per="0.5")
    editor.param.update(
        column="grade", treat="categories", merging=["3", "4"], merge=True, keep=["1", "3 or 4"]
    )
    editor.param.update(column="age", low="55")
    explorer.regression.covariates = ["sex", "kappa", "creatinine", "grade"]
    return explorer


def by_hand(frame):
    kept = frame[(frame.age >= 55) & (frame.grade != 2) & (frame.creatinine != 999)]
    columns = {
        "exit": kept.age + kept.futime / 365.25,
        **{"low": kept.kappa < 1, "high": kept.kappa >= 2, "late": kept.grade > 2},
    }
    sample = ts.LeftTruncated(kept.assign(**columns), "age", "exit", "death")
    return ts.cox(sample, "sex + low + high + I(2 * creatinine) + late").params


def test_the_controls_the_code_and_a_saved_analysis_give_the_fit_made_by_hand(
    explorer, frame, tmp_path
):
    assert_allclose(explorer.result.params, expected := by_hand(frame))
    assert_allclose(run_shown_code(explorer, frame=frame)[0].params, expected)
    explorer.save_analysis(path := tmp_path / "study.json")
    assert_allclose(ts.explore(frame, analysis=path).result.params, expected)
    with pytest.warns(ts.TruncstatsWarning, match="Prepared column: 'kappa'"):
        other = ts.explore(frame.drop(columns="kappa"), analysis=path)
    assert set(other.prepared) == {"creatinine", "grade", "age"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "kappa", "cuts": "__import__('os')"}, "cannot be read"),
        ({"column": "kappa", "cuts": "1,5"}, "cannot be read"),
        ({"column": "age", "high": "20"}, "No row has"),
        ({"column": "creatinine", "per": "0"}, "positive"),
        ({"column": "kappa", "merge": True}, "at least two"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(explorer, options, message):
    before = explorer.prepared
    explorer.preparation.param.update(options)
    assert message in page_text(explorer)
    assert explorer.prepared == before


def test_an_identifier_is_not_the_first_covariate_and_an_unclear_unit_is_asked_for(frame):
    explorer = ts.explore(frame.assign(futime=frame.futime / 30))
    assert explorer.sample is None
    assert "Choose its unit" in page_text(explorer)
    on_age(explorer)
    explorer.setup.follow_up_unit = "months"
    assert explorer.sample.times.exit.max() < 110
    assert explorer.regression.covariates == ["sex"]


def test_a_code_in_a_time_can_be_called_missing(frame):
    frame.loc[:2, "futime"] = -999
    explorer = ts.explore(frame)
    assert explorer.sample is None
    on_age(explorer)
    explorer.setup.missing = [-999]
    assert len(explorer.sample) == len(run_shown_code(explorer, frame=frame)[0]) == 397


def test_a_link_holds_the_preparation_of_shipped_data():
    explorer = ts.explore("channing", view="survival")
    explorer.prepared = {"entry": {"low": 900}}
    again = Explorer(query=dict(parse_qsl(link(explorer)[1:])))
    assert len(again.sample) == (ts.datasets.load("channing").frame.entry >= 900).sum()
    assert (
        len(Explorer(query={"prepared": json.dumps({"entry": {"low": "x"}, "a": 1})}).sample) == 462
    )


def test_survival_at_chosen_times_and_the_means(explorer, frame):
    explorer.view = "survival"
    explorer.survival.param.update(group="sex", given=60, times="70, 80")
    curves = ts.product_limit(explorer.sample, "sex", 60)
    assert f"{curves['M'].survival(80):.1%} (" in content(explorer, "at_times").html
    assert "between 60 years and 80 years" in content(explorer, "means").aside
    assert "M − F" in run_shown_code(explorer, frame=frame)[1]


def test_every_figure_and_table_of_a_view_can_be_exported(explorer, frame, tmp_path, monkeypatch):
    explorer.export.param.update(unfold=True, title="Table 2")
    page_text(explorer)
    files = {}
    for item in list(explorer.export.param.item.objects):
        explorer.export.item = item
        files[explorer.export.filename] = explorer._live.exported()
    assert {"forest-plot.svg", "predicted-curves.svg", "coefficients.docx"} <= set(files)
    document = docx.Document(io.BytesIO(files["ratios.docx"]))
    assert document.paragraphs[0].text == "Table 2"
    assert document.tables[0].rows[4].cells[1].text == "1 (reference)"
    explorer.export.item = "Figure: Forest plot"
    monkeypatch.chdir(tmp_path)
    run_shown_code(explorer, frame=frame)
    assert (tmp_path / "forest-plot.svg").read_bytes() == files["forest-plot.svg"]


def test_the_report_accounts_for_every_row_and_discloses_none(explorer, frame, tmp_path):
    explorer.view = "survival"
    explorer.save_report(path := tmp_path / "report.html")
    report = path.read_text().rpartition("<h1>")[2]
    cells = re.findall(r"<th>([^<]*)</th><td>(\d+)</td>", report.partition("<h2>Methods")[0])
    flow = pd.Series(dict(cells)).astype(int)
    assert flow.iloc[0] == 400 == flow.iloc[1:].sum()
    assert flow["Analysed"] == np.sum((frame.age >= 55) & (frame.grade != 2))
    for words in ["kappa: cut at 1, 2", "Cox (1972)", "Tsai, Jewell and Wang", ts.__version__]:
        assert words in report.partition("<h2>Methods")[2].partition("<h2>")[0]
    assert ">P0" not in report
    assert "(row " not in report
    explorer.save_report(path, rows=True)
    assert ">P0" in path.read_text().rpartition("<h1>")[2]


def test_a_report_needs_no_display_first_and_quotes_no_subjects_time(tmp_path):
    explorer, path = ts.explore("aids_double", view="survival"), tmp_path / "report.html"
    explorer.save_report(path)
    report = path.read_text().partition("<h2>Survival")[2]
    assert "Medians" in report
    assert "One subject carries 20%" in report
    assert "One subject, at" not in path.read_text()
    explorer.save_report(path, rows=True)
    assert "One subject, at 89 months" in path.read_text()


def test_a_table_is_offered_and_saved_under_its_own_heading():
    explorer = ts.explore(ts.simulation.CompetingDesign().draw(200).sample, view="survival")
    explorer.export.unfold = True
    page_text(explorer)
    assert "Table: Medians" not in explorer.export.param.item.objects
    explorer.export.item = "Table: Risks"
    assert explorer.export.filename == "risks.docx"


def test_a_subjects_cells_are_shown_without_raw_digits():
    rows = pd.DataFrame({"x": [1999.45653661875, 0.0140253, 12345678901.0, np.nan]})
    cells = re.findall("<td>(.*?)</td>", markup.table(rows, as_is=True))
    assert cells == ["1999.457", "0.01403", "12345678901", ""]
