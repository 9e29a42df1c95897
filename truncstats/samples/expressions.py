"""Making the Python in a formula mean what a statistician means by it."""

import ast
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Factor, Term
from formulaic.transforms import TRANSFORMS
from formulaic.utils.layered_mapping import LayeredMapping
from formulaic.utils.stateful_transforms import stateful_eval

from truncstats.errors import DataError
from truncstats.samples.base import Sample
from truncstats.samples.covariates import as_subjects, explained
from truncstats.samples.terms import STAND_IN, SafeFormula

# A string, a name in backticks, or a bare word.
_WORD = re.compile(r""""[^"]*"|'[^']*'|`([^`]+)`|(\w+)""")
_BITWISE = ast.BitAnd | ast.BitOr | ast.BitXor | ast.LShift | ast.RShift
_ARITHMETIC_METHOD = re.compile(r"r?(add|sub|subtract|div|truediv|pow)")


def with_stand_ins(text: str) -> tuple[str, dict[str, str]]:
    """The text with a plain name for each that Python would misread, and how those were spelt.

    Left to itself, formulaic gives `CD4+` and `CD4-` one name, and Python changes a µ.
    """
    bare = {match[2] for match in _WORD.finditer(text)}
    stand_ins: dict[str, str] = {}

    def replaced(match: re.Match[str]) -> str:
        name = match[1] or match[2] or ""
        is_plain = name in bare and unicodedata.is_normalized("NFKC", name)
        if not name or (is_plain and (match[2] or name.isidentifier())):
            return name or match[0]
        return stand_ins.setdefault(match[0], STAND_IN.format(len(stand_ins)))

    return _WORD.sub(replaced, text), {name: spelt for spelt, name in stand_ins.items()}


def as_spelt(text: str, spellings: dict[str, str]) -> str:
    return re.sub(r"\w+", lambda word: spellings.get(word[0], word[0]), text)


def computed_factors(parsed: Any) -> list[str]:
    """The parts of a formula that are Python, as opposed to a column's name."""
    factors = (factor for term in parsed for factor in term.factors)
    return list(dict.fromkeys(f.expr for f in factors if f.eval_method.value == "python"))


def _evaluated(expression: str, data: pd.DataFrame, state: dict[str, Any], spec: Any = None) -> Any:
    columns = LayeredMapping(dict(data.items()), name="data")
    with np.errstate(all="ignore"):
        value = stateful_eval(expression, LayeredMapping(columns, TRANSFORMS), None, state, spec)
    return getattr(value, "__wrapped__", value)


def value_of(expression: str, data: pd.DataFrame, spec: Any = None) -> Any:
    return _evaluated(expression, data, dict(spec.transform_state) if spec else {}, spec)


def _operations(node: Any) -> Iterator[ASTNode]:
    if isinstance(node, ASTNode):
        yield node
        for argument in node.args:
            yield from _operations(argument)


def refuse_lost_arithmetic(text: str, spellings: dict[str, str]) -> None:
    """Between terms, ``**``, ``*`` and ``:`` cross them, and age crossed with age is age."""
    for node in _operations(DefaultFormulaParser().get_ast(text)):
        symbol = node.operator.symbol
        if symbol == "-" and re.fullmatch(r"(?![01]$)[\d.]+", number := str(node.args[-1])):
            raise DataError(
                f"In a formula - removes a term, so {number} would not be subtracted. Put "
                f"arithmetic inside I(), as in I(age - {number})."
            )
        if symbol not in ("**", "^", "*", ":"):
            continue
        left, right = ([set(term.factors) for term in side.to_terms()] for side in node.args)
        if symbol in ("*", ":"):
            repeated, power = set.intersection(*left, *right) if left and right else set(), "2"
        else:
            power = str(node.args[1])
            repeated = left[0] if len(left) == 1 and power != "1" else set()
        if repeated:
            name = as_spelt(min(map(str, repeated)), spellings)
            raise DataError(
                f"In a formula {symbol} makes interactions, so the power of {name} would be lost. "
                f"Put arithmetic inside I(), as in I({name}**{power})."
            )


def _times(node: ast.expr, one: float) -> ast.expr:
    return ast.BinOp(node, ast.Mult(), ast.Constant(one))


def _is_call(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == name


class _Expression:
    """One computed factor, as a syntax tree over the sample's columns."""

    def __init__(self, text: str, shown: str, data: pd.DataFrame, sample: Sample) -> None:
        self._shown, self._data, self._sample = shown, data, sample
        self.tree = ast.parse(text.strip(), mode="eval").body
        # A lambda's or a loop's own variable may be named like a column.
        self._local = {
            node.arg if isinstance(node, ast.arg) else getattr(node, "id", None)
            for node in ast.walk(self.tree)
            if isinstance(node, ast.arg) or isinstance(getattr(node, "ctx", None), ast.Store)
        }

    def _column(self, node: Any) -> pd.Series | None:
        if _is_call(node, "Q") and node.args and isinstance(node.args[0], ast.Constant):
            return self._data.get(node.args[0].value)
        if isinstance(node, ast.Name) and node.id not in self._local:
            return self._data.get(node.id)
        return None

    def _value(self, node: ast.AST, data: pd.DataFrame | None = None) -> Any:
        try:
            return value_of(ast.unparse(node), self._data if data is None else data)
        except Exception:  # the user's own code; evaluating the whole formula will report it
            return None

    def _subjects(self, node: ast.AST) -> pd.DataFrame:
        """The columns that the node reads, with each subject counted once."""
        used = (column.name for column in map(self._column, ast.walk(node)) if column is not None)
        return as_subjects(self._sample, self._data[list(dict.fromkeys(used))])

    def _is_boolean(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Compare | ast.Constant | ast.Name):
            return isinstance(node, ast.Compare)
        return pd.api.types.is_bool_dtype(getattr(self._value(node), "dtype", None))

    def _is_condition(self, node: ast.AST) -> bool:
        """Whether it is true or false in each row, which columns hold as 1 and 0."""
        value = self._value(node)
        return self._is_boolean(node) or bool(np.ndim(value) == 1 and np.isin(value, (0, 1)).all())

    def _statistic(self, node: ast.AST) -> ast.expr | None:
        """The sample's value, as a literal, of a summary such as ``age.mean()``."""
        if not isinstance(node, ast.Call | ast.Subscript | ast.Attribute):
            return None
        if any(_is_call(node, name) for name in TRANSFORMS):
            return None
        if all(self._column(part) is None for part in ast.walk(node)):
            return None

        def summary(data: pd.DataFrame) -> Any:
            found = self._value(node, data)
            is_number = isinstance(found, int | float | np.number | np.ndarray)
            return found if is_number and np.shape(found)[:1] != (len(self._data),) else None

        if (of_rows := summary(self._data)) is None:
            return None
        of_subjects = summary(self._subjects(node))
        value = np.asarray(of_rows if of_subjects is None else of_subjects)
        if value.dtype.kind not in "iuf" or not np.isfinite(value).all():
            return None
        literal = f"np.array({value.tolist()})" if value.ndim else repr(value.item())
        return ast.parse(literal, mode="eval").body

    def mend(self, node: Any, whole: bool = False) -> Any:
        """``whole`` is true where integers must stay so: as categories, positions or bits."""
        if (column := self._column(node)) is not None:
            return _times(node, 1.0) if column.dtype.kind == "i" and not whole else node
        if (statistic := self._statistic(node)) is not None:
            return statistic
        operator = getattr(node, "op", None)
        if isinstance(node, ast.Compare) or isinstance(operator, ast.Pow):
            whole = False
        elif isinstance(operator, _BITWISE | ast.Invert) or _is_call(node, "C"):
            whole = True
        for field, child in ast.iter_fields(node):
            stays = whole or field == "slice" or getattr(node, "attr", "") == "astype"
            if isinstance(child, list):
                mended = [self.mend(c, stays) if isinstance(c, ast.AST) else c for c in child]
                setattr(node, field, mended)
            elif isinstance(child, ast.AST) and not (
                field == "func" and isinstance(child, ast.Name)
            ):
                setattr(node, field, self.mend(child, stays))
        return self._with_conditions(node)

    def _with_conditions(self, node: Any) -> Any:
        """Conditions are 1 and 0 in arithmetic, where NumPy would add two of them as "or"."""

        def number(operand: ast.expr, one: float = 1) -> ast.expr:
            return _times(operand, one) if self._is_boolean(operand) else operand

        operator = getattr(node, "op", None)
        if isinstance(operator, ast.BitXor):
            if not (self._is_condition(node.left) and self._is_condition(node.right)):
                raise DataError(
                    f"In {self._shown}, ^ is Python's exclusive or. Write a power with **, as in "
                    f"{self._shown.replace('^', '**')}."
                )
        elif isinstance(operator, ast.Invert) and self._is_condition(node.operand):
            return ast.Compare(node.operand, [ast.Eq()], [ast.Constant(0)])  # since ~1 is -2
        elif isinstance(operator, ast.USub | ast.UAdd):
            node.operand = number(node.operand)
        elif isinstance(node, ast.BinOp) and not isinstance(operator, _BITWISE | ast.Mult):
            node.left, node.right = number(node.left), number(node.right)
        elif isinstance(node, ast.Call):
            function = self._value(node.func)
            if isinstance(function, np.ufunc) and {"d->d", "dd->d"} & set(function.types):
                node.args = [number(argument, 1.0) for argument in node.args]
            elif _ARITHMETIC_METHOD.fullmatch(getattr(node.func, "attr", "")):
                node.args = [number(argument) for argument in node.args]
        return node

    def learn(self, state: dict[str, Any]) -> None:
        """Have each transform that remembers centres or knots take them from the subjects."""
        for node in reversed(list(ast.walk(self.tree))):  # the inner ones first
            transform = TRANSFORMS.get(getattr(getattr(node, "func", None), "id", ""))
            if hasattr(transform, "__is_stateful_transform__") and not _is_call(node, "Q"):
                subjects = self._subjects(node)
                if not subjects.index.equals(self._data.index):
                    _evaluated(ast.unparse(node), subjects.reset_index(drop=True), state)


def mended(
    safe: SafeFormula, parsed: Any, data: pd.DataFrame, sample: Sample, written: bool
) -> tuple[SafeFormula, Any]:
    """The model's specification, with its statistics fixed at those of the sample's subjects and,
    if the user has ``written`` it, its arithmetic in floats.

    Coefficients keep the names that the user wrote.
    """
    changed, state = {}, dict[str, Any]()
    for text in computed_factors(parsed):
        expression = _Expression(text, safe.label(text), data, sample)
        before = ast.unparse(expression.tree)
        if written:
            expression.tree = expression.mend(expression.tree)
        if (after := ast.unparse(expression.tree)) != before:
            changed[text] = Factor(after, eval_method="python")
        with explained(safe):
            expression.learn(state)
    terms = [Term([changed.get(f.expr, f) for f in term.factors]) for term in parsed]
    labels = safe.labels | {factor.expr: safe.label(text) for text, factor in changed.items()}
    formula = formulaic.SimpleFormula(terms, _ordering="none")
    return replace(safe, labels=labels), formulaic.ModelSpec(formula, transform_state=state)


def subject_of(shown: str) -> str:
    """What a factor makes categories of: "stage" for "C(stage, Treatment(2))"."""
    if not shown.startswith("C("):
        return shown
    text, spellings = with_stand_ins(shown)
    try:
        arguments = getattr(ast.parse(text, mode="eval").body, "args", None)
    except SyntaxError:  # a listed column may have any name
        return shown
    return as_spelt(ast.unparse(arguments[0]), spellings).replace("`", "") if arguments else shown
