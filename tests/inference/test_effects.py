"""Effects under any formula, and the sentences and tables that come from them."""

import pickle
import re

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import repeated
from tests.cohorts import PEOPLE, cohort
from tests.estimators import ALL, contract_frame
from tests.r_cohorts import from_r
from truncstats.errors import muted
from truncstats.inference.regression import RegressionFit
from truncstats.plots import chart_of
from truncstats.plots.chart import Band, Points

FRAME = PEOPLE.assign(
    age=(60 + 8 * PEOPLE.z).round(), dose=PEOPLE.w, site=PEOPLE.centre.map(dict(enumerate("_abc")))
)
SAMPLE = cohort(FRAME)


def test_rotterdam_agrees_with_r():
    sample = ts.RightCensored(from_r("rotterdam"), "dtime", "death")
    fit = ts.cox(sample, "chemo * age + nodes")
    effect = fit.effect("chemo", at={"age": 45})
    assert_allclose(effect.to_frame().loc[1][:2], [0.136291, 0.082415], atol=1e-6)
    assert effect.interpretation.startswith(
        "At age = 45, compared with chemo = 0, chemo = 1 multiplies the hazard by 1.15 "
    )
    assert fit.interpretation.startswith("At age = 54, ")
    curved = ts.cox(sample, "age + I(age**2)")
    assert_allclose(
        curved.effect("age", [70], 55).to_frame().loc[70][:2], [0.472124, 0.038976], atol=1e-6
    )
    assert "age = 65 multiplies the hazard by 1.31 " in curved.interpretation


def test_an_effect_is_the_coefficient_of_the_model_centred_there():
    effect = ts.cox(SAMPLE, "x * age + dose").effect("x", at={"age": 55, "dose": 3})
    assert effect.at == {"age": 55}
    assert_allclose(
        effect.to_frame(0.9), ts.cox(SAMPLE, "x * I(age - 55) + dose").to_frame(0.9)[:1]
    )
    assert_allclose(effect.ratios().iloc[:, :3], np.exp(effect.to_frame().iloc[:, [0, 2, 3]]))


SHAPES = {
    "age": [
        *("age", "I(age / 10)", "scale(age)", "(age + I(age**2))", "np.log(age)", "poly(age, 2)"),
        *("bs(age, df=4)", "cr(age, df=3, constraints='center')", "I(age > 66)", "C(age > 55)"),
    ],
    "dose": ["dose", "np.sqrt(dose)", "center(dose)"],
    "x": ["x", "C(x)"],
    "site": ["site", "C(site, Treatment('b'))", "C(site, Sum)"],
    "centre": ["centre", "C(centre)"],
}
_VALUES = r"(\w+) = ([\w.-]*\w)"


def claims(text):
    """Each ratio in the text, with the two profiles that it is said to compare."""
    for sentence in re.split(r"(?<=\))\. ", text):
        if "multiplies" not in sentence:
            continue
        opening = re.split("[Cc]ompared with|[Oo]ne unit|[Aa] rise of", sentence)[0]
        at = dict(re.findall(_VALUES, opening))
        against = dict(re.findall(f"ompared with {_VALUES}", sentence))
        for *pair, ratio in re.findall(f"{_VALUES} multiplies the hazard by (\\S+)", sentence):
            yield at | against, at | dict([pair]), ratio
        rise = r"(?:ne unit more of|rise of (\S+) in) (\w+) multiplies the hazard by (\S+)"
        for step, column, ratio in re.findall(rise, sentence):
            start = FRAME[column].min()
            yield at | {column: start}, at | {column: start + float(step or 1)}, ratio


@pytest.mark.parametrize("seed", range(12))
def test_the_ratio_in_a_sentence_is_that_of_the_predictions_at_the_stated_values(seed):
    random = np.random.default_rng(seed)
    columns = random.permutation(["age", "dose", "x", random.choice(["site", "centre"])])[:3]
    formula = "{} {} {} + {}".format(
        random.choice(SHAPES[columns[0]]),
        random.choice(["*", "*", "+"]),
        *(random.choice(SHAPES[column]) for column in columns[1:]),
    )
    with muted():
        fit = ts.cox(SAMPLE, formula)
        texts = [fit.interpret(name) for name in fit.params.index]
        texts += [fit.effect(column).interpretation for column in columns]
        for text in dict.fromkeys(texts):
            found = list(claims(text))
            assert found, text
            for *profiles, ratio in found:
                # What the sentence leaves unsaid must not matter, so it is anyone's.
                rows = pd.DataFrame([dict(FRAME.iloc[seed]) | profile for profile in profiles])
                hazards = -np.log(fit.predict_survival(rows, [0.5]).to_numpy().ravel())
                assert float(ratio) == pytest.approx(hazards[1] / hazards[0], rel=6e-3), text


def test_the_tests_in_a_sentence_are_those_of_the_terms():
    fit = ts.cox(SAMPLE, "x * site + age + I(age**2)")
    headings = fit.ratios(references=True)["pvalue"]
    assert f"of the interaction, p = {headings['x:site']:.3f}" in fit.interpretation
    by_level = ts.cox(SAMPLE, "site + x:site + age + I(age**2)").effect("x")
    assert f"of the interaction, p = {headings['x:site']:.3f}" in by_level.interpretation
    fit = ts.cox(SAMPLE, "dose + I(dose**2)")
    curve = ts.cox(SAMPLE, "poly(dose, 2)").ratios(references=True)["pvalue"].item()
    assert f"flat gives p = {curve:.3f}" in fit.interpretation


def test_a_table_says_which_rows_are_not_overall_effects(tmp_path):
    fit = ts.cox(SAMPLE, "x * age + dose + I(dose**2) + site")
    remarks = fit.ratios(references=True)["remark"]
    assert remarks[remarks != ""].to_dict() == {
        "x": "only at age = 0",
        "age": "only at x = 0",
        **dict.fromkeys(["dose", "I(dose ** 2)", "x:age"], "not an overall effect"),
    }
    ts.save_table(fit, tmp_path / "table.csv")
    shown = [repr(fit), " ".join(chart_of(fit).row_values), repr(ts.bootstrap(fit, 5))]
    shown += [(tmp_path / "table.csv").read_text()]
    shown += [repr(ts.additive_hazards(SAMPLE, "x * age", "conditional"))]
    assert all("only at age = 0" in text for text in shown)
    centred = ts.cox(SAMPLE, "x * center(age)").ratios(references=True)
    assert centred.loc["x", "remark"] == "not an overall effect"
    assert "remark" not in ts.cox(SAMPLE, "x + np.log(age) + site").ratios(references=True)


def test_a_term_that_cannot_be_set_speaks_for_itself():
    assert "One unit more of I(dose / age) " in ts.cox(SAMPLE, "I(dose / age)").interpretation
    ranked = ts.cox(SAMPLE, "x * I(age.rank())")
    assert "The coefficient of x is not an overall effect" in ranked.interpretation
    with muted():
        index = ts.partial_rank(SAMPLE, "age * x", n_boot=0)
    assert "The coefficient of age is not an overall effect" in index.interpretation


@pytest.mark.parametrize("case", [c for c in ALL if c.arguments.get("formula") == "x + z"], ids=str)
def test_every_regression_has_effects_on_its_own_scale(case):
    if not isinstance(fit := case.fit(contract_frame()), RegressionFit):
        assert not hasattr(fit, "effect")
        return
    if case.name == "partial_rank":
        with pytest.raises(ts.DataError, match="no scale"):
            fit.effect("z")
        return
    with muted():
        falling, row = fit.effect("z", [-1], 1), fit.to_frame(kind=fit.summary_kind).loc["z"]
    expected = row[["estimate", "std_error", "upper", "lower", "pvalue"]] * [-2, 2, -2, -2, 1]
    assert_allclose(falling.to_frame().loc[-1], expected)
    assert repr(pickle.loads(pickle.dumps(falling))) == repr(falling)
    assert chart_of(falling).layers


def test_a_rank_effect_of_several_coefficients_says_that_it_is_wald():
    with muted():
        fit = ts.rank_aft(SAMPLE, "x * z", dependent=False)
        several, single = (fit.effect("x", at={"z": z}) for z in (1, 0))
        assert_allclose(single.to_frame().iloc[0], fit.to_frame(kind="score").loc["x"])
    assert "95% Wald interval" in several.interpretation
    assert "95% interval" in single.interpretation


def test_a_bootstrap_gives_percentile_limits():
    drawn = ts.bootstrap(ts.cox(SAMPLE, "x * z"), 39)
    sums = drawn.replicates.eval("x + `x:z`")
    row = drawn.effect("x", at={"z": 1}).to_frame().iloc[0]
    assert row["std_error"] == pytest.approx(sums.std())
    assert sums.min() <= row["lower"] <= sums.quantile(0.05)


def test_defaults_count_subjects_and_not_rows():
    frame = FRAME.drop(columns="id").assign(weight=1 + 2 * (FRAME.age > 62))
    weighted, plain = (
        ts.cox(ts.LeftTruncated(table, "entry", "exit", "event", weights), "x * np.log(age)")
        for table, weights in [(frame, "weight"), (repeated(frame), None)]
    )
    cut = ts.cox(weighted.sample.split([1, 2, 4]), "x * np.log(age)")
    assert weighted.effect("x").at == {"age": repeated(frame).age.median()}
    assert weighted.interpret("np.log(age)") == plain.interpret("np.log(age)")
    assert cut.effect("age").to_frame().index.equals(plain.effect("age").to_frame().index)


def test_a_number_is_drawn_as_a_curve_and_a_factor_as_points(tmp_path):
    fit = ts.cox(SAMPLE, "bs(age, df=4) + site * x")
    effect = fit.effect("age")
    (band,) = (layer for layer in chart_of(effect).layers if isinstance(layer, Band))
    assert_allclose(band.upper, fit.effect("age", band.x).to_frame()["upper"])
    factor = chart_of(fit.effect("site"))
    assert factor.rows == ["site = a", "site = b", "site = c"]
    assert [p.x.size for p in factor.layers if isinstance(p, Points)] == [2, 1]
    assert chart_of(fit.effect("x", at={"site": ["b", "c"]})).rows == ["site = b", "site = c"]
    # A spline has no ratio to draw, so on its own it is drawn as its curve.
    assert chart_of(ts.cox(SAMPLE, "bs(age, df=4)")).xlabel == "age"
    assert hv.render(effect.plot()).renderers
    effect.save_figure(tmp_path / "effect.svg")


def test_values_outside_the_data_get_a_note():
    fit = ts.cox(SAMPLE, "x * age")
    with pytest.warns(ts.TruncstatsWarning, match="No subject is near age = 0"):
        fit.effect("x", at={"age": 0})
    assert not fit.effect("age", [1], 0).notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"column": "dose"}, "'dose' is no covariate.*'site', 'age'"),
        ({"column": "site[T.b]"}, "is no covariate"),
        ({"column": "centre"}, "own baseline hazard"),
        ({"column": "site", "values": ["d"]}, "no level 'd'"),
        ({"column": "site", "values": []}, "values is empty"),
        ({"column": "age", "reference": "old"}, "finite numbers"),
        ({"column": "age", "reference": [50, 60]}, "one value"),
        ({"column": "age", "at": {"age": 50}}, "other columns"),
        ({"column": "age", "at": {"stie": "a"}}, "'stie' is no covariate"),
        ({"column": "age", "at": 50}, "must map columns"),
    ],
)
def test_bad_requests_are_explained(arguments, message):
    fit = ts.cox(cohort(FRAME.assign(centre=FRAME.id % 2)), "site * age", strata="centre")
    with pytest.raises((ValueError, TypeError), match=message):
        fit.effect(**arguments)


def test_what_is_assumed_of_entry_and_censoring_follows_the_sample():
    for fitter in (
        ts.cox,
        ts.parametric,
        lambda *given: ts.additive_hazards(*given, "conditional"),
    ):
        assert "independent truncation and censoring" in fitter(SAMPLE, "x").interpretation
        naive = fitter(SAMPLE.ignore_truncation(), "x").interpretation
        assert "independent censoring" in naive
        assert "truncation" not in naive


def test_a_figure_names_its_options(tmp_path):
    with pytest.raises(TypeError, match=r"no option 'kind'\. Its options are 'level', 'ratios'"):
        ts.cox(SAMPLE, "x").save_figure(tmp_path / "cox.svg", kind="hazard")
