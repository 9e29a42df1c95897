"""Bootstraps and studies on a real local cluster, through joblib."""

import os
import signal
import threading
import time

import pytest
from dask.distributed import Client, LocalCluster
from joblib import parallel_config
from pandas.testing import assert_frame_equal

import truncstats as ts
from truncstats.errors import muted

pytestmark = pytest.mark.filterwarnings("ignore:The Wald figures mislead")  # true of Channing


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count).values()


def test_a_study_gives_what_one_thread_gives(client):
    design = ts.simulation.AftDesign()
    with parallel_config(backend="dask"):
        spread = ts.simulation.repeat(design, 100, 40)
    assert_frame_equal(spread.estimates, ts.simulation.repeat(design, 100, 40, n_jobs=1).estimates)
    assert min(tasks_run(client)) > 0


def test_a_bootstrap_survives_the_death_of_a_worker(client, channing):
    fit, progress, killed_at = ts.rank_aft(channing, "male"), ts.Progress(), []
    victim = next(iter(client.run(os.getpid).values()))

    def kill_when_under_way():
        deadline = time.monotonic() + 60
        while progress.done < 300 and time.monotonic() < deadline:
            time.sleep(0.005)
        os.kill(victim, signal.SIGKILL)
        killed_at.append(progress.done)

    threading.Thread(target=kill_when_under_way).start()
    with muted():
        with parallel_config(backend="dask"), progress:
            spread = ts.bootstrap(fit, 3000)
        assert_frame_equal(spread.replicates, ts.bootstrap(fit, 3000, n_jobs=1).replicates)
    assert 300 <= killed_at[0] < 3000
