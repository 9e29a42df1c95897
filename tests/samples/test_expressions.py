"""Formulas mean what they do in R, whose coxph gave the numbers here, or are refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.table_b import B, sample_b
from truncstats.samples.formulas import build_design

pytestmark = pytest.mark.filterwarnings("ignore:With 6 events")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("I(age ** 2)", 0.000300047915),
        ("I(`age now` ** 2)", 0.000300047915),
        ("I(age.apply(lambda x: x ** 2))", 0.000300047915),
        ("I(year ** 6)", -7.40530353e-19),
        ("np.power(Q('year'), 6)", -7.40530353e-19),
        ("I(year * year * year * year * year * year)", -7.40530353e-19),
        ("I(dose ** (-2))", 1.6959857),
        ("I((age > 60) + (dose > 2))", -0.323825677),
        ("I(~flag * age)", -0.014818247),
    ],
)
def test_arithmetic_is_that_of_real_numbers(formula, expected):
    frame = B.assign(flag=B.x == 1, **{"age now": B.age})
    params = ts.cox(sample_b(frame), formula).params.to_dict()
    assert params == approx({formula: expected}, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    "formula",
    [
        *("I(age^2)", "{age^2}", "np.log(age^0.5)", "I(x^2)", "age + age**2", "age + age^2"),
        *("x * age**2", "np.log(age)**2", "age + age:age", "age*age", "age:x:age"),
    ],
)
def test_a_power_is_never_lost(formula):
    with pytest.raises(ts.DataError, match=r"as in .*\*\*"):
        ts.cox(sample_b(), formula)


def test_a_number_is_not_subtracted_as_a_term():
    with pytest.raises(ts.DataError, match=r"I\(age - 50\)"):
        ts.cox(sample_b(), "(age - 50) * x")


def test_crossing_and_logic_still_work():
    assert list(ts.cox(sample_b(), "(age + x)**2").params.index) == ["age", "x", "age:x"]
    either = ts.cox(sample_b(B.assign(one=B.x != (B.dose > 1))), "one").params.iloc[0]
    assert ts.cox(sample_b(), "I(x ^ (dose > 1))").params.iloc[0] == approx(either)


@pytest.mark.parametrize(
    "formula",
    [
        *("I(age - age.mean())", "I(age / age.max())", "center(age)", "I(age - age[0])"),
        *("I((age - np.median(age)) / np.std(age))", "I(age - age[x == 1].mean())"),
    ],
)
def test_a_statistic_is_the_samples_own_in_predictions(formula):
    fit = pickle.loads(pickle.dumps(ts.cox(sample_b(), formula)))
    singly = [fit.predict_survival(B.iloc[[row]], 3).iloc[0, 0] for row in (2, 7)]
    assert singly == approx([0.484708967, 0.80783682])


@pytest.mark.parametrize(
    "formula",
    [
        *("I(age.rank())", "C(age.rank() > 4)", "I(age.cummax() - age)"),
        *("I(age - age.groupby(x).transform('mean'))", "I(stage.map(stage.value_counts()))"),
    ],
)
def test_a_term_that_reads_other_rows_is_not_predicted_from(formula):
    fit = ts.cox(sample_b(), formula)
    with pytest.raises(ts.DataError, match=r"depends on the other rows.*center\(\)"):
        fit.predict_survival(B.head(2), 3)


@pytest.mark.filterwarnings("ignore:The design is singular")
@pytest.mark.parametrize(
    "formula",
    [
        *("C(stage, Treatment(2))", "C(stage, Sum)", "C(stage, levels=[1, 2, 3, 4])"),
        *("C(stage // 2)", "C(Q('stage'))", "I(stage.astype('str'))", "age:C(stage)"),
        [ts.Term("stage", "category")],
    ],
)
def test_an_unseen_level_is_refused(formula):
    fit = ts.cox(sample_b(), formula)
    whole = fit.predict_survival(B, 3)
    assert_allclose(fit.predict_survival(B.tail(1), 3), whole.tail(1))
    with pytest.raises(ts.DataError, match=r"none of the fitted values .*\(row 0: .*4\)"):
        fit.predict_survival(pd.DataFrame({"stage": [4], "age": 50}), 3)


@pytest.mark.filterwarnings("ignore:Data has categories", "ignore:Constructing a Categorical")
def test_a_level_left_off_the_list_is_refused():
    with pytest.raises(ts.DataError, match="'stage' is none of the listed levels 3, 1 in 2 rows"):
        ts.cox(sample_b(), "C(stage, levels=[3, 1])")


def test_a_level_is_described_against_its_reference():
    fit = ts.cox(sample_b(), "C(stage, Treatment(2))")
    assert fit.params.tolist() == approx([-0.838115256, -1.123009332])
    assert fit.interpret(fit.params.index[1]).startswith("Compared with stage = 2, stage = 3")


def test_a_column_can_be_both_a_category_and_a_number():
    fit = ts.cox(sample_b(), "C(x) + np.log(age + x)")
    plain = B.assign(logged=np.log(B.age + B.x))
    expected = ts.cox(sample_b(plain), "x + logged").predict_survival(plain, 3)
    assert_allclose(fit.predict_survival(B, 3), expected)


@pytest.mark.parametrize(
    ("formula", "column"),
    [
        ("I(age.gt(55) + dose.gt(1))", lambda old, high, x: old + high),
        ("I((age > 55) * (dose > 1) + (x > 0))", lambda old, high, x: old * high + x),
        ("I(-(age > 55) + (dose > 1))", lambda old, high, x: high - old),
        ("I(np.greater(age, 55) - x.astype('bool'))", lambda old, high, x: old - x),
        ("np.add(age > 55, dose > 1)", lambda old, high, x: old + high),
        ("I(age.gt(55).add(dose.gt(1)))", lambda old, high, x: old + high),
        ("np.exp(age > 55)", lambda old, high, x: np.exp(old)),
        ("I(~(x * (dose > 1)) + ~age.le(55))", lambda old, high, x: 1 - x * high + old),
    ],
)
def test_conditions_count_as_one_and_zero_however_they_are_written(formula, column):
    expected = column(*(each.to_numpy(float) for each in (B.age > 55, B.dose > 1, B.x)))
    assert_allclose(build_design(sample_b(), formula)[1].matrix[:, 0], expected, rtol=1e-14)


@pytest.mark.parametrize(
    "form", ["scale({})", "center({})", "poly({}, 2)", "bs({}, df=3)", "cr({}, df=3)", "I({} * 2)"]
)
@pytest.mark.parametrize("names", [("CD4+", "CD4-"), ("class", "m²"), ("µg", "a")])
@pytest.mark.filterwarnings("ignore:The design is singular")
def test_quoted_names_give_what_plain_ones_do(form, names):
    frame = B.assign(**dict(zip(names, (B.age, B.dose), strict=True)))
    formula = " + ".join(form.format(f"`{name}`") for name in names)
    design = build_design(sample_b(frame), formula)[1]
    plain = build_design(sample_b(), f"{form.format('age')} + {form.format('dose')}")[1]
    assert_allclose(design.for_rows(frame.tail(2)), plain.matrix[-2:], atol=1e-12)
    assert design.names[0].startswith(form.format(f"`{names[0]}`"))
    assert design.columns == list(names)


def test_a_quoted_name_is_not_looked_for_inside_other_words():
    frame = B.assign(a=B.dose, **{"µg": B.age})
    design = build_design(sample_b(frame), "np.tan(`a`) + I(µg / 2)")[1]
    assert design.names == ["np.tan(`a`)", "I(µg / 2)"]
    assert_allclose(design.matrix, np.column_stack([np.tan(B.dose), B.age / 2]))


def _one_subject_in_five_rows():
    frame = pd.DataFrame({"id": [*"abcddddd"], "z": [1.0, 2, 3, *[4] * 5], "event": 0})
    frame = frame.assign(entry=[0, 0, 0, 0, 1, 2, 3, 4], exit=[5, 6, 7, 1, 2, 3, 4, 8])
    return ts.LeftTruncated(frame, "entry", "exit", "event", id="id")


@pytest.mark.parametrize(
    "formula",
    [
        *("center(z)", "scale(z)", "I(z - z.median())", "bs(z, df=2, degree=1)", "poly(z, 2)"),
        *("scale(np.log(center(z) + 9))", [ts.Term("z", "spline")]),
    ],
)
def test_statistics_in_a_formula_count_subjects(formula):
    def matrix(frame, **roles):
        sample = ts.RightCensored(frame.assign(t=1), "t", **roles)
        return build_design(sample, formula)[1].matrix

    split, four = _one_subject_in_five_rows(), pd.DataFrame({"z": [1.0, 2, 3, 4]})
    assert_allclose(build_design(split, formula)[1].matrix[:4], matrix(four), atol=1e-12)
    weighted = matrix(four.assign(n=[1, 3, 1, 2]), weights="n")
    assert_allclose(weighted, matrix(four.take([0, 1, 2, 3, 1, 1, 3]))[:4], atol=1e-12)


def test_groups_of_equal_size_count_subjects():
    grouped = ts.recode(_one_subject_in_five_rows(), "z", quantiles=2)
    assert grouped.frame.z.tolist() == ["≤ 2"] * 2 + ["> 2"] * 6
