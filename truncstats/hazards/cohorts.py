"""What the hazard models say of several rows a subject, and of competing events."""

from truncstats.errors import DataError
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.formulas import Design


def refuse_risks(sample: Sample) -> None:
    if sample.competing_value is not None:
        cause = (
            "When events compete, one cause-specific hazard gives no survival curve: it would "
            "overstate the risk of the event."
        )
        remedy = "For risks, use fine_gray or cumulative_incidence."
        raise DataError(Note(cause, remedy, "For risks, use the Fine-Gray model."))


def competing_caveat(sample: Sample) -> str:
    if sample.competing_value is None:
        return ""
    return " That is the rate among those still free of every event, and not the risk."


def row_entry_notes(sample: Sample, design: Design) -> list[str]:
    name = sample.columns.get("entry")
    if sample._follow_up.subject is None or name not in design.columns:
        return []
    cause = (
        f"The covariate {name!r} is the start of each row, not the subject's entry, so its effect "
        "depends on where follow-up was split."
    )
    return [Note(cause, "Use a column that has the subject's first entry in every row.")]
