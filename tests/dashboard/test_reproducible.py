"""Show code, links, pins and the report."""

from urllib.parse import parse_qsl

import pytest
from pandas.testing import assert_frame_equal

import truncstats as ts
from tests.dashboard.pages import choose, numbers_in, open_tab, page_text, run_shown_code
from truncstats.dashboard import Explorer, toolbar, url_state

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
        ("channing", "Rank AFT"),
        ("aids", "Cox"),
        ("channing", "Additive hazards"),
        ("hrs_like", "Partial rank"),
        ("hepatitis_like", "Least-squares AFT"),
        ("hepatitis_like", "Transformation model"),
    ],
)
def test_a_models_code_gives_the_numbers_on_screen(data, model):
    sample = ts.datasets.load(data)
    sample = sample.subset(sample.frame.index % 12 == 0) if data == "hrs_like" else data
    explorer = ts.explore(sample, "regression")
    if data == "hrs_like":
        explorer._view.terms.covariates.value = ["csmok", "bmi_a"]
    choose(explorer._view.model, model)
    result, printed = run_shown_code(explorer, sample=sample)
    assert_frame_equal(result.to_frame(), explorer.result.to_frame())
    on_screen = numbers_in(explorer._view.coefficients)
    assert on_screen
    assert set(on_screen) <= set(printed.split())


def test_the_other_views_code_gives_their_numbers_in_a_subgroup():
    explorer = ts.explore("aids")
    choose(explorer._workspace.subgroup_by, "age (thirds)")
    survival = open_tab(explorer, "survival")
    choose(survival.group, "age (thirds)")
    result, _ = run_shown_code(explorer)
    assert_frame_equal(*(r.to_frame().drop(columns="group") for r in (result, explorer.result)))
    dependence = open_tab(explorer, "dependence")
    choose(dependence.family, "Frank")
    page_text(explorer)
    dependence.cards.tau.value = 0.2
    result, printed = run_shown_code(explorer)
    assert (result.tau, result.loglik) == pytest.approx((0.2, explorer.result.loglik))
    assert set(numbers_in(dependence.cards.ranking)) <= set(printed.split())
    open_tab(explorer, "data")
    assert_frame_equal(run_shown_code(explorer)[0].frame, explorer.sample.frame)
    lab = open_tab(explorer, "lab")
    assert_frame_equal(run_shown_code(explorer)[0].sample.frame, lab.result.sample.frame)


@pytest.mark.parametrize("name", NAMES)
def test_an_odd_name_is_text_from_the_file_to_the_code_and_the_report(channing, name, tmp_path):
    channing.frame.drop(columns="male").rename(columns={"sex": name}).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    explorer = Explorer((str(path), path.read_bytes()))
    choose(open_tab(explorer, "regression").model, "Cox")
    result, _ = run_shown_code(explorer)
    assert result.params.to_dict() == {f"{name}[T.male]": pytest.approx(0.31625777)}
    assert (
        "<img"
        not in page_text(explorer) + toolbar.report(explorer._views_to_report()).split("<body>")[1]
    )


def test_a_link_restores_the_view():
    explorer = ts.explore("hrs_like")
    choose(explorer._workspace.subgroup_by, "sex")
    choose(explorer._workspace.subgroup, "male")
    view = explorer._view
    view.terms.covariates.value = ["csmok", "bmi"]
    view.terms.transforms.value = [view.terms.transforms.options["log(bmi)"]]
    choose(view.chosen.options["ties"], "Breslow")
    link = url_state.query_string("regression", explorer._workspace.settings() | view.settings())
    assert Explorer(query=dict(parse_qsl(link[1:]))).result.summary() == explorer.result.summary()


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
        assert explorer._view.own_code().splitlines()[:2] == (
            expected.result and expected._view.own_code().splitlines()[:2]
        )
        explorer._stop()


def test_pins_stand_side_by_side_until_unpinned():
    explorer = ts.explore()
    for tab in ["regression", "survival", "dependence"]:
        open_tab(explorer, tab)
        explorer._toolbar.pin_button.clicks += 1
    compare = open_tab(explorer, "compare")
    assert [layer.label[:6] for layer in compare.overlay.chart.layers] == [
        "1. Ran",
        "2. Pro",
        "2. Pro",
        "3. Cop",
        "Naive",
    ]
    assert "Gumbel" in run_shown_code(explorer)[1]
    next(w for w in compare.content.select() if getattr(w, "label", "") == "Unpin").clicks += 1
    assert "1. Product-limit curve" in page_text(explorer)
    assert len(explorer.result) == 2
