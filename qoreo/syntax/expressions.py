"""Local expressions and patterns: one tree for the surface language, the core and processes.

Evaluation is call by value, left to right. A checked tree has no `Indexed` or `At`, and its `Var`s are variables
only: names of constants and of functions have become `Literal`, `DefRef`, `Extern` and `Builtin`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias, assert_never

from qoreo.spans import Span, Spanned
from qoreo.syntax.types import Data, FunctionType, Type, tuple_of


@dataclass(frozen=True, slots=True)
class Var(Spanned):
    """A name. If a `BindBang` bound it to a suspension, each use runs that suspension afresh."""

    name: str


@dataclass(frozen=True, slots=True)
class Range(Spanned):
    """The index `a..b`, without `b`."""

    start: Expr
    stop: Expr


@dataclass(frozen=True, slots=True)
class Indexed(Spanned):
    """`x[i][j]`, which expansion turns into the ordinary name `x[3][0]`; or with a `Range`, into a tuple of names."""

    name: str
    indices: tuple[Index, ...]


Name: TypeAlias = Var | Indexed


@dataclass(frozen=True, slots=True)
class At(Spanned):
    """`A.e`: an expression at an actor."""

    actor: Name
    expr: Expr


@dataclass(frozen=True, slots=True)
class Literal(Spanned):
    """A number, `true` (1, BIT), `false` (0, BIT) or, after expansion, any constant. `0` and `1` have type DIGIT."""

    value: Data
    type: Type


@dataclass(frozen=True, slots=True)
class Builtin(Spanned):
    """An entry of `GATES` or `FUNCTIONS`, in `qoreo.primitives`."""

    name: str


@dataclass(frozen=True, slots=True)
class DefRef(Spanned):
    """The function of the `Definition` with this name."""

    name: str


@dataclass(frozen=True, slots=True)
class Extern(Spanned):
    """The Python function of this name, from data to data, which the owner of the actor's machine supplies."""

    name: str
    parameters: tuple[Type, ...]
    result: Type

    @property
    def type(self) -> FunctionType:
        return FunctionType(tuple_of(self.parameters), self.result)

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(map(str, self.parameters))}) -> {self.result}"


@dataclass(frozen=True, slots=True)
class TupleOf(Spanned):
    items: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class ListOf(Spanned):
    items: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Apply(Spanned):
    """`f(a)`. The argument of `f(a, b)` is a `TupleOf`, and that of `f()` an empty one."""

    function: Expr
    argument: Expr


@dataclass(frozen=True, slots=True)
class Unary(Spanned):
    """`not` or `-`."""

    operator: str
    operand: Expr


@dataclass(frozen=True, slots=True)
class Binary(Spanned):
    """`or xor and == != < <= > >= + - * / // %`. Both sides are evaluated, and once checked they have one type."""

    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class LetIn(Spanned):
    pattern: Pattern
    annotation: Type | None
    value: Expr
    body: Expr


@dataclass(frozen=True, slots=True)
class Conditional(Spanned):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, slots=True)
class Fun(Spanned):
    """`fun (x: a, y: b) => e` has the pattern `(x, y)` and the domain `(a, b)`; one formal makes no tuple."""

    pattern: Pattern
    domain: Type
    body: Expr


@dataclass(frozen=True, slots=True)
class Capture:
    """A variable that code closes over, with the type of a use of it.

    Its value has that type and is not linear, or was bound by `!x` (or as a `fix`'s own name) and yields that type.
    """

    name: str
    type: Type


@dataclass(frozen=True, slots=True)
class Fix(Spanned):
    """`fix name(parameter: domain) -> result => body`, a function from `!domain`.

    In the body, `parameter` is bound as by `BindBang`, and `name` as by `BindBang` to a suspension of this `Fix`.
    The checker fills in `captures`.
    """

    name: str
    parameter: str
    domain: Type
    result: Type
    body: Expr
    captures: tuple[Capture, ...] = ()


@dataclass(frozen=True, slots=True)
class Suspend(Spanned):
    """`!body`. The checker fills in `captures`."""

    body: Expr
    captures: tuple[Capture, ...] = ()


@dataclass(frozen=True, slots=True)
class Widen(Spanned):
    """Inserted by the checker: the data `operand`, with an int made a float wherever `type` has `real`."""

    operand: Expr
    type: Type


@dataclass(frozen=True, slots=True)
class Bind(Spanned):
    """The pattern `x`, or before expansion `x[i]` or `x[a..b]`."""

    name: str
    indices: tuple[Index, ...] = ()


@dataclass(frozen=True, slots=True)
class BindBang(Spanned):
    """The pattern `!x`. Its value is a suspension, which each use of `x` runs, or data, which is bound as it is."""

    name: str
    indices: tuple[Index, ...] = ()


@dataclass(frozen=True, slots=True)
class Ignore(Spanned):
    """The pattern `_`."""


@dataclass(frozen=True, slots=True)
class Unpack(Spanned):
    """The pattern `(p, q)`."""

    items: tuple[Pattern, ...]


Pattern: TypeAlias = Bind | BindBang | Ignore | Unpack
Expr: TypeAlias = (
    Var
    | Indexed
    | At
    | Literal
    | Builtin
    | DefRef
    | Extern
    | TupleOf
    | ListOf
    | Apply
    | Unary
    | Binary
    | LetIn
    | Conditional
    | Fun
    | Fix
    | Suspend
    | Widen
)
Index: TypeAlias = Expr | Range


@dataclass(frozen=True, slots=True)
class Definition(Spanned):
    """`def name(formals) -> result = body;`. It has no free variables, and may call any def."""

    name: str
    function: Fun
    result: Type


def indices_of(name: Name) -> tuple[Index, ...]:
    return name.indices if isinstance(name, Indexed) else ()


def pattern_of(items: tuple[Pattern, ...], span: Span) -> Pattern:
    """One item is that item, and any other number a tuple."""
    return items[0] if len(items) == 1 else Unpack(items, span=span)


def binders(pattern: Pattern) -> list[Bind | BindBang]:
    """The names that a pattern binds, left to right."""
    if isinstance(pattern, Unpack):
        return [binder for item in pattern.items for binder in binders(item)]
    return [] if isinstance(pattern, Ignore) else [pattern]


def children(expr: Expr) -> tuple[Expr, ...]:
    """The expressions directly inside one, left to right."""
    match expr:
        case TupleOf(items) | ListOf(items):
            return items
        case Apply(first, second) | Binary(_, first, second) | LetIn(_, _, first, second):
            return first, second
        case Conditional(condition, then, otherwise):
            return condition, then, otherwise
        case Unary(_, inner) | Widen(inner) | Suspend(inner) | Fun(body=inner) | Fix(body=inner):
            return (inner,)
        case At(_, inner):
            return (inner,)
        case Indexed(_, indices):
            return tuple(part for i in indices for part in ((i.start, i.stop) if isinstance(i, Range) else (i,)))
        case Var() | Literal() | Builtin() | DefRef() | Extern():
            return ()
        case _:
            assert_never(expr)


def subexpressions(expr: Expr) -> list[Expr]:
    """An expression and all inside it, outermost first."""
    found = [expr]
    for inner in found:
        found.extend(children(inner))
    return found
