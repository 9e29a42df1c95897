"""A sheet of a workbook as a grid. Sheets are measured first: calamine allocates every cell of
the rectangle around a sheet's contents, and ends the process if it cannot."""

import io
import re
import zipfile
from collections.abc import Iterator
from importlib import import_module
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from truncstats.errors import DataError
from truncstats.io.containers import ZIP
from truncstats.io.grid import Grid
from truncstats.io.reading import MAX_CELLS, Reading, check_cells

_CHEAP_AREA = 5_000_000
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")


class _Extent(NamedTuple):
    rows: int
    columns: int
    filled: int

    def check(self, sheet: str) -> None:
        area = self.rows * self.columns
        if area > max(_CHEAP_AREA, 20 * self.filled):
            raise DataError(
                f"Sheet {sheet!r} has only {self.filled:,} filled cells, but they reach to row "
                f"{self.rows:,} and column {self.columns:,}, past the limit for so empty a sheet. "
                "Delete the stray cells (Ctrl+End finds the last), or copy the table to a new file."
            )
        check_cells(self.rows, self.columns)


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, b"\xd0\xcf\x11\xe0"))


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Each ends where a row does, so that no cell is cut."""
    with archive.open(part) as file:
        rest = b""
        while piece := file.read(2**22):
            whole, end, rest = (rest + piece).rpartition(b"row>")
            yield whole + end
        yield rest


def _xlsx_extent(archive: zipfile.ZipFile, part: str) -> _Extent:
    rows = columns = filled = 0
    for piece in _pieces(archive, part):
        if cells := _FILLED_CELL.findall(piece):
            letters, numbers = zip(*cells, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name))
            columns = max(columns, sum((c - 64) * 26**k for k, c in enumerate(last[::-1])))
            rows, filled = max(rows, *map(int, set(numbers))), filled + len(cells)
        if rows * columns > MAX_CELLS:
            break
    return _Extent(rows, columns, filled)


def _xlsx_extents(archive: zipfile.ZipFile) -> dict[str, _Extent]:
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    book = next((name for name in parts if re.search(r"(^|/)workbook\d*\.xml$", name)), None)
    if book is None:
        return {}
    folder, slash, file = book.rpartition("/")
    links = ElementTree.fromstring(archive.read(parts[f"{folder}{slash}_rels/{file}.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    extents = {}
    for sheet in ElementTree.fromstring(archive.read(parts[book])).iterfind(".//{*}sheet"):
        target = next((targets.get(v, "") for k, v in sheet.items() if k.endswith("}id")), "")
        if part := parts.get(folder + slash + target) or parts.get(target.lstrip("/")):
            extents[sheet.attrib["name"]] = _xlsx_extent(archive, part)
    return extents


def _check_ods(archive: zipfile.ZipFile) -> None:
    """All its sheets are loaded at once, and one element can stand for a million cells."""
    name, extent = "", _Extent(0, 0, 0)
    row = column = height = area = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal name, extent, row, column, height, area
        if tag == "table:table":
            extent.check(name)
            area += extent.rows * extent.columns
            name, extent, row = attributes.get("table:name", ""), _Extent(0, 0, 0), 0
        elif tag == "table:table-row":
            height = int(attributes.get("table:number-rows-repeated", 1))
            row, column = row + height, 0
        elif tag.endswith("table-cell"):
            width = int(attributes.get("table:number-columns-repeated", 1))
            column += width
            if "office:value-type" in attributes:
                extent = _Extent(row, max(extent.columns, column), extent.filled + width * height)

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    parser.ParseFile(archive.open("content.xml"))
    extent.check(name)
    if area + extent.rows * extent.columns > MAX_CELLS:
        raise DataError(f"The sheets pass the limit of {MAX_CELLS:,} cells. Save only one.")


def _extents(data: bytes) -> dict[str, _Extent]:
    if not data.startswith(ZIP):
        return {}  # an .xls sheet ends at 17 million cells
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        _check_ods(archive)
    return _xlsx_extents(archive)


def _fill_merged(rows: list[list[Any]], sheet: Any) -> None:
    """A cell merged downwards holds for each of its rows."""
    first_row, first_column = sheet.start
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        top, bottom, left = top - first_row, bottom - first_row, left - first_column
        if 0 <= top < len(rows) and 0 <= left < sheet.width:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def read_sheet(data: bytes, reading: Reading) -> Grid:
    extents = _extents(data)
    workbook = import_module("python_calamine").CalamineWorkbook.from_filelike(io.BytesIO(data))

    def has_rows(name: str) -> bool:
        if name in extents and extents[name].rows * extents[name].columns > _CHEAP_AREA:
            return True
        return bool(workbook.get_sheet_by_name(name).height > 1)

    names = workbook.sheet_names
    if len(names) > 1:
        names = [reading.sheet] if reading.sheet in names else list(filter(has_rows, names))
    name = reading.pick(names, "sheet")
    if name in extents:
        extents[name].check(name)
    sheet = workbook.get_sheet_by_name(name)
    check_cells(sheet.height, sheet.width)
    if not sheet.height:
        return Grid([], [], 0)
    rows = sheet.to_python()
    _fill_merged(rows, sheet)
    used = [k for k, row in enumerate(rows) if any(c != "" and str(c).strip() for c in row)]
    return Grid([rows[k] for k in used], [k + sheet.start[0] + 1 for k in used], sheet.width)
