"""Saving an analysis, opening it again, and its report."""

import json
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import truncstats as ts
from tests.dashboard.pages import page_text
from tests.data.released import make_analyses
from truncstats.cli import main
from truncstats.errors import muted

STORED = Path(__file__).parents[1] / "data" / "released"


@pytest.fixture(scope="module")
def frame(channing):
    table = channing.frame.rename(columns={"entry": "moved in", "exit": "left"})
    status = table.pop("event").map({0: "moved on", 1: "gone"})
    return table.assign(
        status=status, score=table.index % 7, who="resident-" + table.index.astype(str)
    )


@pytest.fixture(scope="module")
def study(frame, tmp_path_factory):
    explorer = ts.explore(frame)
    assert explorer.sample is None
    explorer.setup.param.update(entry="moved in", exit="left", event="status")
    explorer.setup.param.update(event_value=["gone"], unit="months")
    assert explorer.sample.n_events == 176
    explorer.param.update(view="survival", delay=3)
    explorer.survival.param.update(group="sex", given=816)
    explorer.pin()
    explorer.param.update(view="regression", model="cox")
    explorer.regression.covariates = ["sex", "score"]
    explorer.regression.transforms = [ts.Term("score", "square")]
    explorer.models["cox"].ties = "breslow"
    assert explorer.result.converged
    explorer.regression.term = "score²"
    explorer.regression.prediction.profile = {"score": 5}
    explorer.save_analysis(path := tmp_path_factory.mktemp("saved") / "study.json")
    return explorer, path


def test_it_opens_with_the_same_numbers_settings_and_pins(frame, study, tmp_path):
    before, path = study
    after = ts.explore(frame, analysis=path)
    assert_frame_equal(after.result.to_frame(), before.result.to_frame())
    assert (after.regression.term, after.regression.prediction.profile) == ("score²", {"score": 5})
    after.save_analysis(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    after.view = "compare"
    assert_frame_equal(after.result[0].to_frame(), before.pins[0].result.to_frame())
    assert "resident-" not in path.read_text()


def test_other_data_get_what_fits_and_a_list_of_what_does_not(frame, study):
    with pytest.warns(ts.TruncstatsWarning, match=r"Covariates: 'sex'.*pin 1 .*and has 300"):
        explorer = ts.explore(frame.drop(columns="sex").head(300), analysis=study[1])
    assert list(explorer.result.params.index) == ["score", "score²"]
    assert explorer.result.ties == "breslow"


def test_a_role_that_the_table_lacks_is_asked_for_and_not_guessed(frame, study):
    with pytest.warns(ts.TruncstatsWarning, match="Exit: 'left'"):
        explorer = ts.explore(frame.rename(columns={"left": "exit"}), analysis=study[1])
    assert explorer.result is None
    explorer.setup.exit = "exit"
    assert_frame_equal(explorer.result.to_frame(), study[0].result.to_frame())


def test_one_saved_from_a_sample_opens_on_its_table(frame, tmp_path):
    roles = {"event_value": "gone", "closed": "both", "time_label": "Age"}
    sample = ts.LeftTruncated(frame, "moved in", "left", "status", **roles)
    ts.explore(sample, "survival").save_analysis(path := tmp_path / "a.json")
    again = ts.explore(frame, analysis=path).sample
    assert (again.closed, again.time_label, again.n_events) == ("both", "Age", 176)


def test_the_page_opens_the_analysis_and_then_its_data(frame, study):
    explorer = ts.explore()
    explorer.screen.open_saved("study.json", study[1].read_bytes())
    assert "Now open the file that it was made for" in page_text(explorer)
    explorer.screen.open_file("cohort.csv", frame.to_csv(index=False).encode())
    assert_frame_equal(explorer.result.to_frame(), study[0].result.to_frame())
    with pytest.raises(ts.DataError, match="holds no data"):
        ts.explore(analysis=study[1])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: "[1, 2]", "not a saved analysis"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade truncstats"),
        (lambda text: text.replace('"pins": [', '"pins": [3, '), "'settings' cannot be read"),
        (lambda text: text.replace('"reading": {', '"reading": {"x": 1'), "'reading' cannot be"),
    ],
)
def test_a_damaged_or_newer_file_gets_a_clear_error(frame, study, tmp_path, damage, words):
    (path := tmp_path / "bad.json").write_text(damage(study[1].read_text()))
    with pytest.raises(ts.DataError, match=words):
        ts.explore(frame, analysis=path)


@pytest.mark.parametrize(
    "junk", ["__import__('os').abort()", ["np.log(x)"], {"a": [1]}, 1e99, None]
)
def test_nothing_in_a_tampered_file_is_evaluated(frame, study, tmp_path, junk):
    contents = json.loads(study[1].read_text())
    for tree in (contents["settings"], *contents["pins"]):
        tree.update({name: dict.fromkeys(group, junk) for name, group in tree.items()})
    (path := tmp_path / "bad.json").write_text(json.dumps(contents))
    with muted() as notes:
        explorer = ts.explore(frame, analysis=path)
    assert "did not fit" in notes[0]
    assert explorer.result.converged


def test_the_command_writes_the_report_without_anyones_row(frame, study, tmp_path, capsys):
    frame.to_csv(table := tmp_path / "cohort.csv", index=False)
    arguments = ["--analysis", str(study[1]), "--output", str(report := tmp_path / "r.html")]
    main(["report", str(table), *arguments])
    body = report.read_text().partition("<body>")[2]
    assert f"{study[0].result.params.iloc[0]:.4g}" in body
    assert all(words in body for words in ["Medians", "Verdict", "for score = 5"])
    assert "resident-" not in body
    with pytest.raises(SystemExit, match="holds no data"):
        main(["report", *arguments])
    frame.drop(columns="left").to_csv(table, index=False)
    with pytest.raises(SystemExit, match="Exit: 'left'"):
        main(["report", str(table), *arguments])
    with pytest.raises(SystemExit, match="would overwrite"):
        main(["report", str(table), *arguments[:3], str(table)])


def test_a_view_opened_before_the_subgroup_changed_is_in_the_report(tmp_path):
    explorer = ts.explore()
    explorer.view = "survival"
    explorer.param.update(view="data", subgroup="sex", keep="female")
    explorer.save_report(report := tmp_path / "r.html")
    body = report.read_text().partition("<body>")[2]
    assert "<h1>Channing House, sex = female</h1>" in body
    assert "<th>sex = female</th>" in body


def test_a_file_of_version_1_opens(frame):
    explorer = ts.explore(frame, analysis=STORED / "analysis-v1.json")
    sample = ts.LeftTruncated(frame, "moved in", "left", "status", event_value="gone")
    expected = ts.cox(sample.delay_entry(3), "sex + score + I(score**2)", ties="breslow")
    assert explorer.result.params.to_numpy() == approx(expected.params.to_numpy())
    explorer.view = "compare"
    assert explorer.result[0]["male"].given == 816


RELEASED = json.loads((STORED / "analyses-v1.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", make_analyses.ANALYSES)
@pytest.mark.filterwarnings("ignore:The Wald")
def test_a_released_analysis_of_each_view_and_model_opens_whole(name, tmp_path):
    """Anything that did not fit would be listed in a warning, which fails the test."""
    (path := tmp_path / "a.json").write_text(json.dumps(RELEASED[name]["analysis"]))
    data = make_analyses.data_of(make_analyses.ANALYSES[name][0])
    explorer = ts.explore(None if isinstance(data, str) else data.frame, analysis=path)
    assert make_analyses.shown(explorer.result) == approx(RELEASED[name]["totals"], nan_ok=True)


@pytest.mark.filterwarnings("ignore:The Wald")
def test_the_generator_of_released_analyses_runs():
    assert make_analyses.saved("compare")["totals"] == approx(RELEASED["compare"]["totals"])
