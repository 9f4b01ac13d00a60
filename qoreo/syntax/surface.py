"""Programs as people write them: what the parser and the Python builder both make."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from qoreo.spans import Spanned
from qoreo.syntax.expressions import At, Definition, Expr, Index, Name, Pattern
from qoreo.syntax.types import Type, tuple_of


@dataclass(frozen=True, slots=True)
class Target(Spanned):
    """`A.p`: a pattern at an actor."""

    actor: Name
    pattern: Pattern


@dataclass(frozen=True, slots=True)
class Entangle(Spanned):
    """With `within`, each side names a qubit and a flag."""

    left: At
    right: At
    within: Expr | None = None


@dataclass(frozen=True, slots=True)
class Together(Spanned):
    cutoff: Expr | None
    body: Block


@dataclass(frozen=True, slots=True)
class Probe(Spanned):
    name: Name
    qubits: tuple[At, ...]


@dataclass(frozen=True, slots=True)
class Send(Spanned):
    value: At
    target: Target


@dataclass(frozen=True, slots=True)
class Let(Spanned):
    """`let A.p = e;`, or a proc call with any number of results: `p(A);` has no targets.

    A proc call is an `Apply` of the proc's name, whose arguments are `At`s, names of actors and constants.
    """

    targets: tuple[Target, ...]
    annotation: Type | None
    value: Expr


@dataclass(frozen=True, slots=True)
class If(Spanned):
    condition: At
    then: Block
    otherwise: Block


@dataclass(frozen=True, slots=True)
class ConstantIf(Spanned):
    """An `if` on a constant. Only the branch that it takes is expanded."""

    condition: Expr
    then: Block
    otherwise: Block


@dataclass(frozen=True, slots=True)
class While(Spanned):
    condition: At
    body: Block


@dataclass(frozen=True, slots=True)
class Repeat(Spanned):
    count: Expr
    body: Block


@dataclass(frozen=True, slots=True)
class For(Spanned):
    name: str
    start: Expr
    stop: Expr
    body: Block


@dataclass(frozen=True, slots=True)
class Output(Spanned):
    values: tuple[At, ...]


@dataclass(frozen=True, slots=True)
class Return(Spanned):
    values: tuple[At, ...]


@dataclass(frozen=True, slots=True)
class Input(Spanned):
    actor: Name
    name: str
    type: Type


Statement: TypeAlias = (
    Entangle | Together | Send | Let | If | ConstantIf | While | Repeat | For | Output | Probe | Return | Input
)
Block: TypeAlias = tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Import(Spanned):
    """`import std;`, or with `is_path`, `import "file.qor";`, relative to the file of this node's span."""

    name: str
    is_path: bool


@dataclass(frozen=True, slots=True)
class Param(Spanned):
    name: str
    type: Type
    default: Expr


@dataclass(frozen=True, slots=True)
class Actors(Spanned):
    names: tuple[Name, ...]


@dataclass(frozen=True, slots=True)
class Formal(Spanned):
    """A proc's parameter: `A.q: t`, the constant `n: t` (no actor) or the actor `A` (no name and no type).

    `members` is the index in `N[n]` or `N[0].q`, and `length` that of the register `A.q[n]`, whose items have `type`.
    """

    actor: str | None
    name: str | None
    type: Type | None
    members: Index | None = None
    length: Expr | None = None


@dataclass(frozen=True, slots=True)
class ResultType(Spanned):
    """`B.t`, or with `members`, `N[n].t` or `N[0].t`."""

    actor: str
    type: Type
    members: Index | None = None


@dataclass(frozen=True, slots=True)
class Proc(Spanned):
    name: str
    formals: tuple[Formal, ...]
    results: tuple[ResultType, ...]
    implements: Expr | None
    body: Block


@dataclass(frozen=True, slots=True)
class ExternDef(Spanned):
    """`extern def name(formals) -> result;`, with a name and a type for each formal."""

    name: str
    formals: tuple[tuple[str, Type], ...]
    result: Type

    @property
    def domain(self) -> Type:
        return tuple_of(tuple(type_ for _, type_ in self.formals))


Item: TypeAlias = Import | Param | Actors | Definition | ExternDef | Proc | Statement


@dataclass(frozen=True, slots=True)
class Module(Spanned):
    """One file."""

    items: tuple[Item, ...]
