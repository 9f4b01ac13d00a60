"""One actor's part of a choreography. Variables work as in `qoreo.syntax.core`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias, assert_never

from qoreo.spans import Spanned
from qoreo.syntax.core import Port
from qoreo.syntax.expressions import Bind, Definition, Expr, Pattern
from qoreo.syntax.traversal import walk
from qoreo.syntax.types import Type


@dataclass(frozen=True, slots=True)
class Let(Spanned):
    pattern: Pattern
    annotation: Type | None
    value: Expr


@dataclass(frozen=True, slots=True)
class Send(Spanned):
    peer: str
    value: Expr
    type: Type


@dataclass(frozen=True, slots=True)
class Receive(Spanned):
    peer: str
    pattern: Pattern
    type: Type


@dataclass(frozen=True, slots=True)
class Deadline:
    time: float
    flag: Bind


@dataclass(frozen=True, slots=True)
class Entangle(Spanned):
    """Both ends ask for their pairs in the same order. Which end creates a pair is the back end's matter."""

    peer: str
    half: Bind
    within: Deadline | None = None


@dataclass(frozen=True, slots=True)
class Ends:
    left: str
    right: str


@dataclass(frozen=True, slots=True)
class Cutoff:
    """All actors of a block go on together. Each has this same value, with the two actors of each pair of the block."""

    time: float
    pairs: tuple[Ends, ...]


@dataclass(frozen=True, slots=True)
class Together(Spanned):
    """`body` holds only `Entangle`s. The actor may ask for all at once, or for one at a time in this order."""

    body: Block
    cutoff: Cutoff | None = None

    @property
    def pairs(self) -> tuple[Entangle, ...]:
        return tuple([each for each in self.body if isinstance(each, Entangle)])


@dataclass(frozen=True, slots=True)
class Decide:
    """This actor evaluates a choice, and sends the bit to each of `told`: one message each."""

    condition: Expr
    told: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Learn:
    """This actor receives a choice from `peer`, in order with that peer's other messages."""

    peer: str


Choice: TypeAlias = Decide | Learn


@dataclass(frozen=True, slots=True)
class If(Spanned):
    choice: Choice
    then: Block
    otherwise: Block


@dataclass(frozen=True, slots=True)
class While(Spanned):
    choice: Choice
    body: Block


@dataclass(frozen=True, slots=True)
class Repeat(Spanned):
    count: int
    body: Block


@dataclass(frozen=True, slots=True)
class Call(Spanned):
    """This actor's part of an inlined proc, which runs as its body does."""

    name: str
    body: Block


@dataclass(frozen=True, slots=True)
class Output(Spanned):
    name: str
    value: Expr
    type: Type


Statement: TypeAlias = Let | Send | Receive | Entangle | Together | If | While | Repeat | Call | Output
Block: TypeAlias = tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Process:
    """`definitions` holds just the defs that `body` can reach. Code that is sent brings its own."""

    actor: str
    inputs: tuple[Port, ...]
    definitions: tuple[Definition, ...]
    body: Block


def classical_peers(process: Process) -> set[str]:
    """The actors that a process exchanges messages or choices with."""
    return _peers(process)[0]


def quantum_peers(process: Process) -> set[str]:
    """The actors that a process shares pairs with."""
    return _peers(process)[1]


def _peers(process: Process) -> tuple[set[str], set[str]]:
    classical: set[str] = set()
    quantum: set[str] = set()
    for statement in walk(process.body):
        match statement:
            case Send(peer) | Receive(peer):
                classical.add(peer)
            case If(choice) | While(choice):
                classical.update(choice.told if isinstance(choice, Decide) else [choice.peer])
            case Entangle(peer):
                quantum.add(peer)
            case Let() | Together() | Repeat() | Call() | Output():
                pass
            case _:
                assert_never(statement)
    return classical, quantum
