"""R's data frames and the classes of their columns, as pandas has them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from truncstats.io.labels import with_labels
from truncstats.io.r_stream import (
    INTEGER,
    LIST,
    LOGICAL,
    NA_INTEGER,
    REAL,
    STRINGS,
    Vector,
    objects_in,
)
from truncstats.io.reading import Reading, check_cells
from truncstats.io.text import decode_all
from truncstats.wording import listing


def _is_frame(item: Any) -> bool:
    return isinstance(item, Vector) and "data.frame" in item.get("class")


def _height(frame: Vector) -> int:
    names = frame.get("row.names")
    is_count = len(names) == 2 and names[0] == NA_INTEGER
    return abs(int(names[1])) if is_count else len(names)


def _texts(item: Any) -> Iterator[list[Any]]:
    if isinstance(item, Vector):
        if item.kind == STRINGS:
            yield item.values
        for inner in [*item.attributes.values(), *(item.values if item.kind == LIST else [])]:
            yield from _texts(inner)


def _decode(frame: Vector, reading: Reading) -> None:
    lists = [texts for texts in _texts(frame) if bytes in map(type, texts)]
    decoded = decode_all({t for texts in lists for t in texts if isinstance(t, bytes)}, reading)
    for texts in lists:
        texts[:] = [decoded.get(text, text) for text in texts]


def _array(values: Any) -> np.ndarray:
    is_range = isinstance(values, range)
    return np.arange(values.start, values.stop, values.step) if is_range else np.asarray(values)


def _floats(vector: Vector) -> np.ndarray:
    values = _array(vector.values)
    missing = np.isnan(values) if vector.kind == REAL else values == NA_INTEGER
    return np.where(missing, np.nan, values)


def _duration(name: str, seconds: np.ndarray, reading: Reading) -> np.ndarray:
    if (endless := np.abs(seconds) > 9e12).any():
        reading.notes.append(f"Column {name!r} holds infinite times, which were read as missing.")
    return np.round(np.where(endless, np.nan, seconds) * 1e6).astype("timedelta64[us]")


def _moments(name: str, vector: Vector, reading: Reading) -> Any:
    """On the clock of their own time zone, as R prints them, so that they compare with dates."""
    classes, start = vector.get("class"), np.datetime64(0, "us")
    if "POSIXlt" in classes:
        second, minute, hour, day, month, year = np.broadcast_arrays(
            *map(_floats, vector.values[:6])
        )
        months = ((year - 70) * 12 + month).astype("datetime64[M]").astype(start.dtype)
        return months + _duration(
            name, ((day - 1) * 24 + hour) * 3600 + minute * 60 + second, reading
        )
    if "Date" in classes:
        return start + _duration(name, _floats(vector) * 86400, reading)
    moments = pd.Series(start + _duration(name, _floats(vector), reading)).dt.tz_localize("UTC")
    if zone := next(iter(vector.get("tzone")), ""):
        try:
            return moments.dt.tz_convert(zone).dt.tz_localize(None)
        except (KeyError, ValueError):
            pass
    if (_floats(vector) % 86400 > 0).any():
        reading.notes.append(
            f"Column {name!r} does not name a known time zone, so its times are given in UTC. "
            "If they should be whole days, save them with as.Date()."
        )
    return moments.dt.tz_localize(None)


def _plain(vector: Vector) -> pd.Series:
    if vector.kind == STRINGS:
        return pd.Series(vector.values, dtype=object).infer_objects()
    if vector.kind == REAL:
        return pd.Series(_floats(vector))
    values = _array(vector.values)
    missing = values == NA_INTEGER
    if vector.kind == LOGICAL:
        return pd.Series(pd.arrays.BooleanArray(values != 0, missing))
    return pd.Series(_floats(vector) if missing.any() else values.astype(np.int64))


def _labelled(name: str, vector: Vector, reading: Reading) -> Any:
    """What haven keeps from a Stata or SPSS file."""
    column = _plain(vector)
    missing = column.isin(list(vector.get("na_values")))
    if len(limits := vector.get("na_range")):
        missing |= column.between(*limits)
    column = column.mask(missing)
    labels = vector.attributes.get("labels")
    # In R a labelled 0/1 column still counts as numbers, as an event column must.
    if not isinstance(labels, Vector) or (
        name not in reading.types and column.dropna().isin([0, 1]).all()
    ):
        return column
    pairs = dict(zip(labels.values, labels.get("names"), strict=False))
    return with_labels(name, column, pairs, reading)


def _column(name: str, vector: Vector, reading: Reading) -> Any:
    """None for a kind that a table cannot hold."""
    classes = set(vector.get("class"))
    if classes & {"Date", "POSIXct", "POSIXlt"}:
        return _moments(name, vector, reading)
    if vector.kind not in (LOGICAL, INTEGER, REAL, STRINGS):
        return None
    if "factor" in classes:
        codes, levels = pd.factorize(np.array(vector.get("levels"), dtype=object))
        places = np.maximum(_array(vector.values), 0)
        return pd.Categorical.from_codes(np.append(-1, codes)[places], levels, "ordered" in classes)
    if "difftime" in classes:  # R computes with it as a number in its own unit
        return _floats(vector)
    if "integer64" in classes:
        values = vector.values.view(np.int64)
        return pd.arrays.IntegerArray(values, values == np.iinfo(np.int64).min)
    if vector.attributes.keys() & {"labels", "na_values", "na_range"}:
        return _labelled(name, vector, reading)
    return _plain(vector)


def _parts(frame: Vector, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Its columns. A matrix, such as a Surv, or an inner data frame gives several."""
    names = frame.get("names") or [""] * len(frame.values)
    for own, vector in zip(names, frame.values, strict=True):
        name = prefix + (own or "")
        if _is_frame(vector):
            yield from _parts(vector, f"{name}.")
        elif isinstance(vector, Vector) and len(shape := vector.get("dim")) == 2 and shape[1] > 1:
            height, width = map(int, shape)
            titles = (vector.get("dimnames") or [None, None])[1]
            for k, title in enumerate(titles.values if titles else range(1, width + 1)):
                values = vector.values[k * height : (k + 1) * height]
                yield f"{name}.{title}", Vector(vector.kind, values)
        else:
            yield name, vector


def _frames(objects: list[tuple[Any, Any]]) -> dict[str, Vector]:
    """Also those in a plain list."""
    frames = {}
    for name, item in objects:
        if _is_frame(item):
            frames[str(name or "data")] = item
        elif isinstance(item, Vector) and item.kind == LIST and not item.get("class"):
            titles = item.get("names") or range(1, len(item.values) + 1)
            for title, inner in zip(titles, item.values, strict=True):
                if _is_frame(inner):
                    frames[f"{name}${title}" if name else str(title)] = inner
    return frames


def read_frame(data: bytes, reading: Reading) -> pd.DataFrame:
    objects = objects_in(data)
    frames = _frames(objects)
    frame = frames[reading.pick(list(frames), "data frame")]
    if others := [name for name, item in objects if name and not _frames([(name, item)])]:
        reading.notes.append(f"Skipped, since they are not data frames: {listing(others)}.")
    _decode(frame, reading)
    parts, height = list(_parts(frame)), _height(frame)
    check_cells(height, len(parts))
    names, columns, skipped = [], [], []
    for name, vector in parts:
        fits = isinstance(vector, Vector) and (vector.kind == LIST or len(vector.values) == height)
        if (column := _column(name, vector, reading) if fits else None) is None:
            skipped.append(name)
        else:
            names.append(name)
            columns.append(column)
    if skipped:
        reading.notes.append(
            f"Left out, since they do not hold one plain value a row: columns {listing(skipped)}."
        )
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
