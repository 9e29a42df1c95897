"""What every estimator promises."""

import pickle

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.cases import repeated
from tests.estimators import ALL, sample_for
from truncstats.errors import muted
from truncstats.inference.results import Fit
from truncstats.simulation import ReferralDesign

pytestmark = pytest.mark.parametrize("name", ALL)

# Their errors come from random weights, which differ between a weighted row and its copies.
RESAMPLED = {"partial_rank", "hausman", "km", "miller", "buckley_james", "weighted curve"}


@pytest.fixture(scope="module")
def frame():
    """Times to one decimal, so that there are ties."""
    drawn = ReferralDesign().draw(120).sample.frame
    times = np.ceil(drawn[["referral", "limit", "exit"]] * 10) / 10
    times = times.rename(columns={"referral": "entry"}).eval("exit = exit + 0.1")
    return times.assign(
        event=drawn.event, x=drawn.w2, z=drawn.w1.round(2), weight=np.arange(120) % 2 + 1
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


def test_row_order_does_not_matter(name, frame):
    shuffled = frame.sample(frac=1, random_state=0)
    assert_allclose(numbers(fit(name, shuffled)), numbers(fit(name, frame)), rtol=1e-5, atol=1e-8)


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
        for column in {"survival", "pvalue", "expected", "share", "delta_aic"} & set(
            before.to_frame()
        ):
            assert_allclose(after.to_frame()[column], before.to_frame()[column], rtol=1e-5)
        assert getattr(after, "largest_gap", 0) == pytest.approx(getattr(before, "largest_gap", 0))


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
