"""What a report says of its own making: the rows, the methods and the software."""

import platform
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from truncstats import __version__
from truncstats.dashboard.state.analysis import Analysis
from truncstats.samples.base import Sample
from truncstats.wording import listing, with_unit

_SEEN = {
    "left-truncated": "Subjects counted as at risk only from their entry ({entry}).",
    "right-truncated": "Subjects were seen only if {time} came by {limit} (right truncation).",
    "referred": "Subjects were seen only if their referral ({referral}) came by {limit}.",
    "right-censored": "Subjects were at risk from time zero.",
    "doubly truncated": "Subjects were seen only if {time} lay between {lower} and {upper}.",
}
_MORE = {
    "id": "Rows with the same {id} were of one subject.",
    "weights": "Each row counted as {weights} subjects.",
    "sampling_weights": "Rows had the sampling weights {sampling_weights}, and errors are robust.",
}


def software() -> str:
    libraries = f"NumPy {np.__version__}, pandas {pd.__version__}"
    return f"truncstats {__version__} (Python {platform.python_version()}, {libraries})"


def flow_of_rows(analysis: Analysis) -> pd.DataFrame:
    """From the table to the analysis, with each reason for leaving rows out."""
    original, analysed = analysis.original, analysis.analysed
    before, reasons = (s.excluded["reason"].value_counts() for s in (original, analysed))
    later = reasons.sub(before, fill_value=0)
    rows = {"In the table": len(original._source)}
    rows |= {f"Left out: {reason}": n for reason, n in before.items()}
    outside = rows["In the table"] - reasons.sum() - len(analysed)
    if outside:
        rows[f"Outside the subgroup{f' ({analysis.scope})' if analysis.scope else ''}"] = outside
    rows |= {f"Left out: {reason}": n for reason, n in later[later > 0].items()}
    rows["Analysed"] = len(analysed)
    return pd.DataFrame({"rows": [f"{n:,.0f}" for n in rows.values()]}, list(rows))


def _design(sample: Sample) -> str:
    roles = {role: f"“{name}”" for role, name in sample.columns.items()}
    unit = f", in {sample.unit}" if sample.unit else ""
    roles = {"lower": "zero", "upper": "infinity"} | roles
    seen = _SEEN[sample.design].format(**roles) if sample.truncated else ""
    length = f" Follow-up was recorded in {sample.follow_up_unit}." if sample.follow_up_unit else ""
    more = [said.format(**roles) for role, said in _MORE.items() if role in roles]
    if sample.competing_value is not None:
        more.append(f"The competing events were {listing(sample._cause_labels)}.")
    return " ".join([f"The time scale was “{sample.time_label}”{unit}.{length} {seen}", *more])


def methods(analysis: Analysis, views: Sequence[Any]) -> list[str]:
    """Paragraphs: the data, then the analyses."""
    sample, data = analysis.analysed, [_design(analysis.analysed)]
    if analysis.scope:
        data.append(f"The analysis was restricted to {analysis.scope}.")
    if analysis.positive_times:
        data.append("Rows with a time of zero or below were left out.")
    if analysis.largest_component:
        data.append("Only the largest set of linked windows was kept (Xiao and Hudgens, 2019).")
    if sample.rounded:
        data.append(
            "Times were in completed units, and censored subjects counted one half among those at "
            "risk in their last unit."
        )
    if analysis.delay:
        lag = with_unit(analysis.delay, sample.unit, exact=True)
        data.append(f"The first {lag} of each subject's observation were set aside.")
    if words := analysis.preparing.words:
        data.append(f"Columns were prepared as follows. {'. '.join(words)}.")
    said = [
        sentence
        for done in views
        if done.output("result") is not None
        for sentence in done.view.methods(done)
    ]
    return [" ".join(data), " ".join([*said, f"Analyses used truncstats {__version__}."])]
