"""Expanding what asks for pairs, `<~>` and `together`, and `probe`, which looks at them."""

import math
from itertools import product

from qoreo.errors import Note, refuse
from qoreo.expansion.names import Resolver
from qoreo.expansion.places import Places
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.traversal import walk
from qoreo.syntax.types import QUBIT, REAL

_WITH_FLAGS = "write `A.(a, ok) <~> B.(b, ok) within t;`"


def entangle(statement: s.Entangle, resolver: Resolver, places: Places) -> c.Entangle:
    left, right, span = statement.left, statement.right, statement.span
    if statement.within is None:
        return c.Entangle(*_new(left, left.expr, places), *_new(right, right.expr, places), span=span)
    time = time_of(statement.within, "`within`", resolver, places)
    (left_half, left_flag), (right_half, right_flag) = _half_and_flag(left), _half_and_flag(right)
    deadline = c.Deadline(time, _new(left, left_flag, places)[1], _new(right, right_flag, places)[1])
    return c.Entangle(*_new(left, left_half, places), *_new(right, right_half, places), deadline, span=span)


def check_together(block: s.Together) -> None:
    for statement in walk(block.body):
        if not isinstance(statement, s.Entangle | s.For | s.ConstantIf):
            help = "its pairs are attempted at once, so put anything else before or after the block"
            refuse("syntax", statement.span, "`together` holds only `<~>`, `for` and `if` on a constant", help=help)
        if isinstance(statement, s.Entangle) and statement.within and block.cutoff:
            note = Note(block.cutoff.span, "this block goes on only once every link holds a pair")
            message, help = "a pair under a `cutoff` cannot have a `within`", "drop one of the two"
            refuse("syntax", statement.within.span, message, note, help=help)


def time_of(expr: e.Expr, keyword: str, resolver: Resolver, places: Places) -> float:
    value = resolver.constant(expr, REAL, places.frame.context)
    assert isinstance(value, e.Literal) and isinstance(value.value, int | float)
    if not 0 <= value.value < math.inf:
        refuse("constant", expr.span, f"{keyword} needs a finite time from 0 up, not {value.value:g}")
    return float(value.value)


def probe(statement: s.Probe, resolver: Resolver, places: Places) -> c.Probe:
    span, frame = statement.span, places.frame
    if frame.inside:
        help = "let the qubits leave the block, and probe them at the top level"
        refuse("syntax", span, f"a probe cannot stand in {frame.inside}", help=help)
    qubits: dict[tuple[str, str], c.Port] = {}
    for located in statement.qubits:
        if not isinstance(located.expr, e.Name):
            help = "name each qubit with its actor, as in `probe pair = A.a, B.b;`"
            refuse("syntax", located.expr.span, "only a variable can be probed", help=help)
        for key in product(places.actors(located.actor), resolver.names(located.expr, frame.context)):
            if key in qubits:
                refuse("duplicate", located.span, f"`{'.'.join(key)}` is in this probe twice")
            qubits[key] = c.Port(*key, QUBIT, span=located.span)
    if not qubits:
        refuse("constant", span, "this probe has no qubits, since its range is empty")
    return c.Probe(places.name(statement.name, "probe"), tuple(qubits.values()), span=span)


def _half_and_flag(located: e.At) -> tuple[e.Expr, ...]:
    if not isinstance(named := located.expr, e.TupleOf) or len(named.items) != 2:
        message = "with `within`, each side of `<~>` names a new qubit, and a bit for whether the pair came"
        refuse("syntax", named.span, message, help=_WITH_FLAGS)
    return named.items


def _new(located: e.At, name: e.Expr, places: Places) -> tuple[str, e.Bind]:
    if not isinstance(name, e.Name):
        has_flag = name is not located.expr or (isinstance(name, e.TupleOf) and len(name.items) == 2)
        help = _WITH_FLAGS if has_flag else "write `A.x <~> B.y;`"
        refuse("syntax", name.span, "each side of `<~>` names a new qubit", help=help)
    actor, bound = places.target(s.Target(located.actor, e.Bind(places.name(name, "qubit"), span=name.span)))
    assert isinstance(bound, e.Bind)
    return actor, bound
