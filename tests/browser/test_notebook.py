import nbformat
import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser.driver import ROOT, jupyter_lab, run_cell

pytestmark = pytest.mark.browser


def test_the_quick_start_a_plot_and_a_view_work_in_jupyterlab(visitor, serve, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "1-quick-start.ipynb", 4)
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    cells += ["explorer.result.plot()", "ts.explore('aids', view='survival')"]
    command, options, path = jupyter_lab(tmp_path, cells)
    page = visitor.page
    page.goto(serve(*command, **options) + path)

    run_cell(page, "import truncstats")
    visitor.sees("462 subjects")
    run_cell(page, "ts.explore(sample)")
    visitor.sees("95% bootstrap band")
    assert visitor.cell("sex: male vs female") == approx(-0.030, abs=0.001)
    assert visitor.cell("γ (entry)") == approx(0.26, abs=0.01)
    before = visitor.drawn("adjusted to the average")
    assert before > 0

    visitor.toggle("Dependent truncation")
    visitor.sees("Rank AFT (Lai-Ying)")
    visitor.waits_for_redraw("adjusted to the average", before)
    run_cell(page, "print(explorer.result")
    visitor.sees("{'sex[T.male]': -0.036}")
    run_cell(page, "result.plot()")
    expect(
        page.locator(".jp-CodeCell", has_text="result.plot()").locator("canvas").first
    ).to_be_visible()
    run_cell(page, "'aids'")
    visitor.sees("Lynden-Bell curve")
