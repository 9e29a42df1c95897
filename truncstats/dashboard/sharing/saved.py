"""The saved analysis: roles, settings and pins as versioned JSON, with no rows of data."""

import inspect
import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

from truncstats import __version__
from truncstats.dashboard.sharing import settings
from truncstats.dashboard.state.analysis import OWN_DATA, VIEWS, Analysis
from truncstats.dashboard.views.compare import Pin
from truncstats.errors import DataError
from truncstats.io.read_table import read_table
from truncstats.notes import Note, Remedy

_FORMAT, VERSION = "truncstats analysis", 1
_MOST_BYTES, MOST_PINS = 5_000_000, 500
_SHAPE = {"reading": dict, "roles": dict, "settings": dict, "pins": list, "opened": list}
_READING = set(inspect.signature(read_table).parameters) - {"path_or_buffer"}


def is_saved_analysis(data: bytes) -> bool:
    return data.startswith(b"{") and _FORMAT.encode() in data[:100]


def snapshot(analysis: Analysis, only_open: bool = False) -> dict[str, Any]:
    """Every group's settings, or those of the open view."""
    groups = analysis.groups() | {"lab": analysis.lab}
    if only_open:
        groups = {
            name: options for name, options in groups.items() if options in analysis.current.parts
        }
    top = {name: settings.written(analysis, name) for name in settings.option_names(analysis)}
    return {"analysis": top} | {name: settings.settings_of(o) for name, o in groups.items()}


def as_json(analysis: Analysis) -> str:
    own = analysis.own
    contents = {
        "format": _FORMAT,
        "version": VERSION,
        "written_by": f"truncstats {__version__}",
        "reading": own.reading if own else {},
        "roles": own.arguments if own else {},
        "rows": len(own.sample) if own else None,
        "settings": snapshot(analysis),
        "opened": [name for name in VIEWS if name in analysis.opened],
        "pins": [pin.settings for pin in analysis.pins],
    }
    return json.dumps(contents, indent=1, ensure_ascii=False, default=str) + "\n"


def _restore(analysis: Analysis, stored: dict[str, Any], dataset: str) -> list[str]:
    top = stored.get("analysis", {}) | {"dataset": dataset}
    with analysis.editing():
        # The options of the data and the model are hidden in some views.
        analysis.change("view", "regression")
        misfits = settings.apply(analysis, {k: v for k, v in top.items() if k != "view"})
        groups = analysis.groups() | {"lab": analysis.lab}
        for name, options in groups.items():
            found = settings.apply(options, stored.get(name, {}))
            # The models that were not in use are nobody's concern.
            misfits += found if name not in analysis.models or name == top.get("model") else []
        misfits += [f"{name}: no such view" for name in stored if name not in {*groups, "analysis"}]
        return misfits + settings.apply(analysis, {"view": top.get("view", "regression")})


@dataclass(frozen=True, eq=False)
class Saved:
    reading: dict[str, Any]
    roles: dict[str, Any]
    settings: dict[str, Any]
    pins: list[dict[str, Any]]
    opened: list[str]
    rows: Any

    @classmethod
    def read(cls, source: str | PathLike[str] | bytes) -> Self:
        name = "The file" if isinstance(source, bytes) else repr(str(source))
        damaged = f"{name} is not a saved analysis, or is damaged"
        try:
            data = source if isinstance(source, bytes) else Path(source).read_bytes()
        except OSError as error:
            raise DataError(f"{name} cannot be opened: {error.strerror}. Check its path.") from None
        try:
            contents = json.loads(data) if len(data) <= _MOST_BYTES else None
        except (ValueError, RecursionError) as error:
            raise DataError(f"{damaged} ({error}). Save the analysis again.") from None
        if not isinstance(contents, dict) or contents.get("format") != _FORMAT:
            raise DataError(f"{damaged}. Choose a file that Save or save_analysis wrote.")
        if type(version := contents.get("version")) is int and version > VERSION:
            raise DataError(
                f"{name} is a saved analysis of version {version}, and this truncstats reads up to "
                f"version {VERSION}. Upgrade truncstats to open it."
            )
        bad = [key for key, kind in _SHAPE.items() if not isinstance(contents.get(key), kind)]
        bad += [] if version == VERSION else ["version"]
        if not bad:
            trees = [contents["settings"], *contents["pins"]]
            whole = len(contents["pins"]) <= MOST_PINS and all(
                isinstance(tree, dict) and all(isinstance(group, dict) for group in tree.values())
                for tree in trees
            )
            bad += [] if whole else ["settings"]
            bad += [] if set(contents["reading"]) <= _READING else ["reading"]
        if bad:
            raise DataError(f"{damaged}: its {bad[0]!r} cannot be read. Save the analysis again.")
        return cls(**{key: contents[key] for key in _SHAPE}, rows=contents.get("rows"))

    @property
    def dataset(self) -> Any:
        return self.settings.get("analysis", {}).get("dataset", OWN_DATA)

    def apply_to(self, analysis: Analysis, misfits: list[str]) -> None:
        """To the data that the analysis has now. Its ``message`` then lists what did not fit."""
        with analysis.editing():
            misfits = misfits + _restore(analysis, self.settings, analysis.dataset)
            analysis.opened |= {name for name in VIEWS if name in self.opened}
            for position, stored in enumerate(self.pins):
                twin, dataset = Analysis(), stored.get("analysis", {}).get("dataset")
                if analysis.own:
                    twin.use_own(analysis.own)
                found = _restore(
                    twin, stored, analysis.dataset if dataset == self.dataset else dataset
                )
                if not found and twin.current.can_pin:
                    analysis.pins.append(Pin(stored, twin.scope, view=twin.current))
                else:
                    misfits.append(f"pin {position + 1} ({'; '.join(found) or 'not a result'})")
            rows = len(analysis.original)
            differs = analysis.info is None and isinstance(self.rows, int) and self.rows != rows
            remark = f"It was saved with {self.rows:,} rows, and has {rows:,}." if differs else ""
            analysis.misfits, analysis.message = [], ""
            analysis.list_misfits(misfits, remark)

    def open_in(self, analysis: Analysis, *, has_data: bool) -> None:
        """``has_data`` says to use the data at hand, and not the dataset that the file names."""
        setup = analysis.setup
        with analysis.editing():
            if not has_data and self.dataset in analysis.param.dataset.objects:
                analysis.change("dataset", self.dataset)
                has_data = True
            if setup.waiting or (setup.started and analysis.info is None):
                setup.saved = self
                setup.open(setup.file.source, setup.file.file_name)
            elif has_data:
                self.apply_to(analysis, [])
            else:
                setup.saved = self
                analysis.message = Note(
                    "no-data",
                    "A saved analysis holds no data.",
                    Remedy(
                        "Pass them too: ts.explore(frame, analysis=...).",
                        "Now open the file that it was made for.",
                    ),
                )
