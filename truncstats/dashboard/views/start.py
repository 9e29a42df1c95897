"""The served page's opening: what truncation does to one cohort, and where to go next."""

from functools import cache
from typing import Any
from urllib.parse import parse_qsl

from truncstats import datasets
from truncstats.dashboard.sharing import link
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.base import View
from truncstats.nonparametric.product_limit import product_limit
from truncstats.plots import curves as plots
from truncstats.samples.base import Sample
from truncstats.samples.designs import LeftTruncated

_FROM, _TO = 68, 85  # years; before 68 too few residents are at risk for a steady curve
# Each link's label, and what is found there.
DESTINATIONS = {
    "view=lab&lesson=immortal-time": ("The Lab", "Lessons on simulated cohorts with a known truth"),
    "view=regression&data=channing&model=rank_aft": (
        "Rank AFT model",
        "A regression for this cohort, and its residual curves",
    ),
    "view=dependence&data=aids": ("Copulas on AIDS", "When truncation depends on the event time"),
    "view=regression&data=hrs_like&model=cox": ("HRS-like", "A large simulated cohort of ageing"),
    "view=regression&data=hepatitis_like&model=parametric": (
        "Hepatitis-like",
        "A simulated clinic that sees the fast progressors",
    ),
}


@cache
def _residents() -> Sample:
    frame = datasets.load("channing").frame
    in_years = frame.assign(entry=frame["entry"] / 12, exit=frame["exit"] / 12)
    return LeftTruncated(in_years, "entry", "exit", "event", unit="years", time_label="Age")


class Start(View):
    title, uses_data, shareable, takes_files = "Start", False, True, True

    @step()
    @staticmethod
    def result() -> Any:
        return product_limit(_residents(), given=_FROM)

    @card("What truncation does", width=FULL_WIDTH)
    @staticmethod
    def picture(result: Any) -> Content:
        naive = product_limit(_residents().ignore_truncation(), given=_FROM)
        lead = (
            f"The {len(result.sample)} residents of Channing House, a retirement centre in "
            "California, had to live long enough to move in, so anyone who died sooner is missing "
            "from its records: that is truncation. "
            f"If we ignore it, {naive.survival(_TO):.0%} of those aged {_FROM} seem to reach "
            f"{_TO}; if we count each resident only from the day that they moved in, it is "
            f"{result.survival(_TO):.0%}."
        )
        traces = plots.beside_naive(result, naive)
        chart = plots.curves_chart(traces, *plots.axes_of(result), height=420)
        source = f"Shading is the 95% interval. Data: {datasets.info('channing').source}"
        return Content(chart=chart, html=markup.aside(source), lead=lead)

    @card("Where next", beside=True, width=FULL_WIDTH)
    @staticmethod
    def destinations() -> Content:
        return Content(html=markup.signposts(DESTINATIONS))

    def chosen(self, value: str) -> None:
        with self.root.editing():
            link.follow(self.root, dict(parse_qsl(value)))
