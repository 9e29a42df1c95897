import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser.driver import ROOT, jupyter_lab, run_cell

pytestmark = pytest.mark.browser

HOSTILE_PLOT = """hostile = "</script><img src=x onerror=console.error(1)>"
ts.product_limit(sample, sample.frame.sex.replace("male", hostile), given=816).plot()"""


def saved_size(page, path):
    before = path.stat().st_mtime_ns
    page.get_by_role("button", name="Save and create checkpoint").click()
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
    run_cell(page, "ts.explore(sample")
    visitor.sees("The median is 991 months")
    before = visitor.drawn("Age (months)")
    assert before > 0
    # Beside the controls in a wide cell, and above them in a narrow one.
    for width, side in [(700, "y"), (1366, "x")]:
        page.set_viewport_size({"width": width, "height": 768})
        page.wait_for_timeout(500)
        answer = page.get_by_text("The median is 991 months").last.bounding_box()
        assert answer[side] < visitor._field("Group by").bounding_box()[side]

    visitor.choose("Group by", "sex")
    visitor.sees("log-rank chi-square 3.38")
    visitor.waits_for_redraw("Age (months)", before)
    run_cell(page, "print(explorer.result")
    expect(page.locator(".jp-CodeCell", has_text="print(explorer")).to_contain_text("by sex")
    run_cell(page, "band=False")
    collapse = page.locator(".jp-CodeCell", has_text="band=False")
    expect(collapse).to_contain_text("The curve collapses to zero")
    expect(collapse).not_to_contain_text("TruncstatsWarning")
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
    run_cell(page, "ts.explore(sample")
    visitor.sees("The median is 991 months")
    assert visitor.drawn("Age (months)") > 0


RUN_ALL = [
    "import truncstats as ts\na = ts.explore('channing')\na",
    "b = ts.explore('aids', view='survival')\nb",
    "a.view, a.model = 'regression', 'cox'\na.result.title",
    "b.dataset = 'dementia_like'\nb.survival.show_naive = False",
]


def test_the_screen_shows_the_state_after_run_all_and_a_reload_and_says_when_python_is_lost(
    visitor, serve, tmp_path
):
    command, options, path = jupyter_lab(tmp_path, RUN_ALL)
    page = visitor.page
    page.set_viewport_size({"width": 1366, "height": 2400})
    page.goto(serve(*command, **options) + path)
    expect(page.get_by_text("(ipykernel) | Idle")).to_be_visible()
    naive = page.locator("label", has_text="Naive curves").locator("input")
    lost = page.get_by_text("Python is not answering").filter(visible=True)

    def menu(name, item):
        page.get_by_role("menuitem", name=name, exact=True).click()
        page.locator(".lm-Menu").get_by_text(item, exact=True).click()

    menu("Run", "Run All Cells")
    visitor.sees("Hazard ratios")
    visitor.sees("The medians by vascular")
    expect(naive).not_to_be_checked()
    expect(page.get_by_text("Working…").filter(visible=True)).to_have_count(0)

    visitor.toggle("Naive curves")
    visitor.sees("Naive curves, dashed")
    saved_size(page, tmp_path / "test.ipynb")
    page.reload()
    visitor.sees("Hazard ratios")
    visitor.sees("The medians by vascular")
    visitor.sees("Naive curves, dashed")
    visitor.toggle("Naive curves")
    expect(page.get_by_text("Naive curves, dashed")).to_have_count(0)
    expect(lost).to_have_count(0)

    menu("Kernel", "Restart Kernel…")
    page.get_by_role("button", name="Confirm Kernel Restart").click()
    visitor.toggle("Naive curves")
    expect(lost.first).to_be_visible()
