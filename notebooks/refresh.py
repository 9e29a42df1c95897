"""Run the course's notebooks and store outputs that read well without a kernel.

    python notebooks/refresh.py [NOTEBOOK ...]

A worked solution is a block of Python inside <details>. It runs where it stands, and what it
prints goes into the text block under it. The prose is not touched, so reread it afterwards.
"""

import io
import os
import re
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent
SOLUTION = re.compile(r"```python\n(?P<code>.*?)```\n\n```text\n(?P<printed>.*?)```", re.DOTALL)
PLACEHOLDER = "The dashboard appears here when you run this cell."
_NOTE = "Note: "
_WIDTH = 670  # pixels on the page; half as many again are stored, for sharp screens


class Still:
    """Stands in for an interactive figure."""

    def __init__(self, result: Any, **options: Any) -> None:
        from PIL import Image

        from truncstats.plots import chart_of
        from truncstats.plots.print_figure import Finish, figure_file

        # The live figure has neither the table nor the marks.
        finish = Finish(at_risk=False, censoring=False)
        drawn = Image.open(io.BytesIO(figure_file(chart_of(result, **options), "png", finish)))
        smaller = drawn.convert("RGB").reduce(2).quantize(256, Image.Quantize.MAXCOVERAGE)
        smaller.save(contents := io.BytesIO(), "png", optimize=True)
        self.png, self.title = contents.getvalue(), result.title

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.png, {"width": _WIDTH}

    def __repr__(self) -> str:
        return f"<Figure: {self.title}>"


def store_stills() -> None:
    """Runs in the kernel, before the notebook's first cell."""
    import truncstats.inference.progress
    import truncstats.plots
    from truncstats.dashboard.explorer import Explorer

    def placeholder(*_: Any, **__: Any) -> dict[str, str]:
        return {"text/plain": PLACEHOLDER}

    truncstats.plots.show = Still  # type: ignore[assignment]
    truncstats.inference.progress.announce_compiling = cache(lambda: None)
    Explorer._repr_mimebundle_ = placeholder  # type: ignore[method-assign]


def with_solutions(cells: list[Any]) -> Iterator[Any]:
    """The cells, with each solution's code as a cell after the one that holds it."""
    for cell in cells:
        yield cell
        if cell.cell_type == "markdown" and (found := SOLUTION.search(cell.source)):
            yield nbformat.v4.new_code_cell(found["code"], metadata={"solution_of": cell.id})


def printed_by(cell: Any, stream: str = "stdout") -> str:
    return "".join(output.text for output in cell.outputs if output.get("name") == stream)


def run(cells: list[Any], folder: Path | str) -> None:
    """Fill in the cells' outputs, in one kernel."""
    notebook = nbformat.v4.new_notebook()
    notebook.cells = cells
    client = NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": folder}})
    # A progress bar shows only when the machine is slow, and holds timings.
    client.execute(env={**os.environ, "TQDM_DISABLE": "1"})


def _tidy(cell: Any) -> None:
    """Join the streams, which arrive in pieces, and drop notes that the result repeats."""

    def text(output: Any) -> str:
        return output.data.get("text/plain", "")

    shown = [output for output in cell.outputs if output.output_type != "stream"]
    notes = {text(output): output for output in shown if text(output).startswith(_NOTE)}
    shown = [output for output in shown if text(output) not in notes]
    said = "".join("".join(map(text, shown)).split())
    streams = {name: printed_by(cell, name) for name in ("stderr", "stdout")}
    cell.outputs = [
        *(o for note, o in notes.items() if "".join(note.removeprefix(_NOTE).split()) not in said),
        *(nbformat.v4.new_output("stream", name=n, text=t) for n, t in streams.items() if t),
        *shown,
    ]


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    set_up = f"import runpy; runpy.run_path({str(FOLDER / 'refresh.py')!r})['store_stills']()"
    cells = [nbformat.v4.new_code_cell(set_up), *with_solutions(notebook.cells)]
    with TemporaryDirectory() as folder:
        run(cells, folder)
    printed = {c.metadata.solution_of: printed_by(c) for c in cells if "solution_of" in c.metadata}
    for cell in notebook.cells:
        if cell.id in printed and (found := SOLUTION.search(cell.source)):
            start, end = found.span("printed")
            cell.source = cell.source[:start] + printed[cell.id] + cell.source[end:]
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), 1):
        _tidy(cell)
        for numbered in (cell, *cell.outputs):
            if "execution_count" in numbered:
                numbered.execution_count = count
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for each in [Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb")):
        began = time.perf_counter()
        refresh(each)
        print(f"{each.name}: {each.stat().st_size // 1000} KB, {time.perf_counter() - began:.0f} s")
