"""Figures and tables as files."""

import csv
import io
import re
from xml.etree import ElementTree

import docx
import matplotlib
import pandas as pd
import pyarrow as pa
import pytest
from PIL import Image
from pytest import approx

import truncstats as ts
from truncstats.errors import muted
from truncstats.inference.summary import heading

HOSTILE = r"_$\frac{a$ & <b>=1+1</b> 100% #1" + "\x07"
SHOWN = HOSTILE.replace("\x07", " ")


@pytest.fixture(scope="module")
def sample():
    frame = ts.datasets.load("channing").frame.query("exit > entry")
    return ts.LeftTruncated(frame.rename(columns={"sex": HOSTILE}), "entry", "exit", "event")


def texts_of(path):
    nodes = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return {node.text: node for node in nodes}


def test_a_curve_has_its_labels_and_its_counts_under_their_ticks(sample, tmp_path):
    curves = ts.product_limit(sample, HOSTILE, given=816)
    curves.save_figure(path := tmp_path / "curve.svg", "From $5 to $6", "Age", naive=True)
    texts = texts_of(path)
    assert {"From $5 to $6", "Age", "Number at risk", f"{SHOWN} = male, naive"} <= set(texts)
    women = sample.frame.query("male == 0")
    at_900 = str(((women.entry < 900) & (women.exit >= 900)).sum())
    assert float(texts[at_900].get("x")) == approx(float(texts["900"].get("x")))
    curves.save_figure(plain := tmp_path / "plain.svg", at_risk=False, censoring=False)
    assert "Number at risk" not in texts_of(plain)
    assert plain.read_text().count("<use") < 30 < path.read_text().count("<use")


def test_a_forest_plot_prints_its_ratios_in_each_format(sample, tmp_path):
    fit = ts.cox(sample, [HOSTILE])
    for kind in ("svg", "pdf", "png"):
        fit.save_figure(tmp_path / f"forest.{kind}")
    # R: 1.372 (0.977, 1.926)
    assert {"1.37 (0.98 to 1.93)", "1 (reference)", f"{SHOWN}: male"} <= set(
        texts_of(tmp_path / "forest.svg")
    )
    assert (tmp_path / "forest.pdf").read_bytes().startswith(b"%PDF")
    assert Image.open(tmp_path / "forest.png").info["dpi"] == approx((300, 300), abs=0.01)
    with pytest.raises(ValueError, match=r"\.svg, \.pdf, \.png"):
        fit.save_figure(tmp_path / "forest.jpg")


def test_a_surface_and_its_contours_can_be_printed(sample, tmp_path):
    with muted():
        ts.rank_aft(sample, "male").score_map().save_figure(path := tmp_path / "map.svg")
    assert "<image" in path.read_text()


def test_tables_are_rounded_for_word_and_latex_and_whole_in_csv(sample, tmp_path):
    fit = ts.cox(sample, [HOSTILE])
    for kind in ("docx", "tex", "csv"):
        ts.save_table(fit, tmp_path / f"table.{kind}")
    [table] = docx.Document(tmp_path / "table.docx").tables
    assert [cell.text for cell in table.rows[2].cells] == [
        f"{SHOWN}: male",
        "1.37 (0.98 to 1.93)",
        "0.068",
    ]
    latex = (tmp_path / "table.tex").read_text()
    assert r"\_\$\textbackslash{}frac\{a\$ \& \textless{}b" in latex
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [2, 2, 2]
    assert pd.read_csv(tmp_path / "table.csv").ratio[1] == approx(
        fit.ratios().ratio.iloc[0], rel=1e-14
    )


def test_a_tables_footnotes_quote_no_subject(tmp_path):
    frame = pd.DataFrame({"entry": [0, 0, 7.25], "exit": [2, 3, 7.25]})
    with muted():
        ts.save_table(
            ts.describe(ts.LeftTruncated(frame, "entry", "exit")), path := tmp_path / "t.tex"
        )
    assert "moment of entry in 1 row." in path.read_text()
    assert "7.25" not in path.read_text()


def saved_cells(table, path):
    ts.save_table(table, path)
    if path.suffix == ".csv":
        return list(csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline="")))
    return [[cell.text for cell in row.cells] for row in docx.Document(path).tables[0].rows]


@pytest.mark.parametrize("kind", ["csv", "docx"])
def test_a_frame_is_saved_whole_and_under_its_own_names(kind, tmp_path):
    path = tmp_path / f"table.{kind}"
    frame = pd.DataFrame({"stage": [1, 2, 2], "n": [1, 2, 3], "N": 5, "pH": 7})
    rows = [["stage", "n", "N", "pH"], ["1", "1", "5", "7"], ["2", "3", "5", "7"]]
    assert saved_cells(frame.groupby("stage").max(), path) == rows
    assert saved_cells(frame.set_axis([*"aabb"], axis=1), path)[:2] == [[*"aabb"], [*"1157"]]
    labelled = pd.DataFrame({"age_group": [1]}, pd.Index([1234567.0], name="BMI id"))
    head, [label, _] = saved_cells(labelled, path)
    assert (head, label.removesuffix(".0")) == (["BMI id", "age_group"], "1234567")


def test_only_our_own_names_are_made_into_headings():
    names = ["std_error", "at_risk", "pH", "BMI id", "sex = f"]
    assert list(map(heading, names)) == ["Std. error", "At risk", *names[2:]]


@pytest.mark.parametrize("dtype", [object, "string", "category", pd.ArrowDtype(pa.string())])
def test_no_cell_of_a_csv_is_a_formula(dtype, tmp_path):
    table = pd.DataFrame({"@a": pd.Series(["=1+1", "a\r=1+1", 'b"\r\n-2', None], dtype=dtype)})
    cells = saved_cells(table, tmp_path / "table.csv")
    assert cells == [["'@a"], ["'=1+1"], ["a\r=1+1"], ['b"\r\n-2'], [""]]


def test_latex_spells_greek_and_says_what_other_letters_need(tmp_path):
    def saved(*words):
        ts.save_table(pd.DataFrame({"a": words}), path := tmp_path / "table.tex")
        return path.read_text(encoding="utf-8")

    greek = saved("TNF-\N{GREEK SMALL LETTER ALPHA}", "μg", "µg", "Δ", "CO₂")
    assert greek.isascii()
    assert all(each in greek for each in (r"TNF-$\alpha$", r"$\mu$g", r"$\Delta$", "CO$_2$"))
    assert "[T1]{fontenc}" in saved("Łęczna").splitlines()[0]
    assert "XeLaTeX" in saved("東京").splitlines()[0]


def test_a_long_title_with_dollars_is_wrapped_whatever_the_users_settings(sample, tmp_path):
    curve, title = ts.product_limit(sample, given=816), "Income <$20,000 (12%) or >$50,000"
    curve.save_figure(first := tmp_path / "first.svg", " and ".join([title] * 4))
    lines = [text for text in texts_of(first) if "$" in text]
    assert len(lines) > 1
    assert " ".join(lines) == " and ".join([title] * 4)
    theirs = {"axes.grid": True, "savefig.bbox": "tight", "axes.formatter.use_mathtext": True}
    with matplotlib.rc_context(theirs):
        curve.save_figure(second := tmp_path / "second.svg", " and ".join([title] * 4))
        assert matplotlib.rcParams["axes.grid"]
    assert first.read_bytes() == second.read_bytes()


def test_the_first_tick_counts_those_who_enter_at_the_start(tmp_path):
    frame = pd.DataFrame({"id": range(103), "start": 0, "stop": range(10, 1040, 10), "died": 1})
    later = frame.assign(start=5)
    rows = pd.concat([frame.assign(stop=5, died=0), later], ignore_index=True)
    curve = ts.product_limit(ts.LeftTruncated(rows, "start", "stop", "died", id="id"))
    curve.save_figure(path := tmp_path / "curve.svg")
    texts = texts_of(path)
    assert float(texts["103"].get("x")) < float(texts["200"].get("x"))


def test_a_figure_takes_ranges_and_names_for_its_groups(channing, tmp_path):
    curves, path = ts.product_limit(channing, "sex", given=816), tmp_path / "curves.svg"
    curves.save_figure(path, xlim=(850, 1000), ylim=(0.5, 1), labels={"sex = male": "Men"})
    texts = set(texts_of(path))
    assert {"Men", "sex = female", "900", "0.9"} <= texts
    assert not {"sex = male", "1100", "0.2"} & texts
    with pytest.raises(ValueError, match="Its names are: 'sex = female', 'sex = male'"):
        curves.save_figure(path, labels={"male": "Men"})
    with pytest.raises(ValueError, match="ylim must be two numbers, the lower first"):
        curves.save_figure(path, ylim=(1, 0))
