"""Unpacking a compressed file in memory, and naming the formats that are not read."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from typing import Any

from truncstats.errors import DataError
from truncstats.io.reading import MAX_BYTES, UNPACKED, check_bytes

ZIP = b"PK\x03\x04"
_DEEPEST = 4
_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SAVE = "Save the table as CSV or .xlsx."
_PANDAS = "Read it with pandas and pass the DataFrame, or save it as CSV."
_FOREIGN = {
    r"\s*<\?xml.{0,600}office:spreadsheet": ("an XML spreadsheet of Excel 2003", _SAVE),
    r"(?i)\s*(<[!?a-z].*)?<(!doctype html|html|table)[\s>]|MIME-Version:": (
        "a web page (HTML), even if its name ends in .xls",
        "Open it in a spreadsheet program, and save it as CSV or .xlsx.",
    ),
    r"\s*<\?xml": ("XML", _SAVE),
    r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[|\s*\[[^\]]*\]\s*$': ("JSON", _PANDAS),
    r"%PDF-": ("a PDF", _SAVE),
    r"\{\\rtf": ("an RTF document", _SAVE),
    r"ID;P(WXL|CALC)": ("in the SYLK format", _SAVE),
    r'TABLE\r?\n0,1\r?\n"': ("in the DIF format", _SAVE),
    r"SQLite format 3": ("an SQLite database", _PANDAS),
    r"ARROW1|FEA1": ("in the Feather (Arrow) format", _PANDAS),
    r"\x89HDF": ("in the HDF5 format", _PANDAS),
    r"\x80[\x02-\x05]": ("a Python pickle", _PANDAS),
    r"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Save it as .sas7bdat, XPORT or CSV."),
    r"(\S+ <-\s*)?structure\(list\(": ("R code", "Save the data frame with saveRDS()."),
    r"(?i)\s*(%[^\n]*\n\s*)*@relation\s": ("in the ARFF format", _SAVE),
    r"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", "Unpack it."),
    r".{257}ustar[\0 ]": ("a tar archive", "Unpack it."),
}


def refuse_foreign(data: bytes) -> None:
    start = data[:4000].removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        start = data[:4000].decode("utf-16", "ignore")
    for mark, (kind, remedy) in _FOREIGN.items():
        if re.match(mark, start, re.DOTALL):
            raise DataError(f"The file is {kind}, which cannot be read. {remedy}")


def _only_member(data: bytes) -> bytes | None:
    """None for a workbook, which is an archive too."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in archive.infolist()), UNPACKED)
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if names & {"word/document.xml", "index/document.iwa"}:
        raise DataError(f"The file is a Word or Numbers document, which cannot be read. {_SAVE}")
    if names & {"[content_types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
        return None
    files = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", name)]
    if len(files) != 1:
        raise DataError(f"The archive holds {len(files)} files. Unpack it, and give the one table.")
    return archive.read(files[0])


def unpack(data: bytes) -> bytes:
    """The contents of a compressed file, stopping as soon as they pass the limit."""
    for _ in range(_DEEPEST):
        if opener := next((o for mark, o in _STREAMS.items() if re.match(mark, data)), None):
            data = opener(io.BytesIO(data)).read(MAX_BYTES + 1)
            check_bytes(len(data), UNPACKED)
        elif data.startswith(ZIP) and (member := _only_member(data)) is not None:
            data = member
        else:
            return data
    raise DataError("The file is an archive within archives. Unpack it, and give the one table.")
