"""Running a view's steps off the event loop, so that only the newest request counts."""

import logging
from collections import OrderedDict
from collections.abc import Callable, Generator, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Lock, Thread
from time import monotonic
from typing import Any

from truncstats.dashboard.state.steps import Content, Part, Step
from truncstats.errors import Cancelled, DataError, muted
from truncstats.inference.progress import COMPILING, Progress, announce_compiling, checkpoint
from truncstats.notes import Note, as_note

STOPPED = Note("stopped", "Stopped.", "Change any option to run it again.")
_EMPTY = Content()
_MOST_SHARED = 256  # outputs
_log = logging.getLogger("truncstats")


class _Shared:
    """The most recently used outputs that rest on public data."""

    def __init__(self) -> None:
        self._outputs: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> list[Any]:
        with self._lock:
            if key not in self._outputs:
                return []
            self._outputs.move_to_end(key)
            return [self._outputs[key]]

    def keep(self, key: Hashable, output: Any) -> Any:
        """The first output under a key wins, so that the steps after it are shared too."""
        with self._lock:
            output = self._outputs.setdefault(key, output)
            while len(self._outputs) > _MOST_SHARED:
                self._outputs.popitem(last=False)
            return output


SHARED = _Shared()


class _Itself:
    """Stands for a value that has no hash, such as a table."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.value is self.value


def _key(value: Any) -> Hashable:
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_key, value))
    try:
        hash(value)
    except TypeError:
        return _Itself(value)
    return value


def explain(error: BaseException) -> str:
    """What the user reads in place of a traceback."""
    if isinstance(error, Cancelled):
        return STOPPED
    if isinstance(error, DataError):
        return as_note(error)
    _log.error("A computation failed", exc_info=error)
    return f"This could not be computed ({type(error).__name__}: {error}). Try other options."


@dataclass(eq=False)
class Run:
    """One step with one set of arguments."""

    key: Hashable
    shared: bool
    progress: Progress = field(default_factory=Progress)
    future: Future[Any] | None = None
    output: Any = None  # while it runs, the last that it yielded
    error: str | None = None
    done: bool = False

    def work(self, function: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        with muted(), self.progress:
            checkpoint()
            output = function(**arguments)
            if isinstance(output, Generator):
                for self.output in output:
                    checkpoint()
                output = self.output
        return SHARED.keep(self.key, output) if self.shared else output


class Computation:
    """The outputs of one view. ``runs`` lacks the steps that cannot start, for want of another."""

    def __init__(self, view: Part, wake: Callable[[], None] | None = None) -> None:
        """``wake`` is called from a thread when a step ends. Without it, steps run in this one."""
        self.view, self._wake = view, wake
        self.runs: dict[Step, Run] = {}
        self.waiting: set[Step] = set()
        self.only_for: str | None = None  # the one output that is wanted, if not all are
        self.whole = False  # whether every card is wanted, on screen or not
        self._updating = False

    def output(self, name: str) -> Any:
        """None while the step runs, and after an error."""
        run = self.run_of(name)
        return run.output if run and run.done else None

    def run_of(self, name: str) -> Run | None:
        return next((run for step, run in self.runs.items() if step.name == name), None)

    def pending(self, name: str | None = None) -> bool:
        steps = [*self.waiting, *(step for step, run in self.runs.items() if not run.done)]
        return any(name in (None, step.name) for step in steps)

    @property
    def running(self) -> list[Run]:
        return [run for run in self.runs.values() if not run.done]

    def errors(self) -> list[str]:
        """The errors of the steps that have no card to show them in."""
        failed = [(s, run.error) for s, run in self.runs.items() if run.error and not s.is_card]
        return [as_note(error, f"{step.title}: " if step.title else "") for step, error in failed]

    def contents(self, card: Step) -> tuple[list[Content], tuple[str, ...]] | None:
        """What a card is to show, and its error; None while it has nothing new."""
        run = self.runs.get(card)
        if run is None:
            return None if card in self.waiting else ([], ())
        if run.error:
            return [run.output or _EMPTY], (run.error,)
        if run.output is None:
            return ([], ()) if run.done else None
        return run.output if isinstance(run.output, list) else [run.output], ()

    def pause(self) -> None:
        """Drop the work under way; `update` starts it again."""
        for run in self.running:
            run.progress.cancel()
        self.runs = {step: run for step, run in self.runs.items() if run.done}

    def forget_stopped(self) -> None:
        self.runs = {step: run for step, run in self.runs.items() if run.error is not STOPPED}

    def update(self) -> None:
        """Collect the steps that have ended, and start those whose arguments are new."""
        if self._updating:
            return
        self._updating = True
        try:
            while self._pass():
                pass
        finally:
            self._updating = False

    def _wanted(self) -> list[tuple[Part, Step]]:
        steps, opened = list(self.view.all_steps()), self.view.root.unfolded
        needed = {name for _, step in steps for name in step.arguments} - {"result"}
        every = self.whole or self.view.root.wants_all

        def for_its_own_sake(part: Part, step: Step) -> bool:
            if self.only_for and not self.whole:
                return step.name == self.only_for
            if step.is_card:
                return step.when(part) and (every or not step.folded or step in opened)
            return step.always or step.name not in needed

        names = {step.name for part, step in steps if for_its_own_sake(part, step)}
        for _ in steps:
            names |= {name for _, step in steps if step.name in names for name in step.arguments}
        return [(part, step) for part, step in steps if step.name in names]

    def _arguments(self, part: Part, step: Step, runs: dict[Step, Run]) -> dict[str, Any]:
        """Without those whose step has no output yet, or none at all."""
        steps, found = {other.name: other for _, other in self.view.all_steps()}, {}
        for name, needed in step.arguments.items():
            if name not in steps:
                owner = next(each for each in (part, *self.view.parts) if hasattr(each, name))
                found[name] = getattr(owner, name)
            elif (run := runs.get(steps[name])) and run.done and run.error is None:
                found[name] = run.output
            elif not needed:
                found[name] = None
        return found

    def _pass(self) -> bool:
        """Whether to go round again: once a step has ended, the options may have changed."""
        runs: dict[Step, Run] = {}
        coming: set[Any] = set()
        waiting, starting = set(), []
        for part, step in self._wanted():
            arguments = self._arguments(part, step, runs)
            if lacking := step.arguments.keys() - arguments:
                if lacking <= coming:
                    waiting.add(step)
                    coming.add(step.name)
                continue
            key, run = (step, _key(arguments)), self.runs.get(step)
            if run is None or run.key != key:
                run = Run(key, self.view.shareable and not step.instant)
            runs[step] = run
            if run.done:
                continue
            if step.instant:
                self._start(step, run, arguments)
            if self._ended(run):
                self.runs.get(step, run).progress.cancel()
                self.runs[step] = run
                if run.error is None and not step.is_card:
                    self._announce(step, run.output)
                    return True
                continue
            coming.add(step.name)
            if run.future is None:
                starting.append((step, run, arguments))
        for step, run in self.runs.items():
            if runs.get(step) is not run:
                run.progress.cancel()
        self.runs, self.waiting = runs, waiting
        quick = any(not step.slow and not run.done for step, run in runs.items())
        for step, run, arguments in starting:
            if not (step.slow and quick):
                self._start(step, run, arguments)
        return self._wake is None and bool(starting)

    def _ended(self, run: Run) -> bool:
        if run.future is None:
            for run.output in SHARED.get(run.key) if run.shared else ():  # noqa: B020
                run.done = True
        elif run.future.done():
            run.done = True
            if (error := run.future.exception()) is None:
                run.output = run.future.result()
            else:
                run.error = explain(error)
            run.future = None  # its traceback would keep the arguments alive
        return run.done

    def _announce(self, step: Step, output: Any) -> None:
        with self.view.root.editing():
            for part in self.view.parts:
                part.adopt(step.name, output)
            self.view.root.grant_wanted(self.view.parts)

    def _start(self, step: Step, run: Run, arguments: dict[str, Any]) -> None:
        future = run.future = Future()

        def work() -> None:
            try:
                future.set_result(run.work(step.function, arguments))
            except Exception as error:
                future.set_exception(error)

        if (wake := self._wake) is None or step.instant:
            work()
        else:
            future.add_done_callback(lambda _: wake())
            # Not from a pool: visitors' long jobs would fill it, and Ctrl-C would wait for them.
            Thread(target=work, name="truncstats", daemon=True).start()

    def finish(self, name: str | None = None, seconds: float = float("inf")) -> None:
        """Block until one step has ended, or all have."""
        deadline = monotonic() + seconds
        self.update()
        while self.pending(name) and not self._updating and (left := deadline - monotonic()) > 0:
            futures = [run.future for run in self.running if run.future]
            wait(futures, min(left, 0.25), FIRST_COMPLETED)
            if any(run.progress.message == COMPILING for run in self.running):
                announce_compiling()
            self.update()

    @contextmanager
    def in_full(self) -> Iterator[None]:
        """Inside this block every card has been computed, the folded ones too."""
        before, self.whole = self.whole, True
        try:
            self.finish()
            yield
        finally:
            self.whole = before


def computed(view: Part, only_for: str | None = None) -> Computation:
    """A view's outputs, worked out in this thread."""
    computation = Computation(view)
    computation.only_for, computation.whole = only_for, only_for is None
    computation.update()
    return computation
