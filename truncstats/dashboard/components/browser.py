"""What only a script in the page can do."""

import param
from panel.custom import JSComponent

from truncstats.dashboard.components.hooks import BROWSER_HOOKS


class BrowserAids(JSComponent):
    """Opens drop-downs from the keyboard, warns before a reload loses an upload, says when the
    connection is lost, and mends number fields."""

    unsaved = param.Boolean(doc="Whether leaving the page would lose the visitor's data")

    _esm = (
        BROWSER_HOOKS
        + """
    function openFromKeyboard(event) {
      const [box] = event.composedPath()
      const closed = box.matches?.(".MuiSelect-select[aria-expanded=false]")
      if (closed && ["Enter", " ", "ArrowDown", "ArrowUp"].includes(event.key)) {
        event.preventDefault()
        event.stopPropagation()
        box.click()
      }
    }

    function sayDisconnected() {
      const note = document.body.appendChild(document.createElement("div"))
      note.textContent = "The connection to the server is lost. Reload the page."
      note.setAttribute("role", "alert")
      note.style = `position: fixed; inset: auto 0 0; z-index: 2000; padding: 12px;
        background: #8C3D00; color: white; text-align: center`
    }

    export function render({model, view}) {
      stopEchoes(view.model.document)
      insertInPlace(view)
      if (!window.truncstatsKeys) {
        window.truncstatsKeys = true
        document.addEventListener("keydown", openFromKeyboard, true)
      }
      window.addEventListener("beforeunload", (event) => model.unsaved && event.preventDefault())
      view.model.document?.on_event("connection_lost", sayDisconnected)
      return document.createElement("span")
    }
    """
    )
