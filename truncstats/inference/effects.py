"""A covariate's effect under any formula: the difference of two rows of the design."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.errors import DataError, check_level
from truncstats.inference.ratios import as_ratios, in_words, wald_pvalue
from truncstats.inference.results import Fit, Result
from truncstats.notes import Note, Remedy
from truncstats.samples.profiles import Profiles
from truncstats.wording import in_prose, listing, number, p_equals, paragraph, stated

if TYPE_CHECKING:
    from truncstats.inference.regression import RegressionFit

_TABLED = (0.05, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.95)  # the quantiles in the default table
_MOST_SAID, _MOST_SETTINGS = 4, 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Effect(Result):
    """The effect of one covariate through all its terms, as ``fit.effect(column)`` returns it.

    It is the difference between the model's linear predictors for two subjects who differ in that
    column alone, with its variance from the covariance of the coefficients.

    Attributes
    ----------
    column, values, reference
        Each of the ``values`` of this ``column`` is compared with the ``reference``.
    at
        The values of the other columns on which the effect depends.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> effect = ts.cox(channing, "sex").effect("sex", values="female", reference="male")
    >>> print(effect.ratios().ratio.round(2).item())  # one over 1.37
    0.73
    """

    column: Hashable
    values: tuple[Any, ...]
    reference: Any
    at: dict[Hashable, Any]
    _fit: RegressionFit
    _errors_from: Fit  # the fit itself, or its bootstrap
    _chosen: bool  # the user named the values

    @property
    def title(self) -> str:
        return f"Effect of {self.column} in the {self._errors_from.title}"

    @property
    def _profiles(self) -> Profiles:
        return self._fit._profiles

    @property
    def _is_factor(self) -> bool:
        return self._profiles.levels(self.column) is not None

    @property
    def _varied(self) -> list[Any]:
        return [name for name, value in self.at.items() if isinstance(value, list)]

    @property
    def _settings(self) -> list[dict[Any, Any]]:
        choices = [value if isinstance(value, list) else [value] for value in self.at.values()]
        return [dict(zip(self.at, chosen, strict=True)) for chosen in product(*choices)]

    def _contrasts(self, values: Sequence[Any]) -> Floats:
        return self._profiles.contrasts(self.column, values, self.reference, self._settings)

    def _estimated(self, contrasts: Floats, level: float = 0.95) -> pd.DataFrame:
        """From contrasts of the design, whose last axis runs over its columns."""
        return self._errors_from._combined(self._of_parameters(contrasts), level)

    def _of_parameters(self, contrasts: Floats) -> Floats:
        names, rows = self._fit._names, contrasts.reshape(-1, contrasts.shape[-1])
        padded = np.zeros((len(rows), len(names)))
        padded[:, [names.index(name) for name in self._fit._design.names]] = rows
        return padded

    @cached_property
    def _own(self) -> Floats:
        return self._contrasts(self.values)

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each value, on the scale of the coefficients."""
        check_level(level)
        table = self._estimated(self._own, level)
        if not self._varied:
            return table.set_axis(pd.Index(list(self.values), name=self.column))
        levels = [*(self.at[name] for name in self._varied), self.values]
        rows = pd.MultiIndex.from_tuples(product(*levels), names=[*self._varied, self.column])
        return table.set_axis(rows)

    def ratios(self, level: float = 0.95) -> pd.DataFrame:
        """The same rows as hazard, time or odds ratios."""
        if self._fit._ratio_name is None:
            raise DataError(f"The effects in the {self._fit.title} are no ratios. Use to_frame().")
        return as_ratios(self.to_frame(level))

    def _facts(self) -> dict[str, str]:
        fixed = {name: value for name, value in self.at.items() if name not in self._varied}
        facts = {"Reference": stated({self.column: self.reference})}
        return facts | ({"At": stated(fixed)} if fixed else {})

    def _summary_table(self) -> pd.DataFrame:
        varied = [{name: at[name] for name in self._varied} for at in self._settings]
        rows = [stated(at | {self.column: value}) for at in varied for value in self.values]
        if name := self._fit._ratio_name:
            ratios = self.ratios().assign(kind="effect")
            cells = {f"{name} (95% CI)": list(map(in_words, ratios.itertuples()))}
            return pd.DataFrame(cells | {"pvalue": ratios["pvalue"].to_numpy()}, rows)
        names = {"estimate": self._fit._scale.label, "lower": "lower 95%", "upper": "upper 95%"}
        return self.to_frame().drop(columns="std_error").rename(columns=names).set_axis(rows)

    def _paper_table(self, rounded: bool = True) -> tuple[pd.DataFrame, list[str]]:
        table, lines = super()._paper_table(rounded)
        return table, [lines[0], *(f"{k}: {v}." for k, v in self._facts().items()), *lines[1:]]

    @cached_property
    def _probed(self) -> tuple[Floats, Floats]:
        """Values from all over a number's range, and their contrasts."""
        probes = [value for value in self._profiles.probes(self.column) if value != self.reference]
        return np.array(probes), self._contrasts(probes)

    @cached_property
    def _slopes(self) -> Floats | None:
        """(settings, p): the contrast for one unit more, if that is the same everywhere."""
        if self._is_factor:
            return None
        probes, contrasts = self._probed
        distance = (probes - self.reference)[:, None]
        slopes = contrasts[:, furthest := np.abs(distance).argmax()] / distance[furthest]
        error = np.abs(contrasts - slopes[:, None] * distance).max(axis=1)
        return slopes if np.all(error <= 1e-9 * np.abs(contrasts).max(axis=1)) else None

    @property
    def _is_straight(self) -> bool:
        return self._slopes is not None

    @property
    def _step(self) -> float:
        """The rise that the formula takes as its unit: 10 for ``I(age / 10)``."""
        assert self._slopes is not None
        profiles = self._profiles
        for name, slope in zip(profiles.design.names, self._slopes[0], strict=True):
            others = [column for column in profiles.columns_of(name) if column != self.column]
            if slope and all(self._is_coded(column) for column in others):
                return float(f"{1 / abs(slope):.4g}")
        return 1.0

    def _is_coded(self, column: Hashable) -> bool:
        levels = self._profiles.levels(column)
        return levels == [0, 1] or isinstance(self._profiles.values(column), pd.Categorical)

    def _spoken_values(self) -> list[Any]:
        """Those of the table or, by default, a number's quartiles; wider if they tell nothing."""
        if self._chosen or self._is_factor:
            values = list(self.values)
            return values if len(values) <= _MOST_SAID else [values[0], values[-1]]
        probes, contrasts = self._probed
        quartiles = self._profiles.quantiles(self.column, [0.25, 0.75])
        quartiles = [value for value in quartiles if value != self.reference]
        moves = np.ravel(self._contrasts(quartiles).any(axis=(0, 2)))
        nearest = probes[contrasts.any(axis=(0, 2))].tolist()
        nearest.sort(key=lambda value: abs(value - self.reference))
        return [v for v, moved in zip(quartiles, moves, strict=True) if moved] or nearest[:1]

    def _comparisons(self) -> tuple[str, list[str], Floats]:
        """How each sentence opens, what it then compares, and those contrasts."""
        if self._slopes is not None and not self._chosen:
            step = self._step
            rise = "one unit more of" if step == 1 else f"a rise of {number(step)} in"
            return "", [f"{rise} {self.column}"], self._slopes[:, None] * step
        values = self._spoken_values()
        against = f"compared with {stated({self.column: self.reference})}, "
        return against, [stated({self.column: v}) for v in values], self._contrasts(values)

    def _sentences(self) -> list[str]:
        opening, subjects, contrasts = self._comparisons()
        sentences = []
        for at, rows in list(zip(self._settings, contrasts, strict=True))[:_MOST_SAID]:
            parts = [f"{s} {self._in_words(row)}" for s, row in zip(subjects, rows, strict=True)]
            said = f"{opening}{', and '.join(parts)}."
            said = f"at {stated(at)}, {said}" if at else said
            sentences.append(said[0].upper() + said[1:])
        return [*sentences, self._shape(), self._modification()]

    def _in_words(self, contrast: Floats) -> str:
        if not contrast.any():
            return "makes no difference in this model"
        wald = bool(np.count_nonzero(contrast) > 1) and not self._errors_from._reports_errors
        return self._fit._scale.predicate(self._estimated(contrast).iloc[0], wald)

    def _test(self, contrasts: Floats) -> tuple[str, str]:
        """The name and the p-value of the test that all these contrasts are zero."""
        fit, rows = self._errors_from, self._of_parameters(contrasts)
        if (used := np.flatnonzero(rows.any(axis=0))).size == 1:
            return "test", p_equals(fit._pvalues(fit.summary_kind)[used[0]])
        return "Wald test", p_equals(wald_pvalue(fit, rows))

    def _shape(self) -> str:
        if self._is_factor or self._is_straight or self._varied:
            return ""
        test, found = self._test(self._probed[1])
        return (
            f"In this model the effect of {self.column} is no straight line. The {test} that it is "
            f"flat gives {found}."
        )

    def _modification(self) -> str:
        profiles, first = self._profiles, self._settings[0]
        others = [first | {name: value} for name in self.at for value in profiles.probes(name, 12)]
        if not others:
            return ""
        varies = f"The model lets this effect vary with {in_prose(self.at)}"
        reference, *values = profiles.probes(self.column, 12)
        try:
            contrasts = profiles.contrasts(self.column, values, reference, [first, *others])
        except DataError:  # A term need not be defined at every pair of values.
            return f"{varies}."
        changes = contrasts[1:] - contrasts[0]
        changes *= np.abs(changes) > 1e-10 * np.abs(contrasts).max(axis=(0, 1))
        if not changes.any():
            return ""
        test, found = self._test(changes)
        return f"{varies} ({test} of the interaction, {found})."

    def _finding(self) -> str:
        return paragraph(*self._sentences(), self._fit._meaning())

    def _assumption(self) -> str:
        return self._fit._assumption()

    def _range_notes(self) -> list[Note]:
        """A straight line is the same everywhere, so its values need not lie within the data."""
        asked = {name: np.ravel(np.array(value, dtype=object)) for name, value in self.at.items()}
        if not self._is_straight:
            asked[self.column] = np.array([self.reference, *self.values], dtype=object)
        for name, values in asked.items():
            if set(values.tolist()) <= set(self._profiles.levels(name) or []):
                continue
            low, high = self._profiles.values(name).min(), self._profiles.values(name).max()
            if (outside := values[(values < low) | (values > high)]).size:
                cause = (
                    f"No subject is near {stated({name: outside[0]})}, so this effect is "
                    "an extrapolation."
                )
                return [Note("outside-the-data", cause, f"Choose values of {name} that were seen.")]
        return []

    def _wald_notes(self) -> list[Note]:
        if not np.any(np.count_nonzero(self._own, axis=-1) > 1):
            return []
        only_wald = "This effect combines coefficients, and so has only a Wald interval."
        remedy = Remedy(
            f"{only_wald} Take it from ts.bootstrap(fit), or centre the covariates so that one "
            "coefficient gives it.",
            only_wald,
        )
        return [note.but(remedy=remedy) for note in self._errors_from._wald_notes()]

    @cached_property
    def _own_notes(self) -> Sequence[Note]:
        return [*self._range_notes(), *self._wald_notes()]

    @property
    def _shown_notes(self) -> tuple[Note, ...]:
        return tuple(dict.fromkeys([*self._errors_from._shown_notes, *self._own_notes]))


def _checked(profiles: Profiles, column: Hashable, given: Any, argument: str) -> list[Any]:
    values = list(given) if pd.api.types.is_list_like(given) else [given]
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not values:
        raise ValueError(f"{argument} is empty. Give at least one value of {column!r}.")
    if isinstance(profiles.values(column), pd.Categorical):
        levels = profiles.levels(column) or []
        if unknown := [value for value in values if value not in levels]:
            raise DataError(
                f"{column!r} has no level {listing(unknown)}. Choose from {listing(levels, 12)}."
            )
    elif not all(isinstance(value, Real) and math.isfinite(value) for value in values):
        raise ValueError(f"{argument} must be finite numbers for {column!r}, not {given!r}.")
    return values


def _check_column(profiles: Profiles, column: Hashable, columns: list[Any]) -> None:
    if not isinstance(column, Hashable) or column not in columns:
        raise DataError(
            f"{column!r} is no covariate of this model. Name one of the data's columns that are: "
            f"{listing(profiles.columns, 12)}."
        )


def _settings(profiles: Profiles, column: Hashable, at: Any) -> dict[Hashable, Any]:
    if not isinstance(at := {} if at is None else at, Mapping):
        raise TypeError(f"at must map columns to values, as {{'age': 45}} does, not {at!r}.")
    if column in at:
        raise ValueError(f"at is for the other columns. Give values= or reference= for {column!r}.")
    given = {}
    for name, value in at.items():
        _check_column(profiles, name, profiles.design.columns)
        values = _checked(profiles, name, value, "at")
        given[name] = values if pd.api.types.is_list_like(value) else values[0]
    if np.prod([len(v) for v in given.values() if isinstance(v, list)]) > _MOST_SETTINGS:
        raise ValueError(f"at may give up to {_MOST_SETTINGS} combinations of values. Give fewer.")
    return {
        name: given[name] if name in given else profiles.usual(name)
        for name in profiles.modifiers(column)
    }


def effect_of(
    fit: RegressionFit,
    column: Hashable,
    values: Any = None,
    reference: Any = None,
    at: Mapping[Any, Any] | None = None,
    errors_from: Fit | None = None,
) -> Effect:
    """`RegressionFit.effect` describes the arguments."""
    profiles = fit._profiles
    if not fit._scale.verb:
        raise DataError(
            "The effects of this model have no scale: only their ratios to each other mean "
            "anything. Read those with to_frame(), or fit a Cox model."
        )
    if not fit.converged:
        raise DataError("The fit did not converge, so it has no effects. See its notes.")
    if isinstance(column, Hashable) and column in fit._absorbed:
        raise DataError(
            f"Each level of {column!r} has its own baseline hazard, so it has no effect to report. "
            f"For another covariate's effect in one of its levels, use at={{{column!r}: ...}}."
        )
    _check_column(profiles, column, profiles.columns)
    if reference is None:
        reference = profiles.usual(column)
    elif pd.api.types.is_list_like(reference):
        raise ValueError(f"reference must be one value of {column!r}, not {reference!r}.")
    (reference,) = _checked(profiles, column, reference, "reference")
    if chosen := values is not None:
        values = _checked(profiles, column, values, "values")
    else:
        usual = profiles.levels(column) or profiles.quantiles(column, _TABLED)
        values = [value for value in usual if value != reference]
        values = values or [value for value in profiles.probes(column, 5) if value != reference]
    return Effect(
        sample=fit.sample,
        column=column,
        values=tuple(values),
        reference=reference,
        at=_settings(profiles, column, at),
        _fit=fit,
        _errors_from=errors_from or fit,
        _chosen=chosen,
    )


def behind(fit: RegressionFit, name: str) -> Effect | None:
    """The effect that shows a reader what one coefficient does; None if it speaks for itself."""
    profiles = fit._profiles
    columns = profiles.columns_of(name)
    free = [column for column in columns if column not in fit._absorbed]
    if not free or (len(columns) > 1 and name not in profiles.remarks):  # such as a body mass index
        return None
    column, level_of = free[0], profiles.levels_in(name)
    at: dict[Hashable, Any] = {}
    for other in sorted(profiles.modifiers(column), key=lambda other: other not in columns):
        levels, one_list = profiles.levels(other), not any(isinstance(v, list) for v in at.values())
        if levels and len(levels) <= _MOST_SAID and one_list:
            at[other] = levels
        elif other in level_of:
            at[other] = level_of[other]
        elif other in columns and one_list:
            at[other] = profiles.quantiles(other, [0.25, 0.75])
    named = column in level_of and level_of[column] != profiles.usual(column)
    return effect_of(fit, column, [level_of[column]] if named else None, at=at)
