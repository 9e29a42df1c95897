"""What the Regression view needs to know about a model."""

from collections.abc import Callable
from typing import Any, ClassVar

from truncstats.dashboard.cards import Card
from truncstats.dashboard.equations import Method
from truncstats.dashboard.view import View
from truncstats.samples.base import Sample


class Model:
    """One estimator's options and its own checks."""

    label: ClassVar[str]
    estimator: ClassVar[Callable[..., Any]]
    method: ClassVar[Method]

    def __init__(self, view: View) -> None:
        self.view = view
        self.options: dict[str, Any] = {}  # the estimator's argument: its control
        self.cards: list[Card] = []

    def unsuitable(self, sample: Sample) -> str | None:
        """Why the model cannot be fitted to this sample, if it cannot."""
        return None

    def adapt(self, sample: Sample) -> None:
        """Set the options to suit new data."""

    def arguments(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.options.items()}

    def show_checks(self, fit: Any) -> None:
        """Fill the cards."""

    def show_bootstrap(self, bootstrap: Any) -> None:
        """Add what the bootstrap brings to the cards; None takes it away."""
