"""One view on the page: its controls, and a card for each of its steps that has one."""

from truncstats.dashboard.components.controls import Controls
from truncstats.dashboard.components.hooks import ChartPane
from truncstats.dashboard.components.layout import change, flow, group, stack
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Slider
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Part, Step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.remedies import Remedies

_WORKING, _NOTHING = Content("Working…"), Content()


def _placed(width: int, last: bool = False) -> dict[str, str]:
    order = {"order": "1"} if last else {}
    return {"flex": f"1 1 {width}px", "width": "auto", "margin": "4px 0", **order}


class Card:
    """A heading over a chart and some text, which stay in the page while their contents change."""

    def __init__(self, view: Part, part: Part, step: Step | None) -> None:
        self._view, self._title = view, step.title if step else ""
        self.controls = Controls(part, step.controls if step else ())
        tunable = any(isinstance(part.param[name], Slider) for name in self.controls.each)
        self.heading, self.body = Text(), Text()
        self.figure = ChartPane(part.tapped if tunable else None)
        self.body.on_choice(self._clicked)
        below = [flow(self.controls.layout)] if self.controls.each else []
        css = _placed(step.width, step.last) if step else _placed(FULL_WIDTH)
        self.layout = stack(self.heading, self.figure, self.body, *below, css=css)
        self._shown: tuple[Content, tuple[str, ...]] | None = None

    def show(self, content: Content, errors: tuple[str, ...]) -> None:
        if self._shown != (content, errors):
            self._shown, self._remedies = (content, errors), Remedies(self._view)
            self.heading.object, self.body.object = markup.card(
                self._title, content, errors, self._remedies
            )
            self.figure.object = content.chart
        self.fade(False)

    def fade(self, outdated: bool) -> None:
        change(self.layout, styles=self.layout.styles | {"opacity": "0.45" if outdated else "1"})

    def _clicked(self, value: str) -> None:
        if not self._remedies.apply(value):
            self._view.chosen(value)


class _Slot:
    """The place of one step, which may show no card, one or several."""

    def __init__(self, view: Part, part: Part, step: Step) -> None:
        self._owners, self.cards, self.place = (view, part, step), list[Card](), group()

    def show(self, contents: list[Content], errors: tuple[str, ...]) -> None:
        self.cards += [Card(*self._owners) for _ in contents[len(self.cards) :]]
        for card, content in zip(self.cards, contents, strict=False):
            card.show(content, errors)
            card.controls.update()
        if contents:
            # After they are filled: a notebook loses the updates to what it is still drawing.
            change(self.place, objects=[card.layout for card in self.cards[: len(contents)]])
        change(self.place, visible=bool(contents))


class Board:
    """A part's controls and cards are built when it first appears, and are then kept, hidden."""

    def __init__(self, computation: Computation, parts: list[Part]) -> None:
        """``parts`` are all that the view may ever show, in order."""
        self.computation, self.view = computation, computation.view
        self._places = {part: (group(), group()) for part in parts}
        self.bars: dict[Part, Controls] = {}
        self.slots: dict[Step, _Slot] = {}
        self._banners = Card(self.view, self.view, None)
        self.controls = group(*(bar for bar, _ in self._places.values()))
        self.body = flow(
            self._banners.layout,
            *(cards for _, cards in self._places.values()),
            css={"align-items": "flex-start"},
        )

    def must_build(self) -> bool:
        """Whether a card that is not yet in the page has something to show."""
        new = [
            s
            for s in self.computation.runs
            if s.is_card and not (s in self.slots and self.slots[s].cards)
        ]
        return any((self.computation.contents(step) or [[]])[0] for step in new)

    def update(self, overdue: bool) -> None:
        """``overdue`` marks what is still being computed, which a quick change need not."""
        parts, settled = self.view.parts, not self.computation.pending("result")
        for part, (bar, cards) in self._places.items():
            if part in parts:
                self._update_part(part, overdue)
            change(bar, visible=part in parts)
            if settled or overdue:
                change(cards, visible=part in parts)
        blank = not any(slot.cards for slot in self.slots.values()) and self.computation.pending()
        errors = tuple(self.computation.errors())
        self._banners.show(_WORKING if blank else _NOTHING, errors)
        change(self._banners.layout, visible=bool(blank or errors))

    def _update_part(self, part: Part, overdue: bool) -> None:
        (bar, cards), steps = self._places[part], [step for step in part.steps if step.is_card]
        if fresh := part not in self.bars:
            self.bars[part] = Controls(part, part.controls)
            self.slots |= {step: _Slot(self.view, part, step) for step in steps}
        self.bars[part].update()
        for step in steps:
            slot, found = self.slots[step], self.computation.contents(step)
            if found is not None:
                slot.show(*found)
                continue
            for card in slot.cards:
                card.controls.update()
                if overdue:
                    card.fade(True)
        if fresh:
            bar.objects = [self.bars[part].layout]
            cards.objects = [self.slots[step].place for step in steps]
