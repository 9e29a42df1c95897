"""What every estimator promises."""

import pickle
import re

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import repeated
from tests.cohorts import split_at
from tests.estimators import ALL, AT_RISK, CENSORED, COMPETING, REFERRED, sample_for
from truncstats.errors import muted
from truncstats.inference.results import Fit
from truncstats.simulation import ReferralDesign

every_estimator = pytest.mark.parametrize("name", ALL)

# Their errors come from random weights, which differ between a weighted row and its copies.
RESAMPLED = {"partial_rank", "hausman", "km", "miller", "buckley_james", "weighted curve"}
WEIGHTED = {
    "weibull",
    "spline",
    "product_limit",
    "product_limit by",
    "logrank",
    "stratified logrank",
    "verdict",
}
WEIGHTED |= {"cox", "stratified cox", *COMPETING}
CHANGING = {"cox", "stratified cox", "conditional"}
NO_COVARIATES = {"product_limit", "kendall", "verdict", "select_distribution", "incidence"}
NO_COVARIATES |= {"frank", "gumbel", "select", "moments", "frank moments"}


@pytest.fixture(scope="module")
def frame():
    """Times to one decimal, so that there are ties."""
    drawn = ReferralDesign().draw(120).sample.frame
    times = np.ceil(drawn[["referral", "limit", "exit"]] * 10) / 10
    times = times.rename(columns={"referral": "entry"}).eval("exit = exit + 0.1")
    return times.assign(
        event=drawn.event,
        x=drawn.w2,
        z=drawn.w1.round(2),
        weight=np.arange(120) % 2 + 1,
        kind=1 + (np.arange(120) % 3 == 0),
    )


def fit(name, frame, weights=None, **options):
    with muted():
        return ALL[name](sample_for(name, frame, weights), **options)


def numbers(result):
    table = (
        result._summary_table()
        if result.title in ("Verdict", "Inverse weights")
        else result.to_frame()
    )
    return table.select_dtypes("number").to_numpy(float)


@every_estimator
def test_row_order_does_not_matter(name, frame):
    shuffled = frame.sample(frac=1, random_state=0)
    assert_allclose(numbers(fit(name, shuffled)), numbers(fit(name, frame)), rtol=1e-5, atol=1e-8)


@every_estimator
def test_weights_equal_repeated_rows(name, frame):
    weighted, plain = fit(name, frame, "weight"), fit(name, repeated(frame))
    if name == "inverse_weights":
        assert weighted.interpretation == plain.interpretation
    elif name == "hausman":
        assert_allclose(weighted.estimates, plain.estimates, rtol=1e-5)
    elif name in RESAMPLED:
        kept = slice(2 if name == "weighted curve" else 1)
        assert_allclose(numbers(weighted)[:, kept], numbers(plain)[:, kept], rtol=1e-4)
    else:
        assert_allclose(numbers(weighted), numbers(plain), rtol=1e-5, atol=1e-8)


def split_sample(name, frame, **changes):
    """Split at two times, one of them an event's, and shuffled."""
    cuts = [frame.exit[frame.event == 1].quantile(0.3, "lower"), frame.exit.median() + 0.03]
    rows = split_at(frame.assign(id=frame.index), cuts).sample(frac=1, random_state=0)
    assert len(rows) > 1.3 * len(frame)
    return sample_for(name, rows.assign(**changes), id="id")


@every_estimator
def test_splitting_rows_changes_nothing(name, frame):
    if name in REFERRED | CENSORED:  # these designs have no place for the start of a row
        with pytest.raises(ts.DataError, match=r"cannot take id=|overlap in time"):
            split_sample(name, frame)
        return
    with muted():
        split, whole = ALL[name](split_sample(name, frame)), fit(name, frame)
    assert_allclose(numbers(split), numbers(whole), rtol=1e-6, atol=1e-9)
    assert split.interpretation == whole.interpretation
    assert split.sample.n_subjects == 120


@pytest.mark.parametrize("name", AT_RISK | COMPETING)
def test_a_covariate_that_changes_is_followed_or_refused_or_not_used(name, frame):
    late = frame.exit.median()
    changes = {"z": lambda f: f.z + (f.entry > late) * f.x, "x": lambda f: f.x * (f.entry > late)}
    with muted():
        sample = split_sample(name, frame, **changes)
        if name in CHANGING:
            assert np.abs(ALL[name](sample).params - fit(name, frame).params).max() > 1e-3
        elif name in NO_COVARIATES:
            assert_allclose(numbers(ALL[name](sample)), numbers(fit(name, frame)), rtol=1e-6)
        else:
            with pytest.raises(ts.DataError, match="changes over time"):
                ALL[name](sample)


@every_estimator
def test_the_scale_of_sampling_weights_changes_nothing_or_they_are_refused(name, frame):
    def weighted(scale):
        table = frame.assign(w=scale * (1 + frame.index % 4 + frame.x))
        with muted():
            return ALL[name](sample_for(name, table, sampling_weights="w"))

    if name in WEIGHTED:
        assert_allclose(numbers(weighted(1)), numbers(weighted(1e-3 / 7)), rtol=1e-8, atol=1e-10)
        assert weighted(1).interpretation == weighted(5000).interpretation
        assert weighted(1).interpretation != fit(name, frame).interpretation
    else:
        with pytest.raises(ts.DataError, match=r"sampling.weights"):
            weighted(1)


@every_estimator
def test_competing_events_are_named_or_refused(name, frame):
    table = frame.assign(event=frame.event * (frame.kind if name not in COMPETING else 1))
    try:
        with muted():
            result = ALL[name](sample_for(name, table, competing_value=2))
    except ts.DataError as error:
        assert name not in {"cox", "conditional", "logrank", "kendall", "verdict", *COMPETING}
        assert re.search("competing|cause-specific", str(error))  # noqa: PT017
    else:
        assert re.search("cause-specific|ncidence|subdistribution", result.title + repr(result))


@every_estimator
def test_units_change_only_what_the_model_says(name, frame):
    # KSV weights the log times themselves, so its slopes do depend on the unit of time.
    stretch = 1 if name == "ksv" else 365.25
    rescaled = frame.assign(
        z=frame.z * 1e4, **{t: frame[t] * stretch for t in ["entry", "limit", "exit"]}
    )
    before, after = (
        fit(name, frame),
        fit(name, rescaled, **({"horizon": 2 * stretch} if name == "horizon" else {})),
    )
    if isinstance(before, Fit):
        additive = name in ("combined", "conditional", "pairwise", "gmm")
        time_factor = stretch if name == "lai-ying" else 1 / stretch if additive else 1
        constants = ["Intercept", "gamma0"]
        expected = before.to_frame()[["estimate", "std_error"]].drop(constants, errors="ignore")
        expected *= time_factor
        expected.loc[expected.index == "z"] /= 1e4
        # By position, since a band of time is named in the sample's unit.
        found = after.to_frame().drop(constants, errors="ignore")[expected.columns]
        assert_allclose(found, expected, rtol=1e-4)
    else:
        for column in {"survival", "incidence", "pvalue", "expected", "share", "delta_aic"} & set(
            before.to_frame()
        ):
            assert_allclose(after.to_frame()[column], before.to_frame()[column], rtol=1e-5)
        assert getattr(after, "largest_gap", 0) == pytest.approx(getattr(before, "largest_gap", 0))


@every_estimator
def test_it_is_frozen_pickles_prints_and_plots(name, frame):
    result = fit(name, frame)
    with pytest.raises(AttributeError):
        result.notes = ()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result) == result.summary()
    assert "120 subjects" in result._repr_html_()
    assert hv.render(result.plot()).renderers
    if isinstance(result, Fit):
        assert list(result.to_frame()) == ["estimate", "std_error", "lower", "upper", "pvalue"]
        assert result.params.index.equals(result.cov.columns)
