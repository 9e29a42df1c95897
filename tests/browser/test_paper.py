import base64
import io

import docx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import truncstats as ts
from tests.cases import free_light_chains

pytestmark = pytest.mark.browser


def from_file_to_paper(visitor, address, path):
    """Everyone's row for sex, and the Word table's ratios once they have survived a reload."""
    page, dialogs = visitor.page, []
    page.goto(address)
    visitor.sees("What truncation does")
    page.locator("input[type=file]").first.set_input_files(path)
    visitor.press("age (")
    visitor.sees(f"Yours: {path.name}")
    visitor.open_tab("Regression")
    visitor.choose("Model", "Cox")
    visitor.sees("Hazard ratios")
    everyone = page.locator("tr", has_text="sex: M").filter(visible=True).first.inner_text()

    visitor.toggle("Prepare the data")
    visitor.choose("Column", "age")
    visitor.enter("Keep at least", 60)
    visitor.sees("Only rows with age ≥ 60")
    visitor.choose("Column", "kappa")
    visitor.sees("Effect per")
    visitor.choose("Treat as", "Groups from cut-points")
    visitor.enter("Cut-points", "1, 2")
    visitor.sees("cut at 1, 2")
    visitor.choose("Reference level", "1 to < 2")
    visitor.choose("Covariates", "kappa")
    visitor.sees("kappa: ≥ 2")
    visitor.press("Export")
    visitor.choose("Figure or table", "Table: Ratios")
    [table] = docx.Document(io.BytesIO(visitor.export())).tables
    ratios = {row.cells[0].text: row.cells[1].text for row in table.rows[1:]}

    visitor.open_tab("Survival")
    visitor.choose("Group by", "sex")
    visitor.sees("Figure: Curves")
    visitor.enter("Title", "Survival by sex")
    visitor.enter("Name for “sex = F”", "Women")
    visitor.enter("Horizontal range", "61, 89")
    figure = visitor.export().decode()
    assert ">95<" not in figure
    preview = page.get_by_alt_text("Curves").get_attribute("src")
    assert base64.b64decode(preview.partition(",")[2]).decode() == figure
    assert all(
        text in figure for text in ["Survival by sex", "Women", "Number at risk", "Age (years)"]
    )
    (saved := path.with_suffix(".json")).write_bytes(visitor.export("This analysis"))

    visitor.settle()
    page.on("dialog", lambda dialog: (dialogs.append(dialog.type), dialog.accept()))
    page.reload()
    visitor.sees("Medians")
    assert dialogs == ["beforeunload"]
    visitor.press("More options")
    page.locator("input[type=file]").nth(1).set_input_files(saved)
    visitor.sees("Now open the file that it was made for")
    page.locator("input[type=file]").first.set_input_files(path)
    visitor.sees("The medians by sex")
    visitor.open_tab("Regression")
    for name, ratio in ratios.items():
        expect(page.locator("tr", has=page.get_by_text(name, exact=True)).first).to_contain_text(
            ratio
        )
    return everyone, ratios


def test_from_a_file_to_a_papers_table_and_figure(visitor, serve, tmp_path):
    (frame := free_light_chains(1500)).to_csv(path := tmp_path / "chains.csv", index=False)
    everyone, ratios = from_file_to_paper(
        visitor, serve("truncstats", "serve", "--port", "{port}"), path
    )
    old = frame[frame.age >= 60]
    old = old.assign(exit=old.age + old.futime / 365.25, low=old.kappa < 1, high=old.kappa >= 2)
    fit = ts.cox(ts.LeftTruncated(old, "age", "exit", "death"), "sex + low + high")
    by_hand = np.exp(pd.concat([fit.params, fit.conf_int()], axis=1)).to_numpy()
    assert ratios["sex: M"] not in everyone
    assert ratios["kappa: 1 to < 2"] == "1 (reference)"
    assert [ratios[name] for name in ("sex: M", "kappa: < 1", "kappa: ≥ 2")] == [
        "{:.2f} ({:.2f} to {:.2f})".format(*row) for row in by_hand
    ]
