"""A random table with dates, statuses and accents reads back the same, however it is saved."""

import bz2
import csv
import gzip
import lzma
import os

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from tests.io.files import archive, cells, ods, read, xlsx

SEEDS = range(int(os.environ.get("TRUNCSTATS_FILE_SEEDS", 4)))
WORDS = [
    "Zoë Müller",
    "décédé",
    "Total",
    "Max",
    "a, b",
    "c;d",
    'say "no"',
    "N",
    "x|y",
    "#1",
    "José",
]


def random_table(seed):
    generator = np.random.default_rng(seed)
    n = int(generator.choice([3, 8, 40, 150]))
    days = pd.to_timedelta(generator.integers(0, 30_000, n), "D")
    table = pd.DataFrame(
        {
            "ID": [f"P{k:03}" for k in range(n)],
            "NOTE": generator.choice(WORDS, n),
            "BORN": pd.Timestamp("1920-01-01") + days,
            "STATUS": generator.choice(["décédé", "vivant"], n),
            "AGE": generator.uniform(20, 90, n).round(2),
            "SCORE": (generator.normal(size=n) * 10.0 ** generator.integers(-2, 6)).round(4),
            "EVENT": generator.integers(0, 2, n),
        }
    )
    table.loc[0, ["BORN", "AGE"]] = pd.Timestamp("1931-03-25"), 60.25  # these settle the dialect
    for name in ("BORN", "AGE", "SCORE"):
        table[name] = table[name].mask((generator.random(n) < 0.15) & (table.index > 0))
    return table[generator.permutation(table.columns)]


def text(encoding="utf-8", pack=bytes, above="", **options):
    options = {"index": False} | options
    return lambda table, _: pack((above + table.to_csv(**options)).encode(encoding))


def by_path(write, **options):
    def save(table, path):
        write(table, path, **options)
        return path

    return save


def rows_of(table):
    return [list(table), *zip(*cells(table).values(), strict=True)]


def aligned(table, _):
    shown = [
        ["" if c is None else str(c).removesuffix(" 00:00:00") for c in r] for r in rows_of(table)
    ]
    return "\n".join("".join(f"{cell:<16}" for cell in row) for row in shown)


def to_r(table, path, **options):
    """rdata writes no dates, so they go as numbers like 19310325."""
    days = table.BORN.dt.strftime("%Y%m%d").astype(float)
    texts = dict.fromkeys(["ID", "NOTE", "STATUS"], object)
    plain = table.assign(BORN=days).astype(texts)
    rdata.write_rds(path, plain.set_axis(plain.columns.astype(object), axis=1), **options)


WAYS = {
    "csv": text(),
    "excel utf-8": text("utf-8-sig", lineterminator="\r\n"),
    "excel unicode": text("utf-16", sep="\t", date_format="%m/%d/%Y"),
    "german": text("cp1252", sep=";", decimal=",", date_format="%d.%m.%Y"),
    "french": text("cp1252", sep=";", decimal=",", date_format="%d/%m/%Y %H:%M"),
    "old mac": text("mac_roman", lineterminator="\r", date_format="%d-%b-%Y"),
    "all quoted": text(quoting=csv.QUOTE_ALL, decimal=",", date_format="%B %d, %Y"),
    "pipes": text(sep="|", na_rep="NULL", date_format="%Y-%m-%dT%H:%M:%S"),
    "spaces": text(sep=" ", na_rep=".", date_format="%d%b%Y"),
    "title": text(above="Cohort, as of 2020\n\n", na_rep="NA", date_format="%Y%m%d"),
    "row labels": text(index=True),
    "aligned": aligned,
    "gzip": text(pack=gzip.compress),
    "bzip2": text(pack=bz2.compress),
    "xz": text(pack=lzma.compress),
    "zip": text(pack=lambda data: archive({"a.csv.gz": gzip.compress(data)})),
    "xlsx": lambda table, _: xlsx(rows_of(table)),
    "xlsx with a title": lambda table, _: xlsx([["Cohort"], [], *rows_of(table)], ["A1:D1"]),
    "xlsx of text": lambda table, _: xlsx(csv.reader(table.to_csv(index=False).splitlines())),
    "ods": lambda table, _: ods(rows_of(table)),
    "parquet": by_path(pd.DataFrame.to_parquet),
    "stata 114": by_path(pd.DataFrame.to_stata, version=114, convert_dates={"BORN": "td"}),
    "stata 118": by_path(pd.DataFrame.to_stata, version=118),
    "sav": by_path(pyreadstat.write_sav),
    "zsav": by_path(pyreadstat.write_sav, compress=True),
    "xport": by_path(pyreadstat.write_xport),
    "rds": by_path(to_r),
    "ascii rds": by_path(to_r, file_format="ascii", compression=None),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("way", WAYS)
def test_a_random_table_reads_back_the_same(way, seed, tmp_path):
    table = random_table(seed)
    found = read(WAYS[way](table, tmp_path / "table"))[0]
    assert cells(found.drop(columns=["column 1", "index"], errors="ignore")) == cells(table)


def test_spss_portable_files_which_hold_only_ascii(tmp_path):
    table = random_table(0)[["ID", "BORN", "AGE", "EVENT"]]
    pyreadstat.write_por(table, path := tmp_path / "table")
    pd.testing.assert_frame_equal(read(path)[0], table, check_dtype=False)


def test_every_digit_of_a_float_is_kept():
    table = pd.DataFrame(np.random.default_rng(0).lognormal(0, 20, (500, 2)), columns=["a", "b"])
    assert cells(read(table.to_csv(index=False))[0]) == cells(table)
