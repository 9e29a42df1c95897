"""What the hazard models say of several rows a subject, and of competing events."""

from dataclasses import replace

import numpy as np
import pandas as pd

from truncstats.errors import DataError
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.formulas import Design, independent_columns
from truncstats.samples.profiles import Profiles
from truncstats.wording import listing


def refuse_risks(sample: Sample) -> None:
    if sample.competing_value is not None:
        cause = (
            "When events compete, one cause-specific hazard gives no survival curve: it would "
            "overstate the risk of the event."
        )
        remedy = Remedy("For risks, use {estimator}.", estimator="fine_gray")
        raise DataError(Note("no-risk-from-one-hazard", cause, remedy))


def meaning_of_hazard(sample: Sample) -> str:
    """How to read an effect on a hazard that is not the ordinary one."""
    if sample.competing_value is not None:
        return "That is the rate among those still free of every event, and not the risk."
    return "A higher reverse-time hazard means later events." if sample._follow_up.reverse else ""


def row_entry_notes(sample: Sample, design: Design) -> list[Note]:
    name = sample.columns.get("entry")
    if sample._follow_up.subject is None or name not in design.columns:
        return []
    if not sample._follow_up.subjects.changing(sample._column(name).to_numpy()).any():
        return []
    cause = (
        f"The covariate {name!r} is the start of each row, not the subject's entry, so its effect "
        "depends on where follow-up was split."
    )
    remedy = "Use a column that has the subject's first entry in every row."
    return [Note("row-start-as-covariate", cause, remedy)]


def without_periods(sample: Sample, design: Design) -> Design:
    """Without the terms that depend on the period alone, which the baseline hazard takes up."""
    if not (periods := (profiles := Profiles(sample, design)).periods):
        return design
    dummies = np.hstack([pd.get_dummies(profiles.codes(c), dtype=float) for c in periods])
    free = independent_columns(np.hstack([dummies, design.matrix]))
    design = design.keeping([k - dummies.shape[1] for k in free if k >= dummies.shape[1]])
    if not (idle := [c for c in periods if c not in Profiles(sample, design).columns]):
        return design
    cause = (
        f"{listing(idle)} is a band of the time axis itself, so the baseline hazard takes up its "
        "effect."
    )
    remedy = "Multiply a covariate by it, as in 'x:band', or use describe() for its rates."
    if not design.names:
        raise DataError(Note("band-of-the-axis", cause, remedy))
    return replace(design, notes=(*design.notes, Note("band-of-the-axis", cause, remedy)))
