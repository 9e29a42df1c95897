"""What the views share: when they compute, and how they report."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import pandas as pd

from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.code import IMPORTS
from truncstats.dashboard.equations import Method
from truncstats.dashboard.runner import Runner
from truncstats.dashboard.text import Text
from truncstats.dashboard.workspace import Workspace

MAIN_JOB = "main"


class View:
    """One tab. It computes only while it is the one on screen."""

    title: ClassVar[str]
    uses_data: ClassVar[bool] = True
    can_pin: ClassVar[bool] = False

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.runner = Runner()
        self.updating = widgets.Updating()
        self.controls = cards.group()
        self.lead, self.banners, self.method = Text(markup.aside("Working…")), Text(), Text()
        self.content = cards.stack()
        self.body = cards.stack(
            self.lead, self.banners, self.content, self.method, self.runner.status
        )
        self.listeners: list[Callable[[], None]] = []
        self._result: Any = None
        self._active = False
        self._stale = self._new_data = True
        if self.uses_data:
            workspace.listeners.append(self._data_changed)

    @property
    def result(self) -> Any:
        """None while it is being computed, and after an error."""
        return self._result

    @result.setter
    def result(self, result: Any) -> None:
        self._result = result
        if result is not None:
            self.changed()

    def changed(self) -> None:
        for listener in self.listeners if self._active else ():
            listener()

    def settings(self) -> dict[str, Any]:
        """The controls that a link restores, in the order in which it must."""
        return {}

    def table(self) -> pd.DataFrame:
        return self.result.to_frame()

    def analysis_code(self) -> list[str]:
        """Lines that turn ``sample`` into ``result``, and print what is on screen."""
        raise NotImplementedError

    def own_code(self) -> str:
        return "\n".join([self.workspace.code(), *self.analysis_code()])

    def code(self) -> str:
        return f"{IMPORTS}\n{self.own_code()}"

    def finish(self) -> None:
        """Compute now, even if the view is not on screen."""
        self._catch_up()
        self.runner.wait()

    def adapt(self, new_data: bool) -> None:
        """Fit the controls to the sample. ``new_data`` is false if only the subgroup changed."""

    def compute(self) -> Callable[[], Any]:
        """Read the controls now, and return the work to do in the background."""
        raise NotImplementedError

    def show(self, output: Any) -> None:
        raise NotImplementedError

    def set_active(self, active: bool) -> None:
        self._active = active
        if active:
            self._catch_up()

    def _catch_up(self) -> None:
        if self._stale:
            with self.updating:
                self.adapt(self._new_data)
            self._stale = self._new_data = False
            self.refresh()

    def _data_changed(self, new_data: bool) -> None:
        self.runner.discard()
        self.result = None
        self._stale, self._new_data = True, self._new_data or new_data
        self.set_active(self._active)

    def refresh_on(self, *controls: Any) -> None:
        self.updating.watch(controls, self.refresh)

    def refresh(self) -> None:
        self.runner.discard()
        self.result = None
        self.runner.submit(MAIN_JOB, self.compute(), self._succeed, self._fail, self._fade)

    def _fade(self) -> None:
        """Mark the old result as outdated, if the new one is slow to come."""
        self.content.styles = self.content.styles | {"opacity": "0.45"}

    def _succeed(self, output: Any) -> None:
        self.content.param.update(visible=True, styles=self.content.styles | {"opacity": "1"})
        self.show(output)

    def _fail(self, message: str) -> None:
        self.result = None
        self.content.visible = False
        self.lead.object = markup.paragraphs(repr(self.workspace.sample))
        self.banners.object = markup.banners([message], "error")
        self.changed()

    def say(self, *sentences: str, notes: Iterable[str] = ()) -> None:
        self.lead.object = markup.paragraphs(" ".join(filter(None, sentences)))
        self.banners.object = markup.banners(notes)

    def cite(self, method: Method) -> None:
        """Fill the fold-out. Setting an equation takes long enough to be done in the background."""

        def show(html: str) -> None:
            self.method.object = html

        self.runner.submit("method", method.html, show, lambda _: show(""))

    def fill(
        self, card: cards.Card, title: str, compute: Callable[[], Any], show: Callable[[Any], None]
    ) -> None:
        """Compute one card in the background. If that fails, the card says why."""

        def fail(message: str) -> None:
            card.show(title, html=markup.banners([message], "error"))

        self.runner.submit(f"card {id(card)}", compute, show, fail)
