import os

import pytest
from joblib import parallel_config
from pandas.testing import assert_frame_equal

import truncstats as ts
from truncstats.inference.parallel import map_indices


@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing"])
def test_every_backend_gives_the_same_bootstrap(channing, backend):
    fit = ts.cox(channing, "male + I(entry - entry.mean())")
    with parallel_config(backend):
        spread = ts.bootstrap(fit, 20, n_jobs=2)
    assert_frame_equal(spread.replicates, ts.bootstrap(fit, 20, n_jobs=1).replicates)


def test_multiprocessing_takes_a_lambda_and_can_be_cancelled():
    with parallel_config("multiprocessing"), ts.Progress() as progress:
        results = map_indices(lambda _: os.getpid(), 1000, 2, "Work")
        assert next(results) == os.getpid() != next(results)
        progress.cancel()
        with pytest.raises(ts.Cancelled):
            list(results)
    assert progress.done < 1000
