"""From a formula to a design matrix, for the sample and for new rows."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.errors import DataError
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.columns import Problem, get_column, is_missing
from truncstats.samples.covariates import check_finite, evaluate, prepare
from truncstats.samples.expressions import (
    as_spelt,
    computed_factors,
    mended,
    refuse_lost_arithmetic,
    with_stand_ins,
)
from truncstats.samples.levels import Levels, check_levels, computed_levels
from truncstats.samples.splitting import OUTCOME_ROLES
from truncstats.samples.tables import as_frame
from truncstats.samples.terms import Formula, SafeFormula, from_terms
from truncstats.wording import listing

# A column is redundant when the earlier ones leave less than this share of its variance.
_REDUNDANT = 1e-11
_BASIS = re.compile(r"(?<![\w.])(spline|cr|cs|cc|bs|poly)\(")
# A name in backticks, in Q("..."), or bare; not a function, attribute, keyword or other string.
_NAME = re.compile(
    r"""`([^`]+)`|Q\(["'](.+?)["']\)|"[^"]*"|'[^']*'|(?<![\w.])([^\W\d]\w*)\b(?!\s*(?:\(|=[^=]))"""
)


class Block(NamedTuple):
    """The coefficients of one term of a formula."""

    title: str
    names: list[str]
    levels: dict[str, Any]  # if it is a factor: each coefficient's
    reference: Any
    is_curve: bool


@dataclass(frozen=True, eq=False)
class Design:
    """The covariates of a model, without an intercept."""

    formula: Formula  # as it was given
    names: list[str]
    matrix: Floats  # (n, p), C order
    notes: tuple[Note, ...]
    _formula: SafeFormula
    _spec: Any  # formulaic's memory of levels, knots and centres
    _kept: list[int]  # columns of formulaic's matrix
    _levels: dict[str, pd.Index]  # of the columns that hold categories
    _computed: tuple[Levels, ...] = ()  # of the categories that the formula makes
    _probe: pd.DataFrame | None = None  # a few rows of the data, labelled by their row of matrix

    @property
    def columns(self) -> list[Any]:
        """The data columns that the covariates are built from."""
        return list(dict.fromkeys(self._formula.columns.values()))

    def _level_of(self, name: str) -> tuple[Any, Any, Any] | None:
        """The column, the level and the reference level, if the coefficient is one level's."""
        for factor in self._computed:
            if name in factor.contrasts:
                return factor.subject, *factor.contrasts[name]
        for stand_in, levels in self._levels.items():
            column = self._formula.columns[stand_in]
            for level in levels[1:]:
                if name == f"{column}[T.{level}]":
                    return column, level, levels[0]
        return None

    def label(self, name: str) -> str:
        """A coefficient's name for a reader: "sex: male vs female" for "sex[T.male]"."""
        if level := self._level_of(name):
            return "{}: {} vs {}".format(*level)
        has_levels = (self._levels or self._computed) and not _BASIS.search(name)
        return re.sub(r"\[(?:T\.)?([^]]*)\]", r" = \1", name) if has_levels else name

    def groups(self, name: str) -> tuple[str, str] | None:
        """The group that a coefficient stands for, and its reference, if it stands for one."""
        level = self._level_of(name)
        if name in self.columns and np.isin(self.matrix[:, self.names.index(name)], (0, 1)).all():
            level = name, 1, 0
        return level and (f"{level[0]} = {level[1]}", f"{level[0]} = {level[2]}")

    def contrast(self, name: str) -> str:
        """What a coefficient compares, as the subject of a sentence."""
        if groups := self.groups(name):
            return f"Compared with {groups[1]}, {groups[0]}"
        if name not in self.columns and (scaled := re.fullmatch(r"(.+) \(per ([^ :]+)\)", name)):
            return f"A rise of {scaled[2]} in {scaled[1]}"
        return f"One unit more of {self.label(name)}"

    @cached_property
    def blocks(self) -> list[Block]:
        found, kept = [], dict(zip(self._kept, self.names, strict=True))
        for term, positions in self._spec.term_indices.items():
            if not (names := [kept[position] for position in positions if position in kept]):
                continue
            title, levels = self._formula.label(str(term)), [self._level_of(n) for n in names]
            if len(term.factors) == 1 and (known := [*filter(None, levels)]) == levels:
                by_name = {name: level[1] for name, level in zip(names, known, strict=True)}
                found.append(Block(str(known[0][0]), names, by_name, known[0][2], False))
            else:
                is_curve = len(names) > 1 and bool(_BASIS.search(str(term)))
                found.append(Block(title, names, {}, None, is_curve))
        return found

    @cached_property
    def sources(self) -> dict[str, list[list[Any]]]:
        """For each coefficient, the data columns behind each factor of its term."""
        columns, kept = self._formula.columns, dict(zip(self._kept, self.names, strict=True))
        return {
            kept[position]: [
                [columns[name] for name in columns if name in _names_in(factor)]
                for factor in term.factors
            ]
            for term, positions in self._spec.term_indices.items()
            for position in positions
            if position in kept
        }

    def keeping(self, kept: list[int]) -> "Design":
        """The same design with only these columns of its matrix."""
        return replace(
            self,
            names=[self.names[column] for column in kept],
            matrix=np.ascontiguousarray(self.matrix[:, kept]),
            _kept=[self._kept[column] for column in kept],
        )

    def curve_with(self, name: str) -> Block | None:
        """The spline or polynomial that a coefficient is part of, if any."""
        return next((b for b in self.blocks if b.is_curve and name in b.names), None)

    def _matrix_of(self, data: pd.DataFrame) -> Floats:
        return np.asarray(evaluate(self._spec, data, self._formula), dtype=float)[:, self._kept]

    @cached_property
    def _reads_other_rows(self) -> list[str]:
        """The covariates, such as ranks, that change when one of the sample's rows stands alone."""
        if self._probe is None:
            return []
        same, slack = np.ones(len(self.names), dtype=bool), 1e-8 * np.ptp(self.matrix, axis=0)
        for row in self._probe.index:
            alone = self._probe.loc[[row]].reset_index(drop=True)
            try:
                if any(factor.unseen(alone, self._spec).any() for factor in self._computed):
                    return self.names
                same &= np.isclose(self._matrix_of(alone)[0], self.matrix[row], 1e-12, slack)
            except DataError:
                return self.names
        return np.array(self.names)[~same].tolist()

    def for_rows(self, frame: pd.DataFrame) -> Floats:
        """The same covariates for new rows."""
        frame = as_frame(frame)
        if self._reads_other_rows:
            raise DataError(
                f"A row's value of {listing(self._reads_other_rows)} depends on the other rows, so "
                "it cannot be computed for new ones. Use center() or scale(), which remember the "
                "sample, or make it a column before fitting."
            )
        data = pd.DataFrame(index=range(len(frame)))
        for stand_in, name in self._formula.columns.items():
            column = get_column(frame, name)
            Problem(is_missing(column), f"{name!r} is missing").refuse(frame, name)
            if stand_in in self._levels:
                levels = self._levels[stand_in]
                reason = f"{name!r} is none of the fitted values {listing(levels.tolist())}"
                Problem(~column.isin(levels).to_numpy(), reason).refuse(frame, name)
                data[stand_in] = pd.Categorical(column.astype(object), categories=levels)
            else:
                numbers = column
                if column.dtype.kind not in "mM":  # which prepare refuses
                    numbers = pd.to_numeric(column.astype(object), errors="coerce")
                Problem(numbers.isna().to_numpy(), f"{name!r} is no number").refuse(frame, name)
                data[stand_in] = prepare(numbers)
        for factor in self._computed:
            factor.refuse(factor.unseen(data, self._spec), frame, "fitted values")
        matrix = self._matrix_of(data)
        check_finite(matrix, self.names, frame.index)
        return matrix


def _parse(formula: Formula, frame: pd.DataFrame) -> tuple[SafeFormula, Any]:
    if not isinstance(formula, str):
        safe = from_terms(formula)
        return safe, formulaic.Formula(safe.text)
    text, spellings = with_stand_ins(formula.strip().removeprefix("~").strip() or "1")
    try:
        parsed = formulaic.Formula(text)
    except (FormulaicError, SyntaxError) as error:
        cause = as_spelt(str(error).splitlines()[0], spellings)
        raise DataError(
            f"The formula {formula!r} cannot be read: {cause} Put unusual column names in "
            "backticks, or pass a list of column names."
        ) from error
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise DataError(
            f"Give only the right-hand side of {formula!r}, such as 'sex + age': the sample "
            "already knows its times."
        )
    refuse_lost_arithmetic(text, spellings)
    own = {stand_in: spelt.strip("`") for stand_in, spelt in spellings.items()}
    factors = [factor for term in parsed for factor in term.factors]
    for name in [*(f.expr for f in factors if f.eval_method.value == "lookup"), *own]:
        get_column(frame, own.get(name, name))
    used = {name for factor in factors for name in _names_in(factor)}
    columns = {key: name for name in frame for key in used if own.get(key, key) == name}
    labels = own | {factor: as_spelt(factor, spellings) for factor in computed_factors(parsed)}
    return SafeFormula(formula, columns, labels), parsed


def _names_in(factor: Any) -> set[str]:
    # formulaic's own list omits columns named like its transforms, or inside a stateful one.
    if factor.eval_method.value == "lookup":
        return {factor.expr}
    return set(filter(None, map("".join, _NAME.findall(factor.expr))))


def _refuse_outcome(sample: Sample, used: list[Any]) -> None:
    for role, name in sample.columns.items():
        if role in OUTCOME_ROLES and name in used:
            cause = (
                f"{name!r} says {'how' if role == 'event' else 'when'} follow-up ended, so it is "
                "the outcome. As a covariate it would give a large effect where there is none."
            )
            remedy = (
                "Take it out of the formula. For an effect that changes with time, cut follow-up "
                "with sample.split(cuts), and multiply the covariate by the band, as in 'x:band'."
            )
            raise DataError(Note("outcome-in-formula", cause, remedy))


def independent_columns(matrix: Floats) -> list[int]:
    """Columns that are neither constant nor a combination of earlier ones and a constant."""
    columns = np.ascontiguousarray(matrix.T)
    spread = np.ptp(columns, axis=1)
    varies = spread > 1e-12 * np.abs(columns).max(axis=1)
    centred = (columns - columns.mean(axis=1, keepdims=True)) / np.where(varies, spread, 1)[:, None]
    gram = centred @ centred.T
    total = gram.diagonal().copy()
    kept = []
    for column in np.flatnonzero(varies).tolist():
        if gram[column, column] > _REDUNDANT * total[column]:
            kept.append(column)
            gram -= np.outer(gram[column], gram[column]) / gram[column, column]
    return kept


def build_design(sample: Sample, formula: Formula) -> tuple[Sample, Design]:
    """The design matrix, and the sample without the rows that lack a covariate."""
    safe, parsed = _parse(formula, sample._source)
    _refuse_outcome(sample, list(safe.columns.values()))
    raw = {name: sample._column(name) for name in safe.columns.values()}
    index = sample._source.index[sample._rows]
    columns = pd.DataFrame({name: column.array for name, column in raw.items()}, index=index)
    sample, complete = sample._without_missing(columns)
    data = pd.DataFrame(
        {stand_in: prepare(raw[name][complete]) for stand_in, name in safe.columns.items()},
        index=range(len(sample)),
    )
    has_code = isinstance(formula, str) and bool(computed_factors(parsed))
    safe, wanted_spec = mended(safe, parsed, data, sample, has_code)
    levels = check_levels(data, safe, wanted_spec.formula)
    evaluated = evaluate(wanted_spec, data, safe)
    spec, matrix = evaluated.model_spec, np.asarray(evaluated, dtype=float)
    names = [safe.label(name) for name in spec.column_names]
    check_finite(matrix, names, index[complete])
    computed = computed_levels(spec, data, safe, columns[complete])

    kept = independent_columns(matrix)
    wanted = {term: columns for term, columns in spec.term_indices.items() if str(term) != "1"}
    dropped = [names[c] for columns in wanted.values() for c in columns if c not in kept]
    dropped += [safe.label(str(term)) for term, columns in wanted.items() if not columns]
    notes = []
    if dropped:
        cause = f"{listing(dropped)}: constant, or determined by the covariates before it"
        if not kept:
            raise DataError(f"No effect can be estimated for {cause}. Choose one that varies.")
        cause = f"The design is singular. Left out of the model is {cause}."
        notes.append(Note("redundant-covariate", cause, "Remove it."))
    kept_names = [names[column] for column in kept]
    if len(set(kept_names)) < len(kept_names):
        raise DataError(f"Two covariates share a name in {listing(kept_names, 20)}. Rename one.")
    matrix = np.ascontiguousarray(matrix[:, kept])
    probe = (
        data.take(np.union1d(matrix.argmin(axis=0), matrix.argmax(axis=0))) if has_code else None
    )
    return sample, Design(
        formula, kept_names, matrix, tuple(notes), safe, spec, kept, levels, computed, probe
    )
