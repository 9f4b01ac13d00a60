"""Keeping expansion within the limits, and refusing early what is sure to pass them."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from qoreo.errors import refuse
from qoreo.expansion.modules import Global, Namespace
from qoreo.limits import MAX_EXPRESSIONS, MAX_NESTING, MAX_STATEMENTS, TOO_DEEP
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.traversal import blocks

# A loop's size is foretold from its first passes. Later ones may be smaller, so only a far miss is refused early.
_FORECAST_MARGIN = 10
_ROOM_FOR_A_BODY = 50
_Tree = TypeVar("_Tree")


def called_proc(statement: s.Let, namespace: Namespace) -> Global | None:
    match statement.value:
        case e.Apply(e.Var(name) as function):
            found = namespace.find(name, function.span)
            return found if found and isinstance(found.declaration, s.Proc) else None
    return None


class SizeBudget:
    def __init__(self) -> None:
        self._statements = 0
        self._depth = 0
        self._expressions = 0
        self._passes_left = 1  # of all enclosing loops together
        self._least: dict[Global, int] = {}
        self._expanded: dict[Hashable, tuple[Any, int, int]] = {}
        self._least_per_pass: dict[int, int] = {}  # by the `id` of a `for`

    def spend_statement(self, span: Span) -> None:
        self._statements += 1
        self.expect(0, span)

    def expect(self, statements: int, span: Span) -> None:
        """Refuses if so many more statements would not fit."""
        if self._statements + statements > MAX_STATEMENTS:
            message = f"with `for` and procs expanded, the program is past the limit of {MAX_STATEMENTS:,} statements"
            refuse("limit", span, message, help="`repeat n { }` is a real loop, which costs nothing to compile")

    def passes(self, loop: s.For, start: int, stop: int, namespace: Namespace) -> Iterator[int]:
        """The indices of a `for` loop, for as long as it looks set to fit."""
        before, outer, span = self._statements, self._passes_left, loop.span
        least = (stop - start) * self._least_of_pass(loop, namespace)
        self.expect(max(least, least * outer // _FORECAST_MARGIN), span)
        try:
            for index in range(start, stop):
                self._passes_left = outer * (stop - index)
                self.spend_statement(span)
                yield index
                each = (self._statements - before) // (index - start + 1)
                self.expect(each * (stop - index - 1) // _FORECAST_MARGIN, span)
        finally:
            self._passes_left = outer

    def spend_expression(self, depth: int, span: Span) -> None:
        self._expressions += 1
        if self._expressions > MAX_EXPRESSIONS:
            refuse("limit", span, f"expanded, the program is past the limit of {MAX_EXPRESSIONS:,} expressions")
        if self._depth + depth > MAX_NESTING:
            message, help = TOO_DEEP
            refuse("limit", span, message, help=help)

    def once(self, key: Hashable, span: Span, expand: Callable[[], _Tree]) -> _Tree:
        """Expands each `key` once, and spends its size each time. So a recursion that branches meets the limit soon."""
        if (known := self._expanded.get((key, self._depth))) is None:
            before = self._statements, self._expressions
            tree = expand()
            self._expanded[key, self._depth] = tree, self._statements - before[0], self._expressions - before[1]
            return tree
        tree, statements, expressions = known
        self._statements += statements
        self._expressions += expressions
        self.spend_expression(0, span)
        self.expect(0, span)
        return tree

    def is_nearly_too_deep(self) -> bool:
        """Whether there is little room left for the blocks and expressions of one more call."""
        return self._depth > MAX_NESTING - _ROOM_FOR_A_BODY

    @contextmanager
    def nested(self, span: Span) -> Iterator[None]:
        self.spend_expression(1, span)
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    def least_of_proc(self, proc: Global, span: Span) -> int:
        """How many statements a call makes at the least. A call from within itself counts for none."""
        assert isinstance(proc.declaration, s.Proc)
        if proc not in self._least:
            self._least[proc] = 0
            self._least[proc] = self._least_of_block(proc.declaration.body, proc.home, span)
        return self._least[proc]

    def _least_of_pass(self, loop: s.For, namespace: Namespace) -> int:
        if id(loop) not in self._least_per_pass:
            self._least_per_pass[id(loop)] = 1 + self._least_of_block(loop.body, namespace, loop.span)
        return self._least_per_pass[id(loop)]

    def _least_of_block(self, block: s.Block, namespace: Namespace, span: Span) -> int:
        total = len(block)
        with self.nested(span):
            for statement in block:
                match statement:
                    case s.For(start=e.Literal(int(start)), stop=e.Literal(int(stop))):
                        total += max(stop - start, 0) * self._least_of_pass(statement, namespace)
                    case s.For():  # which may run no times
                        pass
                    case s.ConstantIf():  # which may return at once
                        break
                    case s.Let() if proc := called_proc(statement, namespace):
                        total += self.least_of_proc(proc, statement.span)
                    case _:
                        total += sum(
                            self._least_of_block(each, namespace, statement.span) for each in blocks(statement)
                        )
        return total
