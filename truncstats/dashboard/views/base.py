"""What every view has."""

from collections.abc import Iterable
from typing import Any, ClassVar

import pandas as pd

from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Paper, Part, card
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.equations import Method
from truncstats.inference.results import Result
from truncstats.samples.base import Sample


def sentences(*texts: str, notes: Iterable[str] = ()) -> Content:
    return Content(html=markup.paragraphs(" ".join(filter(None, texts))), notes=list(notes))


def tabled(aside: str, table: pd.DataFrame, full: Any = None, **more: Any) -> Content:
    """A card with a table that can be exported; ``full`` has its digits, if ``table`` is text."""
    paper = Paper(table, table if full is None else full, [aside])
    return Content(aside, html=markup.table(table), paper=paper, **more)


def paper_of(result: Any) -> Paper:
    rounded, lines = result._paper_table()
    return Paper(rounded, result._paper_table(rounded=False)[0], lines)


def own_notes(result: Result, of: Result | Sample) -> list[str]:
    """The notes of a check that are not already those ``of`` the fit or the sample."""
    known = of._shown_notes if isinstance(of, Result) else of.notes
    return [note for note in result._shown_notes if note not in known]


def _cited(method_text: Method) -> Content:
    return Content(html=method_text.html())


def _has_method(view: Any) -> bool:
    return any(getattr(part, "method_text", None) for part in view.parts)


citation = card("Equation and source", width=FULL_WIDTH, folded=True, last=True, when=_has_method)(
    staticmethod(_cited)
)


class View(Part):
    """One tab. Its step ``result`` gives what the explorer's ``result`` is."""

    title: ClassVar[str]
    uses_data: ClassVar[bool] = True
    takes_files: ClassVar[bool] = True  # whether a file can be opened from it
    can_pin: ClassVar[bool] = False

    @property
    def info(self) -> Any:
        return self.root.info

    @property
    def dataset(self) -> str:
        return self.root.dataset

    @property
    def truth(self) -> Any:
        """The true parameters, if the sample is the whole of a simulated dataset."""
        return self.info.truth if self.info and self.sample is self.root.original else None

    @property
    def scope(self) -> str:
        return self.root.scope

    @property
    def shareable(self) -> bool:
        return self.info is not None

    def table(self, done: Computation) -> pd.DataFrame:
        return done.output("result").to_frame()

    def methods(self, done: Computation) -> list[str]:
        """What was done, in the sentences of a paper."""
        return []

    def figure_options(self) -> dict[str, Any]:
        """Those with which the result's own ``save_figure`` draws the view's main chart."""
        return {}

    def analysis_code(self, done: Computation) -> list[str]:
        """Lines that turn ``sample`` into ``result``, and print what is on screen."""
        raise NotImplementedError

    def code(self, done: Computation) -> str:
        return "\n".join(
            [self.root.sample_code(), *self.analysis_code(done), *self.root.export.code(done)]
        )
