"""Telling the columns that only name a row from those that say something about it."""

import re
import unicodedata

import pandas as pd

_NAMES = re.compile(
    r"(^| )(id|ids|pid|sid|uid|obs|mrn|seqn|eid|rownames?|identifier|identifiant)( ?\d*$| )"
    r"|^(subject|subj|patient|pat|person|participant|record|case|row)? ?(id|no|nr|num|number)$"
    r"|^(subject|patient|participant|usubjid|index|unnamed.*)$"
)


def plain_words(name: object) -> str:
    """A column's name in lower case, without accents, and with its words apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", str(name))
    return unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()


def is_identifier(column: pd.Series) -> bool:
    """By its name; or by its values, if they count the rows or are words that never repeat."""
    if _NAMES.search(plain_words(column.name).strip()):
        return True
    if len(column) < 10 or not column.is_unique:
        return False
    if column.dtype.kind in "iu":
        return bool(column.is_monotonic_increasing and column.diff().median() == 1)
    return column.dtype.kind == "O"
