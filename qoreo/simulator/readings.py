"""Which expressions may use what a clock reads. Only while one is to come does the time that has passed matter."""

from collections.abc import Iterable

from qoreo.syntax import core
from qoreo.syntax import expressions as e
from qoreo.syntax.traversal import expressions, walk

CLOCK_FUNCTIONS = "now", "wait"


class Readings:
    """`direct` has the `id` of each statement that reads a clock. If `indirect`, any call may read one."""

    def __init__(self, block: core.Block, definitions: Iterable[e.Definition]) -> None:
        self.direct: set[int] = set()
        self.indirect = any(_reads(definition.function) for definition in definitions)
        for statement in walk(block):
            ignored = isinstance(statement, core.Let) and isinstance(statement.pattern, e.Ignore)
            for expr in expressions(statement):
                if _reads(expr, ignored):
                    self.direct.add(id(statement))
                    self.indirect |= _may_escape(expr)

    def __bool__(self) -> bool:
        return self.indirect or bool(self.direct)


def _reads(expr: e.Expr, ignored: bool = False) -> bool:
    """`let _ = wait(t)` does not."""
    inside = e.subexpressions(expr)
    if not (mentions := sum(map(_is_clock, inside))):
        return False
    unused = [each.value for each in inside if isinstance(each, e.LetIn) and isinstance(each.pattern, e.Ignore)]
    return mentions > sum(map(_calls_for_result, unused + [expr] * ignored))


def _calls_for_result(expr: e.Expr) -> int:
    match expr:
        case e.Conditional(_, then, otherwise):
            return _calls_for_result(then) + _calls_for_result(otherwise)
        case e.LetIn():
            return _calls_for_result(expr.body)
    return _is_call(expr)


def _may_escape(expr: e.Expr) -> bool:
    inside = e.subexpressions(expr)
    as_value = sum(map(_is_clock, inside)) > sum(map(_is_call, inside))
    return as_value or any(isinstance(each, e.Fun | e.Fix | e.Suspend) for each in inside)


def _is_clock(expr: e.Expr) -> bool:
    return type(expr) is e.Builtin and expr.name in CLOCK_FUNCTIONS


def _is_call(expr: e.Expr) -> bool:
    return isinstance(expr, e.Apply) and _is_clock(expr.function)
