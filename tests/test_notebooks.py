from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def test_there_are_seven():
    assert len(NOTEBOOKS) == 7


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_no_output_and_runs(path, tmp_path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code)
    assert "Something to try" in notebook.cells[-1].source

    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    for view in (cell for cell in code if "ts.explore(" in cell.source):
        assert "data-root-id" in view.outputs[-1]["data"]["text/html"]
