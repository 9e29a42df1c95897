"""What a view computes, declared as functions of its options.

A step's arguments are filled by name: with the output of an earlier step, or with an attribute of
the options. It runs in a thread, and again whenever an argument changes. If an argument has the
default None, the step does not wait for it.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from truncstats.dashboard.state.options import Options
from truncstats.plots.chart import Chart

FULL_WIDTH = 5000


class Paper(NamedTuple):
    """A card's table, for export."""

    rounded: Any  # as a paper prints it
    full: Any
    lines: Sequence[str] = ()  # under it


@dataclass(frozen=True, eq=False)
class Content:
    """What a card shows. A card's step returns one, a list of them, or None to hide the card."""

    aside: str = ""
    chart: Chart | None = None
    html: str = ""  # from `markup`, and so escaped
    notes: Sequence[str] = ()
    title: str | None = None  # in place of the card's own
    errors: tuple[str, ...] = ()
    answers: Mapping[str, str] = field(default_factory=dict)  # by their questions
    paper: Paper | None = None
    lead: str = ""  # in large type above the chart, to be read from the back of a room


@dataclass(eq=False)
class Step:
    function: Callable[..., Any]
    title: str = ""
    slow: bool = False  # it waits for the quick steps, so as not to delay them
    instant: bool = False  # too quick to be worth a thread
    is_card: bool = False
    width: int = 400
    controls: tuple[str, ...] = ()  # options that stand in the card
    last: bool = False  # after the cards of the other options on the page
    own: bool = False  # the view's result can save this figure or table by itself
    private: bool = False  # it shows subjects' rows
    folded: bool = False  # it is listed by its title, and computed only once it is opened
    when: Callable[[Any], Any] = lambda part: True  # whether the card applies to these options
    beside: bool = False  # it stands among the controls
    always: bool = False  # it runs even while every card that needs it is folded
    name: str = ""
    arguments: dict[str, bool] = field(init=False)  # each name, and whether it must be waited for

    def __post_init__(self) -> None:
        parameters = inspect.signature(self.function).parameters
        self.arguments = {name: p.default is not None for name, p in parameters.items()}

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name


def step(title: str = "", **how: Any) -> Callable[[Any], Step]:
    """Declare a static method as a step. ``title`` stands before its errors."""
    return lambda method: Step(method.__func__, title, **how)


def card(title: str = "", *controls: str, **looks: Any) -> Callable[[Any], Step]:
    """Declare a step whose output is shown. A generator shows each output as it comes."""
    return lambda method: Step(method.__func__, title, is_card=True, controls=controls, **looks)


class Part(Options):
    """Options with the steps that follow from them."""

    steps: ClassVar[tuple[Step, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        declared = {
            name: item for kind in reversed(cls.__mro__) for name, item in vars(kind).items()
        }
        cls.steps = tuple(item for item in declared.values() if isinstance(item, Step))

    @property
    def parts(self) -> list["Part"]:
        """This and the parts that stand on the page with it."""
        return [self]

    @property
    def possible_parts(self) -> list["Part"]:
        """All that may ever stand there, in order."""
        return self.parts

    def all_steps(self) -> Iterator[tuple["Part", Step]]:
        return ((part, item) for part in self.parts for item in part.steps)

    def reveal(self, name: str) -> None:
        super().reveal(name)
        cards = {item for item in self.steps if name in item.controls}
        if not cards & self.root.unfolded:  # Cards may share a control, and one shows it.
            self.root.unfolded |= cards

    @property
    def sample(self) -> Any:
        return self.root.analysed

    @property
    def shareable(self) -> bool:
        """Whether the outputs rest on public data alone, so that visitors may share them."""
        return False

    def chosen(self, value: str) -> None:
        """Respond to a click on a row or a button in a card."""

    def tapped(self, x: float, y: float) -> None:
        """Respond to a click in a figure that has sliders."""
