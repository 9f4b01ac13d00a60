"""The nodes that a circuit is spread over, by number."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Room:
    """The most that a node may hold at any time. None is no limit."""

    data: int  # qubits of the circuit that live there
    comm: int | None = None  # halves of pairs, and copies
    total: int | None = None  # both together

    def for_copies(self, living: int) -> int | None:
        """How many halves and copies fit beside so many of the circuit's qubits."""
        limits = (self.comm, None if self.total is None else self.total - living)
        return min((each for each in limits if each is not None), default=None)


@dataclass(frozen=True, slots=True)
class Cluster:
    """`links` has the lower node first, and is None for a link between every two."""

    rooms: tuple[Room, ...]
    links: frozenset[tuple[int, int]] | None = None

    def linked(self, one: int, other: int) -> bool:
        return one != other and (self.links is None or (min(one, other), max(one, other)) in self.links)
