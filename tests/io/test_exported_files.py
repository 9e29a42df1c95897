"""Files as registries, databases and R export them. All of them are simulated."""

import io

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from openpyxl.chart import BarChart

import truncstats as ts
from tests.io.files import FILES, bare_xlsx, cells, ods, read, xls, xlsb, xlsx
from truncstats.errors import muted


@pytest.mark.parametrize("name", ["semicolon_min.csv", "pipe_codes.csv", "multiline_notes.csv"])
def test_a_list_in_a_cell_does_not_choose_the_separator(name):
    table, notes = read(FILES / name)
    expected = pd.read_csv(FILES / name).replace(r"\n", " ", regex=True)
    assert (cells(table), notes) == (cells(expected), "")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("id,t,drugs (a;b)\n1,5,x;y\n2,6,x;z\n", ["id", "t", "drugs (a;b)"]),
        ("id,visits\n1,3;4;5\n2,6;7;8\n3,1;2;4\n", ["id", "visits"]),
        ("id|t|drugs\n1|5|x;y\n2|6|x;z\n3|7|y;z\n", ["id", "t", "drugs"]),
        ("name, first;t\nLi, A;4\nNg, B;5\n", ["name, first", "t"]),
        ("Cohort, 2020\nid;t\n1;2,5\n2;3,5\n3;1,5\n", ["id", "t"]),
    ],
)
def test_the_names_and_the_numbers_settle_between_two_separators(text, names):
    assert read(text)[0].columns.tolist() == names


def test_the_separator_can_be_named():
    assert cells(read("a:b\n1:x, y\n2:z, w\n", separator=":")[0])["b"] == ["x, y", "z, w"]
    assert read("a,b;c\n1,2;3\n4,5;6\n", separator=";")[0].columns.tolist() == ["a,b", "c"]
    with pytest.raises(ValueError, match="one punctuation mark"):
        read("a\n1\n", separator="::")
    with pytest.raises(ts.DataError, match="not text"):
        read(xlsx([["a"], [1]]), separator=",")


@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize("footer", [0, 3, 60])
def test_subtotals_and_a_long_footer_are_left_out(footer, quote):
    lines = ["Dataset: Deaths", "Query Parameters:", "Rates are per year, as of the census."] * 20
    text = (FILES / "wonder_subtotals.txt").read_text() + '"Total"\t\t\t666\t9549\n'
    text += "".join(f"{quote}{line}{quote}\n" for line in ["---", *lines][:footer])
    table, notes = read(text)
    assert (len(table), table.Deaths.sum(), table.Age.dtype) == (9, 666, "int64")
    assert "totals: lines 5, 9, 13, 14" in notes
    assert ("below the table" in notes) == bool(footer)
    assert len(read(text, skip_rows=[])[0]) > 12


def test_a_total_is_found_in_any_column_but_a_total_gastrectomy_stays():
    rows = [["year", "sex", "deaths", "people"]]
    for year in range(1500, 2700):
        rows += [[year, "F", 3, year], [year, "M", 4, 100], [year, "Total", 7, year + 100]]
    for data in (pd.DataFrame(rows).to_csv(header=False, index=False), xlsx(rows[:10])):
        table, notes = read(data)
        assert set(table.sex) == {"F", "M"}
        assert "as totals" in notes
    operations = ["Total", "Subtotal", "Subtotal", "Total", "Subtotal", "Wedge", "Total"]
    surgery = pd.DataFrame({"operation": operations, "age": range(60, 67), "died": 1})
    assert len(read(surgery.to_csv(index=False))[0]) == 7
    assert len(read(surgery.iloc[:, ::-1].to_csv(index=False))[0]) == 7


@pytest.mark.parametrize("name", ["seer_zero_padded_covariate.csv", "seer_style.csv"])
def test_padded_numbers_get_a_note_whose_remedy_makes_numbers_of_them(name):
    with muted() as notes:
        ts.read_table(FILES / name)
    [note] = notes
    assert "types={'Survival months': 'number', 'Tumor" in note
    table, notes = read(FILES / name, **note.remedy.change)
    assert "leading zeros" not in notes
    expected = pd.read_csv(FILES / name, na_values=["Unknown", "Blank(s)"])
    for column in note.remedy.change["types"]:
        assert cells(table)[column] == cells(expected)[column]
    assert read("id,zip,t\n001,01234,5\n002,04321,6\n")[1] == ""


def test_true_and_false_are_booleans():
    text = '"t","a","flag","some"\n1,1,TRUE,NA\n2,0,FALSE,true\n3,0,TRUE,False\n4,0,FALSE,NA\n'
    table = ts.read_table(text.encode())
    assert ((table.a == 1) | table.flag).tolist() == [True, False, True, False]
    assert (table.some.dtype, cells(table)["some"]) == ("boolean", [None, True, False, None])
    assert ts.RightCensored(table, "t", "flag", event_value="TRUE").n_events == 2
    assert read(text, types={"flag": "text"})[0].flag[0] == "TRUE"
    assert read(xlsx([["t", "flag"], [1, True], [2, None]]))[0].flag.dtype == "boolean"


def test_an_accent_is_the_same_composed_or_not():
    raw = pd.read_csv(FILES / "nfd_status.csv")
    sheet, coded = xlsx([raw.columns, *raw.to_numpy()]), raw.astype({"status": "category"})
    for data in (FILES / "nfd_status.csv", sheet, raw.to_parquet(), coded.to_parquet()):
        assert ts.read_table(data).status.value_counts().to_dict() == {"décédé": 3, "vivant": 1}
    assert ts.RightCensored(raw, "t", "status", event_value="décédé").n_events == 3


SMALL = [(0, 0, 1.0), (0, 1, 2.5), (1, 0, 3.0), (1, 1, 4.0)]


@pytest.mark.parametrize(
    "data",
    [
        (FILES / "stray_corner.xls").read_bytes(),
        xls([*SMALL, (65_535, 255, 1)]),
        xlsb([*SMALL, (1_048_575, 16_383, 1)]),
        bare_xlsx(f'<row>{"<c><v>1</v></c>" * 900}</row><row r="999999"><c><v>1</v></c></row>'),
    ],
    ids=["saved xls", "xls", "xlsb", "xlsx without places"],
)
def test_a_stray_cell_is_refused_before_the_sheet_is_loaded(data):
    with pytest.raises(ts.DataError, match=r"Sheet '[A-Za-z]\w*' has only .* stray cells"):
        ts.read_table(data)


def test_sheets_that_are_loaded_together_share_the_limit():
    repeated = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value="1" '
        'table:number-columns-repeated="8" office:value-type="float"/></table:table-row>'
    )
    for data in (xls([*SMALL, (65_535, 70, 1)], sheets=5), ods([["a"]], repeated)):
        with pytest.raises(ts.DataError, match="past the limit of"):
            ts.read_table(data)
    for write in (xls, xlsb):
        assert read(write(SMALL), header=False)[0].to_numpy().tolist() == [[1, 2.5], [3, 4]]


def test_a_chart_sheet_is_passed_over():
    book = openpyxl.load_workbook(io.BytesIO(xlsx([["t", "died"], [1, 0], [2, 1]])))
    book.create_chartsheet("Chart", 0).add_chart(BarChart())
    book.save(saved := io.BytesIO())
    assert cells(ts.read_table(saved.getvalue())) == {"t": [1, 2], "died": [0, 1]}


@pytest.mark.parametrize(
    ("write", "shown", "day", "zero"),
    [(pyreadstat.write_xport, "DATE9", 1, 0), (pyreadstat.write_sav, "DATE11", 86_400, 137_775)],
)
def test_a_date_beyond_the_calendar_costs_only_its_own_column(write, shown, day, zero, tmp_path):
    frame = (pd.DataFrame({"born": [366.0, None], "died": [400.0, 1.9e9]}) + zero) * day
    write(frame, path := tmp_path / "dates", variable_format=dict.fromkeys(frame, shown))
    table, notes = read(path)
    assert cells(table) == {"born": [pd.Timestamp("1961-01-01"), None], "died": [*frame.died]}
    assert "'died' has the date format" in notes


@pytest.mark.parametrize("rows", [2, 2000])
def test_a_nul_byte_is_named_and_cuts_nothing_short(rows):
    table, notes = read(b"t,site\n" + b"1,a\n" * rows + b"5\0,b\0c\n6,d\n")
    assert table.tail(2).to_numpy().tolist() == [[5, "b c"], [6, "d"]]
    assert f"NUL bytes on line {rows + 2}" in notes


def test_long_identifiers_in_parquet_stay_apart_beside_a_null():
    ids = [10**17, 10**17 + 1, None]
    pq.write_table(pa.table({"id": ids, "codes": [[1], [], None]}), saved := io.BytesIO())
    assert cells(ts.read_table(saved.getvalue())[["id"]]) == {"id": ids}


@pytest.mark.parametrize("stage", ["workbooks.read_sheet", "grid.Grid.columns"])
def test_a_lack_of_memory_is_named_and_not_called_damage(stage, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(f"truncstats.io.{stage}", fail)
    with pytest.raises(ts.DataError, match="limit of the memory"):
        ts.read_table(xlsb([(0, 0, 1.0), (1, 0, 2.0)]), header=False)
