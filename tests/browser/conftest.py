import os
from contextlib import ExitStack

import pytest

from tests.browser import driver


@pytest.fixture(scope="module")  # not longer: Playwright holds the event loop while it runs
def browser():
    if driver.find_chromium() is None:
        reason = "Chromium is not on the PATH (on Debian: apt-get install chromium)"
        (pytest.fail if os.environ.get("TRUNCSTATS_REQUIRE_BROWSER") else pytest.skip)(reason)
    with driver.chromium() as launched:
        yield launched


@pytest.fixture
def serve(tmp_path):
    """Starts a server and gives its address. Its log must end without a traceback."""
    log = tmp_path / "server.log"
    with ExitStack() as servers:
        yield lambda *command, **options: servers.enter_context(
            driver.server(command, log, **options)
        )
        logged = log.read_text()  # before stopping it: Jupyter can trip over its own shutdown
    assert "Traceback" not in logged, logged


@pytest.fixture
def visitor(browser, serve, tmp_path):
    """A tab that must close, before its server, without console errors or outside requests."""
    tab = driver.Visitor(browser)
    yield tab
    tab.page.screenshot(path=tmp_path / "last.png")  # for looking into a failure
    tab.leave()
    assert tab.outside == []
    assert tab.errors == []
