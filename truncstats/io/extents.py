"""Measuring a workbook's sheets before they are loaded. calamine allocates every cell of the
rectangle around a sheet's contents, and ends the process if it cannot."""

import io
import re
import zipfile
from collections.abc import Iterator
from importlib import import_module
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from truncstats.arrays import Ints
from truncstats.errors import DataError
from truncstats.io.containers import ZIP
from truncstats.kernels.jit import kernel

CHEAP_AREA = 5_000_000
MAX_AREA = 7_000_000  # cells, filled or not
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")
_ANY_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_ROW = re.compile(rb"""<(?:\w+:)?row(?:\s[^>]*?\br=["'](\d+))?""")


class Extent(NamedTuple):
    rows: int = 0
    columns: int = 0
    filled: int = 0

    @property
    def area(self) -> int:
        return self.rows * self.columns


def check_extents(sheets: dict[str, Extent]) -> None:
    """Of the sheets that will be in memory together."""
    for name, sheet in sheets.items():
        if sheet.area > max(CHEAP_AREA, 20 * sheet.filled):
            raise DataError(
                f"Sheet {name!r} has only {sheet.filled:,} filled cells, but they reach to row "
                f"{sheet.rows:,} and column {sheet.columns:,}, past the limit for so empty a "
                "sheet. Delete the stray cells (Ctrl+End finds the last), or copy the table to a "
                "new file."
            )
    if sum(sheet.area for sheet in sheets.values()) > MAX_AREA:
        raise DataError(
            f"The workbook is past the limit of {MAX_AREA:,} cells, counting the empty ones "
            "among them. Save the table as CSV, which may be larger."
        )


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Each ends where a row does, so that no cell is cut."""
    with archive.open(part) as file:
        rest = b""
        while piece := file.read(2**22):
            whole, end, rest = (rest + piece).rpartition(b"row>")
            yield whole + end
        yield rest


def _xlsx_extent(archive: zipfile.ZipFile, part: str) -> Extent:
    rows = columns = filled = 0
    for piece in _pieces(archive, part):
        if cells := _FILLED_CELL.findall(piece):
            letters, numbers = zip(*cells, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name))
            columns = max(columns, sum((c - 64) * 26**k for k, c in enumerate(last[::-1])))
            rows, filled = max(rows, *map(int, set(numbers))), filled + len(cells)
        elif b"v>" in piece or b"is>" in piece:  # some programs give the cells no places
            parts = _ROW.split(piece)
            for number, row in zip(parts[1::2], parts[2::2], strict=True):
                size = len(_ANY_CELL.findall(row))
                rows, columns = int(number or rows + 1), max(columns, size)
                filled += size
        if Extent(rows, columns, filled).area > MAX_AREA:
            break
    return Extent(rows, columns, filled)


@kernel
def _integer(data: Any, at: int, size: int) -> int:
    value = np.int64(0)
    for k in range(min(size, data.size - at)):
        value |= np.int64(data[at + k]) << (8 * k)
    return int(value)


@kernel
def _xlsb_extent(data: Any) -> tuple[int, int, int]:
    """A record is its type and its length, each in groups of seven bits, and then its contents."""
    at = row = rows = columns = filled = 0
    head = np.zeros(2, np.int64)
    while at < data.size:
        for field in range(2):
            head[field] = shift = 0
            while at < data.size and shift < 28:
                head[field] |= np.int64(data[at] & 127) << shift
                at, shift = at + 1, shift + 7
                if data[at - 1] < 128:
                    break
        if head[0] == 0:  # a row begins
            row = _integer(data, at, 4) + 1
        elif 2 <= head[0] <= 11:  # a cell with a value
            rows, columns = max(rows, row), max(columns, _integer(data, at, 4) + 1)
            filled += 1
        at += head[1]
    return rows, columns, filled


@kernel
def _xls_records(data: Any) -> tuple[list[int], list[Ints]]:
    """Where each sheet is named, and for each part of the stream its start and its extent."""
    named, parts = [0][:0], [np.zeros(4, np.intp)]
    at = depth = 0
    while at + 4 <= data.size:
        kind, size = _integer(data, at, 2), _integer(data, at + 2, 2)
        if kind == 0x002F:  # all that follows is encrypted, which calamine will say
            break
        if kind == 0x0809 and not depth:  # a chart inside a sheet has a beginning of its own
            parts.append(np.array([at, 0, 0, 0], np.intp))
        depth = max(depth + (kind == 0x0809) - (kind == 0x000A), 0)
        if kind == 0x0085:
            named.append(at)
        elif kind in (0x0006, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E):
            cells = (size - 6) // 6 if kind == 0x00BD else 1  # a run of numbers, or one value
            part = parts[-1]
            part[1] = max(part[1], _integer(data, at + 4, 2) + 1)
            part[2] = max(part[2], _integer(data, at + 6, 2) + cells)
            part[3] += cells
        at += 4 + size
    return named, parts


def _xls_extents(data: bytes) -> dict[str, Extent]:
    file = import_module("olefile").OleFileIO(io.BytesIO(data))
    if not (streams := list(filter(file.exists, ["Workbook", "Book"]))):
        return {}
    stream = file.openstream(streams[0]).read()
    named, parts = _xls_records(letters := np.frombuffer(stream, np.uint8))
    names = {}
    for at in named:
        size, is_wide = stream[at + 10 : at + 12]
        start = at + (12 if is_wide < 2 else 11)  # before Excel 97 a name had no such flag
        name = stream[start : start + size * (2 if is_wide == 1 else 1)]
        names[_integer(letters, at + 4, 4)] = name.decode("utf-16le" if is_wide == 1 else "latin-1")
    return {names.get(part[0], str(part[0])): Extent(*part[1:].tolist()) for part in parts}


def _xlsx_extents(archive: zipfile.ZipFile) -> dict[str, Extent]:
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    book = next((name for name in parts if re.search(r"(^|/)workbook\d*\.(xml|bin)$", name)), None)
    if book is None:
        return {}
    folder, slash, file = book.rpartition("/")
    links = ElementTree.fromstring(archive.read(parts[f"{folder}{slash}_rels/{file}.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    contents, extents = archive.read(parts[book]), {}
    for name, link in (_xlsb_sheets if book.endswith("bin") else _xlsx_sheets)(contents):
        target = targets.get(link, "")
        if not (part := parts.get(folder + slash + target) or parts.get(target.lstrip("/"))):
            continue
        if book.endswith("bin"):
            extents[name] = Extent(*_xlsb_extent(np.frombuffer(archive.read(part), np.uint8)))
        else:
            extents[name] = _xlsx_extent(archive, part)
    return extents


def _xlsx_sheets(book: bytes) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and that of the link to its cells."""
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        yield sheet.attrib["name"], next((v for k, v in sheet.items() if k.endswith("}id")), "")


def _xlsb_sheets(book: bytes) -> Iterator[tuple[str, str]]:
    # Record 156 and its length; the sheet's state and number; and two texts, each after its size.
    for record in re.finditer(rb"(?s)\x9c\x01[\x80-\xff]?.[\0-\2]\0{3}.{4}(.)\0{3}", book):
        end = record.end() + 2 * record[1][0]
        name, link = (
            book[end + 4 : end + 4 + 2 * sum(book[end : end + 1])],
            book[record.end() : end],
        )
        yield name.decode("utf-16le", "replace"), link.decode("utf-16le", "replace")


def _ods_extents(archive: zipfile.ZipFile) -> dict[str, Extent]:
    """One element can stand for a million cells."""
    extents, name = {"": Extent()}, ""
    row = column = height = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal name, row, column, height
        if tag == "table:table":
            name, row = attributes.get("table:name", ""), 0
            extents[name] = Extent()
        elif tag == "table:table-row":
            height = int(attributes.get("table:number-rows-repeated", 1))
            row, column = row + height, 0
        elif tag.endswith("table-cell"):
            width = int(attributes.get("table:number-columns-repeated", 1))
            column += width
            if "office:value-type" in attributes:
                _, columns, filled = extents[name]
                extents[name] = Extent(row, max(columns, column), filled + width * height)

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    parser.ParseFile(archive.open("content.xml"))
    return extents


def measured(data: bytes) -> dict[str, Extent]:
    """By sheet. The formats whose sheets are all loaded at once are checked here and now."""
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(ZIP) else None
    if archive and "content.xml" not in archive.namelist():
        return _xlsx_extents(archive)
    check_extents(extents := _ods_extents(archive) if archive else _xls_extents(data))
    return extents
