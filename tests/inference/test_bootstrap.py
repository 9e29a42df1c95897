import os
import pickle
import subprocess
import sys
import threading
import time

import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import truncstats as ts
from tests.cases import left
from truncstats.errors import muted

pytestmark = pytest.mark.filterwarnings("ignore:The Wald figures mislead")  # true of Channing


@pytest.fixture(scope="module")
def fit(channing):
    return ts.rank_aft(channing, "male")


def test_results_depend_on_the_seed_alone(fit, channing):
    shuffled = ts.LeftTruncated(
        channing.frame.sample(frac=1, random_state=0), "entry", "exit", "event"
    )
    one = ts.bootstrap(fit, 40, seed=1, n_jobs=1)
    assert_frame_equal(one.replicates, ts.bootstrap(fit, 40, seed=1, n_jobs=2).replicates)
    assert_frame_equal(
        one.replicates, ts.bootstrap(ts.rank_aft(shuffled, "male"), 40, 1).replicates
    )
    assert not one.replicates.equals(ts.bootstrap(fit, 40, seed=2).replicates)


def test_errors_are_near_the_published_ones(fit):
    with muted():
        boot = ts.bootstrap(fit, 500)
    assert boot.params.equals(fit.params)
    assert_allclose(boot.std_errors, [0.018, 0.12], rtol=0.25)
    assert_allclose(boot.conf_int(0.8).T, boot.replicates.quantile([0.1, 0.9]))


def test_failed_refits_are_counted():
    rows = [(1, 2 + i, i in (0, 1, 2, 4, 6)) for i in range(12)]
    with muted():
        fit = ts.rank_aft(left(rows, x=[0, 1] * 6).ignore_truncation(), "x", dependent=False)
    with pytest.warns(ts.TruncstatsWarning, match="of 100 bootstrap samples could not be fitted"):
        boot = ts.bootstrap(fit, 100)
    # The only event with x = 1 is missing from a share (11/12)^12 = 0.35 of the samples.
    assert boot.n_failed == 100 - len(boot.replicates) > 20


def test_progress_is_reported_and_another_thread_can_cancel(fit):
    progress = ts.Progress()

    def cancel_once_under_way():
        deadline = time.monotonic() + 60
        while progress.done < 10 and time.monotonic() < deadline:
            time.sleep(0.005)
        progress.cancel()

    threading.Thread(target=cancel_once_under_way).start()
    with pytest.raises(ts.Cancelled), progress:
        ts.bootstrap(fit, 100_000)
    assert 10 <= progress.done < progress.total == 100_000


def test_a_fit_is_frozen_and_pickles(fit):
    params = fit.params
    params["male"] = 9
    with pytest.raises(AttributeError):
        fit.converged = False
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()
    assert fit.params["male"] < 0


def test_html_shows_names_as_text(channing):
    frame = channing.frame.rename(columns={"male": "<img src=x>"})
    sample = ts.LeftTruncated(frame, "entry", "exit", "event", name="<img>")
    for result in [
        sample,
        ts.rank_aft(sample, ["<img src=x>"]),
        ts.logrank_test(sample, "<img src=x>"),
    ]:
        assert "<img" not in result._repr_html_()
        assert "&lt;img" in result._repr_html_()


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    code = "import truncstats as ts; ts.concordance(ts.datasets.load('channing'), 'male')"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, check=True
        )
        for _ in range(2)
    )
    assert first.stderr.count(b"Compiling") == 1
    assert b"Compiling" not in second.stderr
