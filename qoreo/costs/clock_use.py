"""Where an expression names `now` or `wait`."""

from collections.abc import Iterator

from qoreo.primitives.functions import FUNCTIONS
from qoreo.syntax.expressions import Builtin, Expr, subexpressions


def clock_uses(expr: Expr) -> Iterator[Builtin]:
    for each in subexpressions(expr):
        if isinstance(each, Builtin) and each.name in FUNCTIONS and FUNCTIONS[each.name].clock:
            yield each
