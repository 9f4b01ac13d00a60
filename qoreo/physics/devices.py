"""A node's quantum processor."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qoreo.physics.channels import Memory, Paulis, depolarising


@dataclass(frozen=True, slots=True)
class Operation:
    """How long it takes, and the noise that then acts on each of its qubits, if any does."""

    duration: float
    noise: Paulis | None = None


class Operations(NamedTuple):
    init: Operation
    one_qubit: Operation
    two_qubit: Operation
    measure: Operation


@dataclass(frozen=True, slots=True)
class Device:
    """A node's quantum processor. `memories` gives the first positions, and `memory` all others."""

    qubits: int | None = None  # None: as many as needed
    hardware: Literal["generic", "NV"] = "generic"
    memory: Memory = field(default=Memory())
    memories: tuple[Memory, ...] = ()
    init_fidelity: float = 1.0
    one_qubit_fidelity: float = 1.0
    two_qubit_fidelity: float = 1.0
    readout_error: tuple[float, float] = (0.0, 0.0)  # that 0 is read as 1, and that 1 is read as 0
    init_time: float = 1e5
    one_qubit_time: float = 1e3
    two_qubit_time: float = 5e5
    measure_time: float = 0.0

    def memory_at(self, position: int) -> Memory:
        return self.memories[position] if position < len(self.memories) else self.memory

    @property
    def every_memory(self) -> tuple[Memory, ...]:
        return self.memories if len(self.memories) == self.qubits else (*self.memories, self.memory)

    @property
    def decays(self) -> bool:
        return any(memory != Memory() for memory in self.every_memory)

    @property
    def turn_time(self) -> float | None:
        """From the birth of one pair until the next can be attempted; None if any number can be attempted at once."""
        return self.init_time + 2 * self.two_qubit_time if self.hardware == "NV" else None

    def operations(self) -> Operations:
        def noisy(duration: float, fidelity: float) -> Operation:
            return Operation(duration, depolarising(fidelity) if fidelity < 1 else None)

        return Operations(
            noisy(self.init_time, self.init_fidelity),
            noisy(self.one_qubit_time, self.one_qubit_fidelity),
            noisy(self.two_qubit_time, self.two_qubit_fidelity),
            Operation(self.measure_time),
        )
