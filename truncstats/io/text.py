"""From bytes to text, in an encoding that the file marks or that its letters suggest."""

import codecs
import io
import re
from collections.abc import Collection
from itertools import islice

from truncstats.errors import DataError
from truncstats.io.reading import Reading, name_lines
from truncstats.notes import Note

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = {
    "Western": "cp1252",
    "Central European": "cp1250",
    "Cyrillic": "cp1251",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Japanese": "cp932",
    "Chinese": "gb18030",
    "Old Mac": "mac_roman",
    "DOS": "cp850",
}
_VOWELS = b"\xe0\xe5\xb8\xe8\xee\xf3\xfb\xfd\xfe\xff\xb3"  # in cp1251
_LATIN = ("cp1252", "cp1250", "cp1254", "mac_roman", "cp850")


def _oddness(data: bytes, page: str) -> int:
    """Symbols that touch a letter, and capitals inside a word, are signs of the wrong page."""
    text = data.decode(page, errors="replace")
    touching = re.findall(r"(?<=[A-Za-z])[^\0-\x7f]|[^\0-\x7f](?=[a-z])", text)
    capitals = re.findall(r"(?<=[a-z])[^\0-\x7f]", text)
    return sum(not (c.isalpha() or c in "’–°") for c in touching) + sum(map(str.isupper, capitals))


def _is_cyrillic(word: str) -> bool:
    is_cased = word.istitle() or word.islower()
    vowels = sum(letter.encode("cp1251", "replace") in _VOWELS for letter in word.lower())
    return word.isalpha() and is_cased and (len(word) < 3 or len(word) / 5 <= vowels < len(word))


def _code_page(data: bytes) -> str:
    unusual = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 500))
    unusual = unusual[:200_000]
    runs = re.findall(rb"[\x80-\xff]+", unusual)
    # Latin words have an accent here and there; in other scripts every letter is past ASCII.
    if sum(map(len, runs)) <= 2.5 * len(runs):
        return min(_LATIN, key=lambda page: _oddness(unusual, page))
    # A few words are too few for statistics, but Cyrillic shows in its capitals and vowels.
    words = [run.decode("cp1251", "replace") for run in runs]
    if len(words) < 10 and all(map(_is_cyrillic, words)):
        return "cp1251"
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    best = from_bytes(
        unusual, cp_isolation=[p for p in CODE_PAGES.values() if p not in _LATIN]
    ).best()
    return best.encoding if best else _LATIN[0]


def guess_encoding(data: bytes, reading: Reading) -> str:
    """Guess the encoding of bytes that are not valid UTF-8."""
    text = data.decode(errors="replace")
    is_damaged_utf8 = len(re.findall(r"[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd")
    encoding = "utf-8" if is_damaged_utf8 else _code_page(data)
    reading.notes.append(
        Note(
            "encoding-guessed",
            f"The file does not say its encoding, and was read as {encoding}.",
            "If accented letters look wrong, choose another {encoding}; numbers are not affected.",
        )
    )
    return encoding


def decode_all(words: Collection[bytes], reading: Reading) -> dict[bytes, str]:
    """The texts inside a binary file that does not say its encoding."""
    joined = b"\n".join(sorted(words))
    encoding = reading.encoding or "utf-8"
    try:
        joined.decode(encoding)
    except UnicodeDecodeError as error:
        if reading.encoding:
            raise DataError(f"The file's text is not valid {encoding}. Choose another.") from error
        encoding = guess_encoding(joined, reading)
    return {word: word.decode(encoding, "replace") for word in words}


def decode(data: bytes, reading: Reading) -> str:
    encoding = reading.encoding or next(
        (e for mark, e in _MARKS.items() if data.startswith(mark)), None
    )
    start = data[:2000]
    if encoding is None and abs(start[::2].count(0) - start[1::2].count(0)) > len(start) / 5:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise DataError(f"The file is not valid {encoding} text. Save it as UTF-8.") from error
        text = data.decode(guess_encoding(data, reading), "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if len(re.findall(r"\0+|[\x01-\x08]", text[:4000])) > len(re.findall(r"\r\n?|\n", text[:4000])):
        raise DataError(
            "The file is not a table in any format that is known. Save it as CSV or Excel."
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    if "\0" in text:  # pandas would end a cell there
        lines = [k for k, line in enumerate(text.split("\n"), start=1) if "\0" in line]
        cause = f"The NUL bytes on {name_lines(lines)} were read as spaces."
        reading.notes.append(Note("nul-bytes", cause, "Check that no data were lost there."))
        text = text.replace("\0", " ")
    return text
