"""The Dependence view: does entry predict the event, why, and what follows if it does?"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import param

from truncstats.copulas.copula import FORMS, Copula
from truncstats.copulas.families import FAMILIES
from truncstats.copulas.npmle import NpmleFit
from truncstats.copulas.selection import CopulaSelection, select_copula
from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import choice, choices
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Part, Step, card, step
from truncstats.dashboard.views.base import View, citation, own_notes
from truncstats.dashboard.views.copula_cards import CopulaCards
from truncstats.dashboard.views.equations import Method
from truncstats.entry.independence import quasi_independence_test
from truncstats.entry.since_entry import hazard_since_entry
from truncstats.errors import DataError
from truncstats.first_look import DECIDE, INDEPENDENT, MODELS, WHY, Verdict, verdict
from truncstats.notes import Note
from truncstats.plots import chart_of
from truncstats.plots.samples import referral_against_exit
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred
from truncstats.samples.registry import DOUBLE, refusal

_BEST = "best"
_SLOW_GRID = 1200  # distinct times, past which twelve copulas take more than a few seconds


def _has_entry(view: View) -> bool:
    return view.sample.design == "left-truncated"


def _has_limit(view: View) -> bool:
    return view.sample.design == "right-truncated"


def _has_risk_sets(view: View) -> bool:
    return not refusal(hazard_since_entry, view.sample)


def _by_delay(judged: Verdict, kind: str, aside: str = "") -> Content | None:
    with suppress(DataError):
        aside = aside or f"The {judged._delays.figure}."
        advised = " The upright line is the advised delay." if judged.lag else ""
        return Content(f"{aside} Shading: 95% interval.{advised}", chart_of(judged, kind=kind))
    return None


class _TestsOnly(Part):
    """Stands in for the copula cards where no copula applies."""

    @step()
    @staticmethod
    def result(truncated: Sample) -> Any:
        return quasi_independence_test(truncated)

    @card(width=FULL_WIDTH)
    @staticmethod
    def no_copula(truncated: Sample) -> Content:
        return Content(f"Copulas: {refusal(select_copula, truncated)}.")


class Dependence(View):
    title, can_pin = "Dependence", True
    method_text = Method(
        r"P(X \le x, Y > y \mid X \le Y) = C_\theta\{F_X(x), S_Y(y)\} / c",
        "X is the earlier and Y the later time, and c the chance of being observed. This is the "
        "semi-survival form; the regular form joins the two distribution functions and the "
        "survival form the two survival functions. Both margins are step functions, estimated with "
        "θ by maximum likelihood. Allowing for censoring is this project's extension.",
        "Emura and Wang (2012), Journal of Multivariate Analysis. The tests: Martin and Betensky "
        "(2005); Lin, Wei and Ying (1993). Moment estimators: Chaieb, Rivest and Abdous (2006); "
        "Emura, Wang and Hung (2011).",
    )

    adjust = choices("Adjust for", "Covariates that might explain the dependence")
    family = choice(
        "Copula",
        "The shape of the dependence",
        {"The best ranked": _BEST}
        | {f.label: name for name, f in FAMILIES.items() if f.parameters},
    )
    form = choice(
        "Form", "Which ends of the two times the copula ties together", {f: f for f in FORMS}
    )
    df = param.Integer(
        5, bounds=(1, 1000), label="Degrees of freedom", doc="Fewer give more joint extremes"
    )
    bins = choice(
        "Group the times",
        "Bins of equal counts make large samples quick, at a small cost in accuracy",
        {"Only if need be": None, **{f"Into {bins} bins": bins for bins in (100, 200, 500)}},
    )

    controls = ("adjust", "family", "form", "df", "bins")
    folded = ("bins",)

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self.copula, self.tests_only = CopulaCards(root), _TestsOnly(root)

    @property
    def parts(self) -> list[Any]:
        return [self, self.tests_only if self._has_no_copula else self.copula]

    @property
    def possible_parts(self) -> list[Any]:
        return [self, self.copula, self.tests_only]

    @property
    def _has_no_copula(self) -> bool:
        return bool(refusal(select_copula, self.sample))

    def all_steps(self) -> Iterator[tuple[Part, Step]]:
        skipped = ("selection", "estimate", "source") if self._has_no_copula else ()
        return (pair for pair in super().all_steps() if pair[1].name not in skipped)

    def start(self) -> None:
        follow_up = self.sample._follow_up
        times = np.unique(follow_up.entry_rank).size + follow_up.event_ranks.size
        self.param.update(adjust=[], family=_BEST, bins=200 if times > _SLOW_GRID else None)

    def arrange(self, changed: str) -> None:
        self.offer("adjust", columns.covariates(self.sample))
        applies = self.sample.truncated and not refusal(select_copula, self.sample)
        self.show(
            adjust=not refusal(hazard_since_entry, self.sample) and self.param.adjust.objects,
            family=applies,
            form=applies and self.family != _BEST and not FAMILIES[self.family].symmetric,
            df=applies and self.family == "t",
            bins=applies,
        )
        self.copula.arrange("copula")

    @property
    def chosen_copula(self) -> Copula | None:
        if self.family == _BEST:
            return None
        form = self.form if self.shows("form") else FORMS[0]
        return Copula.named(self.family, form, self.df if self.family == "t" else None)

    @property
    def since_entry_axis(self) -> bool:
        return self.root.since_entry

    @step(instant=True)
    @staticmethod
    def truncated(sample: Sample, since_entry_axis: bool) -> Sample:
        if since_entry_axis:
            cause = "Time counts from entry, so nothing is truncated and entry is only a covariate."
            raise DataError(Note("no-truncation", cause, "To test it, turn {from_entry} off."))
        if not sample.truncated:
            raise DataError("These data have no truncation, so there is no dependence on it.")
        if isinstance(sample, Referred):
            raise DataError(
                "These tests and copulas need an entry time, and referred data have none. The "
                "Survival and Regression views allow for the dependence that is drawn here."
            )
        return sample

    @step()
    @staticmethod
    def judged(truncated: Sample, adjust: list[Any]) -> Verdict:
        return verdict(truncated, adjust or None)

    @card(width=FULL_WIDTH)
    @staticmethod
    def lead(judged: Verdict) -> Content:
        asked = (INDEPENDENT, WHY, MODELS, DECIDE)
        return Content(answers={q: answer for q, answer in judged._answers.items() if q in asked})

    @card("Dependence as entry is delayed", width=390, when=_has_entry)
    @staticmethod
    def tau_by_delay(judged: Verdict) -> Content | None:
        aside = "A lasting dependence stays level. What happened at entry fades with a short delay."
        return _by_delay(judged, "tau", aside)

    @card("The answer as entry is delayed", width=390, when=_has_entry)
    @staticmethod
    def risk_by_delay(judged: Verdict) -> Content | None:
        return _by_delay(judged, "risk")

    @card("If the limits came earlier", width=390, folded=True, when=_has_limit)
    @staticmethod
    def by_earlier_limits(judged: Verdict) -> list[Content]:
        aside = "A lasting dependence stays level. One from events at the limit fades."
        both = _by_delay(judged, "tau", aside), _by_delay(judged, "risk")
        return [content for content in both if content]

    @card("Referral and the event", width=FULL_WIDTH, private=True)
    @staticmethod
    def referral(sample: Sample) -> Content | None:
        if not isinstance(sample, Referred):
            return None
        aside = (
            "If those with later events are also referred later, more of them are referred too "
            "late to be seen, and the clinic has too many who progress fast."
        )
        return Content(aside, referral_against_exit(sample))

    @card("Kendall's test")
    @staticmethod
    def windows(truncated: Sample) -> Content | None:
        if truncated.design not in DOUBLE:
            return None
        test = quasi_independence_test(truncated)
        return Content(test.interpretation, chart_of(test), notes=own_notes(test, truncated))

    @card("Supremum test", width=390, folded=True, when=_has_risk_sets)
    @staticmethod
    def supremum(truncated: Sample, adjust: list[Any]) -> Content:
        test = quasi_independence_test(truncated, "supremum", adjust or None, n_jobs=1)
        return Content(test.interpretation, chart_of(test), notes=own_notes(test, truncated))

    @card("Hazard by time since entry", width=390, folded=True, when=_has_risk_sets)
    @staticmethod
    def since_entry(truncated: Sample, adjust: list[Any]) -> Content:
        fit = hazard_since_entry(truncated, adjust or None)
        notes = own_notes(fit, truncated)
        return Content(fit.interpretation, chart_of(fit), notes=notes, title=fit.title)

    @step()
    @staticmethod
    def selection(truncated: Sample, bins: int | None) -> CopulaSelection:
        return select_copula(truncated, bins=bins)

    @step()
    @staticmethod
    def estimate(selection: CopulaSelection, chosen_copula: Copula | None) -> NpmleFit:
        if chosen_copula is not None:
            known = selection.fits.get(chosen_copula.label)
            return known or selection.best._baseline.fit(chosen_copula)
        # When independence wins there is nothing to explore in it, so show the runner-up.
        ranked = (selection.fits[name] for name in selection.table.index if name in selection.fits)
        return selection.best if selection.best._names else next(ranked)

    source = citation

    def chosen(self, value: str) -> None:
        family, form, df = value.split("|")
        with self.root.editing():
            self.param.update(family=family, form=form, df=int(df or self.df))
            self.arrange("family")

    def table(self, done: Computation) -> pd.DataFrame:
        return super().table(done) if self._has_no_copula else done.output("selection").table

    def methods(self, done: Computation) -> list[str]:
        tests = "the conditional Kendall's tau (Martin and Betensky, 2005)"
        if not refusal(hazard_since_entry, self.sample):
            adjusted = f", adjusted for {', '.join(map(str, self.adjust))}" if self.adjust else ""
            tests += f" and by a supremum test (Lin, Wei and Ying, 1993){adjusted}"
        copulas = "Copulas were fitted by nonparametric maximum likelihood (Emura and Wang, 2012)."
        tested = f"Independent truncation was tested by {tests}."
        return [tested] if self._has_no_copula else [tested, copulas]

    def analysis_code(self, done: Computation) -> list[str]:
        fit, adjust = done.output("result"), self.adjust or None
        lines = [code.printed("verdict", adjust=adjust)]
        if done.output("tau_by_delay") or done.output("by_earlier_limits"):
            lines.append("print(ts.verdict(sample).by_delay())")
        if not refusal(hazard_since_entry, self.sample):
            lines.append(code.printed("quasi_independence_test", "supremum", adjust=adjust))
            lines.append(code.printed("hazard_since_entry", adjust=adjust))
        if self._has_no_copula:
            return [*lines, code.analysis("quasi_independence_test"), "print(result)"]
        return [
            *lines,
            code.printed("select_copula", bins=fit.bins),
            code.analysis("copula_npmle", fit.family, fit.form, df=fit.df, bins=fit.bins),
            *self.copula.code(done),
        ]
