"""Where the table is in a text file or a sheet, and what is said about each guess."""

from datetime import date

import pandas as pd
import pytest

import truncstats as ts
from tests.io.files import FILES, bare_xlsx, cells, read, xlsx
from truncstats.io import roles

TABLE = {"entry": [60, 62, 70], "exit": [65, 71, 74], "status": [1, 0, 1]}
ROWS = "60,65,1\n62,71,0\n70,74,1\n"
CSV = "entry,exit,status\n" + ROWS
SPACED = CSV.replace(",", " ")
NAMED = "id,entry,exit,status\nP1,60,65,1\nP2,62,71,0\nP3,70,74,1\n"


def as_sheet(text):
    def typed(cell):
        return float(cell) if cell.replace(".", "").isdigit() else cell or None

    return xlsx(map(typed, line.split(",")) for line in text.splitlines())


in_both = pytest.mark.parametrize("save", [str, as_sheet], ids=["csv", "xlsx"])


@pytest.mark.parametrize("name", ["r_table.txt", "r_table.tsv", "r_table_comma.txt", "r_csv2.csv"])
def test_row_names_as_r_saves_them(name):
    table, notes = read(FILES / name)
    assert cells(table[["entry", "status", "site"]]) == {
        "entry": [60, 62.5, 70],
        "status": [1, 0, None],
        "site": ["Zürich", 'New "York"', None],
    }
    assert ("row names" in notes) == ("table" in name)


def test_names_that_are_one_short_need_evidence():
    assert read('"entry" "exit" "status"\n"1" 60 65 1\n"2" 62 71 0')[0].entry.tolist() == [60, 62]
    for text in ("id,entry\n1,60,65\n2,62,71\n", "entry exit\nAnn 60 65\nBob 62 71\n"):
        with pytest.raises(ts.AmbiguousTable, match="row_names=True or row_names=False"):
            read(text)
    assert read(text, row_names=True)[0].entry.tolist() == [60, 62]
    assert read(text, row_names=False)[0].entry.tolist() == ["Ann", "Bob"]
    assert cells(read("entry,exit,status\n" + ROWS.replace("\n", ",\n"))[0]) == TABLE


@pytest.mark.parametrize(
    "text",
    [
        "# " + SPACED,
        "#" + SPACED,
        "# " + CSV,
        "# made in 2020\n# " + SPACED,
        "# exported, 2020\n# by hand, twice, badly\n" + CSV,
        "Residents of the home, 1964 to 1975\n\n" + SPACED,
        "Channing House 1975\n" + SPACED,
        "Cohort\n" + SPACED + "\nSource: the registry of the home\n",
        "Study,Homes\nExported,2020-01-31\n\n" + CSV,
        "  entry   exit  status\n  -----   ----  ------\n     60     65       1\n"
        "     62     71       0\n     70     74       1  \n",
        "entry\texit\tstatus\n60\t\t65\t1\n62\t71\t\t\t0\n70\t74\t1\n",
        "entry\texit status\n60\t65 1\n62 71 0\n70\t74\t1\n",
        "entry exit status\n60\t65\t1\n62\t71\t0\n70\t74\t1\n",
        "| entry | exit | status |\n|---|---|---|\n| 60 | 65 | 1 |\n| 62 | 71 | 0 |\n"
        "| 70 | 74 | 1 |",
        CSV.replace("\n", "\n\n"),
        CSV.replace("\n", "\r\r\n"),
    ],
)
def test_text_as_it_is_typed_and_printed(text):
    assert cells(read(text)[0]) == TABLE


def test_aligned_columns_with_blanks_spaces_and_decimal_commas():
    table, notes = read(
        "Homes in 1975\nsite       entry age   exit\nNew York        60,5     65\n"
        "Bonn                     71\nRome            70,25    74\n"
    )
    assert cells(table) == {
        "site": ["New York", "Bonn", "Rome"],
        "entry age": [60.5, None, 70.25],
        "exit": [65, 71, 74],
    }
    assert "position" in notes
    assert cells(read("a b\n60,5 65,2\n62,1 71\n")[0]) == {"a": [60.5, 62.1], "b": [65.2, 71]}
    assert cells(read("a\n1,5\n2,5\n")[0]) == {"a": [1.5, 2.5]}
    assert read("t x\n2020-01-31 10:00:00 1\n2020-02-01 11:00:00 2\n")[0].x.tolist() == [1, 2]
    assert cells(read("a\tb\tc\n1\t\t3\n4\t5\t\n")[0]) == {
        "a": [1, 4],
        "b": [None, 5],
        "c": [3, None],
    }


@pytest.mark.parametrize("row", ["62 0", "62 71 0 5"])
def test_spaced_cells_that_cannot_be_placed_are_refused_with_the_line(row):
    text = SPACED.replace("62 71 0", row)
    with pytest.raises(ts.DataError, match="line 3"):
        read(text)
    assert read(text, skip_rows=[3])[0].entry.tolist() == [60, 70]


def test_a_short_row_is_named_by_its_line_in_the_file():
    table, notes = read('a,note,b\n1,"two\nlines",2\n\n3,4\n5,x,6\n')
    assert cells(table) == {"a": [1, 3, 5], "note": ["two lines", "4", "x"], "b": [2, None, 6]}
    assert "fewer than 3 cells on line 5" in notes


@in_both
@pytest.mark.parametrize(
    "text",
    [
        "P1,60,male,dead,NA\nP2,62,male,alive,22\nP3,70,female,dead,23",
        "P1,unknown,male\nP2,62,male\nP3,70,female",
        "P1,NA,NA\nP2,62,1\nP3,70,0",
        "male,dead\nmale,alive\nfemale,dead",
        "1,2001,2002\n2,1999,2004\n3,2000,2003",
        ROWS,
    ],
)
def test_a_table_without_names_gets_a_question(text, save):
    with pytest.raises(ts.AmbiguousTable, match="header=False or header=1"):
        read(save(text))
    table = read(save(text), header=False)[0]
    assert (len(table), table.columns[1]) == (3, "column 2")
    assert len(read(save(text), header=1)[0]) == 2


def test_a_textbook_file_without_names_has_its_roles_suggested():
    table = read(
        "Table 1\n 1  60 65 1\n 2  62 71 0\n 3  70 74 1\n 4  61 66 0\n 5 63 64 1", header=False
    )
    assert roles.suggest(table[0])[1] == {
        "entry": "column 2",
        "exit": "column 3",
        "event": "column 4",
    }


@in_both
def test_years_as_column_names(save):
    table, notes = read(save("id,entry,exit,2001,2002,2003,2004\n1,60,65,1,2,3,4\n2,62,71,5,6,7,8"))
    assert (table["2003"].tolist(), "Line 1 was taken" in notes) == ([3, 7], True)
    assert read(save("site,2001,2002\nA,1,2\nB,5,6"))[0]["2002"].tolist() == [2, 6]


@in_both
def test_two_lines_that_could_both_be_the_names_get_a_question(save):
    text = "Age in,Age out,Died\n" + CSV
    with pytest.raises(ts.AmbiguousTable, match="header=1 or header=2"):
        read(save(text))
    assert cells(read(save(text), header=2)[0]) == TABLE
    assert read(save(text), header=1)[0]["Age in"].tolist() == TABLE["entry"]


@pytest.mark.parametrize(
    ("first", "third"), [('"fell', '"ill'), ('"fell', 'ill"'), ('"fell', "ill"), ('"', '"')]
)
def test_stray_quotes_swallow_no_rows(first, third):
    table, notes = read(f"t,note,x\n1,{first},4\n2,ok,5\n3,{third},6\n")
    assert cells(table) == {"t": [1, 2, 3], "note": [first, "ok", third], "x": [4, 5, 6]}
    assert "line" in notes


def test_quotes_inside_a_cell_are_text():
    table, notes = read('t,note\n1,5\'11"\n2,"a ""b"", c"\n3,"so" she said\n4,"a,\n\nb"\n5,\n')
    assert (cells(table)["note"], notes) == (
        ["5'11\"", 'a "b", c', '"so" she said', "a, b", None],
        "",
    )


@in_both
@pytest.mark.parametrize(
    "labels", [("Partial", "Total", "Total"), ("Partial", "Partial", "Total"), ("Al", "Jo", "Max")]
)
def test_a_subject_is_not_taken_for_a_total(labels, save):
    rows = [f"{label},{row}" for label, row in zip(labels, ROWS.split(), strict=True)]
    table = read(save("\n".join(["kind,entry,exit,status", *rows])))[0]
    assert cells(table) == {"kind": list(labels), **TABLE}


@in_both
@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (NAMED + "Total (n=3),,,2", "line 5"),
        (NAMED + "Total,192,210,2", "line 5"),
        (NAMED + "Mean,64,70,0.67\nSD,5.3,4.6,0.58", "lines 5, 6"),
        (NAMED + "\nN,3,3,3\nMin,60,65,0\nMax,70,74,1", "lines 6, 7, 8"),
        (NAMED + ",192,210,2", "line 5"),
        (NAMED + "\n,64,70,", "line 6"),
        (NAMED + "* lost to follow-up\nSource: the registry, 2020", "lines 5, 6"),
        (NAMED + "\nAges are in years\n\n1 = dead", "lines 6, 8"),
        (NAMED + "Total,192,210,2\n\nChecked", "line 7"),
        (CSV + "Mean,70,0.67", "line 5"),
        (CSV + "Provisional", "line 5"),
        (NAMED.replace("P1", ",years,years,0/1\nP1"), "line 2"),
        (NAMED.replace("P1", "code,(years),(years),1=dead\nP1"), "line 2"),
        (NAMED.replace("P3", "id,entry,exit,status\nP3"), "line 4"),
        (NAMED.replace("P3", "Subtotal,122,136,1\nP3"), "line 4"),
        (NAMED.replace("P3", "Total A,122,136,1\nP3"), "line 4"),
        (NAMED.replace("P3", "# second wave\nP3"), "line 4"),
    ],
)
def test_rows_that_are_not_data_are_left_out_with_a_note(text, lines, save):
    table, notes = read(save(text))
    assert cells(table[list(TABLE)]) == TABLE
    assert f": {lines}, starting" in notes


@in_both
@pytest.mark.parametrize("last", ["\nP4,61,66,0", "P4,,,", "P4,NA,NA,NA", "#4,61,66,0", ",61,66,0"])
def test_rows_that_may_be_subjects_are_kept(last, save):
    table, notes = read(save(NAMED + last))
    assert (len(table), notes) == (4, "")


@in_both
def test_the_user_can_overrule_which_rows_are_left_out(save):
    data = save(NAMED + "Total,192,210,2")
    assert read(data, skip_rows=[])[0].id.tolist() == ["P1", "P2", "P3", "Total"]
    assert read(data, skip_rows=[2, 5])[0].id.tolist() == ["P2", "P3"]


def test_sheets_read_as_a_person_reads_them():
    table, notes = read(FILES / "mean_after_gap.xlsx")
    assert (table.entry.tolist(), "line 6" in notes) == (TABLE["entry"], True)
    assert read(FILES / "merged_group.xlsx")[0].arm.tolist() == list("AABB")
    assert cells(read(FILES / "two_row.xlsx")[0]) == {"id": [1, 2, 3], **TABLE}
    table, notes = read(FILES / "side_note.xlsx")
    assert (cells(table), "1=dead" in notes) == ({"id": [1, 2, 3], **TABLE}, True)
    offset = xlsx([[], [None, "arm", "t"], [None, "A", 1], [None, None, 2]], ["B3:B4"])
    assert read(offset, header=2)[0].arm.tolist() == ["A", "A"]


@in_both
def test_names_in_two_rows_and_notes_at_the_side(save):
    table = read(save("id,Entry,,Exit,\n,age,year,age,year\n1,60,1990,65,1995\n2,62,1991,71,2000"))[
        0
    ]
    assert list(table) == ["id", "Entry age", "Entry year", "Exit age", "Exit year"]
    assert cells(read(save(",Age,,\n" + NAMED))[0][list(TABLE)]) == TABLE
    assert cells(read(save(CSV.replace("65,1", "65,1,,1=dead")))[0]) == TABLE


@pytest.mark.parametrize("folder", ["xl/", "", "XL/", "book/"])
def test_a_workbook_of_five_parts(folder):
    rows = '<row><c t="inlineStr"><is><t>t</t></is></c></row><row><c><v>60</v></c></row>'
    assert cells(read(bare_xlsx(rows, folder))[0]) == {"t": [60]}


def test_percentages_and_compact_dates():
    table, notes = read("ef;born;id\n55%;19310314;20200101\n7,1 %;;20200102\n")
    assert cells(table) == {
        "ef": [0.55, 0.071],
        "born": [pd.Timestamp("1931-03-14"), None],
        "id": [20200101, 20200102],
    }
    assert "50% is 0.5" in notes
    assert "like 19310314" in notes
    assert "also '60'" in read("ef,x\n55%,1\n45%,1\n60,1\n")[1]


@in_both
def test_the_user_can_overrule_a_type(save):
    data = save("a,b,c,d\n19310314,x7,43831,1.5\n19400704,8,43832,2")
    table, notes = read(data, types={"a": "number", "b": "number", "c": "date", "d": "text"})
    assert cells(table) == {
        "a": [19310314, 19400704],
        "b": [None, 8],
        "c": [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-01-02")],
        "d": ["1.5", "2"],
    }
    assert "'x7'. Those were read as missing" in notes
    with pytest.raises(ts.DataError, match="cannot be read as dates"):
        read(data, types={"b": "date"})
    with pytest.raises(ts.DataError, match="no column 'e'"):
        read(data, types={"e": "date"})


def test_a_sheet_may_mix_typed_cells_with_text():
    rows = [["d", "x", "b"], [date(2020, 1, 31), 1.5, True], ["25/03/2020", "2,5", False]]
    assert cells(read(xlsx([*rows, ["n/a", "-", None]]))[0]) == {
        "d": [pd.Timestamp("2020-01-31"), pd.Timestamp("2020-03-25"), None],
        "x": [1.5, 2.5, None],
        "b": [True, False, None],
    }


def test_a_rare_cell_far_down_is_not_missed_by_the_fast_parser():
    rows = ["12;5;7;0,5;1"] * 30_000
    rows[20_001] = "007;1.234;about 3;0,5;12345678901234567891"
    table, notes = read("\n".join(["code;n;x;y;long", *rows]))
    assert table.iloc[20_001].tolist() == ["007", 1234, "about 3", 0.5, "12345678901234567891"]
    assert "about 3" in notes


def test_midnight_in_one_place_stays_midnight():
    table, notes = read("d,x\n2020-01-01T00:00:00+11:00,1\n2020-07-01 00:00+10,2\n")
    assert (table.d.dt.strftime("%F %H").tolist(), notes) == (
        ["2020-01-01 00", "2020-07-01 00"],
        "",
    )
    table, notes = read("d,x\n2020-01-01T00:00:00+11:00,1\n2020-07-01T00:00Z,2\n")
    assert (table.d.dt.hour.tolist(), "UTC" in notes) == ([13, 0], True)


@pytest.mark.parametrize(
    "options",
    [{"header": 0}, {"header": True}, {"skip_rows": 2}, {"types": {"a": float}}, {"encoding": "x"}],
)
def test_bad_options_say_what_is_wanted(options):
    with pytest.raises(ValueError, match=r"must|Try"):
        read(CSV, **options)


@pytest.mark.parametrize(("above", "below"), [(",-,-\n", ""), ("", "```\n")])
def test_dashes_for_units_and_a_code_fence_are_not_subjects(above, below):
    text = f"id,entry,exit\n{above}P1,60,65\nP2,62,71\nP3,70,74\n{below}"
    with pytest.warns(ts.TruncstatsWarning, match="Left out as"):
        assert ts.read_table(text.encode())["exit"].tolist() == [65, 71, 74]
