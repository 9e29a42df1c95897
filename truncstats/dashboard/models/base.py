"""What the Regression view needs to know about a model."""

from collections.abc import Callable
from typing import Any, ClassVar

from truncstats.dashboard.state.options import choice
from truncstats.dashboard.state.steps import Content, Part
from truncstats.dashboard.views.base import own_notes
from truncstats.dashboard.views.equations import Method
from truncstats.inference.bootstrap import remembered_bootstrap
from truncstats.inference.results import Result
from truncstats.notes import Note, as_note
from truncstats.plots import chart_of
from truncstats.samples.registry import ESTIMATORS, refusal


def check_notes(result: Result, fit: Any) -> list[Note]:
    """The page's time to condition on is that of the predictions, and cannot mend a check."""
    notes = map(as_note, own_notes(result, fit))
    return [note.but(remedy="") if "given" in note.remedy.change else note for note in notes]


def check(result: Result, fit: Any, aside: str = "", **plot: Any) -> Content:
    """A result's plot under its interpretation."""
    chart = chart_of(result, **plot)
    return Content(aside or result.interpretation, chart, notes=check_notes(result, fit))


class Model(Part):
    """One estimator's options, and its checks as cards. Their steps may ask for ``fit``, ``term``
    and ``bootstrap``."""

    estimate: ClassVar[Callable[..., Any]]
    method_text: ClassVar[Method | None] = None
    controls: ClassVar[tuple[str, ...]] = ("n_boot",)
    folded: ClassVar[tuple[str, ...]] = ("n_boot",)
    resample: ClassVar[Callable[..., Any]] = staticmethod(remembered_bootstrap)

    n_boot = choice(
        "Bootstrap",
        "Refit to resampled subjects, for bands and for intervals beside the formula's",
        {"None": 0, "200 samples": 200, "500 samples": 500, "1,000 samples": 1000},
    )

    @property
    def label(self) -> str:
        return ESTIMATORS[type(self).estimate.__name__].label

    @property
    def takes_bands(self) -> bool:
        """Whether a covariate may change from one of a subject's rows to the next."""
        return ESTIMATORS[type(self).estimate.__name__].several_rows

    def unsuitable(self) -> str | None:
        """Why the model cannot be fitted to the sample, if it cannot."""
        return refusal(type(self).estimate, self.sample)

    def reveal(self, name: str) -> None:
        super().reveal(name)
        if name == "n_boot":  # Its intervals stand beside the coefficients.
            self.root.unfolded.add(type(self.root.regression).coefficients)

    def start(self) -> None:
        self.reset(*(name for name in self.controls if type(self).param[name].default is not None))

    @property
    def arguments(self) -> dict[str, Any]:
        """The estimator's. By default they are the options in ``controls``."""
        return {name: getattr(self, name) for name in self.controls if name != "n_boot"}

    @property
    def fitter(self) -> Callable[..., Any]:
        return type(self).estimate

    def arguments_of(self, fit: Any) -> dict[str, Any]:
        """Those with which the estimator itself gives this fit."""
        return self.arguments

    def checks_code(self, fit: Any) -> list[str]:
        """Lines, in ``sample`` and ``result``, that print the checks' numbers."""
        return []
