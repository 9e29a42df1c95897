"""The button that takes a visitor's file."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from truncstats.io.reading import MAX_BYTES

_TOO_LARGE = (
    f"The file is larger than the limit of {MAX_BYTES // 2**20} MB. Save only the columns that "
    "you need."
)


class Upload(pmui.FileInput):
    """Panel's input says nothing of an empty file, and raises at one that the browser refuses."""

    def __init__(self, refused: Callable[[str], None], **options: Any) -> None:
        # In chunks, because one large message kills the connection.
        super().__init__(chunk_size=1_000_000, max_file_size=MAX_BYTES, **options)
        self._refused = refused

    def _handle_msg(self, msg: Any) -> None:
        if msg["status"] == "error":
            is_large = "exceeds" in msg["error"]
            self._refused(_TOO_LARGE if is_large else f"The upload failed: {msg['error']}.")
            return
        if msg["status"] == "finished" and not self._buffer:
            self._refused("The file is empty. Check that it is the right file.")
        super()._handle_msg(msg)
