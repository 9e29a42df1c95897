"""R's serialisation format, as saveRDS and save write it. Nothing in it is ever run.

Only vectors and lists are kept. Functions, environments and byte code are stepped over, which the
Python packages for this format cannot do for a workspace that holds a fitted model.
"""

import codecs
import io
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MARK = rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n(\d{6}\r?\n){2})"
NA_INTEGER = -(2**31)
_SYMBOL, _ENVIRONMENT, LOGICAL, INTEGER, REAL, STRINGS, LIST = 1, 4, 10, 13, 14, 16, 19
_CHARS, _COMPLEX, _EXPRESSIONS, _BYTE_CODE, _POINTER, _WEAK, _RAW, _S4 = 9, 15, *range(20, 26)
_ALTERNATIVE, _REFERENCE = 238, 255
_PAIRS, _PRIMITIVES, _PACKAGES = {2, 3, 5, 6, 17}, {7, 8}, {247, 248, 249}
_CONSTANTS = {241, 242, 250, 251, 252, 253, 254}
_CODE_PAIRS, _CODE_ATTRIBUTED, _CODE_USED, _CODE_DEFINED = {2, 6}, {239, 240}, 243, 244
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15


@dataclass
class Vector:
    """``values`` is a range for a sequence that R stores by its ends. A text is bytes if its
    encoding is not known."""

    kind: int
    values: Any = ()
    attributes: dict[Any, Any] = field(default_factory=dict)

    def get(self, name: str) -> Any:
        found = self.attributes.get(name)
        return found.values if isinstance(found, Vector) else ()


class _Stream:
    def __init__(self, data: bytes) -> None:
        self.file, self.size = io.BytesIO(data), len(data)
        self.seen: list[Any] = []
        if data.startswith(b"RD"):
            self.file.readline()
        form = self.file.readline()[:1]
        self.is_text, self.is_big = form == b"A", form == b"X"
        version, self.native = self.numbers("i4", 3)[0], "ascii"
        if version == 3:
            self.native = self.letters(self.integer()).decode()
            self.native = self.native if re.match(r"UTF-8|CP\d|ISO", self.native) else "ascii"

    def take(self, size: int) -> bytes:
        if not 0 <= size <= self.size or len(data := self.file.read(size)) < size:
            raise EOFError("it ends too soon")
        return data

    def integer(self) -> int:
        if self.is_text:
            return int(self.file.readline())
        return int.from_bytes(self.take(4), "big" if self.is_big else "little", signed=True)

    def numbers(self, kind: str, count: int) -> np.ndarray:
        if not self.is_text:
            stored = np.dtype((">" if self.is_big else "<") + kind)
            return np.frombuffer(self.take(count * stored.itemsize), stored).astype(kind)
        words = (self.file.readline().decode().strip() for _ in range(count))
        missing = np.nan if kind == "f8" else NA_INTEGER
        return np.fromiter(
            (missing if w == "NA" else float.fromhex(w) if "x" in w else float(w) for w in words),
            kind,
        )

    def letters(self, count: int) -> bytes:
        if not self.is_text:
            return self.take(count)
        line = self.file.readline().rstrip(b"\r\n")
        plain = re.sub(rb"\\(.)", lambda found: b"?" if found[1] == b"?" else found[0], line)
        return codecs.decode(plain, "unicode_escape").encode("latin-1")

    def text(self, flags: int) -> str | bytes | None:
        if (count := self.integer()) < 0:
            return None
        letters = self.letters(count)
        try:
            return letters.decode(
                "cp1252" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else self.native
            )
        except UnicodeDecodeError:
            return letters

    def pairs(self, flags: int) -> list[tuple[Any, Any]]:
        """The tags and values of a linked list. What ends a dotted pair comes last."""
        found = []
        while flags & 255 in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            found.append((self.item() if flags & _HAS_TAG else None, self.item()))
            flags = self.integer()
        end = self.item(flags)
        return found if end is None else [*found, (None, end)]

    def skip_code(self) -> None:
        self.item()
        for _ in range(self.integer()):
            if (kind := self.integer()) == _BYTE_CODE:
                self.skip_code()
            else:
                self.skip_call(kind)

    def skip_call(self, kind: int) -> None:
        while kind in _CODE_PAIRS or kind in _CODE_ATTRIBUTED or kind == _CODE_DEFINED:
            if kind == _CODE_DEFINED:
                _, kind = self.integer(), self.integer()
            for _ in range(2 if kind in _CODE_ATTRIBUTED else 1):
                self.item()
            self.skip_call(self.integer())
            kind = self.integer()
        if kind == _CODE_USED:
            self.integer()
        else:
            self.item()

    def alternative(self) -> Vector:
        """A vector that R stores in a shorter way."""
        name, state, attributes = self.item()[0][1], self.item(), dict(self.item() or [])
        if name in ("compact_intseq", "compact_realseq"):
            count, first, step = map(int, state.values)
            kind = INTEGER if name == "compact_intseq" else REAL
            return Vector(kind, range(first, first + count * step, step), attributes)
        if name.startswith("wrap_"):
            return Vector(state[0][1].kind, state[0][1].values, attributes)
        if name == "deferred_string" and len(numbers := state[0][1].values) < self.size + 10**7:
            texts = [None if x != x or x == NA_INTEGER else f"{x:.15g}" for x in numbers]
            return Vector(STRINGS, texts, attributes)
        return Vector(_ALTERNATIVE)

    def contents(self, kind: int) -> Any:
        if kind in (LOGICAL, INTEGER, REAL):
            return self.numbers("f8" if kind == REAL else "i4", self.integer())
        if kind == STRINGS:
            return [self.text(self.integer()) for _ in range(self.integer())]
        if kind in (LIST, _EXPRESSIONS):
            return [self.item() for _ in range(self.integer())]
        if kind == _COMPLEX:
            self.numbers("f8", 2 * self.integer())
        elif kind == _RAW and self.is_text:
            for _ in range(min(self.integer(), self.size)):
                self.file.readline()
        elif kind == _RAW or kind in _PRIMITIVES:
            self.letters(self.integer())
        elif kind == _BYTE_CODE:
            self.integer()
            self.skip_code()
        elif kind in (_POINTER, _WEAK):
            self.seen.append(None)
            for _ in range(2 if kind == _POINTER else 0):
                self.item()
        elif kind != _S4:
            raise ValueError(f"R has no objects of type {kind}")
        return ()

    def item(self, flags: int | None = None) -> Any:
        flags = self.integer() if flags is None else flags
        kind = flags & 255
        if kind in _CONSTANTS:
            return None
        if kind in _PAIRS:
            return self.pairs(flags)
        if kind == _REFERENCE:
            return self.seen[(flags >> 8 or self.integer()) - 1]
        if kind == _CHARS:
            return self.text(flags)
        if kind == _ALTERNATIVE:
            return self.alternative()
        if kind == _SYMBOL:
            self.seen.append(name := self.item())
            return name
        if kind == _ENVIRONMENT or kind in _PACKAGES:
            self.seen.append(None)
            self.integer()
            for _ in range(4 if kind == _ENVIRONMENT else self.integer()):
                self.item()
            return None
        values = self.contents(kind)
        return Vector(kind, values, dict(self.item() or []) if flags & _HAS_ATTRIBUTES else {})


def objects_in(data: bytes) -> list[tuple[Any, Any]]:
    """The objects of a workspace with their names, or the one of an .rds file without."""
    found = _Stream(data).item()
    return (found or []) if data.startswith(b"RD") else [(None, found)]
