"""Python's numbers and type names as the language's, and the types that the builder expects of its results.

The builder follows types only to unpack tuples and to write the signatures of procs. The checker judges them.
"""

import math
from dataclasses import replace
from numbers import Integral, Real
from typing import NamedTuple

from qoreo.builder.sites import CallSite
from qoreo.checker.program import constants_of
from qoreo.errors import ProgramError
from qoreo.expansion.names import Context
from qoreo.limits import INT_MAX, INT_MIN
from qoreo.primitives.signatures import MONOMORPHIC, type_at
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax import types as t
from qoreo.syntax.parse_errors import of_large_integer
from qoreo.syntax.parser import parse_type
from qoreo.syntax.subtyping import join, settle
from qoreo.syntax.traversal import nodes


class Typed(NamedTuple):
    expr: e.Expr
    type: t.Type


def literal(value: object, site: CallSite) -> Typed:
    """The tree that the parser makes of a number's text, where a minus is an operator."""
    span = site.span
    if isinstance(value, bool):
        return Typed(e.Literal(int(value), t.BIT, span=span), t.BIT)
    if isinstance(value, Integral):
        number: float = int(value)
        if not INT_MIN <= number <= INT_MAX:
            raise ProgramError(of_large_integer(span))
        if number == INT_MIN:
            return Typed(e.Literal(INT_MIN, t.INT, span=span), t.INT)
        type_ = t.of_integer(abs(int(value)))
    elif isinstance(value, Real):
        number, type_ = float(value), t.REAL
        if not math.isfinite(number):
            site.refuse(f"a real must be finite, and this one is {number}")
    else:
        help = "use a bool, an int, a float, a located value, or a tuple or list of those"
        site.refuse(f"a Python `{type(value).__name__}` is not a value of the language", help, "type-mismatch")
    size = e.Literal(abs(number), type_, span=span)
    return Typed(e.Unary("-", size, span=span), settle(type_)) if math.copysign(1, number) < 0 else Typed(size, type_)


def expanded(type_: t.Type, module: s.Module) -> t.Type:
    """A type that is written in this file, with each `t[n]` made a tuple."""
    if not any(isinstance(node, e.Expr) for node in nodes(type_)):
        return type_
    resolver, namespace = constants_of(module)
    return resolver.type(type_, Context(namespace))


def read_type(text: str, site: CallSite) -> t.Type:
    if not isinstance(text, str) or not set(text).isdisjoint("=;#"):
        site.refuse(f"{text!r} is not a type", 'write a type as text, such as "bit", "real" or "list[int]"')
    try:
        return expanded(parse_type(text), s.Module(()))
    except ProgramError as error:
        raise ProgramError(replace(error.diagnostics[0], span=site.span, label="", notes=())) from None


def wider(one: t.Type, other: t.Type) -> t.Type:
    """The type that holds both. If there is none, any will do: the checker will refuse the program."""
    return join(one, other) or one


def result_type(builtin: str, argument: t.Type) -> t.Type:
    """What a built-in function gives. If it does not take this argument, any type will do here too."""
    found = None if builtin in MONOMORPHIC else type_at(builtin, argument)
    if isinstance(found, t.FunctionType):
        return found.result
    return MONOMORPHIC[builtin].result if builtin in MONOMORPHIC else t.INT
