"""The Dependence view: does entry predict the event, and what follows if it does?"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from truncstats.copulas.copula import FORMS, Copula
from truncstats.copulas.families import FAMILIES
from truncstats.copulas.grid import GridTooLarge
from truncstats.copulas.npmle import NpmleFit
from truncstats.copulas.selection import CopulaSelection, select_copula
from truncstats.dashboard import code, markup, widgets
from truncstats.dashboard.copula_cards import CopulaCards
from truncstats.dashboard.equations import Method
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Workspace
from truncstats.entry.independence import quasi_independence_test
from truncstats.errors import DataError
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred

_BEST, _OFFERED_BINS = "best", 200
_METHOD = Method(
    r"P(X \le x, Y > y \mid X \le Y) = C_\theta\{F_X(x), S_Y(y)\} / c",
    "X is the earlier and Y the later time, and c the chance of being observed. This is the "
    "semi-survival form; the regular form joins the two distribution functions and the survival "
    "form the two survival functions. Both margins are step functions, estimated with θ by maximum "
    "likelihood. Allowing for censoring is this project's extension.",
    "Emura and Wang (2012), Journal of Multivariate Analysis. The test: Martin and Betensky "
    "(2005). Moment estimators: Chaieb, Rivest and Abdous (2006); Emura, Wang and Hung (2011).",
)


@dataclass(frozen=True)
class _Output:
    verdict: str
    selection: CopulaSelection | None = None
    fit: NpmleFit | None = None
    refusal: str = ""


def _analyse(sample: Sample, bins: int | None, copula: Copula | None, known: Any) -> _Output:
    if not sample.truncated:
        raise DataError("These data have no truncation, so there is no dependence on it to model.")
    if isinstance(sample, Referred):
        raise DataError(
            "Copulas join an entry time and an event time, and referred data have no entry. The "
            "Survival and Regression views allow for referral."
        )
    verdict = quasi_independence_test(sample).interpretation
    try:
        selection = known or select_copula(sample, bins=bins)
    except GridTooLarge as error:
        return _Output(verdict, refusal=str(error))
    if copula is None:
        # When independence wins there is nothing to explore in it, so show the runner-up.
        ranked = [
            selection.fits[label] for label in selection.table.index if label in selection.fits
        ]
        fit = selection.best if selection.best._names else ranked[0]
    else:
        fit = selection.fits.get(copula.label) or selection.best._baseline.fit(copula)
    return _Output(verdict, selection, fit)


class DependenceView(View):
    title = "Dependence"
    can_pin = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        families = {family.label: name for name, family in FAMILIES.items() if family.parameters}
        self.family = widgets.select(
            "Copula", "The shape of the dependence", {"The best ranked": _BEST, **families}
        )
        self.form = widgets.select(
            "Form", "Which ends of the two times the copula ties together", FORMS, visible=False
        )
        self.df = widgets.whole_number(
            "Degrees of freedom",
            "Fewer give more joint extremes",
            5,
            start=1,
            end=1000,
            visible=False,
        )
        self.bins = widgets.select(
            "Group the times",
            "Bins of equal counts make large samples quick, at a small cost in accuracy",
            {"No": 0, **{f"Into {bins} bins": bins for bins in (100, 200, 500)}},
        )
        self.controls.objects = [self.family, self.form, self.df, self.bins]
        self.refresh_on(*self.controls)
        self.bin_button = widgets.button(
            f"Group the times into {_OFFERED_BINS} bins", "Fit to grouped times", visible=False
        )
        self.bin_button.on_click(lambda _: self.bins.param.update(value=_OFFERED_BINS))
        self.body.insert(2, self.bin_button)
        self.cards = CopulaCards(self, self._announce)
        self.cards.ranking.body.param.watch(self._row_clicked, "choice")
        self.content.objects = [self.cards.layout]
        self._output = _Output("")

    def adapt(self, new_data: bool) -> None:
        self._output = _Output("")
        self.controls.visible = self.workspace.sample._follow_up.truncated
        if new_data:
            self.family.value, self.bins.value = _BEST, 0

    def compute(self) -> Callable[[], Any]:
        family, bins, copula = self.family.value, self.bins.value or None, None
        self.form.visible = family != _BEST and not FAMILIES[family].symmetric
        self.df.visible, self.bin_button.visible = family == "t", False
        if family != _BEST:
            form = self.form.value if self.form.visible else FORMS[0]
            copula = Copula.named(
                family, form, max(self.df.value or 1, 1) if family == "t" else None
            )
        known = self._output.selection
        known = known if known is not None and known.best.bins == bins else None
        return partial(_analyse, self.workspace.sample, bins, copula, known)

    def settings(self) -> dict[str, Any]:
        return {"family": self.family, "form": self.form, "df": self.df, "bins": self.bins}

    def table(self) -> pd.DataFrame:
        return self._output.selection.table if self._output.selection else pd.DataFrame()

    def analysis_code(self) -> list[str]:
        fit, sample = self.result, code.Source("sample")
        return [
            "print(ts.quasi_independence_test(sample))",
            f"print({code.call('ts.select_copula', sample, bins=fit.bins)})",
            code.analysis("copula_npmle", fit.family, fit.form, df=fit.df, bins=fit.bins),
            *([f"result = result.at_tau({fit.tau:.6g})"] if fit.fixed else []),
            "print(result, result.profile(), sep='\\n')",
            *self.cards.moments_code(),
        ]

    def show(self, output: _Output) -> None:
        self._output = output
        self.cite(_METHOD)
        if output.selection is None or output.fit is None:
            self.content.visible, self.bin_button.visible = False, True
            self.say(output.verdict)
            self.changed()
            self.banners.object = markup.banners([output.refusal], "error")
            return
        self.cards.show(output.selection, output.fit)

    def _announce(self, fit: NpmleFit) -> None:
        self.result = fit
        self.say(self._output.verdict, fit.interpretation, notes=fit.notes)

    def _row_clicked(self, event: Any) -> None:
        selection = self._output.selection
        if selection is None or event.new not in selection.table.index:
            return
        row = selection.table.loc[event.new]
        event.obj.choice = ""
        with self.updating:
            self.family.value, self.form.value = row["family"], row["form"]
            if row["family"] == "t":
                self.df.value = int(row["df"])
        self.refresh()
