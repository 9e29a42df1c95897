"""Reading with the notes at hand, and saving as other programs do."""

import io
import struct
import zipfile
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import openpyxl
import pandas as pd

import truncstats as ts
from truncstats.errors import muted

FILES = Path(__file__).parents[1] / "data" / "files"


def read(data, **options):
    """The table, and its notes as one text."""
    with muted() as notes:
        table = ts.read_table(data.encode() if isinstance(data, str) else data, **options)
    return table, " ".join(notes)


def cells(table):
    return {name: [None if pd.isna(c) else c for c in column] for name, column in table.items()}


def archive(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, contents in parts.items():
            file.writestr(name, contents)
    return buffer.getvalue()


def xlsx(rows, merged=(), **more_cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for block in merged:
        book.active.merge_cells(block)
    for place, value in more_cells.items():
        book.active[place] = value
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def bare_xlsx(rows_xml, folder="xl/"):
    """The five parts that a workbook cannot do without."""
    site = "http://schemas.openxmlformats.org"
    main, kinds = f"{site}/spreadsheetml/2006/main", f"{site}/officeDocument/2006/relationships"

    def link(kind, target):
        return (
            f'<Relationships xmlns="{site}/package/2006/relationships">'
            f'<Relationship Id="r1" Type="{kinds}/{kind}" Target="{target}"/></Relationships>'
        )

    return archive(
        {
            "[Content_Types].xml": f'<Types xmlns="{site}/package/2006/content-types"/>',
            "_rels/.rels": link("officeDocument", f"{folder}workbook.xml"),
            f"{folder}workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{kinds}"><sheets>'
            '<sheet name="a" sheetId="1" r:id="r1"/></sheets></workbook>',
            f"{folder}_rels/workbook.xml.rels": link("worksheet", "worksheets/sheet1.xml"),
            f"{folder}worksheets/sheet1.xml": f'<worksheet xmlns="{main}">'
            f"<sheetData>{rows_xml}</sheetData></worksheet>",
        }
    )


def ods(rows, more=""):
    def cell(value):
        if pd.isna(value):
            return "<table:table-cell/>"
        if isinstance(value, str):
            return (
                '<table:table-cell office:value-type="string">'
                f"<text:p>{value}</text:p></table:table-cell>"
            )
        if isinstance(value, pd.Timestamp):
            return f'<table:table-cell office:value-type="date" office:date-value="{value:%F}"/>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def _compound(stream):
    """An OLE file of 4,096-byte sectors: the table of sectors, a directory, and one stream."""
    stream = stream.ljust(-(-len(stream) // 4096) * 4096, b"\0")
    size, free, end = len(stream) // 4096, 2**32 - 1, 2**32 - 2
    tables = (size + 1) // 1023 + 1
    chain = [*[end - 1] * tables, end, *range(tables + 2, tables + 1 + size), end]

    def entry(name, kind, child, start, length):
        spelt = f"{name}\0".encode("utf-16le")
        fields = (spelt, len(spelt), kind, 1, free, free, child, start, length)
        return struct.pack("<64sHBB3I36xIQ", *fields)

    head = struct.pack(
        "<16x5H6x9I", 62, 4, 65534, 12, 6, 1, tables, tables, 0, 4096, end, 0, end, 0
    )
    head += struct.pack("<109I", *range(tables), *[free] * (109 - tables))
    entries = entry("Root Entry", 5, 1, end, 0) + entry(
        "Workbook", 2, free, tables + 1, len(stream)
    )
    return b"".join(
        [
            (bytes.fromhex("d0cf11e0a1b11ae1") + head).ljust(4096, b"\0"),
            struct.pack(f"<{len(chain)}I", *chain).ljust(4096 * tables, b"\xff"),
            entries.ljust(4096, b"\0"),
            stream,
        ]
    )


def xls(cells, sheets=1):
    """From (row, column, number), counted from 0; the sheets are alike, and named a, b, ..."""

    def record(kind, form="", *values):
        return struct.pack(f"<HH{form}", kind, struct.calcsize(f"<{form}"), *values)

    sheet = b"".join(record(0x203, "3Hd", row, column, 0, value) for row, column, value in cells)
    sheet = record(0x809, "2H12x", 0x600, 0x10) + sheet + record(0xA)
    first = 20 + 13 * sheets + 4
    names = [
        record(0x85, "I4Bc", first + k * len(sheet), 0, 0, 1, 0, bytes([97 + k]))
        for k in range(sheets)
    ]
    book = b"".join([record(0x809, "2H12x", 0x600, 5), *names, record(0xA)])
    return _compound(book + sheet * sheets)


def xlsb(cells):
    """From (row, column, number), in the order of the rows."""

    def record(kind, contents=b""):
        head = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*head, len(contents)]) + contents

    def text(letters):
        return struct.pack("<I", len(letters)) + letters.encode("utf-16le")

    rows = [
        record(0, struct.pack("<I13x", row))
        + b"".join(record(5, struct.pack("<I4xd", column, value)) for _, column, value in group)
        for row, group in groupby(cells, itemgetter(0))
    ]
    sheet = [record(129), record(148, bytes(16)), record(145), *rows, record(146), record(130)]
    named = record(156, struct.pack("<2I", 0, 1) + text("r1") + text("a"))
    book = [record(131), record(143), named, record(144), record(157, bytes(26)), record(132)]
    parts = zipfile.ZipFile(io.BytesIO(bare_xlsx("")))
    return archive(
        {
            "_rels/.rels": parts.read("_rels/.rels").replace(b".xml", b".bin"),
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": parts.read("xl/_rels/workbook.xml.rels").replace(
                b".xml", b".bin"
            ),
            "xl/worksheets/sheet1.bin": b"".join(sheet),
        }
    )
