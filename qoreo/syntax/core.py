"""The core language: what is left of a program once imports, params, `for` and procs are expanded.

Each actor has one flat table of variables, and a later binding replaces an earlier one. The checker has enforced the
scopes of blocks, so an evaluator need not. An inlined proc's variables are named `proc.x`, and in
its call of itself `proc@2.x`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from qoreo.spans import Spanned
from qoreo.syntax.expressions import Bind, Definition, Expr, Pattern
from qoreo.syntax.types import UNKNOWN, Type

Actor: TypeAlias = str


@dataclass(frozen=True, slots=True)
class Let(Spanned):
    actor: Actor
    pattern: Pattern
    annotation: Type | None
    value: Expr


@dataclass(frozen=True, slots=True)
class Send(Spanned):
    """The checker fills in `type`, data or `!t`, and for `!t` turns a `Bind` pattern into a `BindBang`."""

    sender: Actor
    value: Expr
    receiver: Actor
    pattern: Pattern
    type: Type = UNKNOWN


@dataclass(frozen=True, slots=True)
class Deadline:
    """Both ends give up after `time`, and each learns in its flag whether the pair came."""

    time: float
    left_flag: Bind
    right_flag: Bind


@dataclass(frozen=True, slots=True)
class Entangle(Spanned):
    left: Actor
    left_half: Bind
    right: Actor
    right_half: Bind
    within: Deadline | None = None


@dataclass(frozen=True, slots=True)
class Together(Spanned):
    """Pairs that are attempted at once. `body` holds only `Entangle`s, and under a `cutoff` none has a deadline."""

    body: Block
    cutoff: float | None = None

    @property
    def pairs(self) -> tuple[Entangle, ...]:
        return tuple([each for each in self.body if isinstance(each, Entangle)])


@dataclass(frozen=True, slots=True)
class If(Spanned):
    actor: Actor
    condition: Expr
    then: Block
    otherwise: Block


@dataclass(frozen=True, slots=True)
class While(Spanned):
    actor: Actor
    condition: Expr
    body: Block


@dataclass(frozen=True, slots=True)
class Repeat(Spanned):
    count: int
    body: Block


@dataclass(frozen=True, slots=True)
class Call(Spanned):
    """An inlined proc, which runs as its body does. The body binds the arguments first and the results last."""

    name: str
    body: Block


@dataclass(frozen=True, slots=True)
class Output(Spanned):
    """Puts `value` in the result as `name`, such as `Bob.r`, once per shot. The checker fills in `type`."""

    actor: Actor
    name: str
    value: Expr
    type: Type = UNKNOWN


@dataclass(frozen=True, slots=True)
class Probe(Spanned):
    """A look at distinct qubits, which changes nothing and is part of no process."""

    name: str
    qubits: tuple[Port, ...]


Statement: TypeAlias = Let | Send | Entangle | Together | If | While | Repeat | Call | Output | Probe
Block: TypeAlias = tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Port(Spanned):
    """An actor's variable through which a value enters or leaves."""

    actor: Actor
    name: str
    type: Type


@dataclass(frozen=True, slots=True)
class Procedure(Spanned):
    """A proc on its own, over its formal actors. One with constant parameters is here once per set of constants.

    `body` starts with `parameters` bound and ends with `results` bound. `specification` is a `Fun` from the
    parameters (a tuple, unless there is just one) to the results (likewise). `calls` holds the distinct tuples of the
    program's actors that it was called with, in the order of `actors`.
    """

    name: str
    actors: tuple[str, ...]
    parameters: tuple[Port, ...]
    body: Block
    results: tuple[Port, ...]
    specification: Expr | None
    calls: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, slots=True)
class Choreography:
    """A whole program. `inputs` are bound before `body` starts.

    `unchecked` names its procs that have constant parameters and are never called, so are not among `procedures`.
    """

    actors: tuple[str, ...]
    inputs: tuple[Port, ...]
    definitions: tuple[Definition, ...]
    procedures: tuple[Procedure, ...]
    body: Block
    unchecked: tuple[str, ...] = ()
    declares_externs: bool = False
