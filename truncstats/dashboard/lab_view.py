"""The Lab: simulated cohorts whose truth is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.lessons import LESSONS, SCENARIOS, Scenario
from truncstats.dashboard.runner import STOPPED
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.nonparametric.product_limit import product_limit
from truncstats.nonparametric.thin_risk_sets import weaknesses
from truncstats.plots import simulation as plots
from truncstats.plots.curves import Trace, beside_naive
from truncstats.samples.referred import Referred
from truncstats.simulation.design import Cohort, Design
from truncstats.simulation.runner import Row, Study, estimates_of, runs_of

_RUNS, _OWN = 200, "own"
_REPEATED = "Repeated sampling"


@dataclass(frozen=True)
class _Output:
    cohort: Cohort
    traces: list[Trace]
    estimates: pd.DataFrame
    notes: tuple[str, ...]


def _cautions(curve: Any) -> Sequence[str]:
    """Without the remedies for thin risk sets, for which the Lab has no controls."""
    if isinstance(curve.sample, Referred):
        return curve.notes
    return [cause for cause, _ in weaknesses(curve._steps, None)]


def _one_sample(design: Design, scenario: Scenario, n: int, seed: int) -> _Output:
    cohort = design.draw(n, seed)
    curve, rows = product_limit(cohort.sample), {}
    for label, estimator in design.estimators.items():
        table = estimates_of(estimator, cohort.sample)
        rows[label] = {} if table is None else table.loc[scenario.parameter]
    traces = beside_naive(curve, product_limit(cohort.sample.ignore_truncation()), band=False)
    estimates = pd.DataFrame(rows, ["estimate", "std_error", "lower", "upper"], dtype=float).T
    failed = [
        f"{label} could not be fitted to this sample."
        for label, row in rows.items()
        if not len(row)
    ]
    notes = (*_cautions(curve), *failed)
    return _Output(
        cohort, [plots.true_curve(design, traces[0].times[-1]), *traces], estimates, notes
    )


def _sample_repeatedly(design: Design, n: int, seed: int, done: list[list[Row]]) -> None:
    done.extend(runs_of(design, n, _RUNS, design.estimators, seed, n_jobs=1))


class LabView(View):
    title = "Lab"
    uses_data = False

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        lessons = {lesson.title: name for name, lesson in LESSONS.items()}
        self.lesson = widgets.select(
            "Lesson", "A ready experiment", lessons | {"Your own experiment": _OWN}
        )
        self.scenario = widgets.select("Design", "The kind of study to simulate", SCENARIOS.keys())
        share = {"step": 0.05, "format": "0%"}
        self.dependence = widgets.slider(
            "Dependence", "How strongly truncation is tied to the rest", step=0.05
        )
        self.truncated = widgets.slider(
            "Never observed",
            "The share of the population that is missed",
            start=0.1,
            end=0.9,
            value=0.5,
            **share,
        )
        self.censored = widgets.slider(
            "Censored", "The share of the sample that is censored", start=0, end=0.7, **share
        )
        self.n = widgets.slider(
            "Sample size",
            "How many subjects are observed",
            start=20,
            end=600,
            step=10,
            value=150,
            format="0",
        )
        self.seed = widgets.whole_number(
            "Seed", "Another number gives another sample", 0, start=0, end=10**9
        )
        self.controls.objects = list(self.settings().values())
        self.updating.watch([self.lesson], self._start_lesson)
        self.updating.watch([self.scenario], self._change_scenario)
        self.refresh_on(self.dependence, self.truncated, self.censored, self.n, self.seed)

        self.run_button = widgets.button(
            f"Run {_RUNS} samples", "See bias and coverage build up", variant="contained"
        )
        self.run_button.on_click(lambda _: self._start_runs())
        self.population, self.curves = cards.Card(width=390), cards.Card(width=390)
        self.estimates, self.repeated = (
            cards.Card(width=390),
            cards.Card(self.run_button, width=390),
        )
        self.content.objects = [
            cards.flow(self.population, self.curves, self.estimates, self.repeated)
        ]
        self._done: list[list[Row]] = []

    def settings(self) -> dict[str, Any]:
        names = ["lesson", "scenario", "dependence", "truncated", "censored", "n", "seed"]
        return {name: getattr(self, name) for name in names}

    def adapt(self, new_data: bool) -> None:
        if lesson := LESSONS.get(self.lesson.value):
            self.scenario.value = lesson.scenario
            self._fit_controls()
            for name in ("dependence", "truncated", "censored", "n", "seed"):
                getattr(self, name).value = getattr(lesson, name)

    def _fit_controls(self) -> None:
        scenario = SCENARIOS[self.scenario.value]
        self.dependence.visible, self.censored.visible = (
            scenario.dependence is not None,
            scenario.censoring,
        )
        if scenario.dependence:
            _, label, start, end = scenario.dependence
            self.dependence.param.update(label=label, start=start, end=end, value=0.0)

    def _start_lesson(self) -> None:
        with self.updating:
            self.adapt(new_data=True)
        self.refresh()

    def _change_scenario(self) -> None:
        with self.updating:
            self.lesson.value = _OWN
            self._fit_controls()
        self.refresh()

    def compute(self) -> Callable[[], Any]:
        self._scenario = scenario = SCENARIOS[self.scenario.value]
        options = {
            "truncated": self.truncated.value,
            "censored": self.censored.value * scenario.censoring,
        }
        if scenario.dependence:
            options[scenario.dependence[0]] = self.dependence.value
        self._design = scenario.design(**{name: round(value, 3) for name, value in options.items()})
        self._size, self._done = (int(self.n.value), self.seed.value or 0), []
        return partial(_one_sample, self._design, scenario, *self._size)

    def show(self, output: _Output) -> None:
        self.result, self._output, cohort = output.cohort, output, output.cohort
        lesson = LESSONS.get(self.lesson.value)
        self.say(notes=output.notes)
        self.lead.object = markup.paragraphs(
            "Every number here is simulated, so the truth is known."
        )
        if lesson:
            self.lead.object = markup.heading(lesson.question) + markup.paragraphs(lesson.notice)
        seen = (
            f"Simulated: {len(cohort.sample):,} seen and {len(cohort.unobserved):,} never observed."
        )
        self.population.show("The population", seen, chart=plots.population(cohort))
        self.curves.show(
            "Truth and estimates",
            "The corrected curve assumes independent truncation.",
            chart=plots.curves(output.traces, cohort.sample),
        )
        chart = plots.estimates(output.estimates, self._truth, self._scenario.estimand)
        self.estimates.show(
            "This sample", "With 95% intervals.", chart=chart, html=markup.table(output.estimates)
        )
        self.repeated.show(_REPEATED, "One sample can mislead. Bias and coverage need many.")

    @property
    def _truth(self) -> float:
        return self._design.truth[self._scenario.parameter]

    def _study(self) -> Study:
        done, truth = list(self._done), {self._scenario.parameter: self._truth}
        return Study._of(
            [row for run in done for row in run], truth, tuple(self._design.estimators), len(done)
        )

    def _start_runs(self) -> None:
        if self.result is None:
            return

        def ended(message: str | None) -> None:
            self._show_runs(" Stopped." if message == STOPPED else f" {message or ''}")

        self._done = []
        work = partial(_sample_repeatedly, self._design, *self._size, self._done)
        self.runner.submit("runs", work, ended, ended, meanwhile=self._show_runs)

    def _show_runs(self, remark: str = "") -> None:
        if len(self._done) < 2:
            self.repeated.show(_REPEATED, remark)
            return
        study = self._study()
        table = study.table.droplevel("parameter").drop(columns="truth").rename_axis(None)
        table["coverage"] = [
            f"{share:.0%}" if np.isfinite(share) else "n/a" for share in table["coverage"]
        ]
        chart = plots.spread(study, self._scenario.parameter, self._scenario.estimand)
        self.repeated.show(
            _REPEATED,
            f"{study.runs} simulated samples.{remark}",
            chart=chart,
            html=markup.table(table),
        )
        self.changed()

    def table(self) -> pd.DataFrame:
        return self._study().table if self._done else self._output.estimates

    def own_code(self) -> str:
        (n, seed), runs = self._size, len(self._done) or _RUNS
        return (
            f"design = ts.simulation.{self._design!r}\n"
            f"result = design.draw({n}, seed={seed})\n"
            "for name, estimator in design.estimators.items():\n"
            "    print(name, estimator(result.sample), sep='\\n')\n"
            f"print(ts.simulation.repeat(design, {n}, runs={runs}, seed={seed}))"
        )
