"""Show code, links, pins and the report."""

import json
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
from pandas.testing import assert_frame_equal

import truncstats as ts
from tests.dashboard.pages import click, content, numbers_in, page_text, run_shown_code, widget
from truncstats.dashboard import Explorer
from truncstats.dashboard.sharing.link import link

RELEASED_LINKS = Path(__file__).parents[1] / "data" / "released" / "links.json"
NAMES = [
    "a b",
    'it\'s "q"',
    "`tick`",
    "{0}{x}",
    "<img src=x onerror=alert(1)>",
    "__import__('os').abort()",
]


@pytest.mark.parametrize(
    ("data", "model"),
    [
        ("channing", "rank_aft"),
        ("aids", "cox"),
        ("channing", "additive_hazards"),
        ("hrs_like", "partial_rank"),
        ("hepatitis_like", "least_squares_aft"),
        ("hepatitis_like", "transformation_model"),
    ],
)
@pytest.mark.filterwarnings("ignore:The Wald")
def test_a_models_code_gives_the_numbers_on_screen(data, model):
    sample = ts.datasets.load(data)
    sample = sample.subset(sample.frame.index % 12 == 0) if data == "hrs_like" else data
    explorer = ts.explore(sample, "regression")
    if data == "hrs_like":
        explorer.regression.covariates = ["csmok", "bmi_a"]
    explorer.model = model
    result, printed = run_shown_code(explorer, sample=sample)
    assert_frame_equal(result.to_frame(), explorer.result.to_frame())
    on_screen = numbers_in(content(explorer, "coefficients"))
    assert on_screen
    assert set(on_screen) <= set(printed.split())


def test_the_other_views_code_gives_their_numbers_in_a_subgroup():
    explorer = ts.explore("aids")
    explorer.param.update(view="survival", subgroup="age", delay=1)
    explorer.survival.group = "age"
    result, _ = run_shown_code(explorer)
    assert_frame_equal(*(r.to_frame().drop(columns="group") for r in (result, explorer.result)))
    explorer.view, explorer.dependence.family = "dependence", "frank"
    widget(explorer, "Kendall's tau").value = 0.2
    result, printed = run_shown_code(explorer)
    assert (result.tau, result.loglik) == pytest.approx((0.2, explorer.result.loglik))
    assert set(numbers_in(content(explorer, "ranking"))) <= set(printed.split())
    explorer.view = "data"
    assert_frame_equal(run_shown_code(explorer)[0].times, explorer.sample.times)
    explorer.view = "lab"
    assert_frame_equal(run_shown_code(explorer)[0].sample.frame, explorer.result.sample.frame)


@pytest.mark.parametrize("name", NAMES)
def test_an_odd_name_is_text_from_the_file_to_the_code_and_the_report(channing, name, tmp_path):
    channing.frame.drop(columns="male").rename(columns={"sex": name}).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    explorer = Explorer((str(path), path.read_bytes()))
    explorer.param.update(view="regression", model="cox")
    result, _ = run_shown_code(explorer)
    assert result.params.to_dict() == {f"{name}[T.male]": pytest.approx(0.31625777)}
    assert "<img" not in page_text(explorer) + explorer._live.report().split("<body>")[1]


def test_a_link_restores_the_view():
    explorer = ts.explore("hrs_like")
    explorer.param.update(subgroup="sex", keep="male", delay=0.5)
    explorer.regression.param.update(
        covariates=["csmok", "bmi"], transforms=[ts.Term("bmi", "log")]
    )
    explorer.models["cox"].ties = "breslow"
    assert explorer.result.converged
    explorer.regression.term = "log(bmi)"
    opened = Explorer(query=dict(parse_qsl(link(explorer)[1:])))
    assert opened.result.summary() == explorer.result.summary()
    assert opened.regression.term == "log(bmi)"


@pytest.mark.parametrize("stored", json.loads(RELEASED_LINKS.read_text(encoding="utf-8")))
def test_a_link_of_the_released_version_opens_the_same_analysis(stored):
    result = Explorer(query=dict(parse_qsl(stored["link"][1:]))).result
    table = getattr(result, "params", None)
    if table is None:
        table = (
            result.to_frame()["survival"]
            if hasattr(result, "notes")
            else result.sample.times.iloc[:, 1]
        )
    assert (repr(result.sample), table.sum()) == (stored["sample"], pytest.approx(stored["sum"]))


@pytest.mark.parametrize("view", ["regression", "survival", "lab", "<script>"])
def test_a_tampered_link_is_ignored(view):
    bad = [
        "__import__('os').abort()",
        '["np.log(sex)"]',
        "NaN",
        "1e999",
        "-5",
        '{"a": 1}',
        "[[1]]",
        "null",
    ]
    names = [
        "data",
        "subgroup",
        "model",
        "covariates",
        "dependent",
        "min_at_risk",
        "lesson",
        "n",
        "seed",
    ]
    expected = Explorer(query={"view": view})
    for value in bad:
        explorer = Explorer(query={"view": view, **dict.fromkeys(names, value)})
        assert explorer.result is not None
        assert link(explorer) == link(expected)


def test_pins_stand_side_by_side_until_unpinned():
    explorer = ts.explore()
    for explorer.view in ["regression", "survival", "dependence"]:
        widget(explorer, "Pin").clicks += 1
    explorer.view = "compare"
    assert [layer.label[:6] for layer in content(explorer, "overlay").chart.layers] == [
        "1. Ran",
        "2. Pro",
        "2. Pro",
        "3. Cop",
        "Naive",
    ]
    assert "Gumbel" in run_shown_code(explorer)[1]
    click(explorer, "Unpin")
    assert "1. Product-limit curve" in page_text(explorer)
    assert len(explorer.result) == 2
