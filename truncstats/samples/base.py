"""What every sample type shares."""

import copy
from collections.abc import Hashable
from html import escape
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError, warn
from truncstats.notes import Note
from truncstats.samples.columns import Problem, get_column, refuse_changes
from truncstats.samples.combining import combined
from truncstats.samples.dates import origin_of_new, read_times
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.screening import Screening
from truncstats.samples.splitting import split_sample
from truncstats.samples.tables import by_label, plain, to_pandas
from truncstats.stored import Stored
from truncstats.wording import count, hazard_name, with_unit


class Sample(Stored):
    """A checked table, together with the design under which it was collected. It never changes.

    Build one with `LeftTruncated`, `RightTruncated`, `DoublyTruncated`, `Referred` or
    `RightCensored`. Every estimator takes one as its first argument.

    Attributes
    ----------
    design
        Its kind, such as "left-truncated".
    notes
        What calls for care in these data, such as rows that were left out.
    closed, unit, time_label, name, follow_up_unit, competing_value
        The arguments of those names, with which it was built.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> men = channing.subset(channing.frame.sex == "male")
    >>> print(int(men.n_subjects), int(men.n_events))
    97 46
    """

    design: ClassVar[str]

    closed: str
    unit: str | None
    time_label: str
    name: str | None
    notes: tuple[Note, ...]
    follow_up_unit: str | None = None
    competing_value: object = None

    _source: pd.DataFrame  # every row that the user gave
    _rows: Ints  # positions in _source of the rows in use
    _left_out: tuple[tuple[Ints, str], ...]  # positions in _source, and the reason
    _columns: dict[str, Hashable]
    _origin: object
    _follow_up: FollowUp
    _rows_are_subjects = True  # unless, with no id, rows seem to be parts of one subject
    _lag = 0.0  # how much later than the frame says everyone enters
    _causes: Ints | None = None  # for every row of _source: its kind of competing event, or 0
    _cause_labels: tuple[Any, ...] = ()  # of the kinds 1, 2, ...
    _entered_by: Ints | None = None  # for every row of _source, the one whose entry _lag is after
    _unjoined: "Sample | None" = None  # the sample whose rows were joined to make this one

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A sample cannot be changed. Build a new one, or use .subset().")

    def _set_up(self, screening: Screening, **attributes: Any) -> None:
        self.__dict__.update(
            attributes,
            _source=screening.frame.copy(),
            _rows=np.flatnonzero(screening.usable),
            _left_out=tuple((np.flatnonzero(p.rows), p.reason) for p in screening.left_out),
            notes=(*screening.notes, *screening.doubts()),
        )
        warn(self.notes)

    def _untruncated(self, kind: type["Sample"]) -> "Sample":
        naive = object.__new__(kind)
        roles = {r: c for r, c in self._columns.items() if r not in ("entry", "limit", "referral")}
        naive.__dict__.update(
            self.__dict__, _follow_up=self._follow_up.untruncated(), _columns=roles
        )
        return naive

    def _replace(self, **attributes: Any) -> Self:
        changed = copy.copy(self)
        changed.__dict__.update(attributes)
        return changed

    def __len__(self) -> int:
        return self._rows.size

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the rows in use, as they were given."""
        return self._source.take(self._rows)

    @property
    def excluded(self) -> pd.DataFrame:
        """A table of the rows that were left out, with a ``reason`` column."""
        reasons = pd.Series(
            {row: reason for rows, reason in self._left_out for row in rows}, dtype=object
        ).sort_index()
        rows = self._source.take(reasons.index.to_numpy(dtype=np.intp))
        return rows.rename(columns={"reason": "reason (data)"}).assign(reason=reasons.to_numpy())

    @property
    def columns(self) -> dict[str, Hashable]:
        """A mapping from each role, such as "entry", to the name of the column that plays it."""
        return dict(self._columns)

    @property
    def times(self) -> pd.DataFrame:
        """A table of the times and events as the estimators see them, with a column for each
        role."""
        follow_up = self._follow_up
        roles = {**self._times_by_role(), "event": follow_up.event, "weight": follow_up.weight}
        if follow_up.subject is not None and not self.truncated:
            roles = {"entry": follow_up.starts} | roles
        return pd.DataFrame(roles, index=self._source.index[self._rows], copy=True)

    def _times_by_role(self) -> dict[str, np.ndarray]:
        raise NotImplementedError

    @property
    def n_subjects(self) -> float:
        """The number of ids or else of rows, each counted by its frequency weight."""
        return float(self._follow_up.once_each(self._follow_up.frequency).sum())

    @property
    def n_events(self) -> float:
        """The number of events of interest, by frequency weight. Competing events are not
        counted."""
        return float(self._follow_up.frequency[self._follow_up.event].sum())

    @property
    def n_competing(self) -> float:
        """The number of competing events, by frequency weight."""
        return float(self._follow_up.frequency[self._cause_codes() > 0].sum())

    def _cause_codes(self) -> Ints:
        return np.zeros_like(self._rows) if self._causes is None else self._causes[self._rows]

    @property
    def truncated(self) -> bool:
        """Whether the design could have hidden anyone."""
        return self._follow_up.truncated

    @property
    def rounded(self) -> bool:
        """Whether the times are completed units, such as age in whole years."""
        return self._follow_up.last_unit is not None

    @property
    def _time_name(self) -> str:
        """For "Age at entry". The exit column's own name would give "exit at entry"."""
        return "Time" if self.time_label == self._columns.get("exit") else self.time_label

    @property
    def _noun(self) -> str:
        """What ``n_subjects`` counts."""
        return "subject" if self._rows_are_subjects else "row"

    @property
    def _hazard_name(self) -> str:
        """What the hazard of the sample's event is called."""
        if self.competing_value is not None:
            return "cause-specific hazard"
        return hazard_name(self._follow_up.reverse)

    @property
    def _bound_label(self) -> str:
        return "Truncation limit" if "limit" in self._columns else f"{self._time_name} at entry"

    def ignore_truncation(self) -> "Sample":
        """Return a sample of the same rows as if nobody could be missed, for the naive analysis."""
        raise NotImplementedError

    def subset(self, keep: ArrayLike) -> Self:
        """Choose a subgroup.

        Parameters
        ----------
        keep
            True or false for each row of ``frame``, such as ``sample.frame.age > 60``.

        Returns
        -------
        Sample
            The rows for which it is true, under the same design.
        """
        mask = self._per_row(keep, "keep")
        if not pd.api.types.is_bool_dtype(mask):
            raise DataError("keep must be true or false for each row, such as frame['age'] > 60.")
        if not mask.any():
            raise DataError("The subset has no rows. Widen the condition.")
        return self._take(mask.to_numpy(dtype=bool, na_value=False))

    def delay_entry(self, lag: float) -> Self:
        """Count everyone as entering later, to set aside the start of their follow-up.

        Use it when people enrol because they are ill, or only if they are well. Results then
        describe those who are that long past their entry.

        Parameters
        ----------
        lag
            The delay, in the sample's unit. Under right truncation each limit comes this much
            earlier. With ``id``, it counts from the start of a subject's first row.

        Returns
        -------
        Sample
            Its ``times`` have the new entries, and its ``frame`` the old. Those who had left by
            then are in ``excluded``.
        """
        old = self._follow_up
        if not old.truncated:
            raise DataError(
                f"A {self.design} sample like this one has no entry times to delay. To start its "
                "curve later, use given=."
            )
        if not (isinstance(lag, Real) and 0 <= lag < np.inf):
            raise ValueError(f"lag must be a number of at least 0, in the sample's unit: {lag!r}.")
        first = old.subjects.first[old.subjects.codes]
        start = old.entry[first]
        new = old.entering_at(np.maximum(old.entry, start + float(lag)))
        ends = old.event | (self._cause_codes() > 0)
        stays = np.where(ends, new.first_rank, new.entry_rank) <= new.exit_rank
        if not stays.any():
            longest = with_unit(float(np.max(old.exit - start)), self.unit, exact=True)
            raise DataError(f"Nobody is followed for that long. Give a lag below {longest}.")
        within = with_unit(float(lag), self.unit, exact=True)
        what = "follow-up" if old.subject is None else "the row"
        gone = (self._rows[~stays], f"{what} ends within {within}")
        entered_by, moved = self._entry_rows().copy(), old.entry <= start + float(lag)
        entered_by[self._rows[moved]] = entered_by[self._rows[first[moved]]]
        return self._replace(
            _follow_up=new,
            _entered_by=None if old.subject is None else entered_by,
            _lag=self._lag + float(lag),
            _left_out=self._left_out if stays.all() else (*self._left_out, gone),
        )._take(stays)

    def from_entry(self) -> "Sample":
        """Count time from each subject's entry, so that nothing is truncated.

        Use it when entry is a diagnosis or an operation, after which the hazard has a course of its
        own.

        Returns
        -------
        Sample
            A right-censored sample of the same subjects. The entry stays as a column, so that it
            can be a covariate. If that column holds dates, or the start of each of a subject's
            rows, a new one named "entry_time" has it as a number.
        """
        raise DataError(
            f"A {self.design} sample has no entry from which to count time. That is for "
            "ts.LeftTruncated."
        )

    def split(self, cuts: ArrayLike, since_entry: bool = False, name: Hashable = "band") -> Self:
        """The same subjects, with a row for each band of time that they reach.

        Use it for an effect that differs by period, for a second time scale, or for rates by band.
        A fit that ignores the band is unchanged.

        Parameters
        ----------
        cuts
            The times at which the bands end. An event exactly at a cut is in the band before it.
            With rounded times the cuts are whole units, and a band "up to 70" has all of unit 70.
        since_entry
            Measure the cuts from each subject's entry, and not on the sample's own axis.
        name
            The new column, which holds each row's band, such as "up to 90" or "90 to 180".

        Returns
        -------
        Sample
            ``times`` has the start, the end and the event of each row. In ``frame`` a row keeps
            its label and its values, but its exit and event are blank until its last band. A
            sample with no ``id`` gains one.

        Examples
        --------
        >>> import truncstats as ts
        >>> bands = ts.datasets.load("channing").split([960, 1080])
        >>> bands.times[["entry", "exit", "event"]].head(2)  # one resident, in two bands
            entry    exit  event
        0  1042.0  1080.0  False
        0  1080.0  1172.0   True
        >>> ts.cox(bands, "male:band").ratios()["ratio"].round(2).tolist()
        [2.09, 1.12, 1.27]

        References
        ----------
        Therneau, Crowson and Atkinson, "Using time dependent covariates and time dependent
        coefficients in the Cox model", a vignette of R's survival package.
        """
        return split_sample(self, cuts, since_entry, name)

    def _starting_at(self, time: float) -> Self:
        """Without the rows that end by ``time``, and so without any event until then."""
        if not (stays := self._follow_up.outlasting(time)).any():
            raise DataError(f"Nobody is followed past {time!r}. Start at an earlier time.")
        gone = (self._rows[~stays], f"follow-up ends by {with_unit(time, self.unit, exact=True)}")
        left_out = self._left_out if stays.all() else (*self._left_out, gone)
        return self._replace(_left_out=left_out)._take(stays)

    def _entry_rows(self) -> Ints:
        return np.arange(len(self._source)) if self._entered_by is None else self._entered_by

    def _take(self, rows: Bools) -> Self:
        part = self._follow_up.take(rows)
        return self._replace(_rows=self._rows[rows], _follow_up=part.with_sampling(part.sampling))

    def _canonical_order(self, covariates: Floats | None) -> Ints:
        return self._follow_up.canonical_order(covariates)

    def _column(self, name: Hashable) -> pd.Series:
        column = get_column(self._source, name)
        own = [self._columns.get(role) for role in ("entry", "exit", "follow_up", "event")]
        if self._unjoined is not None and name not in own:
            self._of_subjects(self._unjoined, column.take(self._unjoined._rows))
        return column.take(self._rows)

    def _of_subjects(self, unjoined: "Sample", values: pd.Series) -> pd.Series:
        """From a value for each row before joining, the one value of each subject."""
        subjects, rows = unjoined._follow_up.subjects, unjoined._rows
        last = subjects.last[subjects.codes]
        in_use = np.isin(rows[last], self._rows)
        ids = get_column(self._source, self._columns["id"]).take(rows)
        refuse_changes(values, ids, np.where(in_use, last, np.arange(rows.size)))
        return values.take(np.searchsorted(rows, self._rows))

    def _read_bound(self, frame: pd.DataFrame) -> Floats:
        """The entry times or limits of new rows: numbers, or dates like the sample's own."""
        name = self._columns.get("entry", self._columns.get("limit"))
        column = get_column(frame, name)
        times = read_times(column, origin_of_new(frame, column, self._origin), self.unit)
        Problem(~np.isfinite(times), f"{name!r} is missing or not a time").refuse(frame, name)
        return times + (-self._lag if self._follow_up.reverse else self._lag)

    def _names_columns(self, values: Any) -> bool:
        """Whether it is a list of columns, and not a label for each row."""
        if not isinstance(values, list) or len(values) in (0, len(self), len(self._source)):
            return False
        return all(isinstance(name, str) for name in values) and values[0] in self._source

    def _per_row(self, values: Any, argument: str) -> pd.Series:
        """A column given by name, or values for the rows in use or for all the rows given."""
        values = to_pandas(values)
        if self._names_columns(values):
            return combined([self._column(name) for name in dict.fromkeys(values)])
        if np.ndim(values) == 0:
            return self._column(values)
        if np.ndim(values) > 1:
            raise DataError(f"{argument} must be one column, not a table.")
        if (unjoined := self._unjoined) is not None and len(values) >= len(unjoined):
            return self._of_subjects(unjoined, unjoined._per_row(values, argument))
        index = self._source.index[self._rows]
        if isinstance(values, pd.Series) and not values.index.equals(self._source.index):
            matched = by_label(values, index, argument, len(self._source))
            if matched is not None:
                return plain(matched)
        name = getattr(values, "name", None)
        series = plain(pd.Series(values)).rename(argument if name is None else name)
        if len(series) == len(self._source) != len(self):
            series = series.take(self._rows)
        if len(series) != len(self):
            raise DataError(
                f"{argument} has {count(len(series), 'value')} but the sample has "
                f"{count(len(self), 'row')}. Give one for each row of sample.frame, or a "
                "column name."
            )
        return series.set_axis(index)

    def _without_missing(self, columns: pd.DataFrame) -> tuple[Self, Bools]:
        """Leave out the rows that lack a value in ``columns``; also say which rows stay."""
        screening = Screening(columns, event_value=self._follow_up.event)
        for name in columns.columns:
            screening.column(name)
        if not screening.left_out:
            return self, screening.usable
        warn(screening.notes)
        left_out = tuple((self._rows[p.rows], p.reason) for p in screening.left_out)
        smaller = self._take(screening.usable)._replace(
            _left_out=self._left_out + left_out, notes=(*self.notes, *screening.notes)
        )
        return smaller, screening.usable

    def __repr__(self) -> str:
        parts = [count(self.n_subjects, self._noun), count(self.n_events, "event")]
        if self.competing_value is not None:
            parts.append(count(self.n_competing, "competing event"))
        if self._follow_up.subject is not None:
            parts.append(count(len(self), "row"))
        if "sampling_weights" in self._columns:
            parts.append("with sampling weights")
        if self.rounded:
            parts.append("times rounded down")
        if self._left_out:
            parts.append(f"{count(sum(rows.size for rows, _ in self._left_out), 'row')} left out")
        if self._lag and self.truncated:
            moved = "limits brought forward" if self._follow_up.reverse else "entry delayed"
            parts.append(f"{moved} by {with_unit(self._lag, self.unit, exact=True)}")
        prefix = (
            f"{self.name}, {self.design}" if self.name else f"{self.design.capitalize()} sample"
        )
        return f"{prefix}: {', '.join(parts)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self))}</p>{self.frame.to_html(max_rows=6, max_cols=12)}"


def check_sample(sample: object) -> None:
    if not isinstance(sample, Sample):
        raise TypeError(
            f"Give a sample, not a {type(sample).__name__}. Wrap a table first, for example "
            "ts.LeftTruncated(frame, entry=..., exit=..., event=...)."
        )


def require_events(sample: Sample) -> None:
    if not sample.n_events:
        raise DataError(
            "The sample has no events, so there is nothing to estimate. Check the event column "
            "and which of its values means an event."
        )
