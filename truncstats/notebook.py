"""Getting the scripts that figures and views need into a notebook, without making it heavy.

Panel would embed them all several times over. If this kernel's Jupyter server has the same files,
as it does when it runs in the same environment, each output only links to them. Otherwise they are
embedded, once.
"""

import base64
import gzip
import json
import os
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import ProxyHandler, Request, build_opener

CONTROLS = "truncstatsControls"  # the global that holds the address of the widgets' script

_LOADER = """<script>(() => {
  const state = (window.truncstatsScripts ??= {ready: Promise.resolve()})
  const address = ({url, text}) =>
    url ?? URL.createObjectURL(new Blob([text], {type: "text/javascript"}))
  const load = (source) => new Promise((done) => {
    const options = {src: address(source), async: false, onload: done, onerror: done}
    document.head.appendChild(Object.assign(document.createElement("script"), options))
  })
  const {bokeh, shims, controls} = %(sources)s
  const unpacked = async (packed) => {
    const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0))
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))
    return address({text: await new Response(stream).text()})
  }
  if (controls) {
    window.%(controls)s ??= controls.url ? new URL(controls.url, location).href
      : unpacked(controls.packed)
  }
  window.esmsInitOptions ??= {shimMode: true}
  state.ready = state.ready.then(() => Promise.all([
    ...(window.importShim || !shims ? [] : [shims]), ...(window.Bokeh?.Panel ? [] : bokeh),
  ].map(load)))
})()</script>"""
_WATCHDOG = """<div hidden id="%(id)s">Nothing can be drawn, because the output that held the
scripts was cleared. Run the first cell that drew something again, or restart the kernel.</div>
<script>setTimeout(() => {
  const note = document.getElementById("%(id)s")
  if (note) { note.hidden = Boolean(window.Bokeh?.Panel) }
}, 3000)</script>"""

_setup: list[str] = []  # Panel's own small scripts
_carrier: list[str | None] = []  # the cell whose output has the embedded scripts
_online = False


def _shell() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def in_notebook() -> bool:
    """Whether `prepare_notebook` has found one."""
    return bool(_setup)


def _folder(package: str) -> Path:
    return Path(str(import_module(package).__file__)).parent


def _files() -> dict[str, Path]:
    """By their addresses under the server's ``panel-preview/static/``, in order of loading."""
    bokeh, panel = _folder("bokeh") / "server/static", _folder("panel") / "dist"
    shims = next(panel.glob("bundled/**/es-module-shims.min.js")).relative_to(panel).as_posix()
    parts = [f"js/bokeh{part}.min.js" for part in ("", "-gl", "-widgets", "-tables")]
    return {
        f"extensions/panel/{shims}": panel / shims,
        **{part: bokeh / part for part in parts},
        "extensions/panel/panel.min.js": panel / "panel.min.js",
    }


@cache
def _served(address: str, file: Path) -> str | None:
    """The path at which this kernel's own Jupyter server has that very file, if it has."""
    if not find_spec("jupyter_server") or "VSCODE_PID" in os.environ:
        return None
    for server in import_module("jupyter_server.serverapp").list_running_servers():
        if str(server["pid"]) == os.environ.get("JPY_PARENT_PID"):
            url = f"{server['url']}panel-preview/static/{quote(address)}"
            token = {"Authorization": f"token {server['token']}"}
            try:
                request = Request(url, headers=token, method="HEAD")
                with build_opener(ProxyHandler({})).open(request, timeout=5) as answer:
                    same = int(answer.headers["Content-Length"]) == file.stat().st_size
            except (OSError, TypeError, ValueError):
                return None
            return f"{urlsplit(url).path}?v={file.stat().st_size}" if same else None
    return None


@cache
def _packed(file: Path) -> str:
    return base64.b64encode(gzip.compress(file.read_bytes(), 5, mtime=0)).decode()


def _without_tags(script: str) -> str:
    """JSON for a script element, which a value that holds </script> would otherwise end."""
    return script.replace("<", "\\u003c")


def prepare_notebook(inline: bool = True) -> None:
    """Set Panel up, once for each kernel."""
    global _online
    if _shell() is None or _setup:
        return
    pn, rendering = import_module("panel"), import_module("panel.io.notebook")
    serialise = rendering.serialize_json
    rendering.serialize_json = lambda *given, **more: _without_tags(serialise(*given, **more))  # type: ignore[attr-defined]
    import_module("panel_material_ui")
    with import_module("IPython.utils.capture").capture_output(False, False) as captured:
        pn.extension(inline=False)
    pn.config.inline, _online = inline, not inline
    scripts = [output.data.get("application/javascript", "") for output in captured.outputs]
    # The rest is its loader, which fetches from the network.
    wanted = [script for script in scripts if _online or "_bokeh_is_loading" not in script]
    _setup.append("".join(f"<script>{script}</script>" for script in dict.fromkeys(wanted)))


def _scripts(controls: bool) -> str:
    """HTML to put before an output. ``controls`` says that it has widgets."""
    if not in_notebook():
        return ""
    if _online:
        return f"<script>window.esmsInitOptions ??= {{shimMode: true}}</script>{_setup[0]}"
    files, cell = _files(), _shell().get_parent().get("metadata", {}).get("cellId")
    urls = [_served(*item) for item in files.items()]
    if not all(urls) and _carrier and _carrier != [cell] and not controls:
        return _WATCHDOG % {"id": f"truncstats-{os.urandom(6).hex()}"}
    sources: list[dict[str, Any]] = [{"url": url} for url in urls]
    if not all(urls):
        _carrier[:] = [cell or "unknown"]
        sources = [{"text": file.read_text(encoding="utf-8")} for file in files.values()]
    chosen: dict[str, Any] = {"shims": sources[0], "bokeh": sources[1:]}
    if controls:
        bundle = _folder("panel_material_ui") / "dist/panel-material-ui.bundle.js"
        url = _served(f"extensions/panel-material-ui/{bundle.name}", bundle)
        chosen["controls"] = {"url": url} if url else {"packed": _packed(bundle)}
    loader = _LOADER % {"sources": _without_tags(json.dumps(chosen)), "controls": CONTROLS}
    return loader + _setup[0]


def load_scripts(controls: bool) -> None:
    """With each output, since a reload or a cleared output may have lost the earlier ones."""
    if html := _scripts(controls):
        import_module("IPython.display").publish_display_data({"text/html": html})


def _display(figure: Any) -> Any:
    load_scripts(controls=False)
    # Under the widgets' design, each figure would carry their script.
    looks = {"design": import_module("panel.theme").Native, "sizing_mode": "stretch_width"}
    pane = import_module("panel").pane.HoloViews(figure, max_width=800, **looks)
    return pane._repr_mimebundle_()


def display_holoviews() -> None:
    """holoviews.extension would do this too, but would embed the scripts."""
    if _shell() is not None:
        hv = import_module("holoviews")
        hv.Store.set_display_hook("html+js", hv.core.Dimensioned, _display)
