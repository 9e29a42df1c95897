"""The files of statistical packages, formats that are refused, and the limits."""

import gzip
import io
import struct
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pytest import approx

import truncstats as ts
from tests.io.files import FILES, archive, cells, ods, read, xlsx
from truncstats.io import reading, typed

DAY = pd.Timestamp


@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        ("r_labels.dta", {"age": [61, None, 70], "bmi": [22, 999, 25]}, "999 = unknown"),
        ("r_missing.sav", {"bmi": [22, None, 25]}, ""),
        ("haven.rds", {"bmi": [22, None, 25], "status": [1, 0, 1]}, ""),
        ("surv.rds", {"y.start": [60, 62, 70], "y.stop": [65, 71, 74], "y.status": [1, 0, 1]}, ""),
        ("scale.rds", {"z": approx(np.array([-4, -2, 6]) / 28**0.5)}, ""),
        ("idate.rds", {"d": [DAY("2019-04-14"), None, DAY("2019-04-16")]}, ""),
        ("dinf.rds", {"d": [DAY("2019-04-14"), None, None]}, "infinite"),
        ("posixlt.rds", {"lt": [DAY("2020-01-10"), DAY("2020-02-10"), None]}, ""),
        ("tz.rds", {"entry": [DAY("2020-01-01")] * 2}, ""),
        ("dupnames.rds", {"entry": [60, 62, 70], "entry (2)": [65, 71, 74]}, "second column"),
        ("r_workspace.RData", {"exit": [65, 71, 74]}, "'double', 'fit', 'line'"),
        ("r_ascii.rds", {"site": ["Zürich", 'New "York"', None], "status": [1, 0, None]}, ""),
        ("r_tibble.rds", {"born": [DAY("1931-03-14"), None, DAY("1940-07-04")]}, ""),
        (
            "r_columns.rds",
            {
                "id": [1, 2, 3],
                "text": ["4", "5", "6"],
                "sorted": [1, 2, 3],
                "flag": [True, None, False],
                "wait": [1, 2, None],
                "big": [2**53 + 1, None, 1],
                "latin": ["é", "ü", "a"],
                "inner.b": [0.5, 1, 2],
                "bmi": [22, None, None],
                "seen": [DAY("2020-01-01"), DAY("2020-07-01"), None],
            },
            "'items'",
        ),
    ],
)
def test_columns_have_the_values_that_their_package_shows(name, expected, note):
    table, notes = read(FILES / name)
    assert cells(table[list(expected)]) == expected
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("lab.sav", ["low", "medium", "high"]),
        ("duplab.dta", ["a (1)", "a (2)", "b"]),
        ("r_labels.dta", ["low", "high"]),
        ("r_columns.rds", ["low", "medium", "high"]),
        ("r_tibble.rds", ["low", "high"]),
    ],
)
def test_levels_keep_their_order(name, levels):
    assert read(FILES / name)[0].stage.cat.categories.tolist() == levels


def test_labelled_numbers_stay_numbers_and_the_user_can_choose():
    table, notes = read(FILES / "age_lab.dta")
    assert (table.age.dtype.kind, table.age[0], notes) == ("i", 58, "")
    assert read(FILES / "lab.sav", types={"stage": "number"})[0].stage[0] == 3
    assert read(FILES / "haven.rds", types={"status": "text"})[0].status[0] == "dead"
    with pytest.raises(ts.DataError, match="do not apply"):
        read(FILES / "lab.sav", header=2)


@pytest.mark.parametrize(
    ("name", "page", "site"), [("cyr.dta", "cp1251", "Москва"), ("l1.xpt", "cp1252", "Zürich")]
)
def test_code_pages_in_binary_files(name, page, site):
    table, notes = read(FILES / name, encoding=page)
    assert (table.site[0], notes) == (site, "")
    table, notes = read(FILES / name)
    assert (table.site[0], page in notes) == (site, True)


def test_reading_r_files_in_threads_leaves_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert {len(table) for table, _ in pool.map(read, [FILES / "r_tibble.rds"] * 40)} == {3}
    assert warnings.filters == before


@pytest.mark.parametrize("name", ["r_workspace.RData", "lab.sav", "duplab.dta", "two_row.xlsx"])
def test_a_file_that_is_cut_short_is_called_damaged(name):
    data = (FILES / name).read_bytes()
    data = gzip.decompress(data) if name.endswith("RData") else data
    with pytest.raises(ts.DataError, match="damaged"):
        read(data[: len(data) // 2])


@pytest.mark.parametrize(
    ("data", "name"),
    [
        ("<html><body><table><tr><td>a</td></tr>\n<tr><td>1</td></tr></table>", "HTML"),
        ('\ufeff<meta charset="utf-8">\n<TABLE border=1>\n<tr><td>1'.encode("utf-16-le"), "HTML"),
        ('[{"a": 1, "b": 2},\n{"a": 3, "b": 4}]', "JSON"),
        ('{"a":1,"b":2}\n{"a":3,"b":4}\n', "JSON"),
        ('{\n  "a": [1, 2]\n}', "JSON"),
        ("[[1,2],\n[3,4]]", "JSON"),
        ('<?xml version="1.0"?>\n<rows>\n<row a="1"/></rows>', "XML"),
        ("structure(list(a = c(1, 2),\nb = c(3, 4)))", "R code"),
        ("%PDF-1.7\n1 0 obj", "PDF"),
        (b"ARROW1\0\0", "Feather"),
        (archive({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
    ],
    ids=lambda value: value if len(value) < 8 else "",
)
def test_other_formats_are_refused_by_name(data, name):
    with pytest.raises(ts.DataError, match=name):
        read(data)


def test_small_files_that_claim_huge_tables_are_refused_unread():
    pd.DataFrame(np.ones((1, 51), "int8")).rename(columns="x{}".format).to_stata(
        buffer := io.BytesIO(), write_index=False, version=114
    )
    stata = buffer.getvalue()[:6] + struct.pack("<i", 10**6) + buffer.getvalue()[10:]
    far = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/>'
        "</table:table-row>"
        '<table:table-row><table:table-cell table:number-columns-repeated="77"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    rows = [["a", "b"], [1, 2]]
    for data in (
        stata,
        FILES / "r_huge.rds",
        xlsx(rows, BZ1048576=1),
        xlsx(rows, AT1048576=1),
        ods(rows, far),
    ):
        with pytest.raises(ts.DataError, match="limit"):
            read(data)


def test_a_file_that_does_not_state_its_rows_is_measured(tmp_path, monkeypatch):
    for module in (reading, typed):
        monkeypatch.setattr(module, "MAX_CELLS", 100)
    for write in (pyreadstat.write_xport, pyreadstat.write_por):
        write(pd.DataFrame({"A": np.ones(50), "B": 2.0}), path := tmp_path / "table")
        assert read(path)[0].shape == (50, 2)
        write(pd.DataFrame({"A": np.ones(51), "B": 2.0}), path)
        with pytest.raises(ts.DataError, match="limit of 100 cells"):
            read(path)
