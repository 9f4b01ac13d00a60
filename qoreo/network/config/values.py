"""Values as people type them on a command line or in YAML: JSON, and `10_000`, `(1, 0)`, `sqrt(pi/3)` or `5 ms`."""

import ast
import json
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from qoreo.checker.program import check_text
from qoreo.errors import ProgramError
from qoreo.expansion.constants import NO_VALUE, ConstantEvaluator
from qoreo.primitives.functions import FUNCTIONS
from qoreo.syntax import core
from qoreo.syntax.expressions import Definition
from qoreo.syntax.json_data import as_json
from qoreo.syntax.types import Data
from qoreo.units import TIME_UNITS, in_units

_NAMES = {"true": True, "false": False, "pi": math.pi, "π": math.pi}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# Python's parser warns of some texts that it accepts, such as `1if`; none of those is made of these words alone.
_WORDS = re.compile(r"(?:[\d._]++(?:e[-+]?\d++)?+(?!\w)|true|false|pi|π|[-+*/,()\[\] ])++", re.IGNORECASE)
_LEADING_ZEROS = re.compile(r"(?<![\w.])0+(?=\d)")
_CALL = re.compile(rf"\b(?:{'|'.join(FUNCTIONS)}) ?\(")
_ONE_EXPRESSION = re.compile(r"[-+*/%,.()\[\]\w ]+")


class NoValue(ValueError):
    """A text calls a function that has no result there."""

    def __init__(self, text: str, reason: str) -> None:
        super().__init__(f"`{text}` has no value: {reason}")
        self.reason = reason


def parse_value(text: str) -> object:
    """The JSON value that a text stands for. Raises `ValueError` with a text for the user."""
    shown = text if len(text) <= 40 else f"{text[:40]}..."
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            if (time := in_units(text, TIME_UNITS)) is not None:
                return time
            plain = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
            plain = _LEADING_ZEROS.sub("", plain)
            # `1,5` may be a pair or one and a half.
            if _WORDS.fullmatch(plain) and ("," not in plain or plain[0] in "(["):
                return _evaluate(ast.parse(plain, mode="eval").body)
            if _CALL.search(plain) and _ONE_EXPRESSION.fullmatch(plain):
                return as_json(_constant(plain))
    except ProgramError as error:
        if (first := error.diagnostics[0]).code != "syntax":
            raise NoValue(shown, first.message.removeprefix(NO_VALUE).removesuffix(" at A")) from None
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        pass
    raise ValueError(f"`{shown}` is not a value such as 3, 0.25, pi/4, true or [1, 0]")


def _constant(text: str) -> Data:
    """Calls are left to the language, so that they are typed and computed as in a program."""
    let, _ = check_text(f"let A.value = {text}; output A.value;").body
    assert isinstance(let, core.Let)
    no_defs: dict[str, Definition] = {}
    return ConstantEvaluator(no_defs.__getitem__).evaluate(let.value)


def _evaluate(node: ast.expr) -> object:
    match node:
        case ast.Constant(int() | float() as number):
            return number
        case ast.Name(name) if name.lower() in _NAMES:
            return _NAMES[name.lower()]
        case ast.Tuple(items) | ast.List(items):
            return [_evaluate(item) for item in items]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_number(operand))
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_number(left), _number(right))
    raise ValueError("not a constant")


def _number(node: ast.expr) -> object:
    if type(value := _evaluate(node)) not in (int, float):
        raise ValueError("not a number")
    return value
