import nbformat
import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser.driver import ROOT, jupyter_lab, run_cell

pytestmark = pytest.mark.browser

HOSTILE_PLOT = """hostile = "</script><img src=x onerror=console.error(1)>"
ts.product_limit(sample, sample.frame.sex.replace("male", hostile), given=816).plot()"""


def saved_size(page, path):
    before = path.stat().st_mtime_ns
    page.keyboard.press("Control+s")
    for _ in range(300):
        if path.stat().st_mtime_ns != before:
            page.wait_for_timeout(300)
            return path.stat().st_size
        page.wait_for_timeout(100)
    raise AssertionError("The notebook was not saved")


def test_the_quick_start_a_plot_and_a_view_work_in_jupyterlab(visitor, serve, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "1-quick-start.ipynb", 4)
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    cells += ["explorer.result.plot()", "ts.explore('aids', view='survival')", HOSTILE_PLOT]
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
    assert 50_000 < saved_size(page, tmp_path / "test.ipynb") < 2_000_000
    run_cell(page, "result.plot()")
    expect(
        page.locator(".jp-CodeCell", has_text="result.plot()").locator("canvas").first
    ).to_be_visible()
    run_cell(page, "'aids'")
    visitor.sees("Lynden-Bell curve")
    run_cell(page, "hostile")
    expect(page.locator(".jp-CodeCell", has_text="hostile").locator("canvas").first).to_be_visible()
    assert page.locator("img[src=x]").count() == 0

    page.get_by_role("menuitem", name="Edit", exact=True).click()
    page.get_by_text("Clear Outputs of All Cells").click()
    assert saved_size(page, tmp_path / "test.ipynb") < 20_000
    page.reload()
    run_cell(page, "ts.explore(sample)")
    visitor.sees("95% bootstrap band")
    assert visitor.drawn("adjusted to the average") > 0
