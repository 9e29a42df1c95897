import re
import runpy
from pathlib import Path

import nbformat
import pytest
from pytest import approx

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"), key=lambda p: int(p.name.split("-")[0]))
REFRESH = runpy.run_path(str(ROOT / "notebooks" / "refresh.py"))
SOLUTION, printed_by = REFRESH["SOLUTION"], REFRESH["printed_by"]
SECTIONS = ["The question", "The idea in a picture", "The analysis", "What can go wrong"]
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?")

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells_of(path, kind=None):
    return [cell for cell in nbformat.read(path, 4).cells if kind in (None, cell.cell_type)]


def numbers(text):
    return [number.replace(",", "") for number in NUMBER.findall(text.replace("−", "-"))]


def last_place(number):
    return 10.0 ** -len(number.partition(".")[2])


def unsupported(quoted, evidence):
    """Those that are no rounding of any number in the evidence."""
    known = [float(number) for number in numbers(evidence)]
    return [q for q in quoted if not any(abs(float(q) - k) <= 0.501 * last_place(q) for k in known)]


def kinds_shown(cell):
    return {kind for output in cell.outputs for kind in output.get("data", ())}


def text_shown(cell):
    return "\n".join(out.get("text") or out.data.get("text/plain", "") for out in cell.outputs)


def test_the_index_lists_every_notebook():
    index = (ROOT / "notebooks" / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"\]\((\S+\.ipynb)\)", index) == [path.name for path in NOTEBOOKS]
    assert NOTEBOOKS[0].name == "1-quick-start.ipynb"


@each_notebook
def test_a_notebook_is_a_lesson(path):
    nbformat.validate(nbformat.read(path, 4))
    prose = [cell.source for cell in cells_of(path, "markdown")]
    headings = re.findall(r"^## (.+)", "\n".join(prose), re.MULTILINE)
    assert (headings[:4], headings[-1]) == (SECTIONS, "Exercises")
    exercises = [text for text in prose if text.startswith("**Exercise")]
    assert len(exercises) >= 2
    for text in exercises:
        folded = re.search(r"<details>(.*)</details>", text, re.DOTALL)[1]
        assert SOLUTION.search(folded)["printed"]
    links = re.findall(r"\]\((?!http)([^)#]+)", "\n".join(prose))
    assert [link for link in links if not (path.parent / link).exists()] == []


@each_notebook
def test_the_stored_outputs_are_small_static_and_of_no_machine(path):
    assert path.stat().st_size < 500_000
    code = cells_of(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        assert cell.outputs, cell.source
        assert not cell.metadata
        assert kinds_shown(cell) <= {"text/plain", "text/html", "image/png"}
        assert ("image/png" in kinds_shown(cell)) == (
            ".plot(" in cell.source or "plt." in cell.source
        )
        assert (REFRESH["PLACEHOLDER"] in text_shown(cell)) == ("ts.explore(" in cell.source)
        text = text_shown(cell) + "".join(
            o.get("data", {}).get("text/html", "") for o in cell.outputs
        )
        assert not re.search(r"<script|Traceback|\.py:\d|\s/\w+/|\d\d:\d\d|0x[0-9a-f]{6}", text)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """All in one kernel, which saves the imports, but with no name left from the one before."""
    cells = {path: list(REFRESH["with_solutions"](cells_of(path))) for path in NOTEBOOKS}
    folder = tmp_path_factory.mktemp("course")
    in_order = [nbformat.v4.new_code_cell(f"import tempfile; tempfile.tempdir = {str(folder)!r}")]
    for each in cells.values():
        in_order += [nbformat.v4.new_code_cell("%reset -f"), *each]
    REFRESH["run"](in_order, folder)
    return cells


def faults_when_run(cells):
    code = [cell for cell in cells if cell.cell_type == "code"]
    solutions = {c.metadata.solution_of: printed_by(c) for c in code if "solution_of" in c.metadata}
    for cell in code:
        if "Warning" in printed_by(cell, "stderr"):
            yield f"A red block: {printed_by(cell, 'stderr')}"
        if "ts.explore(" in cell.source or (".plot(" in cell.source and "plt." not in cell.source):
            html = cell.outputs[-1].data.get("text/html", "")
            if "data-root-id" not in html:
                yield f"Not interactive: {cell.source}"
    evidence = "\n".join(f"{cell.source}\n{text_shown(cell)}" for cell in code)
    for cell in (cell for cell in cells if cell.cell_type == "markdown"):
        if found := SOLUTION.search(cell.source):
            stored, printed = numbers(found["printed"]), solutions[cell.id]
            # Another platform may round the last digit the other way.
            expected = [approx(float(n), abs=1.01 * last_place(n) * ("." in n)) for n in stored]
            if list(map(float, numbers(printed))) != expected:
                yield f"Stored:\n{found['printed']}Printed:\n{printed}"
            worked, answer = cell.source[: found.end()], cell.source[found.end() :]
            # An answer may also speak of a ratio of 1, and of a 95% interval.
            quoted = [number for number in numbers(answer) if number not in ("1", "95")]
            wrong = unsupported(quoted, worked)
        else:
            # Whole numbers in the lessons are mostly years and ages.
            wrong = unsupported([n for n in numbers(cell.source) if "." in n], evidence)
        if wrong:
            yield f"No output has {wrong}: {cell.source}"


# One test, so that parallel workers do not each run the course.
def test_the_course_runs_live_and_gives_the_numbers_that_it_quotes(live):
    assert [f"{p.name}: {fault}" for p in NOTEBOOKS for fault in faults_when_run(live[p])] == []
