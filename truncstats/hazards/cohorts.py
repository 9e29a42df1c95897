"""What the hazard models say of several rows a subject, and of competing events."""

from truncstats.errors import DataError
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.formulas import Design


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
