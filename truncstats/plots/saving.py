"""Saving a result's figure."""

from os import PathLike
from pathlib import Path
from typing import Any

from truncstats.inference.results import Result
from truncstats.io.documents import format_of
from truncstats.plots import chart_of
from truncstats.plots.chart import Chart

FIGURE_FORMATS = ("svg", "pdf", "png")


def figure_bytes(chart: Chart, kind: str, **finish: Any) -> bytes:
    # Imported late, since matplotlib takes half a second to load.
    from truncstats.plots.print_figure import Finish, figure_file

    chart = chart.restyled(*(finish.pop(name, None) for name in ("xlim", "ylim", "labels")))
    return figure_file(chart, kind, Finish(**finish))


def save(
    result: Result, path: str | PathLike[str], finish: dict[str, Any], options: dict[str, Any]
) -> None:
    kind = format_of(path, FIGURE_FORMATS)
    Path(path).write_bytes(figure_bytes(chart_of(result, **options), kind, **finish))
