"""Reading with the notes at hand, and saving as other programs do."""

import io
import zipfile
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
