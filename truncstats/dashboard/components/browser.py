"""What only a script in the page can do."""

from typing import Any

import param
from panel.custom import JSComponent

from truncstats.dashboard.components.hooks import BROWSER_HOOKS, CellOutput
from truncstats.dashboard.components.layout import stack

_ALERT = """
function alertOf(words, place) {
  const note = Object.assign(document.createElement("div"), {textContent: words, role: "alert"})
  note.style = `${place}; padding: 12px; background: #8C3D00; color: white; text-align: center`
  return note
}
"""

_KEYS = """
function openFromKeyboard(event) {
  const [box] = event.composedPath()
  const closed = box.matches?.(".MuiSelect-select[aria-expanded=false]")
  if (closed && ["Enter", " ", "ArrowDown", "ArrowUp"].includes(event.key)) {
    event.preventDefault()
    event.stopPropagation()
    box.click()
  }
}

const isNumberField = (box) => box.matches?.("[inputmode=decimal] input")

// After Enter a number field believes that it has lost the focus, and ignores what is typed.
function keepTyping(event) {
  const [box] = event.composedPath()
  if (isNumberField(box)) {
    box.setCustomValidity("")
    box.dispatchEvent(new FocusEvent("focusin", {bubbles: true}))
  }
}

function refuseWords(event) {
  const [box] = event.composedPath()
  if (event.key == "Enter" && isNumberField(box) && !/^[-+]?[0-9]*[.]?[0-9]*$/.test(box.value)) {
    event.stopPropagation()
    box.setCustomValidity("Type a number, with a point for any decimals.")
    box.reportValidity()
  }
}
"""

_HISTORY = """
// Each click or key adds at most one entry, however many changes follow from it.
function followAddress(model) {
  let acted = false
  for (const name of ["pointerdown", "keydown", "click"]) {
    document.addEventListener(name, () => { acted = true }, true)
  }
  const show = () => {
    if (model.link != location.search) {
      history[acted ? "pushState" : "replaceState"](null, "", location.pathname + model.link)
      acted = false
    }
  }
  window.addEventListener("popstate", () => {
    acted = false
    model.send_msg(location.search)
  })
  model.on("link", show)
  show()
}
"""


class BrowserAids(JSComponent):
    """Mends two kinds of control, warns before a reload loses an upload, says when the server is
    lost, and keeps the address in step. Back and Forward send their query as a message."""

    unsaved = param.Boolean(doc="Whether leaving the page would lose the visitor's data")
    link = param.String(None, doc="The query in the address bar; None leaves the address alone")

    _esm = f"""{BROWSER_HOOKS}{_ALERT}{_KEYS}{_HISTORY}
export function render({{model, view}}) {{
  stopEchoes(view.model.document)
  insertInPlace(view)
  if (!window.truncstatsKeys) {{
    window.truncstatsKeys = true
    document.addEventListener("keydown", openFromKeyboard, true)
    document.addEventListener("keydown", refuseWords, true)
    document.addEventListener("beforeinput", keepTyping, true)
  }}
  if (model.link != null) {{  // The page is all ours.
    followAddress(model)
    quickenFigures()
  }}
  window.addEventListener("beforeunload", (event) => model.unsaved && event.preventDefault())
  const lost = "The connection to the server is lost. Reload the page."
  view.model.document?.on_event("connection_lost", () => {{
    document.body.append(alertOf(lost, "position: fixed; inset: auto 0 0; z-index: 2000"))
  }})
  return document.createElement("span")
}}
"""


class Lifeline(CellOutput):
    """Calls Python when it is drawn and when it is used, and says so if no answer comes."""

    _esm = (
        _ALERT
        + """
export function render({model, view}) {
  const words = `Python is not answering, so this may be out of date and its controls do nothing.
    Unless the kernel is busy, run this cell again.`
  const note = alertOf(words, "display: none"), box = view.parent.el
  const drawing = String(Math.random())
  let answered = false, waiting = null
  const warn = (lost) => {
    note.style.display = lost ? "block" : "none"
    view.el.nextElementSibling?.style.setProperty("opacity", lost ? "0.5" : "")
  }
  const call = () => {
    waiting ??= setTimeout(() => warn(true), 4000)
    model.send_msg(drawing)
  }
  model.on("msg:custom", () => {
    clearTimeout(waiting)
    answered = true
    waiting = null
    warn(false)
  })
  for (const name of ["pointerenter", "click", "keyup"]) { box.addEventListener(name, call) }
  // After a reload the notebook finds its kernel some time after it has drawn its outputs.
  for (const delay of [0, 1000, 3000]) { setTimeout(() => answered || call(), delay) }
  return note
}
"""
    )

    def __init__(self, screen: Any) -> None:
        super().__init__(margin=0, sizing_mode="stretch_width")
        self.output, self._screen = stack(self, screen), screen
        self._drawings, self._callers = set[str](), set[str]()
        self.on_msg(lambda event: self._callers.add(event.data))

    def heard(self) -> None:
        """A browser draws an output as it was when its cell ran. The first drawing gets the updates
        that it has missed. A later one, as after a reload, gets the whole screen afresh."""
        callers, self._callers = self._callers, set()
        if self._drawings and callers - self._drawings:
            self.output.objects = [self]
            self.output.objects = [self, self._screen]
        self._drawings |= callers
        if callers:
            self._send_msg("here")
