"""Every use of a private hook of Panel. After an upgrade, run the browser tests and look here.

`Box` and `ChartPane` are built straight from Bokeh models, by the methods with which Panel makes
its own components. Bokeh measures everything inside one of its layouts again when any part of it
changes, which takes most of a second on these pages. It leaves a plain element to the browser.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import panel as pn
import panel_material_ui as pmui
from bokeh import models
from bokeh.events import Tap
from panel.custom import JSComponent
from panel.io.notebook import patch_inline_stylesheets, push
from panel.io.resources import LOCAL_DIST, Resources

from truncstats.errors import DataError
from truncstats.io.reading import MAX_BYTES
from truncstats.notebook import CONTROLS, in_notebook
from truncstats.plots.live_figure import new_figure, redraw

_TOO_LARGE = (
    f"The file is larger than the limit of {MAX_BYTES // 2**20} MB. Save only the columns that "
    "you need."
)
BROWSER_HOOKS = """
// In a notebook Panel sends each update from Python back to it. With inline scripts that
// passes Jupyter's limit of 10 MB, which drops the connection.
function stopEchoes(document) {
  for (const link of document?.roots() ?? []) {
    if (link._document_changed && !link.echoesStopped) {
      const send = link._document_changed.bind(link)
      link._document_changed = (event) => event.sync === false || send(event)
      link.echoesStopped = true
    }
  }
}

function quickenFigures() {
  // For each stroke Bokeh asks the browser whether a style sheet has changed its looks. None has.
  const {VisualProperties} = Bokeh.require("core/visuals/visual")
  VisualProperties.prototype._get_css_value = () => ""
  // It would also lay a figure out anew for each of the changes that come in one message.
  const plot = Bokeh.require("models/plots/plot_canvas").PlotView.prototype
  const layOut = plot.invalidate_layout
  plot.invalidate_layout = function() {
    this.layoutDue ??= Promise.resolve().then(() => {
      this.layoutDue = null
      if (!this._destroyed) { layOut.call(this) }
    })
  }
}

// Bokeh makes room for a new element by moving all the others, and a control that is moved loses
// its style sheet. This leaves them where they are.
function insertInPlace(view) {
  while (view && view.model.type != "Pane") { view = view.parent }
  const pane = Object.getPrototypeOf(view), update = pane._update_elements
  if (pane.insertsInPlace) { return }
  pane.insertsInPlace = true
  async function insert(box) {
    const {created} = await box._build_elements(), views = box.element_views
    for (const part of created.reverse()) {
      part.render_to(box.self_target)
      box.self_target.insertBefore(part.el, views[views.indexOf(part) + 1]?.el ?? null)
      part.r_after_render()
    }
  }
  pane._update_elements = function() {
    if (this.model.type != "Pane") { return update.call(this) }
    return this.inserting = Promise.resolve(this.inserting).then(() => insert(this))
  }
}
"""


# In a notebook each widget would carry the whole script of all widgets. This fetches the one copy.
_SHARED_SCRIPT = f"export default (await import(await window.{CONTROLS})).default"


def light(widget: Any) -> Any:
    if in_notebook() and pn.config.inline:
        widget._render_esm = lambda *_, **__: _SHARED_SCRIPT
    return widget


def for_notebook(root: Any) -> Any:
    if not in_notebook():
        return root
    # Panel would add this wrapper itself, with the whole script of the widgets in it.
    if wrapper := getattr(pmui, "MaterialWrapper", None):
        root = light(wrapper(root, sizing_mode="stretch_width", margin=0))
    render = root._render_model

    def with_styles(*given: Any, **more: Any) -> Any:
        """Left to Panel, each embedded style sheet makes Bokeh take stock of every model."""
        model = render(*given, **more)
        if pn.config.inline and model.document:
            with model.document.models.freeze():
                for element in model.select({"type": models.UIElement}):
                    patch_inline_stylesheets(element)
        return model

    root._render_model = with_styles
    return root


_ON_HOLD = "embedded"  # Panel sends no updates to an output with this tag
_HEARERS: dict[str, Callable[..., None]] = {}  # for each output of ours, by its root
_OUTPUTS: dict[str, list["CellOutput"]] = {}  # A user's layout may hold several.
_on_message = pn.viewable.Viewable._on_msg


def _on_any_message(viewable: Any, ref: str, *message: Any) -> None:
    _HEARERS.get(ref, _on_message)(viewable, ref, *message)


class CellOutput(JSComponent):
    """Keeps the messages between a notebook's output and the kernel whole and in order."""

    def heard(self) -> None:
        """Called once a message has been dealt with. Whatever was sent back in the midst of one
        would make Panel drop the rest of it, such as the move of a switch."""

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        if comm is not None:
            ref = root.ref["id"]
            hear: Any = self._hear
            if ref not in pn.state._views:
                # Updates that are made before the browser listens would come in any order.
                root.tags = [*root.tags, _ON_HOLD]
            with suppress(RuntimeError):  # The kernel has no event loop.
                # A kernel may hear widgets on a second thread, beside a running cell.
                hear = partial(asyncio.get_running_loop().call_soon_threadsafe, hear)
            _OUTPUTS.setdefault(ref, []).append(self)
            _HEARERS[ref], pn.viewable.Viewable._on_msg = hear, _on_any_message
        return super()._get_model(doc, root, parent, comm)

    def _hear(self, viewable: Any, ref: str, manager: Any, message: Any) -> None:
        _, root, document, comm = pn.state._views[ref]
        if _ON_HOLD in root.tags:
            if all(event["kind"] == "RootAdded" for event in message["content"]["events"]):
                return  # Nothing is drawn yet, and Panel would discard the updates that wait.
            root.tags = [tag for tag in root.tags if tag != _ON_HOLD]
            push(document, comm)
        _on_message(viewable, ref, manager, message)
        for output in _OUTPUTS[ref]:
            output.heard()


def serve_own_styles() -> None:
    """Panel names the local style sheets only as it writes the HTML. A worker that gets just the
    connection builds the page anew, and would send the browser to the network for them."""
    if (document := pn.state.curdoc) is not None and document.session_context:
        prefix = f"{pn.state.rel_path}/" if pn.state.rel_path else ""
        document._template_variables.setdefault("dist_url", prefix + LOCAL_DIST)


def remember_resources() -> None:
    """For each page Panel would search every component class for its files, at a fifth of the
    page's cost. They are the same for every visitor."""
    search, found = Resources.extra_resources, dict[Any, list[str]]()

    def add(resources: Any, files: list[str], kind: str) -> None:
        if (key := (resources.mode, pn.state.rel_path, kind)) not in found:
            search(resources, found.setdefault(key, []), kind)
        files += [file for file in found[key] if file not in files]

    Resources.extra_resources = add


class Upload(pmui.FileInput):
    """Panel's input says nothing of an empty file, raises at one that the browser refuses, and
    joins a file's chunks in quadratic time while every visitor waits."""

    def __init__(self, received: Callable[[Any, Any], None], **options: Any) -> None:
        """``received`` gets a file's name and its bytes, or None and an error."""
        # In chunks, because one large message kills the connection.
        super().__init__(chunk_size=1_000_000, max_file_size=MAX_BYTES, **options)
        self._received, self._name = received, None
        self._chunks: dict[int, bytes] = {}

    def _handle_msg(self, message: Any) -> None:
        if message["status"] == "upload_event":
            self._name, self._chunks[message["chunk"]] = message["name"], bytes(message["data"])
            return
        name, data = self._name, b"".join(chunk for _, chunk in sorted(self._chunks.items()))
        self._name, self._chunks = None, {}
        if message["status"] == "finished":
            self._send_msg({"status": "finished"})
            self._received(name, data)
        elif message["status"] == "error":
            failure = f"The upload failed: {message['error']}."
            self._received(None, DataError(_TOO_LARGE if "exceeds" in failure else failure))


def hears_only(component: Any, *names: str) -> None:
    """Panel would listen to the browser for every parameter, at a tenth of the cost of a page."""
    link = component._link_props
    component._link_props = lambda model, every, *rest: link(
        model, [name for name in every if name in names], *rest
    )


def respond_at_once(widget: Any, react: Callable[[Any], None]) -> None:
    """Panel would wait 50 ms for further changes, but outdated work is dropped anyway."""
    widget._debounce = 0
    hears_only(widget, "value")
    widget.param.watch(lambda event: react(event.new), "value")


class Box(pn.Column):
    """A plain element, laid out by its ``styles``. Its ``objects`` must keep their order."""

    def _css(self) -> dict[str, str]:
        return self.styles if self.visible else {"display": "none"}

    def _elements(self, element: Any, doc: Any, root: Any, comm: Any) -> list[Any]:
        ref = root.ref["id"]
        return [
            part._models[ref][0]
            if ref in part._models
            else part._get_model(doc, root, element, comm)
            for part in self.objects
        ]

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = element = models.Pane(styles=self._css())
        if type(parent) is not models.Pane:  # Panel's layouts take only Bokeh's layouts
            model = models.Column(children=[element], sizing_mode="stretch_width", min_width=0)
        root = root or model
        self._models[root.ref["id"]] = (model, parent)
        element.elements = self._elements(element, doc, root, comm)
        return model

    def _update_model(
        self, events: Any, msg: Any, root: Any, model: Any, doc: Any, comm: Any
    ) -> None:
        element = model if type(model) is models.Pane else model.children[0]
        element.styles = self._css()
        if "objects" in events:
            for part in set(events["objects"].old) - set(self.objects):
                part._cleanup(root)
            with doc.models.freeze():
                element.elements = self._elements(element, doc, root, comm)
                if comm is not None:
                    self._preprocess(root, self)  # embeds the style sheets, for use offline


class ChartPane(pn.pane.Pane):
    """Shows ``object``, a chart. Each page or cell gets a figure of its own."""

    priority: ClassVar[bool] = False  # Panel is never to choose it by itself
    _updates: ClassVar[bool] = True
    _rename: ClassVar[dict[str, None]] = {"object": None, "visible": None}
    _rerender_params: ClassVar[list[str]] = ["object", "visible"]

    def __init__(self, on_tap: Callable[[float, float], None] | None) -> None:
        super().__init__()
        self._on_tap = on_tap

    @classmethod
    def applies(cls, chart: Any) -> bool:
        return True

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        element = models.Pane()
        ref = (root or element).ref["id"]
        self._models[ref] = (element, parent)
        self._update(ref, element)
        return element

    def _update(self, ref: str, model: Any) -> None:
        model.styles = {"display": "block" if self.visible else "none", "margin": "0 8px"}
        if model.elements:
            redraw(model.elements[0], self.object)
        else:
            plot, on_tap = new_figure(self.object), self._on_tap
            if on_tap is not None:
                plot.on_event(Tap, lambda tap: on_tap(tap.x, tap.y))
            model.elements = [plot]
