"""The Lab: simulated cohorts whose truth is known."""

from collections.abc import Iterator
from dataclasses import replace
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import param

from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Correlation, Count, Share, button, choice
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.answers import Reading, Tally
from truncstats.dashboard.views.base import View, tabled
from truncstats.dashboard.views.lessons import LESSONS, SCENARIOS, Scenario
from truncstats.inference.parallel import generator_for
from truncstats.nonparametric.product_limit import product_limit
from truncstats.plots import simulation as plots
from truncstats.plots.chart import Chart
from truncstats.simulation.design import Cohort, Design
from truncstats.simulation.runner import Row, estimates_of, runs_of, study_of
from truncstats.wording import number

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


def _estimates(design: Design, setting: Scenario, cohort: Cohort) -> pd.DataFrame:
    found = {name: estimates_of(fit, cohort.sample) for name, fit in design.estimators.items()}
    rows: dict[str, Any] = {
        name: {} if table is None else table.loc[setting.parameter] for name, table in found.items()
    }
    return pd.DataFrame(rows, ["estimate", "std_error", "lower", "upper"], dtype=float).T


def _unfitted(table: pd.DataFrame) -> list[str]:
    failed = table.index[table["estimate"].isna()]
    return [f"{name} gives no estimate in this sample." for name in failed]


class Picture(NamedTuple):
    chart: Chart
    reading: Reading | Tally
    caption: str
    notes: list[str]


def _of_estimates(design: Design, setting: Scenario, cohort: Cohort) -> Picture:
    table, truth = _estimates(design, setting, cohort), design.truth[setting.parameter]
    chart = plots.estimates(design, table, truth, setting.estimand)
    reading = Reading(design, setting.estimand, truth, table)
    return Picture(chart, reading, "Bars are 95% intervals.", _unfitted(table))


def _of_curves(design: Design, cohort: Cohort, time: float) -> Picture:
    (truth, *traces), curve = plots.truth_and_curves(design, cohort.sample)
    heights = {
        each.label: each.values[max(int(np.sum(each.times <= time)) - 1, 0)]
        for each in traces
        if time <= each.times[-1]
    }
    table = pd.DataFrame({"estimate": heights}, list(design.estimators), dtype=float)
    chart = plots.curves([truth, *traces], curve, time)
    what = "The risk of the event by" if curve._of_cdf else "Survival to"
    estimand = f"{what} {cohort.sample.time_label.lower()} {number(time, 2)}"
    estimand += f", of those alive at {number(truth.times[0])}" if truth.times[0] else ""
    true = next(iter(design.truth.values()))
    return Picture(chart, Reading(design, estimand, true, table, time), "", _unfitted(table))


def _of_many(design: Design, n: int, seed: int, samples: int, time: float) -> Picture:
    drawn = [design.draw(n, generator_for(seed, run)).sample for run in range(samples)]
    curves = list(map(product_limit, drawn))
    fallen = [curve for curve in curves if curve.survival(time) == 0]
    chart = plots.many_curves(design, [c for c in curves if c not in fallen], fallen, time)
    early = float(np.mean([(sample.frame["entry"] == 0).sum() for sample in drawn]))
    tally = Tally(samples, len(fallen), early, time, plots.true_curve(design, time).values[-1])
    return Picture(chart, tally, f"These are the product-limit curves of {samples} samples.", [])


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
    folded = ("scenario", "censored")

    def start(self) -> None:
        self.arrange("lesson")

    def arrange(self, changed: str) -> None:
        self.repeating = changed == "run"
        lesson = LESSONS.get(self.lesson) if changed == "lesson" else None
        if changed in ("lesson", "scenario"):
            self.root.unfolded.discard(Lab.answer)  # so that a class can guess first
            self.touched = set() if lesson else {"scenario"}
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

    @step()
    @staticmethod
    def picture(design: Design, setting: Scenario, result: Cohort, seed: int) -> Picture:
        if setting.time is None:
            return _of_estimates(design, setting, result)
        if setting.samples > 1:
            return _of_many(design, len(result.sample), seed, setting.samples, setting.time(design))
        return _of_curves(design, result, setting.time(design))

    @card("Truth and estimates", width=FULL_WIDTH)
    @staticmethod
    def curves(picture: Picture, result: Cohort, lesson: str) -> Content:
        seen, hidden = len(result.sample), len(result.unobserved)
        size = f"Simulated: {seen:,} seen and {hidden:,} never observed"
        size = f"Simulated, with {seen:,} in a sample" if type(picture.reading) is Tally else size
        return Content(
            chart=plots.enlarged(picture.chart),
            html=markup.aside(f"{size}. {picture.caption}"),
            notes=picture.notes,
            title="",
            lead=LESSONS[lesson].question if lesson in LESSONS else "Which estimate is nearest?",
        )

    @card("The answer", width=FULL_WIDTH, folded=True)
    @staticmethod
    def answer(picture: Picture, lesson: str) -> Content:
        if lesson not in LESSONS:
            return Content(title="", lead=str(picture.reading))
        why = LESSONS[lesson].answer(picture.reading).why
        return Content(title="", lead=why, html=markup.paragraphs(str(picture.reading)))

    @card("Who is never observed", folded=True)
    @staticmethod
    def population(result: Cohort) -> Content:
        chart = replace(plots.population(result), height=340)
        return Content("The population from which one sample came.", chart)

    @card("Estimates and intervals", folded=True)
    @staticmethod
    def estimates(design: Design, setting: Scenario, result: Cohort) -> Content:
        table = _estimates(design, setting, result)
        aside = f"{setting.estimand} in one sample, with 95% intervals."
        truth = f"The truth is {number(design.truth[setting.parameter], 3)}."
        return tabled(f"{aside} {truth}", table, notes=_unfitted(table))

    @card("Repeated sampling", "run", slow=True, folded=True)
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
        if (repeated := done.run_of("repeated")) and repeated.output and repeated.output.paper:
            return repeated.output.paper.full
        return _estimates(self.design, self.setting, done.output("result"))

    def code(self, done: Computation) -> str:
        return (
            f"design = ts.simulation.{self.design!r}\n"
            f"result = design.draw({int(self.n)}, seed={self.seed})\n"
            "for name, estimator in design.estimators.items():\n"
            "    print(name, estimator(result.sample), sep='\\n')\n"
            f"print(ts.simulation.repeat(design, {int(self.n)}, runs={_RUNS}, seed={self.seed}))"
        )
