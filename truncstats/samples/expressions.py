"""Making the Python in a formula mean what a statistician means by it."""

import ast
import re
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
from truncstats.samples.terms import SafeFormula

_QUOTED = re.compile(r""""[^"]*"|'[^']*'|`([^`]+)`""")
_BITWISE = ast.BitAnd | ast.BitOr | ast.BitXor | ast.LShift | ast.RShift


def computed_factors(parsed: Any) -> list[str]:
    """The parts of a formula that are Python, as opposed to a column's name."""
    factors = (factor for term in parsed for factor in term.factors)
    return list(dict.fromkeys(f.expr for f in factors if f.eval_method.value == "python"))


def value_of(expression: str, data: pd.DataFrame, spec: Any = None) -> Any:
    columns = LayeredMapping(dict(data.items()), name="data")
    state = dict(spec.transform_state) if spec else {}
    with np.errstate(all="ignore"):
        value = stateful_eval(expression, LayeredMapping(columns, TRANSFORMS), None, state, spec)
    return getattr(value, "__wrapped__", value)


def _operations(node: Any) -> Iterator[ASTNode]:
    if isinstance(node, ASTNode):
        yield node
        for argument in node.args:
            yield from _operations(argument)


def refuse_lost_arithmetic(text: str) -> None:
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
            name = min(map(str, repeated))
            raise DataError(
                f"In a formula {symbol} makes interactions, so the power of {name} would be lost. "
                f"Put arithmetic inside I(), as in I({name}**{power})."
            )


def _as_float(node: ast.expr) -> ast.expr:
    return ast.BinOp(node, ast.Mult(), ast.Constant(1.0))


def _is_call(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == name


class _Expression:
    """One computed factor, as a syntax tree over the sample's columns."""

    def __init__(self, text: str, data: pd.DataFrame) -> None:
        self._text, self._data = text, data
        self._quoted: dict[str, str] = {}
        self.tree = ast.parse(_QUOTED.sub(self._stand_in, text).strip(), mode="eval").body
        # A lambda's or a loop's own variable may be named like a column.
        self._local = {
            node.arg if isinstance(node, ast.arg) else getattr(node, "id", None)
            for node in ast.walk(self.tree)
            if isinstance(node, ast.arg) or isinstance(getattr(node, "ctx", None), ast.Store)
        }

    def _stand_in(self, match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        self._quoted[name := f"_quoted{len(self._quoted)}_"] = match[1]
        return name

    def source(self, node: ast.AST) -> str:
        return re.sub(r"_quoted\d+_", lambda name: f"`{self._quoted[name[0]]}`", ast.unparse(node))

    def _column(self, node: Any) -> pd.Series | None:
        if _is_call(node, "Q") and node.args and isinstance(node.args[0], ast.Constant):
            return self._data.get(node.args[0].value)
        if isinstance(node, ast.Name) and node.id not in self._local:
            return self._data.get(self._quoted.get(node.id, node.id))
        return None

    def _is_condition(self, node: ast.AST) -> bool:
        if isinstance(node, ast.BinOp) and isinstance(node.op, _BITWISE):
            return self._is_condition(node.left) and self._is_condition(node.right)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert):
            return self._is_condition(node.operand)
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("isin", "between"):
            return True
        column = self._column(node)
        return isinstance(node, ast.Compare) or (column is not None and column.isin([0, 1]).all())

    def _statistic(self, node: ast.AST) -> ast.expr | None:
        """The sample's value, as a literal, of a summary such as ``age.mean()``."""
        if not isinstance(node, ast.Call | ast.Subscript | ast.Attribute):
            return None
        if any(_is_call(node, name) for name in TRANSFORMS):
            return None
        if all(self._column(part) is None for part in ast.walk(node)):
            return None
        try:
            value = np.asarray(found := value_of(self.source(node), self._data))
        except Exception:  # the user's own code; evaluating the whole formula will report it
            return None
        labelled = isinstance(found, pd.Series) or value.shape[:1] == (len(self._data),)
        if labelled or value.dtype.kind not in "iuf" or not np.isfinite(value).all():
            return None
        literal = f"np.array({value.tolist()})" if value.ndim else repr(value.item())
        return ast.parse(literal, mode="eval").body

    def mend(self, node: Any, whole: bool = False) -> Any:
        """``whole`` is true where integers must stay so: as categories, positions or bits."""
        if (column := self._column(node)) is not None:
            return _as_float(node) if column.dtype.kind == "i" and not whole else node
        if (statistic := self._statistic(node)) is not None:
            return statistic
        operator = getattr(node, "op", None)
        if isinstance(operator, ast.BitXor) and not self._is_condition(node):
            raise DataError(
                f"In {self._text}, ^ is Python's exclusive or. Write a power with **, as in "
                f"{self._text.replace('^', '**')}."
            )
        if isinstance(operator, ast.Invert) and self._is_condition(node.operand):
            # True and false columns are 1 and 0 here, and ~1 is -2.
            return ast.Compare(self.mend(node.operand, True), [ast.Eq()], [ast.Constant(0)])
        if isinstance(operator, ast.Add | ast.Sub):
            # NumPy adds two conditions as "or".
            if all(self._is_condition(side) for side in (node.left, node.right)):
                node.left = ast.BinOp(node.left, ast.Mult(), ast.Constant(1))
        elif isinstance(node, ast.Compare) or isinstance(operator, ast.Pow):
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
        return node


def mended(safe: SafeFormula, parsed: Any, data: pd.DataFrame) -> tuple[SafeFormula, Any]:
    """The formula with its arithmetic in floats and its statistics fixed at the sample's values.

    Coefficients keep the names that the user wrote.
    """
    changed = {}
    for text in computed_factors(parsed):
        expression = _Expression(text, data)
        before = expression.source(expression.tree)
        if (after := expression.source(expression.mend(expression.tree))) != before:
            changed[text] = Factor(after, eval_method="python")
    if not changed:
        return safe, parsed
    terms = [Term([changed.get(f.expr, f) for f in term.factors]) for term in parsed]
    labels = {factor.expr: text for text, factor in changed.items()}
    return replace(safe, labels=labels), formulaic.SimpleFormula(terms, _ordering="none")


def subject_of(shown: str) -> str:
    """What a factor makes categories of: "stage" for "C(stage, Treatment(2))"."""
    if not shown.startswith("C("):
        return shown
    try:
        expression = _Expression(shown, pd.DataFrame())
    except SyntaxError:  # a listed column may have any name
        return shown
    arguments = getattr(expression.tree, "args", None)
    return expression.source(arguments[0]).replace("`", "") if arguments else shown
