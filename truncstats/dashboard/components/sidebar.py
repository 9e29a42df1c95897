"""The column of controls. The rare ones are built only when "More options" is opened."""

from collections.abc import Callable
from typing import Any

from truncstats.dashboard.components import widgets
from truncstats.dashboard.components.controls import Control
from truncstats.dashboard.components.layout import change, flow, place
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.state.analysis import Analysis
from truncstats.dashboard.state.options import Options
from truncstats.dashboard.views import markup

MORE = "More options"
_KINDS = "CSV, Excel, Parquet, Stata, SPSS, SAS or R, up to 200 MB"
# It follows the reader down a long view.
_BESIDE = {
    "flex": "1 1 250px",
    "width": "auto",
    "margin": "8px 0",
    "position": "sticky",
    "top": "0",
}
_Opener = Callable[[Any, Any], None]


class Sidebar:
    def __init__(self, analysis: Analysis, openers: tuple[_Opener, _Opener] | None) -> None:
        """``openers`` receive a file of data and a saved analysis, if this page can take them."""
        self._analysis, self._openers = analysis, openers
        self._controls: dict[tuple[Options, str], Control] = {}
        self._extras: dict[str, Any] = {}
        self.layout = flow(css=_BESIDE)

    def _of(self, options: Options, name: str, shown: Any) -> dict[Any, bool]:
        if shown and (options, name) not in self._controls:
            self._controls[options, name] = Control(options, name)
        control = self._controls.get((options, name))
        return control.update(bool(shown)) if control else {}

    def _extra(self, name: str, shown: Any, make: Callable[[], Any]) -> dict[Any, bool]:
        if shown and name not in self._extras:
            self._extras[name] = make()
        return {self._extras[name]: bool(shown)} if name in self._extras else {}

    def _upload(self, position: int, label: str, tip: str, shown: bool) -> dict[Any, bool]:
        if (openers := self._openers) is None:
            return {}
        return self._extra(label, shown, lambda: widgets.upload(label, tip, openers[position]))

    def update(self, cards: dict[Any, bool], setting_up: bool) -> None:
        """``cards`` stand above the controls."""
        analysis, view = self._analysis, self._analysis.current
        more, uses_data = MORE in analysis.unfolded, view.uses_data and not analysis.held
        active = [] if analysis.held else [analysis, *view.parts]
        active += analysis.setup.parts if setting_up else []
        groups = [analysis, *analysis.setup.parts]
        groups += [part for each in analysis.views.values() for part in each.possible_parts]
        names = [(options, name) for options in groups for name in options.controls]
        names = [pair for pair in names if pair[1] not in ("dataset", "prepared")]

        parts = cards | self._of(analysis, "dataset", not analysis.held)
        parts |= self._upload(0, "Open your own file", _KINDS, view.takes_files)
        for options, name in sorted(names, key=lambda pair: pair[1] in pair[0].folded):
            in_sight = more or name not in options.folded or name in options.touched
            parts |= self._of(options, name, options in active and in_sight)
        preparation = analysis.preparation
        for name in preparation.controls:
            offered = name == "unfold" and (more or analysis.info is None)
            parts |= self._of(preparation, name, uses_data and (offered or preparation.unfold))
        parts |= self._upload(
            1,
            "Open a saved analysis",
            "One that Export wrote",
            analysis.held or (more and uses_data),
        )
        parts |= self._unsuitable(more and uses_data and analysis.shows("model"))

        folded = uses_data or any(
            o.shows(name) for o in view.parts if o in active for name in o.folded
        )
        for button in (toggle := self._extra(MORE, folded, self._more_button)):
            change(button, label="Fewer options" if more else MORE)
        place(self.layout, parts | toggle)

    def _more_button(self) -> Any:
        tip = "Options that are seldom needed. Those that you have set stay in sight."
        return widgets.button(
            MORE, tip, lambda: self._analysis.toggle(MORE), variant="text", margin=(5, 10)
        )

    def _unsuitable(self, shown: bool) -> dict[Any, bool]:
        """Why the models that are greyed out cannot be fitted."""
        labels: dict[str, list[str]] = {}
        for model in self._analysis.models.values() if shown else ():
            if reason := model.unsuitable():
                labels.setdefault(reason, []).append(model.label)
        for text in (part := self._extra("reasons", labels, lambda: Text(margin=(0, 12)))):
            text.object = "".join(markup.aside(f"{', '.join(v)}: {k}.") for k, v in labels.items())
        return part
