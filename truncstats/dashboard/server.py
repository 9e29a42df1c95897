"""The server: it listens at once, compiles elsewhere, and sends its scripts compressed."""

import gzip
import os
import subprocess
import sys
import time
from functools import lru_cache
from pathlib import Path
from threading import Thread
from typing import Any

import panel as pn
from tornado.web import StaticFileHandler

from truncstats.dashboard.components.hooks import remember_resources
from truncstats.dashboard.page import served_page

# It gives way to the server, and leaves the first page a few seconds to itself.
_COMPILER = """
import contextlib, os, sys, time
with contextlib.suppress(KeyboardInterrupt):
    if hasattr(os, "nice"):
        os.nice(19)
    time.sleep(3)
    if os.getppid() == int(sys.argv[1]) or os.name == "nt":
        from truncstats.dashboard.warm_up import warm_up
        warm_up(os.getppid())
"""


@lru_cache(64)
def _compressed(path: str, modified: float) -> bytes:
    return gzip.compress(Path(path).read_bytes(), 6, mtime=0)


def _prepare(handler: Any) -> None:
    """Tornado can compress, but would do it anew for each visitor while the others wait."""
    request = handler.request
    if request.query or request.path.endswith(".woff2"):  # The address changes with the file.
        handler.get_cache_time = lambda *_: handler.CACHE_MAX_AGE
    if not request.path.endswith((".js", ".css")):
        return
    handler.set_header("Vary", "Accept-Encoding")
    if "gzip" in request.headers.get("Accept-Encoding", "") and "Range" not in request.headers:

        def content(*_: Any) -> bytes:
            return _compressed(handler.absolute_path, os.path.getmtime(handler.absolute_path))

        handler.get_content, handler.get_content_size = content, lambda: len(content())
        handler.set_header("Content-Encoding", "gzip")


def compress_scripts() -> None:
    """Every handler of Bokeh's and Panel's files derives from this one."""
    StaticFileHandler.prepare = _prepare  # type: ignore[method-assign, assignment]


def end_with(parent: int) -> None:
    """End this process when its parent has gone, whichever signal ended that."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(0)

    Thread(target=watch, daemon=True).start()


def compile_elsewhere() -> None:
    """In a thread of the server, the compiler would hold Python's lock and stall every page."""
    subprocess.Popen([sys.executable, "-c", _COMPILER, str(os.getpid())], stdin=subprocess.DEVNULL)


def serve(file: tuple[str, bytes] | None, show: bool, **options: Any) -> None:
    """``options`` are those of ``panel.serve``."""
    compress_scripts()
    remember_resources()
    compile_elsewhere()
    parent = os.getpid()
    # With several workers this forks, and returns only in the workers.
    server = pn.serve(
        lambda: served_page(file), title="truncstats", show=show, start=False, **options
    )
    if os.getpid() != parent:
        end_with(parent)
    server.start()
    server.io_loop.start()
