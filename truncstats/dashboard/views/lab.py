"""The Lab: simulated cohorts whose truth is known."""

from collections.abc import Iterator
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd
import param

from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Correlation, Count, Share, button, choice
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.base import View, tabled
from truncstats.dashboard.views.lessons import LESSONS, SCENARIOS, Scenario
from truncstats.plots import simulation as plots
from truncstats.simulation.design import Cohort, Design
from truncstats.simulation.runner import Row, estimates_of, runs_of, study_of

_PATIENCE = 2.0  # seconds, after which slow fits are shown one by one
_RUNS, _OWN = 200, "own"
_SET_BY_LESSON = ("dependence", "truncated", "censored", "n")


def _study(design: Design, setting: Scenario, done: list[list[Row]]) -> Content:
    truth = {setting.parameter: design.truth[setting.parameter]}
    study = study_of([r for run in done for r in run], truth, tuple(design.estimators), len(done))
    table = study.table.droplevel("parameter").drop(columns="truth").rename_axis(None)
    table["coverage"] = [f"{c:.0%}" if np.isfinite(c) else "n/a" for c in table["coverage"]]
    chart = plots.spread(design, study, setting.parameter, setting.estimand)
    aside = f"{study.runs} simulated samples."
    return tabled(aside, table, study.table, chart=chart)


class Lab(View):
    title, uses_data, shareable, takes_files = "Lab", False, True, False

    lesson = choice(
        "Lesson",
        "A ready experiment",
        {lesson.title: name for name, lesson in LESSONS.items()} | {"Your own experiment": _OWN},
    )
    scenario = choice("Design", "The kind of study to simulate", {name: name for name in SCENARIOS})
    dependence: Any = Correlation(
        0.0, bounds=(-1, 1), step=0.05, doc="How strong the lesson's trouble is"
    )
    truncated = Share(
        0.5,
        bounds=(0.1, 0.9),
        step=0.05,
        label="Never observed",
        doc="The share of the population that is missed",
    )
    censored = Share(
        0.0, bounds=(0, 0.7), step=0.05, doc="The share of the sample that is censored"
    )
    n = Count(
        150, bounds=(20, 600), step=10, label="Sample size", doc="How many subjects are observed"
    )
    seed = param.Integer(0, bounds=(0, 10**9), doc="Another number gives another sample")
    run = button(f"Run {_RUNS} samples", "See bias and coverage build up")

    controls = ("lesson", "scenario", *_SET_BY_LESSON, "seed")

    def start(self) -> None:
        self.arrange("lesson")

    def arrange(self, changed: str) -> None:
        self.repeating = changed == "run"
        lesson = LESSONS.get(self.lesson) if changed == "lesson" else None
        if lesson:
            self.scenario = lesson.scenario
        elif changed == "scenario":
            self.lesson = _OWN
        else:
            return
        setting = self.setting
        self.show(
            dependence=setting.dependence, censored=setting.censoring, truncated=setting.hiding
        )
        if self.setting.dependence:
            _, self.param.dependence.label, *bounds = self.setting.dependence
            self.param.dependence.bounds, self.dependence = tuple(bounds), max(bounds[0], 0.0)
            self.param.dependence.step = 1 if bounds[1] > 1 else 0.05
        if lesson:
            self.param.update({name: getattr(lesson, name) for name in _SET_BY_LESSON})

    @property
    def setting(self) -> Scenario:
        return SCENARIOS[self.scenario]

    @property
    def design(self) -> Design:
        shares: dict[str, Any] = {
            "truncated": self.truncated,
            "censored": self.censored * self.setting.censoring,
        }
        shares = shares if self.setting.hiding else {}
        if self.setting.dependence:
            shares[self.setting.dependence[0]] = self.dependence
        return self.setting.design(**{name: round(value, 3) for name, value in shares.items()})

    @step()
    @staticmethod
    def result(design: Design, n: int, seed: int) -> Cohort:
        return design.draw(int(n), seed)

    @card(width=FULL_WIDTH)
    @staticmethod
    def lead(lesson: str) -> Content:
        if (known := LESSONS.get(lesson)) is None:
            words = "Every number here is simulated, so the truth is known."
            return Content(html=markup.paragraphs(words))
        return Content(html=markup.paragraphs(known.notice), title=known.question)

    @card("Truth and estimates", width=330)
    @staticmethod
    def curves(design: Design, result: Cohort) -> Content:
        traces, curve = plots.truth_and_curves(design, result.sample)
        # Without their remedies, for which the Lab has no controls.
        notes = [note.cause for note in curve.notes]
        aside = "The corrected curve assumes independent truncation."
        return Content(aside, plots.curves(traces, curve), notes=notes)

    @card("The population", width=330)
    @staticmethod
    def population(result: Cohort) -> Content:
        seen, hidden = len(result.sample), len(result.unobserved)
        aside = f"Simulated: {seen:,} seen and {hidden:,} never observed."
        return Content(aside, plots.population(result))

    @card("This sample", width=330)
    @staticmethod
    def estimates(design: Design, setting: Scenario, result: Cohort) -> Content:
        found = {name: estimates_of(fit, result.sample) for name, fit in design.estimators.items()}
        rows: dict[str, Any] = {
            name: {} if t is None else t.loc[setting.parameter] for name, t in found.items()
        }
        table = pd.DataFrame(rows, ["estimate", "std_error", "lower", "upper"], dtype=float).T
        notes = [f"{k} could not be fitted to this sample." for k, t in found.items() if t is None]
        chart = plots.estimates(design, table, design.truth[setting.parameter], setting.estimand)
        return tabled("With 95% intervals.", table, chart=chart, notes=notes)

    @card("Repeated sampling", "run", width=330, slow=True)
    @staticmethod
    def repeated(
        design: Design, setting: Scenario, n: int, seed: int, repeating: bool
    ) -> Iterator[Content]:
        yield Content("One sample can mislead. Bias and coverage need many.")
        if not repeating:
            return
        done, shown = [], monotonic()
        for run in runs_of(design, int(n), _RUNS, design.estimators, seed, n_jobs=1):
            done.append(run)
            if len(done) % 10 == 0 or (len(done) > 2 and monotonic() - shown > _PATIENCE):
                yield _study(design, setting, done)
                shown = monotonic()

    def table(self, done: Computation) -> pd.DataFrame:
        done.finish("estimates")
        repeated = done.run_of("repeated")
        found = [repeated and repeated.output, done.output("estimates")]
        return next(item.paper.full for item in found if item and item.paper)

    def code(self, done: Computation) -> str:
        return (
            f"design = ts.simulation.{self.design!r}\n"
            f"result = design.draw({int(self.n)}, seed={self.seed})\n"
            "for name, estimator in design.estimators.items():\n"
            "    print(name, estimator(result.sample), sep='\\n')\n"
            f"print(ts.simulation.repeat(design, {int(self.n)}, runs={_RUNS}, seed={self.seed}))"
        )
