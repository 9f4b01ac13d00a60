"""Where a statement is expanded: among the program's own statements, or in one call of a proc."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from qoreo.errors import refuse
from qoreo.expansion.actors import ActorNames
from qoreo.expansion.modules import Global
from qoreo.expansion.names import Context
from qoreo.expansion.shapes import Shape
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax.printer import print_expr

# A proc with the values of its constants, the lengths of its registers and families among them.
Instance: TypeAlias = tuple[Global, tuple[tuple[str, e.Expr], ...]]


def name_of(instance: Instance) -> str:
    proc, constants = instance
    values = ", ".join(f"{name}={print_expr(value)}" for name, value in constants)
    return f"{proc.declaration.name}({values})" if values else proc.declaration.name


@dataclass(slots=True)
class Frame:
    context: Context
    actor_names: ActorNames
    on_call: Callable[[Instance, tuple[str, ...]], None]
    inside: str = ""  # the innermost proc, branch or loop, in words
    callers: tuple[Instance, ...] = ()  # the unfinished calls, this frame's own being the last
    shapes: dict[tuple[str, str], Shape] = field(default_factory=dict)  # of the variables that hold tuples

    def within(self, block: str) -> Frame:
        return replace(self, context=replace(self.context, hiding=set(self.context.hiding)), inside=block)

    def name_for_call(self, instance: Instance, span: Span, is_deep: bool) -> str:
        """A name that no unfinished call has, for the sake of its variables. Refuses a recursion without end."""
        proc, name = instance[0], instance[0].declaration.name
        earlier = [each for each in self.callers if each[0] is proc]
        if instance in earlier:
            again = f" with the same constants, as `{name_of(instance)}`" if instance[1] else ""
            help = "a proc is inlined, so it may recurse only on a constant; at run time, loop with `while`"
            refuse("recursive-proc", span, f"proc `{name}` calls itself{again}", help=help)
        if earlier and is_deep:
            message = f"proc `{name}` is still calling itself after {len(earlier)} levels, which is too deep"
            reached = f"it went from `{name_of(earlier[0])}` to `{name_of(instance)}`"
            refuse("limit", span, message, help=f"{reached}; end the recursion with an `if` on a constant")
        return f"{proc.name}@{len(earlier) + 1}" if earlier else proc.name
