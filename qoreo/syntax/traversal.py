"""Generic traversals, for walkers that care about few cases.

They go by the annotations of a node's fields, so they cover a new kind of statement or expression as it is declared.
Those for statements serve the surface language, the core and processes alike.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any, TypeVar

from qoreo.spans import Span, Spanned
from qoreo.syntax.core import Probe
from qoreo.syntax.expressions import Expr

_Statement = TypeVar("_Statement", bound=Spanned)
_Tree = TypeVar("_Tree")


@cache
def _annotated(kind: Any, annotation: str) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.type == annotation)


def _values(statement: Any, annotation: str) -> list[Any]:
    return [getattr(statement, name) for name in _annotated(statement.__class__, annotation)]


def _mapped(statement: Any, annotation: str, function: Callable[[Any], object]) -> Any:
    changes = {name: function(getattr(statement, name)) for name in _annotated(statement.__class__, annotation)}
    return replace(statement, **changes) if changes else statement


def blocks(statement: _Statement) -> list[tuple[_Statement, ...]]:
    """The blocks directly inside a statement."""
    return _values(statement, "Block")


def walk(block: tuple[_Statement, ...]) -> Iterator[_Statement]:
    """Every statement of a block, nested ones too, in source order."""
    pending = list(reversed(block))
    while pending:
        yield (statement := pending.pop())
        for inner in reversed(blocks(statement)):
            pending.extend(reversed(inner))


def map_blocks(statement: _Statement, function: Callable[[Any], tuple[Spanned, ...]]) -> _Statement:
    mapped: _Statement = _mapped(statement, "Block", function)
    return mapped


def expressions(statement: Spanned) -> list[Expr]:
    """What a statement itself evaluates. In the core, the first of its actors does so."""
    found = _values(statement, "Expr")
    for choice in _values(statement, "Choice"):
        found += _values(choice, "Expr")
    return found


def actors(statement: Spanned) -> list[str]:
    """The actors that a core statement itself names."""
    if isinstance(statement, Probe):
        return [port.actor for port in statement.qubits]
    return _values(statement, "Actor")


def map_actors(statement: _Statement, function: Callable[[str], str]) -> _Statement:
    """A core statement of a proc with other actors, in its blocks too."""
    renamed: _Statement = _mapped(statement, "Actor", function)
    return map_blocks(renamed, lambda block: tuple([map_actors(each, function) for each in block]))


def nodes(tree: object) -> Iterator[Spanned]:
    """Every node of a tree, or of a tuple of trees."""
    pending = [tree]
    for node in pending:
        if isinstance(node, Spanned):
            yield node
        if type(node) is tuple:
            pending += node
        elif is_dataclass(node):
            pending += [getattr(node, field.name) for field in fields(node) if field.compare]


def relocated(tree: _Tree, span: Span, twin: object = None) -> _Tree:
    """A tree with each node at `span`. Given an equal `twin`, the nodes that are at one place in both stay there."""
    if tree is twin:  # such as the value of a param, which may be vast
        return tree
    node: Any = tree
    if type(node) is tuple:
        twins: Any = twin or (None,) * len(node)
        node = tuple([relocated(item, span, other) for item, other in zip(node, twins, strict=True)])
    elif is_dataclass(tree) and _has_places(node.__class__):
        names = (field.name for field in fields(node) if field.compare)
        changes = {name: relocated(getattr(node, name), span, getattr(twin, name, None)) for name in names}
        if isinstance(tree, Spanned) and tree.span != getattr(twin, "span", None):
            changes["span"] = span
        node = replace(node, **changes)
    result: _Tree = node
    return result


def _has_places(kind: Any) -> bool:
    return issubclass(kind, Spanned) or bool(_annotated(kind, "Expr"))
