"""What to suggest for a mistake that the typing rules have found. No rule depends on it."""

from qoreo.primitives.signatures import SIGNATURES
from qoreo.syntax.types import BIT, DIGIT, INT, QUBIT, REAL, BangType, FunctionType, ListType, TupleType, Type


def for_second_use(type_: Type) -> str:
    if type_ is QUBIT:
        return "a qubit cannot be copied"
    return f"a value of type `{type_}` is used exactly once; a `def`, or code bound by `let !f = !(...)`, is not"


def for_unused(actor: str, name: str, type_: Type) -> str:
    if type_ is QUBIT:
        return f"a qubit cannot be lost; to discard it, measure it: `let {actor}._ = Measure({name});`"
    return f"a value of type `{type_}` must be used exactly once"


def for_wrong_actor(holder: str, user: str, name: str, type_: Type, linear: bool) -> str:
    if type_ is QUBIT:
        move = f"let {user}.{name} = teleport({holder}.{name}, {user});"
        return f"use it at {holder}, or `import std;` and move it: `{move}`"
    return f"use it at {holder}" if linear else f"send it first: `{holder}.{name} ~> {user}.{name};`"


def for_linear_message(type_: Type) -> str:
    if isinstance(type_, FunctionType):
        return "send code suspended, as `!(fun ...)`; a qubit moves by `teleport`"
    return "move a qubit with `teleport`: `import std;`, then `let B.q = teleport(A.q, B);`"


def for_output(type_: Type) -> str:
    if isinstance(type_, FunctionType):
        return ""
    return "output what `Measure` gives" if type_ is QUBIT else "bind a suspension by `let !x` to run it"


def for_calling_variable(name: str) -> str:
    return f"the variable `{name}` hides the built-in function; give it another name" if name in SIGNATURES else ""


def for_item(name: str, argument: Type) -> str:
    """For a bit that is put into a list which `0` and `1` made one of ints."""
    match name, argument:
        case "push" | "set", TupleType((ListType(element), *_, item)) if (element, item) == (INT, BIT):
            return "start a list of bits with `false` for `0`, as in `fill(n, false)`; or count with a bit by `int(b)`"
    return ""


def for_mismatch(given: Type, wanted: Type) -> str:
    if isinstance(given, BangType) and not isinstance(wanted, BangType):
        return "a suspension has not run yet; bind it by `let !x = ...`, and use `x`"
    if given is QUBIT and wanted is BIT:
        return "read a qubit with `Measure(q)`"
    if given in (BIT, DIGIT) and wanted is QUBIT:
        return "make a qubit from a bit with `new(b)`"
    if given is BIT and wanted in (INT, REAL):
        return "count with a bit by `int(b)`"
    if given is INT and wanted is BIT:
        return "compare it, as in `n == 1`, or bind it as a bit: `true`, `false`, or `let A.x: bit = 1;`"
    if given is REAL and wanted is INT:
        return "round towards zero with `int(x)`; `//` divides ints"
    return ""
