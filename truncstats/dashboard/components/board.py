"""The cards of one view. Each is built when it first has something to show, and is then kept."""

from typing import Any

from truncstats.dashboard.components.controls import Controls
from truncstats.dashboard.components.hooks import ChartPane
from truncstats.dashboard.components.layout import change, flow, place, stack
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Slider
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Part, Step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.remedies import Remedies

_WORKING, _NOTHING = Content("Working…"), Content()
_DOES_NOT_APPLY = Content("There is nothing to show here for these data and options.")


def _sized(width: int) -> dict[str, str]:
    return {"flex": f"{width} 1 {width}px", "width": "auto", "margin": "4px 0"}


class Card:
    """Some text, or a chart between a heading and some text; then the card's own controls."""

    def __init__(self, view: Part, part: Part, step: Step | None) -> None:
        self._view, self._part, self._step = view, part, step
        names = step.controls if step else ()
        self._controls, self._below = Controls(part, names), flow() if names else None
        self._tunable = any(isinstance(part.param[name], Slider) for name in names)
        self._above, self._charted = self._text(), list[Any]()
        self.layout = stack(css=_sized(step.width if step else FULL_WIDTH))
        self._shown: tuple[Content, tuple[str, ...]] = (_NOTHING, ())

    def _text(self) -> Text:
        text = Text()
        text.on_choice(self._clicked)
        return text

    def show(self, content: Content, errors: tuple[str, ...]) -> None:
        if self._shown != (content, errors):
            self._shown, self._remedies = (content, errors), Remedies(self._view)
            title = self._step.title if self._step else ""
            above, below = markup.card(title, content, errors, self._remedies)
            self._above.object = above if content.chart else above + below
            if content.chart:
                on_tap = self._part.tapped if self._tunable else None
                self._charted = self._charted or [ChartPane(on_tap), self._text()]
                self._charted[0].object, self._charted[1].object = content.chart, below
        self.update(outdated=False)

    def update(self, outdated: bool) -> None:
        chart = dict.fromkeys(self._charted, self._shown[0].chart)
        parts = {self._above: self._above.object, **chart}
        if self._below is not None:
            place(self._below, controls := self._controls.parts())
            parts[self._below] = any(controls.values())
        place(self.layout, parts)
        change(self.layout, styles=self.layout.styles | {"opacity": "0.45" if outdated else "1"})

    def _clicked(self, value: str) -> None:
        if not self._remedies.apply(value):
            self._view.chosen(value)


class _Slot:
    """The cards of one step, which may show none, one or several."""

    def __init__(self, view: Part, part: Part, step: Step) -> None:
        self.view, self.part, self.step = view, part, step
        self.cards, self._shown = list[Card](), 0

    def show(self, contents: list[Content], errors: tuple[str, ...] = ()) -> None:
        self._shown = len(contents)
        self.cards += [Card(self.view, self.part, self.step) for _ in contents[len(self.cards) :]]
        for card, content in zip(self.cards, contents, strict=False):
            card.show(content, errors)

    @property
    def parts(self) -> dict[Any, bool]:
        return {card.layout: position < self._shown for position, card in enumerate(self.cards)}


class Board:
    """The errors, the cards in sight, a button for each folded card, and those that are open."""

    def __init__(self, computation: Computation) -> None:
        self.computation, view = computation, computation.view
        cards = [
            (part, step) for part in view.possible_parts for step in part.steps if step.is_card
        ]
        self._slots = [_Slot(view, *card) for card in sorted(cards, key=lambda card: card[1].last)]
        self._banners, self._folded = Card(view, view, None), dict[str, Step]()
        self._folds = Text(styles={"flex": "1 1 90%"})
        self._folds.on_choice(self._fold_clicked)
        self.body = flow(css={"align-items": "flex-start"})

    def _fold_clicked(self, title: str) -> None:
        if title in self._folded:
            self.computation.view.root.toggle(self._folded[title])

    @property
    def beside(self) -> dict[Any, bool]:
        """The cards that stand among the controls."""
        return {k: on for slot in self._slots if slot.step.beside for k, on in slot.parts.items()}

    def must_build(self) -> bool:
        """Whether a card that is not yet in the page has something to show."""
        new = (slot.step for slot in self._slots if not slot.cards and self._is_open(slot.step))
        return any((self.computation.contents(step) or [[]])[0] for step in new)

    def _is_open(self, step: Step) -> bool:
        return not step.folded or step in self.computation.view.root.unfolded

    def update(self, overdue: bool) -> None:
        """``overdue`` marks what is still being computed, which a quick change need not."""
        done = self.computation
        steps = {(part, step) for part, step in done.view.all_steps() if step.when(part)}
        offered = [slot for slot in self._slots if (slot.part, slot.step) in steps]
        for slot in self._slots:
            if slot in offered and self._is_open(slot.step):
                self._update_slot(slot, overdue)
            elif slot in offered or overdue or not done.pending("result"):
                slot.show([])  # Until then another model's cards stay, so the page does not jump.
        plain, opened = (
            {
                layout: shown
                for slot in self._slots
                if slot.step.folded == folded and not slot.step.beside
                for layout, shown in slot.parts.items()
            }
            for folded in (False, True)
        )
        blank, errors = done.pending() and not any(plain.values()), tuple(done.errors())
        self._banners.show(_WORKING if blank else _NOTHING, errors)
        self._folded = {slot.step.title: slot.step for slot in offered if slot.step.folded}
        self._folds.object = markup.folds({k: self._is_open(s) for k, s in self._folded.items()})
        possible = done.pending("result") or done.output("result") is not None
        folds = {self._folds: self._folded and possible and not blank}
        place(self.body, {self._banners.layout: blank or errors} | plain | folds | opened)

    def _update_slot(self, slot: _Slot, overdue: bool) -> None:
        found, folded = self.computation.contents(slot.step), slot.step.folded
        if found == ([], ()) and folded and slot.step in self.computation.runs:
            slot.show([_DOES_NOT_APPLY])
        elif found is not None:
            slot.show(*found)
        elif folded and overdue and not any(slot.parts.values()):
            slot.show([_WORKING])
        else:
            for card in slot.cards:
                card.update(outdated=overdue)
