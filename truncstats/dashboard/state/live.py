"""An analysis whose open view is kept computed as its options change."""

from collections.abc import Callable
from typing import Any

from truncstats.dashboard.sharing.report import report
from truncstats.dashboard.sharing.saved import MOST_PINS, as_json, snapshot
from truncstats.dashboard.state.analysis import Analysis
from truncstats.dashboard.state.computation import Computation, Run
from truncstats.dashboard.views.compare import Pin
from truncstats.dashboard.views.export import ANALYSIS, NUMBERS, REPORT
from truncstats.errors import warn
from truncstats.io.export import to_csv


class Live:
    """Only the open view computes. The others keep their outputs, for the reader's return."""

    def __init__(self, analysis: Analysis, wake: Callable[[], None]) -> None:
        self.analysis = analysis
        self.setup = Computation(analysis.setup, wake)
        self.views = {name: Computation(view, wake) for name, view in analysis.views.items()}
        self.preview = Computation(analysis.export, wake)
        self.shown = False  # until then nobody wants the cards

    @property
    def current(self) -> Computation:
        return self.views[self.analysis.view]

    @property
    def running(self) -> list[Run]:
        return [*self.setup.running, *self.current.running, *self.preview.running]

    def update(self) -> None:
        self.setup.update()
        self.analysis.opened.add(self.analysis.view)
        for computation in self.views.values():
            if computation is not self.current:
                computation.pause()
        self.current.only_for = None if self.shown and not self.analysis.held else "result"
        self.current.update()
        self.analysis.export.follow(self.current)
        self.preview.update()

    def stop(self) -> None:
        for run in self.running:
            run.progress.cancel()

    def finished(self, name: str | None = None) -> Computation:
        """The open view, once this step has ended, or all have."""
        self.setup.finish()
        self.update()
        self.current.finish(name)
        return self.current

    def pin(self) -> None:
        analysis, done = self.analysis, self.finished("result")
        if len(analysis.pins) >= MOST_PINS:
            with analysis.editing():
                analysis.message = (
                    f"There are {MOST_PINS} pins, the most that can be saved. Remove one."
                )
            warn([analysis.message])
        elif (result := done.output("result")) is not None:
            settings, code = snapshot(analysis, only_open=True), analysis.current.code(done)
            with analysis.editing():
                analysis.pins.append(Pin(settings, analysis.scope, result, code))

    def exported(self) -> bytes:
        """The file that is chosen in the Export menu."""
        options = self.analysis.export
        if options.what == REPORT:
            return self.report(options.rows).encode()
        if options.what == ANALYSIS:
            return as_json(self.analysis).encode()
        if options.what == NUMBERS:
            return to_csv(self.analysis.current.table(self.finished("result")))
        return options.file(self.current)

    def report(self, rows: bool = False) -> str:
        def finished(view: Any) -> Computation:
            computation = next(each for each in self.views.values() if each.view is view)
            computation.only_for = None
            computation.finish()
            return computation

        self.setup.finish()
        return report(self.analysis, finished, rows)
