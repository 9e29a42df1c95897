"""What every estimator promises. The cases come from the registry."""

import pickle
import re

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import repeated
from tests.cohorts import split_at
from tests.estimators import ALL, contract_frame, sample_for
from truncstats.errors import muted
from truncstats.inference.curves import Curve
from truncstats.inference.results import Fit
from truncstats.notes import Note

FRAME = contract_frame()
WITH_ENTRY = ("left", "competing")

# What each estimator can do is written out here, so that a slip in the registry is caught.
WEIGHTED = {"parametric", "product_limit", "logrank_test", "verdict", "cox"}
WEIGHTED |= {"cumulative_incidence", "fine_gray"}
COMPETING = {"logrank_test", "quasi_independence_test", "verdict"}
COMPETING |= {"cumulative_incidence", "fine_gray"}


def for_designs(*designs):
    cases = [case for case in ALL if case.design in designs or not designs]
    return pytest.mark.parametrize("case", cases, ids=str)


every_estimator = for_designs()


def is_plain(case):
    """Whether it is a Cox or additive model that rests on the follow-up alone."""
    hazard_model = case.name in ("cox", "additive_hazards")
    return hazard_model and case.arguments.get("method", "partial") in ("partial", "conditional")


def numbers(result):
    summarised = result.title in ("Verdict", "Inverse weights")
    with muted():
        table = result._summary_table() if summarised else result.to_frame()
    return table.select_dtypes("number").to_numpy(float)


@every_estimator
def test_row_order_does_not_matter(case):
    shuffled = FRAME.sample(frac=1, random_state=0)
    assert_allclose(numbers(case.fit(shuffled)), numbers(case.fit(FRAME)), rtol=1e-5, atol=1e-8)


@every_estimator
def test_weights_equal_repeated_rows(case):
    weighted, plain = case.fit(FRAME, "weight"), case.fit(repeated(FRAME))
    resampled_curve = (case.name, case.design) == ("product_limit", "referred")
    if case.name == "inverse_weights":
        assert weighted.interpretation == plain.interpretation
    elif case.name == "hausman_test":
        assert_allclose(weighted.estimates, plain.estimates, rtol=1e-5)
    elif resampled_curve or (isinstance(plain, Fit) and "n_boot" in case.arguments):
        # Their errors come from random weights, which differ between a weighted row and its copies.
        kept = slice(2 + ("by" in case.arguments) if resampled_curve else 1)
        assert_allclose(numbers(weighted)[:, kept], numbers(plain)[:, kept], rtol=1e-4)
    else:
        assert_allclose(numbers(weighted), numbers(plain), rtol=1e-5, atol=1e-8)


def split_sample(case, **changes):
    """Split at two times, one of them an event's, and shuffled."""
    cuts = [FRAME.exit[FRAME.event == 1].quantile(0.3, "lower"), FRAME.exit.median() + 0.03]
    rows = split_at(FRAME.assign(id=FRAME.index), cuts).sample(frac=1, random_state=0)
    assert len(rows) > 1.3 * len(FRAME)
    with muted():
        return sample_for(case.design, rows.assign(**changes), id="id")


@for_designs(*WITH_ENTRY)
def test_splitting_rows_changes_nothing(case):
    split, whole = case.on(split_sample(case)), case.fit(FRAME)
    assert_allclose(numbers(split), numbers(whole), rtol=1e-6, atol=1e-9)
    assert split.interpretation == whole.interpretation
    assert split.sample.n_subjects == 120


@pytest.mark.parametrize("design", ["referred", "censored", "right"])
def test_designs_with_no_place_for_the_start_of_a_row_refuse_several(design):
    with pytest.raises(ts.DataError, match=r"cannot take id=|overlap in time"):
        split_sample(ALL[0]._replace(design=design))


@for_designs(*WITH_ENTRY)
def test_a_covariate_that_changes_is_followed_or_refused_or_not_used(case):
    late = FRAME.exit.median()
    changes = {"z": lambda f: f.z + (f.entry > late) * f.x, "x": lambda f: f.x * (f.entry > late)}
    sample = split_sample(case, **changes)
    if is_plain(case):
        assert np.abs(case.on(sample).params - case.fit(FRAME).params).max() > 1e-3
    elif not any(map(case.arguments.get, ["formula", "by", "adjust"])):
        assert_allclose(numbers(case.on(sample)), numbers(case.fit(FRAME)), rtol=1e-6)
    else:
        with pytest.raises(ts.DataError, match="changes over time"):
            case.on(sample)


@for_designs(*WITH_ENTRY, "right", "censored", "referred")
def test_the_scale_of_sampling_weights_changes_nothing_or_they_are_refused(case):
    def weighted(scale):
        table = FRAME.assign(w=scale * (1 + FRAME.index % 4 + FRAME.x))
        return case.fit(table, sampling_weights="w")

    if (
        case.name in WEIGHTED
        and case.design != "referred"
        and is_plain(case) == (case.name == "cox")
    ):
        assert_allclose(numbers(weighted(1)), numbers(weighted(1e-3 / 7)), rtol=1e-8, atol=1e-10)
        assert weighted(1).interpretation == weighted(5000).interpretation
        assert not np.array_equal(numbers(weighted(1)), numbers(case.fit(FRAME)), equal_nan=True)
    else:
        with pytest.raises(ts.DataError, match=r"sampling.weights"):
            weighted(1)


@for_designs(*WITH_ENTRY, "censored", "referred")
def test_competing_events_are_named_or_refused(case):
    table = FRAME.assign(event=FRAME.event * (1 if case.design == "competing" else FRAME.kind))
    try:
        result = case.fit(table, competing_value=2)
    except ts.DataError as error:
        assert case.name not in COMPETING
        assert not is_plain(case)
        assert re.search("competing|cause-specific", str(error))  # noqa: PT017
    else:
        assert re.search("cause-specific|ncidence|subdistribution", result.title + repr(result))


@every_estimator
def test_units_change_only_what_the_model_says(case):
    # KSV weights the log times themselves, so its slopes do depend on the unit of time.
    stretch = 1 if case.arguments.get("method") == "ksv" else 365.25
    times = {t: FRAME[t] * stretch for t in ["entry", "limit", "exit"]}
    rescaled = sample_for(case.design, FRAME.assign(z=FRAME.z * 1e4, **times))
    horizon = {"horizon": 2 * stretch} if "horizon" in case.arguments else {}
    with muted():
        before, after = case.fit(FRAME), case.on(rescaled, **horizon)
        expected, found = before.to_frame(), after.to_frame()
    if isinstance(before, Fit):
        time_factor = 1 / stretch if case.name == "additive_hazards" else 1
        time_factor = stretch if case.arguments.get("log") is False else time_factor
        constants = ["Intercept", "gamma0"]
        expected = expected[["estimate", "std_error"]].drop(constants, errors="ignore")
        expected *= time_factor
        expected.loc[expected.index == "z"] /= 1e4
        # By position, since a band of time is named in the sample's unit.
        assert_allclose(
            found.drop(constants, errors="ignore")[expected.columns], expected, rtol=1e-4
        )
    else:
        unitless = {"survival", "incidence", "pvalue", "expected", "share", "delta_aic"}
        for column in unitless & set(expected):
            assert_allclose(found[column], expected[column], rtol=1e-5, atol=1e-12)
        assert getattr(after, "largest_gap", 0) == pytest.approx(getattr(before, "largest_gap", 0))


@every_estimator
def test_it_is_frozen_pickles_prints_and_plots(case):
    result = case.fit(FRAME)
    with pytest.raises(AttributeError):
        result.notes = ()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result) == result.summary()
    assert "120 subjects" in result._repr_html_()
    assert hv.render(result.plot()).renderers
    assert all(isinstance(note, Note) and note.code for note in result.notes)
    leads = [note.lead for note in result.notes if note.lead]
    assert result.interpretation.startswith(leads[0] if leads else "")


@every_estimator
def test_intervals_are_asked_for_in_one_way(case):
    result = case.fit(FRAME)
    if isinstance(result, Curve):
        times = result.times[:5]
        survival, cdf = (result.conf_int(times, kind=kind) for kind in ("survival", "cdf"))
        assert_allclose(cdf[["lower", "upper"]], 1 - survival[["upper", "lower"]])
        assert result.conf_int(times).equals(cdf if "incidence" in case.name else survival)
    if not isinstance(result, Fit):
        return
    assert {"wald", result.summary_kind} <= set(result.interval_kinds)
    with muted():
        assert result.params.index.equals(result.cov.columns)
        for kind in result.interval_kinds:
            table = result.to_frame(0.9, kind=kind)
            assert list(table) == ["estimate", "std_error", "lower", "upper", "pvalue"]
            assert table[["lower", "upper"]].equals(result.conf_int(0.9, kind=kind))
        assert_allclose(result.to_frame(kind="wald")["pvalue"], result.pvalues)
        summarised = result.to_frame(kind=result.summary_kind)
    if case.name == "cox":
        assert result.method == case.arguments.get("method", "partial")
    if result._scale.ratio_name:
        ratios = result.ratios()
        assert_allclose(np.log(ratios.iloc[:, :3]), summarised.loc[ratios.index].iloc[:, [0, 2, 3]])
    with pytest.raises(ValueError, match="kind must be one of"):
        result.conf_int(kind="exact")


@pytest.mark.parametrize(
    "cox", [case for case in ALL if case.name == "cox" and "strata" not in case.arguments], ids=str
)
def test_a_baseline_too_small_to_hold_is_noted_by_every_cox_fit(cox):
    fit = cox.fit(FRAME.assign(z=FRAME.z + 1e6))
    with pytest.warns(ts.TruncstatsWarning, match="Wrap that covariate in center"):
        fit.baseline_hazard(3.0)
