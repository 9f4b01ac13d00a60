"""What the search decides: where qubits live and where tasks run. The copies follow from that."""

from typing import NamedTuple, TypeAlias

Homes: TypeAlias = tuple[int, ...]  # a node for each qubit


class Place(NamedTuple):
    """A task runs at this node. One on a single qubit runs wherever that lives."""

    task: int
    node: int


class Move(NamedTuple):
    """A qubit gets a new home, during one of its stretches. If that node is full, `displaced` makes room."""

    stretch: int
    node: int
    displaced: "Move | None" = None


class Plan(NamedTuple):
    start: Homes
    events: tuple[Place | Move, ...]

    @property
    def order(self) -> list[int]:
        return [event.task for event in self.events if isinstance(event, Place)]

    @property
    def sites(self) -> dict[int, int]:
        return {event.task: event.node for event in self.events if isinstance(event, Place)}


def moves_of(event: Place | Move) -> tuple[Move, ...]:
    if isinstance(event, Place):
        return ()
    return (event.displaced, event) if event.displaced else (event,)
