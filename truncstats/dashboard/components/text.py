"""A pane for the fragments that `markup` makes."""

from collections.abc import Callable
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from truncstats.dashboard.components.hooks import hears_only
from truncstats.dashboard.views import markup


class Text(JSComponent):
    """Panel's HTML pane fetches its stylesheets again at each update in a notebook; this does not.

    A click on an element with a ``data-choice`` attribute sets ``choice`` to its value.
    """

    object = param.String(default="")
    choice = param.String(default="")

    _stylesheets: ClassVar[list[str]] = [markup.STYLESHEET]
    _esm = """
    export function render({model, view}) {
      const element = document.createElement("div")
      const draw = () => {
        const focused = element.querySelector(":focus")?.dataset.choice
        element.innerHTML = model.object
        element.querySelector(`[data-choice="${CSS.escape(focused)}"]`)?.focus()
      }
      // The card that a button opens may be below the window, and takes a while to come.
      const cards = () => [...view.el.parentNode.children].filter((card) => card.offsetHeight)
      const bringIntoView = (before, tries) => setTimeout(() => {
        const opened = cards().find((card) => !before.includes(card))
        if (opened) {
          setTimeout(() => opened.scrollIntoView({behavior: "smooth", block: "nearest"}), 300)
        } else if (tries) { bringIntoView(before, tries - 1) }
      }, 100)
      const choose = (event) => {
        const chosen = event.target.closest("[data-choice]")
        if (chosen) { model.choice = chosen.dataset.choice }
        if (chosen?.ariaExpanded == "false") { bringIntoView(cards(), 50) }
      }
      element.addEventListener("click", choose)
      element.addEventListener("keydown", (event) => {
        if (event.key == "Enter" && event.target.tagName == "TR") { choose(event) }
      })
      model.on("object", draw)
      draw()
      return element
    }
    """

    def __init__(self, html: str = "", **options: Any) -> None:
        super().__init__(
            object=html,
            **{"sizing_mode": "stretch_width", "margin": (2, 8)} | options,
        )
        hears_only(self, "choice")

    def on_choice(self, react: Callable[[str], None]) -> None:
        def chosen(event: Any) -> None:
            if event.new:
                self.choice = ""  # so that the same one can be chosen again
                react(event.new)

        self.param.watch(chosen, "choice")
