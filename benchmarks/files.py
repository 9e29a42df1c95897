"""Time read_table against pandas. Under a 2 GB cap, time its refusal of files past the limits, and
its reading of the largest workbooks within them."""

import gzip
import io
import lzma
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

import truncstats as ts
from tests.io import files

_ROWS, _CAP, _PATIENCE = 250_000, 2 * 2**30, 10
_CAPPED = f"""
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, ({_CAP}, {_CAP}))
import truncstats as ts
started = time.process_time()
try:
    ts.read_table(sys.argv[1], **({{"header": False}} if sys.argv[2] == "read" else {{}}))
    outcome = "read"
except ts.DataError as error:
    assert "limit" in str(error), error
    outcome = "refused"
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(outcome, time.process_time() - started, int(peak.split()[1]) / 1024)
"""


def _seconds(work: Callable[[], Any]) -> float:
    def once() -> float:
        started = time.process_time()
        work()
        return time.process_time() - started

    return min(once() for _ in range(3))


def _cohort(generator: np.random.Generator, rows: int) -> pd.DataFrame:
    born = pd.Timestamp("1920-01-01") + pd.to_timedelta(generator.integers(0, 15_000, rows), "D")
    entry = born + pd.to_timedelta(generator.integers(15_000, 20_000, rows), "D")
    return pd.DataFrame(
        {
            "id": [f"P{k}" for k in range(rows)],
            "born": born,
            "entry": entry,
            "exit": entry + pd.to_timedelta(generator.integers(1, 5000, rows), "D"),
            "status": generator.choice(["décédé", "vivant"], rows),
            "sex": generator.choice(["F", "M"], rows),
            "bmi": generator.normal(25, 4, rows).round(1),
            "visits": generator.integers(0, 20, rows),
        }
    )


def _speed() -> bool:
    generator = np.random.default_rng(0)
    floats = pd.DataFrame(generator.normal(50, 10, (_ROWS, 8))).add_prefix("x")
    cohort, dated = _cohort(generator, _ROWS), {"parse_dates": ["born", "entry", "exit"]}
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
    wide = pd.DataFrame(generator.normal(size=(200, 2000))).add_prefix("x")
    mixed = pd.concat([_cohort(generator, 200).add_suffix(f" {k}") for k in range(250)], axis=1)
    cases: dict[str, tuple[pd.DataFrame, dict[str, Any], dict[str, Any]]] = {
        "250,000 rows of 8 floats": (floats, {}, {}),
        "the same, to 2 decimals": (floats.round(2), {}, {}),
        "250,000 rows with dates and text": (cohort, {}, dated),
        "the same, all quoted": (cohort, {"quoting": 1}, dated),
        "the same, as a German spreadsheet saves it": (cohort, german, dated | german),
        "200 rows of 2,000 floats": (wide, {}, {}),
        "200 rows of 2,000 dates, texts and numbers": (mixed, {}, {}),
    }
    for name, (table, saving, reading) in cases.items():
        data = table.to_csv(index=False, **saving).encode()
        ours = _seconds(partial(ts.read_table, data))
        theirs = _seconds(lambda: pd.read_csv(io.BytesIO(data), **reading))  # noqa: B023
        fast = ours <= (5 * theirs if len(table) == _ROWS else 2)
        times = f"{ours:5.2f} s, pandas {theirs:4.2f} s, ratio {ours / theirs:4.1f}"
        print(f"{name:44} {times}{'' if fast else '  MISSED'}")
    return True  # A time that misses its aim is reported. Only a limit that fails is an error.


def _repeated_sav(path: Path) -> bytes:
    """A million copies of a row of 56 small numbers, which take one byte each."""
    pyreadstat.write_sav(pd.DataFrame(np.ones((1, 56))).add_prefix("x"), path, row_compress=True)
    one = path.read_bytes()
    return one[:80] + struct.pack("<i", 10**6) + one[84 : one.index(b"e" * 56)] + b"e" * 56_000_000


def _past_the_limits(path: Path) -> Iterator[tuple[str, bytes]]:
    row, zeros = b"1," * 50 + b"1\n", bytes(201 * 2**20)
    yield "CSV of 201 MB", row * (len(zeros) // len(row) + 1)
    yield "CSV of 102 million cells", "😀".encode() + row * 2_000_000
    yield "UTF-16 text of 51 million cells", (row * 10**6).decode().encode("utf-16")
    yield "spaced text of 51 million cells", row.replace(b",", b" ") * 10**6
    yield "one line of 90 million cells", b"1," * 90_000_000
    yield "a late line of 20 million cells", b"a,b\n" + b"1,2\n" * 10**5 + b"1," * 20_000_000
    yield "gzip", gzip.compress(zeros, 1)
    yield "xz", lzma.compress(zeros, preset=0)
    yield "zip", files.archive({"a.csv": zeros})
    yield "xlsx that unpacks to 210 MB", files.bare_xlsx("<row><c><v>1</v></c></row>" * 8_500_000)
    rows = [["a", "b"], [1, 2]]
    yield "xlsx with a cell at BZ1048576", files.xlsx(rows, BZ1048576=1)
    yield "xlsx with a cell at XFD1048576", files.xlsx(rows, XFD1048576=1)
    repeated = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value="1" '
        'table:number-columns-repeated="51" office:value-type="float"/></table:table-row>'
    )
    yield "ods of 51 million cells", files.ods(rows, repeated)
    table = pd.DataFrame(np.ones((10**6, 51), "int8")).add_prefix("x")
    yield "Parquet of 51 million cells", table.to_parquet()
    table.to_stata(path, write_index=False)
    yield "Stata of 51 million cells", path.read_bytes()
    yield "SPSS of 56 million cells", _repeated_sav(path)
    pyreadstat.write_xport(pd.DataFrame({f"x{k}": ["a"] for k in range(80)}), path)
    yield "SAS transport of 56 million cells", path.read_bytes() + b"a" * 56_000_000
    yield "R of a billion cells", (files.FILES / "r_huge.rds").read_bytes()


def _workbooks(rows: int, columns: int, filled: int) -> Iterator[tuple[str, bytes]]:
    """The first row is full, and each of the others has ``filled`` cells."""

    def cells() -> Iterator[tuple[int, int, float]]:
        return ((r, c, r + 0.5) for r in range(rows) for c in range(filled if r else columns))

    name = f"{rows:,} by {columns}, {filled / columns:.0%} filled"
    xml = (f"<row>{f'<c><v>{r}.5</v></c>' * (filled if r else columns)}</row>" for r in range(rows))
    yield f"xlsx, {name}", files.bare_xlsx("".join(xml))
    yield f"xlsb, {name}", files.xlsb(cells())
    if rows <= 2**16:
        yield f"xls, {name}", files.xls(cells())
    row = (
        '<table:table-row><table:table-cell office:value="{}.5" office:value-type="float" '
        'table:number-columns-repeated="{}"/></table:table-row>'
    )
    xml = (row.format(r, filled if r else columns) for r in range(rows))
    yield f"ods, {name}", files.ods([], "".join(xml))


def _workbooks_past_the_limits(_: Path) -> Iterator[tuple[str, bytes]]:
    corner = [(0, 0, 1.0), (1, 0, 1.0)]
    yield "xls, 4 sheets with a cell at IV65536", files.xls([*corner, (65_535, 255, 1.0)], 4)
    yield "xlsb with a cell at XFD1048576", files.xlsb([*corner, (2**20 - 1, 2**14 - 1, 1.0)])
    yield from _workbooks(65_000, 110, 110)


def _largest_workbooks(_: Path) -> Iterator[tuple[str, bytes]]:
    yield from _workbooks(65_000, 107, 107)
    yield from _workbooks(27_000, 256, 13)
    yield from _workbooks(1_000_000, 7, 7)
    cell = '<c t="str"><v>w{}</v></c>'.format
    xml = (f"<row>{''.join(map(cell, range(k, k + 100)))}</row>" for k in range(0, 6_500_000, 100))
    yield "xlsx of 6.5 million different words", files.bare_xlsx("".join(xml))


def _under_the_cap(cases: Callable[[Path], Iterator[tuple[str, bytes]]], expected: str) -> bool:
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        for name, data in cases(path):
            path.write_bytes(data)
            run = subprocess.run(
                [sys.executable, "-c", _CAPPED, path, expected], capture_output=True, text=True
            )
            if not run.stdout.startswith(expected):
                print(f"{name:44} MISSED: not {expected} {run.stdout} {run.stderr[-200:]}")
                met = False
                continue
            seconds, peak = map(float, run.stdout.split()[1:])
            met &= expected == "read" or seconds < _PATIENCE
            print(f"{name:44} {expected} in {seconds:4.1f} s, peak {peak:5,.0f} MB", flush=True)
    return met


if __name__ == "__main__":
    parts: dict[str, Callable[[], bool]] = {
        "speed": _speed,
        "limits": partial(_under_the_cap, _past_the_limits, "refused"),
        "workbooks": partial(_under_the_cap, _workbooks_past_the_limits, "refused"),
        "largest": partial(_under_the_cap, _largest_workbooks, "read"),
    }
    met = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(met))
