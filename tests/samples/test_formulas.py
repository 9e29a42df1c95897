import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from truncstats.samples.formulas import build_design


def sample_with(**columns):
    frame = pd.DataFrame({"t": [1, 2, 3, 4, 5, 6], **columns})
    return ts.RightCensored(frame, "t")


SEX, BMI = ["f", "m", "f", "m", "m", "f"], [20, 25, 30, 22, 27, 33]


def test_categories_transforms_and_new_rows():
    sample = sample_with(sex=SEX, bmi=BMI, u=range(1, 7))
    _, design = build_design(sample, "sex + np.log(bmi) + center(u)")
    assert design.names == ["sex[T.m]", "np.log(bmi)", "center(u)"]
    new = pd.DataFrame({"sex": ["m"], "bmi": [np.e], "u": [4.5]})
    assert_allclose(design.for_rows(new), [[1, 1, 1]])
    with pytest.raises(ts.DataError, match="none of the fitted values 'f', 'm'"):
        design.for_rows(new.assign(sex="x"))


@pytest.mark.parametrize("name", ["a b", "`", "{x}", "<b>", "__import__('os').abort()", "x~y|z", 7])
def test_listed_columns_are_never_evaluated(name):
    frame = pd.DataFrame({"t": range(1, 7), name: BMI, "sex": SEX})
    terms = [name, "sex", ts.Term(name, "log", times="sex")]
    _, design = build_design(ts.RightCensored(frame, "t"), terms)
    assert design.names[:2] == [str(name), "sex[T.m]"]
    assert all(f"log({name})" in label for label in design.names[2:])
    assert_allclose(design.matrix[:, 0], BMI)


def test_columns_may_share_a_name_with_a_transform():
    _, design = build_design(sample_with(scale=BMI, center=SEX), "scale + center")
    assert design.names == ["scale", "center[T.m]"]


def test_rows_without_a_covariate_are_listed():
    with pytest.warns(ts.TruncstatsWarning, match="'bmi' is missing"):
        sample, design = build_design(sample_with(bmi=[None, *BMI[1:]], other=None), "bmi")
    assert sample.excluded.index.tolist() == [0]
    assert_allclose(design.matrix[:, 0], BMI[1:])


@pytest.mark.parametrize("extra", [np.multiply(BMI, 1e-9) + 1e-8, 5, "same"])
def test_a_redundant_covariate_is_dropped_with_a_note(extra):
    _, design = build_design(sample_with(bmi=BMI, extra=extra), "bmi + extra")
    assert ["singular" in note and "'extra'" in note for note in design.notes] == [True]
    assert design.names == ["bmi"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("bim", "Did you mean 'bmi'"),
        ("t ~ bmi", "right-hand side"),
        ("bmi +* (", "cannot be read"),
        ("np.log(bmi - 22)", "undefined in rows 0, 3"),
        ("np.log(sex)", "cannot be computed"),
        ("one", "No effect can be estimated"),
    ],
)
def test_bad_formulas_are_explained(formula, message):
    with pytest.raises(ts.DataError, match=message):
        build_design(sample_with(sex=SEX, bmi=BMI, one=1), formula)


def test_an_identifier_is_refused_as_a_category():
    frame = pd.DataFrame({"t": range(1, 301), "id": [f"p{i}" for i in range(300)]})
    with pytest.raises(ts.DataError, match="300 categories"):
        build_design(ts.RightCensored(frame, "t"), ["id"])
