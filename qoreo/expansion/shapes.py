"""How many items a tuple has, which a register's length needs before types are checked.

A shape that cannot be seen here counts as one item, and the checker then reports that the argument does not fit.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from qoreo.primitives.signatures import MONOMORPHIC
from qoreo.syntax import expressions as e
from qoreo.syntax.types import FunctionType, TupleType, Type

# The shapes of a tuple's items, or None for any other value.
Shape: TypeAlias = "tuple[Shape, ...] | None"


def of_type(type_: Type) -> Shape:
    return tuple(map(of_type, type_.items)) if isinstance(type_, TupleType) else None


def of_expression(expr: e.Expr, variable: Callable[[str], Shape], definition: Callable[[str], FunctionType]) -> Shape:
    match expr:
        case e.Var(name):
            return variable(name)
        case e.TupleOf(items):
            return tuple([of_expression(item, variable, definition) for item in items])
        case e.Apply(e.Builtin(name)) if name in MONOMORPHIC:
            return of_type(MONOMORPHIC[name].result)
        case e.Apply(e.DefRef(name)):
            return of_type(definition(name).result)
        case e.Literal(_, type_) | e.Apply(e.Fix(result=type_) | e.Extern(result=type_)):
            return of_type(type_)
        case e.Conditional(then=inner) | e.Apply(e.Fun(body=inner)):
            return of_expression(inner, variable, definition)
        case e.LetIn(pattern, annotation, value, body):
            shape = of_type(annotation) if annotation else of_expression(value, variable, definition)
            local = dict(bound(pattern, shape))
            return of_expression(body, lambda name: local[name] if name in local else variable(name), definition)
    return None


def bound(pattern: e.Pattern, shape: Shape) -> Iterator[tuple[str, Shape]]:
    if isinstance(pattern, e.Unpack):
        for at, item in enumerate(pattern.items):
            yield from bound(item, shape[at] if shape and at < len(shape) else None)
    elif not isinstance(pattern, e.Ignore):
        yield pattern.name, shape
