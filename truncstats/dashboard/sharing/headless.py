"""The report of a saved analysis, made without a page."""

from pathlib import Path

from truncstats.dashboard.sharing.report import report
from truncstats.dashboard.sharing.saved import Saved
from truncstats.dashboard.state.analysis import Analysis
from truncstats.dashboard.state.computation import computed
from truncstats.errors import DataError, muted
from truncstats.io.read_table import bytes_of
from truncstats.wording import paragraph


def report_of(file: Path | None, saved_analysis: Path, rows: bool = False) -> tuple[str, str]:
    """The HTML, and what of the analysis did not fit the data."""
    saved = Saved.read(saved_analysis)
    analysis = Analysis(None if file is None else (str(file), bytes_of(file)))
    saved.open_in(analysis, has_data=file is not None)
    done = computed(analysis.setup)
    with muted() as guesses:
        analysis.setup.presume()
    if analysis.setup.saved is not None:
        raise DataError(
            "A saved analysis holds no data. Name the table that it was made for."
            if file is None
            else f"The analysis cannot be applied to {file}. {analysis.setup.obstacle(done)} Open "
            "both in the dashboard, settle that, and save the analysis again."
        )
    return report(analysis, rows=rows), paragraph(analysis.message, *guesses)
