"""The types of the built-in functions and operators."""

import math

from qoreo.checker.subtyping import join, parts
from qoreo.gates import GATES
from qoreo.syntax import expressions as e
from qoreo.syntax.types import (
    BIT,
    DIGIT,
    INT,
    NOTHING,
    QUBIT,
    REAL,
    UNKNOWN,
    FunctionType,
    ListType,
    TupleType,
    Type,
    is_data,
)

SIGNATURES: dict[str, FunctionType] = {
    "new": FunctionType(BIT, QUBIT),
    "Measure": FunctionType(QUBIT, BIT),
    **{name: gate.type for name, gate in GATES.items()},
}
# What each takes, in words.
POLYMORPHIC = {
    "push": "a list and an item of data",
    "get": "a list and an index",
    "len": "a list",
    "int": "a bit or a number",
    "real": "a bit or a number",
}
# What a name means when nothing in the program has it.
PRELUDE: dict[str, e.Expr] = {
    **{name: e.Builtin(name) for name in (*SIGNATURES, *POLYMORPHIC)},
    **dict.fromkeys(("pi", "π"), e.Literal(math.pi, REAL)),
    "S†": e.Builtin("Sdag"),
    "T†": e.Builtin("Tdag"),
}


def polymorphic_type(name: str, argument: Type) -> Type | None:
    """The type of a function of `POLYMORPHIC` for this argument; None if it has none."""
    match name, argument:
        case "push", TupleType((ListType(element), item)) if is_data(item):
            if {DIGIT, NOTHING} & set(parts(element) or ()):  # a list of literals has not settled its type yet
                element = join(element, item) or element
            return FunctionType(TupleType((ListType(element), element)), ListType(element))
        case "get", TupleType((ListType(element), _)):
            return FunctionType(TupleType((ListType(element), INT)), element)
        case "len", ListType():
            return FunctionType(argument, INT)
        case "int" | "real", _ if argument in (BIT, DIGIT, INT, REAL):
            return FunctionType(argument, INT if name == "int" else REAL)
    return UNKNOWN if UNKNOWN in (parts(argument) or ()) else None


def operator_type(operator: str, left: Type, right: Type) -> tuple[Type, Type]:
    """The type that an operator wants of both its operands, given theirs, and the type of its result."""
    if operator in ("not", "and", "or", "xor"):
        return BIT, BIT
    if operator in ("==", "!="):
        return join(left, right) or left, BIT
    number = REAL if operator == "/" or REAL in (left, right) else UNKNOWN if UNKNOWN in (left, right) else INT
    return number, BIT if operator in ("<", "<=", ">", ">=") else number
