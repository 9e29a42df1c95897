"""A pane for the fragments that `markup` makes."""

from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from truncstats.dashboard import markup


class Text(JSComponent):
    """Panel's HTML pane fetches its stylesheets again at each update in a notebook; this does not.

    A click on an element with a ``data-choice`` attribute sets ``choice`` to its value.
    """

    object = param.String(default="")
    choice = param.String(default="")

    _stylesheets: ClassVar[list[str]] = [markup.STYLESHEET]
    _esm = """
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

    export function render({model, view}) {
      stopEchoes(view.model.document)
      const element = document.createElement("div")
      const draw = () => { element.innerHTML = model.object }
      element.addEventListener("click", (event) => {
        const chosen = event.target.closest("[data-choice]")
        if (chosen) { model.choice = chosen.dataset.choice }
      })
      model.on("object", draw)
      draw()
      return element
    }
    """

    def __init__(self, html: str = "", **options: Any) -> None:
        super().__init__(
            object=html, **{"sizing_mode": "stretch_width", "margin": (2, 8)} | options
        )
