"""What only a script in the page can do."""

from typing import Any

import param
from panel.custom import JSComponent

from truncstats.dashboard.components.hooks import BROWSER_HOOKS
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
  if (model.link != null) {{ followAddress(model) }}
  window.addEventListener("beforeunload", (event) => model.unsaved && event.preventDefault())
  const lost = "The connection to the server is lost. Reload the page."
  view.model.document?.on_event("connection_lost", () => {{
    document.body.append(alertOf(lost, "position: fixed; inset: auto 0 0; z-index: 2000"))
  }})
  return document.createElement("span")
}}
"""


class Lifeline(JSComponent):
    """Calls Python when it is drawn and when it is used, and says so if no answer comes."""

    _esm = (
        _ALERT
        + """
export function render({model, view}) {
  const words = `Python is not answering, so this may be out of date and its controls do nothing.
    Unless the kernel is busy, run this cell again.`
  const note = alertOf(words, "display: none"), box = view.parent.el
  let greeting = "drawn", waiting = null
  const warn = (lost) => {
    note.style.display = lost ? "block" : "none"
    view.el.nextElementSibling?.style.setProperty("opacity", lost ? "0.5" : "")
  }
  const call = () => {
    waiting ??= setTimeout(() => warn(true), 4000)
    model.send_msg(greeting)
  }
  model.on("msg:custom", () => {
    clearTimeout(waiting)
    greeting = "used"
    waiting = null
    warn(false)
  })
  for (const name of ["pointerenter", "click", "keyup"]) { box.addEventListener(name, call) }
  // After a reload the notebook finds its kernel some time after it has drawn its outputs.
  for (const delay of [0, 1000, 3000]) { setTimeout(() => greeting == "drawn" && call(), delay) }
  return note
}
"""
    )


def in_a_cell(screen: Any) -> Any:
    """The screen as a cell's output, which a browser draws as it was when the cell ran. That may be
    long after, as on a reload, and then it is sent again as it is now."""
    sent, lifeline = screen.updates, Lifeline(margin=0, sizing_mode="stretch_width")
    output = stack(lifeline, screen.layout)

    def answer(event: Any) -> None:
        if event.data == "drawn" and screen.updates != sent:
            output.objects = [lifeline]
            output.objects = [lifeline, screen.layout]
        lifeline._send_msg("here")

    lifeline.on_msg(answer)
    return output
