"""One actor's part of a choreography. Variables work as in `qoreo.syntax.core`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from qoreo.syntax.core import Port
from qoreo.syntax.expressions import Bind, Definition, Expr, Pattern
from qoreo.syntax.spans import Spanned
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
class Entangle(Spanned):
    """Both ends ask for their pairs in the same order. Which end creates a pair is the back end's matter."""

    peer: str
    half: Bind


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
    then: Steps
    otherwise: Steps


@dataclass(frozen=True, slots=True)
class While(Spanned):
    choice: Choice
    body: Steps


@dataclass(frozen=True, slots=True)
class Repeat(Spanned):
    count: int
    body: Steps


@dataclass(frozen=True, slots=True)
class Call(Spanned):
    """This actor's part of an inlined proc, which runs as its body does."""

    name: str
    body: Steps


@dataclass(frozen=True, slots=True)
class Output(Spanned):
    name: str
    value: Expr
    type: Type


Step: TypeAlias = Let | Send | Receive | Entangle | If | While | Repeat | Call | Output
Steps: TypeAlias = tuple[Step, ...]


@dataclass(frozen=True, slots=True)
class Process:
    """`definitions` holds just the defs that `body` can reach. Code that is sent brings its own."""

    actor: str
    inputs: tuple[Port, ...]
    definitions: tuple[Definition, ...]
    body: Steps


def steps(body: Steps) -> Iterator[Step]:
    """Every step of a body, nested ones too, in source order."""
    pending = list(reversed(body))
    while pending:
        yield (step := pending.pop())
        if isinstance(step, If):
            pending.extend(reversed(step.then + step.otherwise))
        elif isinstance(step, While | Repeat | Call):
            pending.extend(reversed(step.body))


def expression_of(step: Step) -> Expr | None:
    """What a step itself evaluates, if anything."""
    match step:
        case Let(value=expr) | Send(value=expr) | Output(value=expr) | If(Decide(expr)) | While(Decide(expr)):
            return expr
    return None


def classical_peers(process: Process) -> set[str]:
    """The actors that a process exchanges messages or choices with."""
    peers: set[str] = set()
    for step in steps(process.body):
        match step:
            case Send(peer) | Receive(peer) | If(Learn(peer)) | While(Learn(peer)):
                peers.add(peer)
            case If(Decide(_, told)) | While(Decide(_, told)):
                peers.update(told)
    return peers


def quantum_peers(process: Process) -> set[str]:
    """The actors that a process shares pairs with."""
    return {step.peer for step in steps(process.body) if isinstance(step, Entangle)}
