"""The types of the built-in gates, functions and operators."""

import ast
from functools import reduce

from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.gates import GATES
from qoreo.syntax.subtyping import is_subtype, join, parts
from qoreo.syntax.types import (
    BIT,
    DIGIT,
    INT,
    NOTHING,
    REAL,
    UNKNOWN,
    Base,
    FunctionType,
    ListType,
    TupleType,
    Type,
    is_data,
)

_ANY_DATA: Type = NOTHING  # as a signature holds `t`


def _read(signature: str) -> FunctionType:
    """By Python's parser, which spells these types alike, so that a node need not load the grammar."""

    def type_of(node: ast.expr) -> Type:
        if isinstance(node, ast.Tuple):
            return TupleType(tuple(map(type_of, node.elts)))
        if isinstance(node, ast.Subscript):
            return ListType(type_of(node.slice))
        return _ANY_DATA if (name := ast.unparse(node)) == "t" else Base(name)

    return FunctionType(*(type_of(ast.parse(side, mode="eval").body) for side in signature.split(" -> ")))


SIGNATURES: dict[str, tuple[FunctionType, ...]] = {
    **{name: tuple(map(_read, function.signatures)) for name, function in FUNCTIONS.items()},
    **{name: (gate.type,) for name, gate in GATES.items()},
}
# Those with just one type are values, like any function. The others are only ever called.
MONOMORPHIC = {
    name: first for name, (first, *others) in SIGNATURES.items() if not others and _ANY_DATA not in (parts(first) or ())
}


def argument_types(signature: FunctionType) -> tuple[Type, ...]:
    return signature.domain.items if isinstance(signature.domain, TupleType) else (signature.domain,)


def type_at(name: str, argument: Type) -> Type | None:
    """The type that a built-in function has for this argument; None if it has none."""
    signatures, spoiled = SIGNATURES[name], UNKNOWN in (parts(argument) or ())
    for signature in signatures:
        found = _matches(signature.domain, argument)
        if found is not None and all(map(is_data, found)):
            # An item must fit the list that it is put in, but two lists are on a par.
            merge = _widened if _ANY_DATA in argument_types(signature) else _joined
            element = reduce(merge, found, _ANY_DATA)
            instance = FunctionType(_filled(signature.domain, element), _filled(signature.result, element))
            if len(signatures) == 1 or (not spoiled and is_subtype(argument, instance.domain, widening=True)):
                return instance
    return UNKNOWN if spoiled else None


def _matches(wanted: Type, given: Type) -> list[Type] | None:
    """What stands in `given` wherever `wanted` has `t`; None if their shapes differ."""
    match wanted, given:
        case Base(), _:
            return [given] if wanted is _ANY_DATA else []
        case ListType(element), ListType(other):
            return _matches(element, other)
        case TupleType(items), TupleType(others) if len(items) == len(others):
            found = list(map(_matches, items, others))
            return None if None in found else [type_ for each in found for type_ in each or ()]
    return None


def _joined(element: Type, other: Type) -> Type:
    return join(element, other) or element


def _widened(element: Type, other: Type) -> Type:
    """The first use of `t` decides, unless it is made of literals, which have not settled their type yet."""
    return _joined(element, other) if {DIGIT, NOTHING} & set(parts(element) or ()) else element


def _filled(type_: Type, element: Type) -> Type:
    if isinstance(type_, TupleType):
        return TupleType(tuple(_filled(item, element) for item in type_.items))
    if isinstance(type_, ListType):
        return ListType(_filled(type_.element, element))
    return element if type_ is _ANY_DATA else type_


def operator_type(operator: str, left: Type, right: Type) -> tuple[Type, Type]:
    """The type that an operator wants of both its operands, given theirs, and the type of its result."""
    if operator in ("not", "and", "or", "xor"):
        return BIT, BIT
    if operator in ("==", "!="):
        return join(left, right) or left, BIT
    number = REAL if operator == "/" or REAL in (left, right) else UNKNOWN if UNKNOWN in (left, right) else INT
    return number, BIT if operator in ("<", "<=", ">", ">=") else number
