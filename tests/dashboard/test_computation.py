import asyncio
import threading

import numpy as np

import truncstats as ts
from tests.dashboard.pages import page_text
from truncstats.dashboard.state import computation
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Root, choice
from truncstats.dashboard.state.steps import Part, step

RELEASE = threading.Event()


class Racing(Part):
    word = choice("Word", "What to say", {"old": "old", "new": "new"})

    @step()
    @staticmethod
    def result(word):
        return word if word == "new" or RELEASE.wait(30) else None


def test_a_stale_step_never_replaces_a_newer_one():
    root = Root()
    root.grant_wanted = lambda _: None
    done = Computation(Racing(root), lambda: None)
    done.update()
    stale = done.run_of("result").future
    done.view.word = "new"
    done.finish()
    RELEASE.set()
    stale.exception()
    done.update()
    assert done.output("result") == "new"


def test_watchers_hear_of_a_result_that_nobody_reads():
    async def change():
        explorer, heard = ts.explore(view="survival"), asyncio.Queue()
        explorer.survival.given = 901.5
        explorer.param.watch(lambda event: heard.put_nowait(event.new), "result")
        return await asyncio.wait_for(heard.get(), 60)

    assert asyncio.run(change())["male"].given == 901.5


def test_visitors_share_results_of_the_shipped_data_and_never_of_their_own(channing):
    first, second = ts.explore(view="survival"), ts.explore(view="survival")
    assert first.result is second.result
    own = ts.explore(channing, "survival")
    before = set(computation.SHARED._outputs)
    own.pin()
    for own.view in ("survival", "data", "compare"):
        page_text(own)
    added = [arguments for _, arguments in set(computation.SHARED._outputs) - before]
    assert not any(value is channing for arguments in added for _, value in arguments)
    assert own.param.dataset.objects != first.param.dataset.objects


def test_the_shared_results_are_bounded(monkeypatch):
    monkeypatch.setattr(computation, "_MOST_SHARED", 5)
    explorer = ts.explore(view="survival")
    for explorer.survival.given in np.arange(820.25, 830).tolist():
        assert explorer.result["male"].given == explorer.survival.given
    assert len(computation.SHARED._outputs) == 5
