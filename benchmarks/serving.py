"""Load the server as a class would, with no browser: memory, and one visitor's wait for another."""

import base64
import gzip
import json
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
import websocket

from tests.browser import driver

_SERVE = ["truncstats", "serve", "--port", "{port}"]
_SWEEP_SECONDS = 40  # Bokeh drops a page that has not connected for 15 s, and looks every 17 s


def load(url: str) -> str:
    with build_opener(ProxyHandler({})).open(url) as answer:
        return answer.read().decode()


def _models(item: Any) -> Iterator[dict[str, Any]]:
    if isinstance(item, dict) and "attributes" in item:
        yield item
    if isinstance(item, dict | list):
        for part in item.values() if isinstance(item, dict) else item:
            yield from _models(part)


class Visitor:
    """Speaks Bokeh's protocol, as a page does."""

    def __init__(self, url: str, query: str) -> None:
        token = re.search(r'"token": ?"([^"]+)"', load(f"{url}?{query}"))[1]
        address = f"{url.replace('http', 'ws')}/ws"
        self._socket = websocket.create_connection(address, subprotocols=["bokeh", token])
        self._ids = count()
        self.wait_for("ACK")
        self._send("PULL-DOC-REQ", {})
        self._document = json.loads(self.wait_for('"roots"'))
        self._event("document_ready")

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self._socket.send(json.dumps(part))

    def _event(self, name: str, **values: Any) -> None:
        entries = {"type": "map", "entries": list(values.items())}
        event = {"type": "event", "name": name, "values": entries}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def wait_for(self, text: str) -> str:
        while True:
            if isinstance(frame := self._socket.recv(), str) and text in frame:
                return frame

    def _widget(self, label: str) -> tuple[dict[str, str], dict[str, str]]:
        """References to a widget, and to the model that holds its parameters."""
        for model in _models(self._document):
            data = model["attributes"].get("data")
            if isinstance(data, dict) and data.get("attributes", {}).get("label") == label:
                return {"id": model["id"]}, {"id": data["id"]}
        raise LookupError(label)

    def set(self, label: str, value: Any) -> None:
        change = {"kind": "ModelChanged", "model": self._widget(label)[1], "attr": "value"}
        self._send("PATCH-DOC", {"events": [change | {"new": value}]})

    def upload(self, contents: bytes) -> None:
        widget = self._widget("Open your own file")[0]

        def tell(**message: Any) -> None:
            data = {"type": "map", "entries": list(message.items())}
            self._event("data_event", model=widget, data=data)

        for chunk, start in enumerate(range(0, len(contents), 1_000_000)):
            part = base64.b64encode(gzip.compress(contents[start : start + 1_000_000], 0)).decode()
            data = {"type": "bytes", "data": part}
            tell(status="upload_event", name="large.csv", chunk=chunk, data=data)
        tell(status="finished")


def _clicks_during(url: str, work: Callable[[], None]) -> list[float]:
    """Seconds from each click to its new curve, for as long as the other visitor waits."""
    visitor, waits = Visitor(url, "view=survival&data=aids"), []
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(work)
        while not other.done():
            started = time.perf_counter()
            visitor.set("Condition on a time", len(waits) % 2 == 0)
            visitor.wait_for('"attr":"data"')
            waits.append(time.perf_counter() - started)
            time.sleep(0.5)
        other.result()
    return waits


def _large_file() -> bytes:
    generator = np.random.default_rng(0)
    values = generator.uniform(60, 80, (20_000, 10))
    values[:, 1] += 20
    block = "".join(",".join(map(repr, row)) + "\n" for row in values.tolist()).encode()
    return b"entry,exit,a,b,c,d,e,f,g,h\n" + block * (190_000_000 // len(block))


def _neighbours(url: str) -> None:
    def upload() -> None:
        uploading.upload(contents)
        uploading.wait_for("Yours: large")

    def bootstrap() -> None:
        resampling.set("Bootstrap", "1,000 samples")
        resampling.wait_for("ootstrap 95%")

    contents = _large_file()
    uploading = Visitor(url, "view=data")
    resampling = Visitor(url, "data=hrs_like&model=cox&bootstrap=200")  # which shows that control
    resampling.wait_for("ootstrap 95%")
    time.sleep(3)
    others = {"nothing": lambda: time.sleep(6), "a bootstrap": bootstrap, "a 190 MB upload": upload}
    for name, work in others.items():
        waits = _clicks_during(url, work)
        print(
            f"A click beside {name}: median {np.median(waits):.2f} s, longest {max(waits):.2f} s, "
            f"of {len(waits)}",
            flush=True,
        )


def _page_loads(url: str, server: psutil.Process) -> None:
    def visit(times: int) -> None:
        with ThreadPoolExecutor(30) as pool:
            list(pool.map(load, [url] * times))

    def settled() -> str:
        time.sleep(_SWEEP_SECONDS)
        return f"{server.memory_info().rss / 2**20:.0f} MB"

    visit(30)
    before = settled()
    visit(200)
    print(f"Memory: {before}, and after 200 loads that never connect, {settled()}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        with driver.server(_SERVE, Path(folder) / "server.log") as url:
            _page_loads(url, psutil.Process().children()[0])
        with driver.server(_SERVE, Path(folder) / "server.log") as url:
            _neighbours(url)


if __name__ == "__main__":
    main()
