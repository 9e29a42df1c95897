"""What the Regression view needs to know about a model."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

from truncstats.dashboard import markup, widgets
from truncstats.dashboard.cards import Card, flow
from truncstats.dashboard.equations import Method
from truncstats.dashboard.view import View
from truncstats.inference.bootstrap import remembered_bootstrap
from truncstats.inference.results import Fit, Result
from truncstats.plots import chart_of
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred


class Model:
    """One estimator's options and its own checks."""

    label: ClassVar[str]
    estimator: ClassVar[Callable[..., Any]]
    method: ClassVar[Method]

    def __init__(self, view: View) -> None:
        self.view = view
        self.options: dict[str, Any] = {}  # the estimator's argument: its control
        self.cards: list[Card] = []

    @cached_property
    def layout(self) -> Any:
        return flow(*self.cards)

    @staticmethod
    def unsuitable(sample: Sample) -> str | None:
        """Why the model cannot be fitted to this sample, if it cannot."""
        return "not for referred data" if isinstance(sample, Referred) else None

    def adapt(self, sample: Sample) -> None:
        """Set the options to suit new data."""

    def arguments(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.options.items()}

    def usual_n_boot(self, sample: Sample) -> int:
        """The bootstrap to run unasked."""
        return 0

    @staticmethod
    def bootstrap(fit: Any, n_boot: int) -> Fit:
        return remembered_bootstrap(fit, n_boot)

    def show_checks(self, fit: Any) -> None:
        """Fill the cards."""

    def checks_code(self, fit: Any) -> list[str]:
        """Expressions in ``sample`` and ``result`` that give the checks' numbers."""
        return []

    def show_bootstrap(self, bootstrap: Any) -> None:
        """Add what the bootstrap brings to the cards; None takes it away."""

    def check(
        self, card: Card, title: str, compute: Callable[[], Result], aside: str = "", **plot: Any
    ) -> None:
        """Compute a result in the background, and show its plot under its interpretation."""

        def show(result: Result) -> None:
            notes = [note for note in result.notes if note not in self.view.result.notes]
            chart = chart_of(result, **plot)
            card.show(
                title, aside or result.interpretation, chart=chart, html=markup.banners(notes)
            )

        if self.view.result is not None:
            self.view.fill(card, title, compute, show)

    def term_control(self, react: Callable[[], None]) -> Any:
        control = widgets.select("Coefficient", "The coefficient to check")
        self.view.updating.watch([control], react)
        return control

    def offer_terms(self, control: Any, fit: Fit, names: Any) -> None:
        with self.view.updating:
            widgets.offer(control, {fit._label(name): name for name in names})
            control.visible = len(names) > 1
