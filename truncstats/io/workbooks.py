"""A sheet of a workbook as a grid."""

import io
from importlib import import_module
from typing import Any

from truncstats.io.containers import ZIP
from truncstats.io.extents import CHEAP_AREA, Extent, check_extents, measured
from truncstats.io.grid import Grid
from truncstats.io.reading import Reading, check_cells


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, b"\xd0\xcf\x11\xe0"))


def _fill_merged(rows: list[list[Any]], sheet: Any) -> None:
    """A cell merged downwards holds for each of its rows."""
    first_row, first_column = sheet.start
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        top, bottom, left = top - first_row, bottom - first_row, left - first_column
        if 0 <= top < len(rows) and 0 <= left < sheet.width:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def read_sheet(data: bytes, reading: Reading) -> Grid:
    extents, calamine = measured(data), import_module("python_calamine")
    workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def has_rows(name: str) -> bool:
        is_large = extents.get(name, Extent()).area > CHEAP_AREA
        return is_large or workbook.get_sheet_by_name(name).height > 1

    with_cells = calamine.SheetTypeEnum.WorkSheet  # and not a chart
    names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == with_cells]
    if len(names) > 1:
        names = [reading.sheet] if reading.sheet in names else list(filter(has_rows, names))
    name = reading.pick(names, "sheet")
    check_extents({name: extents.get(name, Extent())})
    sheet = workbook.get_sheet_by_name(name)
    workbook.close()
    check_cells(sheet.height, sheet.width)
    if not sheet.height:
        return Grid([], [], 0)
    rows = sheet.to_python()
    _fill_merged(rows, sheet)
    used = [k for k, row in enumerate(rows) if any(c != "" and str(c).strip() for c in row)]
    return Grid([rows[k] for k in used], [k + sheet.start[0] + 1 for k in used], sheet.width)
