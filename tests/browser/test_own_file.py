import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser.driver import Visitor

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=console.error(1)>"


@pytest.fixture
def french_file(channing, tmp_path):
    """Channing House with dates, as a French spreadsheet saves it, and one impossible row."""
    frame = channing.frame
    born = pd.Timestamp("1885-01-01") + pd.to_timedelta(np.arange(462) * 9, "D")
    days = {
        name: pd.to_timedelta(frame[age] * 30, "D")
        for name, age in [("Entrée", "entry"), ("Sortie", "exit")]
    }
    table = pd.DataFrame({"Date A": born, **{name: born + age for name, age in days.items()}})
    table = table.apply(lambda dates: dates.dt.strftime("%d/%m/%Y"))
    table["État"] = frame.event.map({1: "décédé", 0: "vivant"})
    table[f"Sexe {MARKUP}"] = frame.sex.map({"male": "homme", "female": "femme"})
    table.loc[462] = ["01/01/1890", "01/01/1970", "01/01/1960", "vivant", "femme"]
    table.to_csv(path := tmp_path / "cohorte.csv", sep=";", index=False, encoding="cp1252")
    return path


def test_from_upload_to_an_offline_report_unseen_by_another_visitor(
    visitor, browser, serve, french_file, tmp_path
):
    address, other = serve("truncstats", "serve", "--port", "{port}"), Visitor(browser)
    for tab in (visitor, other):
        tab.page.goto(f"{address}/?view=survival")
        tab.sees("Medians")
    visitor.page.locator("input[type=file]").first.set_input_files(french_file)
    visitor.sees("From when is time counted?")
    visitor.open_tab("Survival")
    visitor.settle()
    assert not visitor.page.get_by_text("Medians").filter(visible=True).count()
    visitor.open_tab("Data")
    visitor.press("Date A (")
    visitor.sees("'Sortie' is before 'Entrée' in 1 row")
    visitor.press("Turn “Leave bad rows out” on")
    visitor.sees("cohorte.csv, left-truncated: 462 subjects, 176 events, 1 row left out")

    for tab in (visitor, other):
        tab.open_tab("Regression")
    for tab in (visitor, other):
        tab.choose("Model", "Cox")
    for tab in (visitor, other):
        tab.sees("Scaled Schoenfeld residuals")
    visitor.press("Coefficients")
    assert visitor.cell(f"Sexe {MARKUP}: homme vs femme") == approx(0.3163, abs=1e-4)
    assert other.page.get_by_text("cohorte").count() == 0
    assert "Sexe" not in visitor.page.url
    assert "model=cox" in other.page.url
    other.leave()

    assert pd.read_csv(io.BytesIO(visitor.export("This view's"))).estimate[0] == approx(0.31625777)
    (report := tmp_path / "report.html").write_bytes(visitor.export("A report"))
    visitor.settle()
    visitor.context.set_offline(True)
    visitor.page.goto(report.as_uri())
    visitor.sees("Cox model of the hazard")
    visitor.sees("ts.read_table('cohorte.csv')")
    visitor.waits_for_redraw("Time (years)", 0)


def test_one_file_after_another_and_those_that_never_arrive(visitor, serve, tmp_path):
    def upload(name, text="", size=0):
        with open(path := tmp_path / name, "w") as file:
            file.write(text)
            file.truncate(size or len(text))
        visitor.page.locator("input[type=file]").first.set_input_files(path)

    rows = "id,entry,exit,died\nP1,60,65,1\nP2,62,71,0\nP3,70,74,1\nP4,61,66,1\n"
    visitor.page.goto(serve("truncstats", "serve", "--port", "{port}") + "/?view=survival")
    visitor.sees("Medians")
    upload("empty.csv")
    visitor.sees("The file is empty")
    visitor.sees("Cancel, and go back to Channing House")
    # Two seconds after an upload Panel empties its input, which would lose a file just put there.
    expect(visitor.page.locator("input[type=file]").first).to_have_value("")
    upload("large.csv", size=201 * 2**20)
    visitor.sees("larger than the limit of 200 MB")
    assert "exceeds maximum file size" in visitor.errors.pop()  # Panel also logs it
    upload("first.csv", rows)
    visitor.sees("Yours: first.csv")
    upload("second.csv", f"Cohort\n{rows}Total,253,276,3\n")
    visitor.sees("second.csv, left-truncated: 4 subjects")
    visitor.toggle("Check how the file was read")
    visitor.sees("In the file")
    visitor.sees("Yours: second.csv")
    visitor.enter("Lines to skip", "3, 7")
    visitor.sees("second.csv, left-truncated: 3 subjects")
    assert visitor.page.get_by_text("first.csv").filter(visible=True).count() == 0


def test_serve_opens_a_file_at_its_roles(visitor, serve, french_file):
    visitor.page.goto(serve("truncstats", "serve", french_file, "--port", "{port}"))
    visitor.sees("The roles are suggestions")


def test_a_lesson_has_its_own_link_and_its_sampling_can_be_stopped(visitor, serve):
    visitor.page.goto(
        serve("truncstats", "serve", "--port", "{port}")
        + "/?view=lab&lesson=choosing-a-copula&n=300"
    )
    visitor.sees("Does it matter if we fit Frank's instead?")
    visitor.sees("300 seen")
    visitor.press("Repeated sampling")
    visitor.press("Run 200 samples")
    visitor.sees("simulated samples.")
    visitor.press("Stop")
    visitor.sees("Stopped. Change any option")
