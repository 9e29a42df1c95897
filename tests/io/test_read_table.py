import bz2
import gzip
import io
import sys
import time
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from pandas.testing import assert_frame_equal

import truncstats as ts
from truncstats.errors import muted
from truncstats.io import roles
from truncstats.io.export import to_csv

CLEAN = pd.DataFrame(
    {
        "name": ["Zoë Müller", "José", "Smith, Ann"],
        "born": pd.to_datetime(["1931-03-25", "1935-12-01", "1940-07-04"]),
        "income": [12500.5, np.nan, 980.25],
        "visits": [1, 2, 3],
    }
)
CSV = CLEAN.to_csv(index=False)
GERMAN = (
    "name;born;income;visits\nZoë Müller;25.03.1931;12.500,5;1\n"
    "José;1.12.1935;;2\nSmith, Ann;04.07.1940;980,25;3\n"
)


def read(data, **options):
    with muted():
        return ts.read_table(
            io.BytesIO(data.encode() if isinstance(data, str) else data), **options
        )


def assert_clean(frame):
    assert_frame_equal(frame.astype({"born": "datetime64[us]"}), CLEAN, check_dtype=False)
    assert frame.income.dtype == float


def zipped(name, data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


def with_dates(*dates):
    return (
        CSV.replace("1931-03-25", dates[0])
        .replace("1935-12-01", dates[1])
        .replace("1940-07-04", dates[2])
    )


SAVED = {
    "clean": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CLEAN.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CSV.replace("\n", "\r").encode("mac_roman"),
    "declared separator": "sep=;\n" + GERMAN,
    "title": "Cohort, as of 2020\n\n" + CSV + "\nSource: the registry\n",
    "title and semicolons": "Kohorte, Stand 2020;;;\n" + GERMAN,
    "empty rows and columns": "".join(f",{line},\n,,,,,\n" for line in CSV.splitlines()),
    "padded": CSV.replace("name,born", " name , born\xa0").replace(",1\n", ", 1 \n"),
    "thousands": CSV.replace("12500.5", '"12,500.5"'),
    "spaced thousands": GERMAN.replace("12.500", "12\u202f500"),
    "total": CSV + "Total,,13480.75,6\n",
    **{
        f"missing as {word}": CSV.replace(",,2", f",{word},2")
        for word in ["NA", "n/a", ".", "#N/A", "-"]
    },
    "day first": with_dates("25/03/1931", "01/12/1935", "04/07/1940"),
    "month first": with_dates("3/25/1931", "12/1/1935 12:00 AM", "7/4/1940"),
    "month names": with_dates("25 March 1931", '"Dec 1, 1935"', "04JUL1940"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "zip": zipped("cohort.csv", CSV),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(how):
    assert_clean(read(SAVED[how]))


@pytest.mark.parametrize(
    "write",
    [
        lambda path: CLEAN.to_excel(path, index=False, startrow=2, startcol=1, engine="openpyxl"),
        CLEAN.to_parquet,
        lambda path: CLEAN.to_stata(
            path, write_index=False, version=118, convert_dates={"born": "td"}
        ),
        lambda path: pyreadstat.write_sav(CLEAN, path),
        lambda path: pyreadstat.write_xport(CLEAN, path),
    ],
)
def test_formats_are_told_by_their_contents(write, tmp_path):
    write(path := tmp_path / "table.xlsx")
    assert_clean(ts.read_table(path))


def test_r_data_and_a_missing_extra(tmp_path, monkeypatch):
    frame = CLEAN[["income", "visits"]]
    rdata.write_rda(path := tmp_path / "a.rda", {"first": frame.head(1), "second": frame})
    with pytest.raises(ts.AmbiguousTable, match="sheet='first' or sheet='second'"):
        ts.read_table(path)
    assert_frame_equal(ts.read_table(path, sheet="second"), frame, check_dtype=False)
    pyreadstat.write_sav(frame, path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ts.DataError, match="pip install pyreadstat"):
        ts.read_table(path)


@pytest.mark.parametrize(
    ("text", "option", "answers"),
    [
        (
            "d,x\n03/04/2020,1\n",
            "dayfirst",
            {True: pd.Timestamp("2020-04-03"), False: pd.Timestamp("2020-03-04")},
        ),
        ("d;x\n1.234;1\n", "decimal", {".": 1.234, ",": 1234}),
        ('d,x\n"1,234",1\n', "decimal", {",": 1.234, ".": 1234}),
        (
            "d,x\n25/03/31,1\n",
            "last_year",
            {1999: pd.Timestamp("1931-03-25"), 2099: pd.Timestamp("2031-03-25")},
        ),
    ],
)
def test_what_is_ambiguous_gets_a_question(text, option, answers):
    with pytest.raises(ts.AmbiguousTable, match=f"column 'd'.*{option}="):
        read(text)
    assert {answer: read(text, **{option: answer}).d[0] for answer in answers} == answers


def test_another_column_can_settle_the_question():
    assert read("a;b;c;d\n03/04/2020;25/04/2020;1.234;0,5\n").iloc[0].tolist()[::2] == [
        pd.Timestamp("2020-04-03"),
        1234,
    ]


def test_text_stays_text_and_only_capitals_are_merged():
    frame = read("id,smoking,gene,sex\n007,None,Aa,Male\n012,Some,AA,male\n100,None,aa,male\n")
    assert frame.to_dict("list") == {
        "id": ["007", "012", "100"],
        "smoking": ["None", "Some", "None"],
        "gene": ["Aa", "AA", "aa"],
        "sex": ["male"] * 3,
    }


@pytest.mark.parametrize(
    ("word", "page"),
    [("Иванов Сергей", "cp1251"), ("Łukasz Wałęsa", "cp1250"), ("décédé", "cp1252")],
)
def test_code_pages(word, page):
    with pytest.warns(ts.TruncstatsWarning, match="encoding="):
        assert ts.read_table(f"name;x\n{word};1\n".encode(page)).name[0] == word


def test_a_stray_word_among_numbers_is_kept_and_pointed_at():
    with pytest.warns(ts.TruncstatsWarning, match="also 'about 3'"):
        frame = ts.read_table(b"t;x\n1,5;1\n2,5;2\nabout 3;3\n")
    with pytest.raises(ts.DataError, match="row 2: 'about 3'"):
        ts.RightCensored(frame, "t")
    with pytest.raises(ts.DataError, match="mixes numbers with 'about 3'"):
        ts.cox(ts.RightCensored(frame, "x"), "t")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"1,2\n3,4\n", "no row of column names"),
        (b"a,b\n1,2\n3,4,5\n6,7\n", "Line 3 has more cells"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a table"),
        (b"PK\x03\x04broken", "damaged"),
    ],
)
def test_files_that_cannot_be_read_say_why(data, message):
    with pytest.raises(ts.DataError, match=message):
        read(data)


def test_the_limit_is_enforced_quickly_also_when_compressed(tmp_path):
    zeros = bytes(201 * 2**20)
    with open(path := tmp_path / "big.csv", "wb") as file:
        file.truncate(len(zeros))
    for source in [path, gzip.compress(zeros, 1), zipped("a.csv", zeros)]:
        started = time.perf_counter()
        with pytest.raises(ts.DataError, match="limit of 200 MB"):
            ts.read_table(source)
        assert time.perf_counter() - started < 10


@pytest.mark.parametrize(
    ("names", "design", "expected"),
    [
        (
            ["ageentry", "age", "death"],
            ts.LeftTruncated,
            {"entry": "ageentry", "exit": "age", "event": "death"},
        ),
        (["a", "b", "c"], ts.LeftTruncated, {"entry": "a", "exit": "b", "event": "c"}),
        (["INCUBATION", "Limit", "c"], ts.RightTruncated, {"time": "INCUBATION", "limit": "Limit"}),
    ],
)
def test_roles_are_suggested_from_names_and_values(channing, names, design, expected):
    found_design, found = roles.suggest(channing.frame.iloc[:, :3].set_axis(names, axis=1))
    assert (found_design, found) == (design, expected)


def test_follow_up_length_can_stand_in_for_exit(channing):
    frame = channing.frame.eval("time = exit - entry").drop(columns="exit")
    assert roles.suggest(frame)[1] | {"time": 0} == {
        "entry": "entry",
        "exit": "time",
        "length": True,
        "event": "event",
        "time": 0,
    }
    assert_frame_equal(
        ts.LeftTruncated(frame, "entry", event="event", follow_up="time").times, channing.times
    )


def test_exported_text_cannot_run_as_a_formula():
    table = pd.DataFrame(
        {"=a": ["@x", "-1+2"], "b": [-1.5, 2]}, index=pd.Index(["+i", "j"], name="term")
    )
    assert to_csv(table).decode("utf-8-sig") == "term,'=a,b\n'+i,'@x,-1.5\nj,'-1+2,2.0\n"
