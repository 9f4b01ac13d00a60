"""A node's quantum processor."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from qoreo.physics import nv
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
    """A node's quantum processor. `memories` gives the first positions, and `memory` all others.

    On an NV node the plain settings are the electron's, and `two_qubit_*` those of its controlled rotation of a carbon.
    Each of `NV_SETTINGS` takes the place of one of them, if it is not None. They have no effect on a generic node.
    `carbon_t1` and `carbon_t2` change `memory` only: whoever lists `memories` must put them in from position 1 on.
    """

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
    rot_y_time: float | None = None
    rot_z_time: float | None = None
    carbon_t1: float | None = None
    carbon_t2: float | None = None
    carbon_init_fidelity: float | None = None
    carbon_one_qubit_fidelity: float | None = None
    carbon_init_time: float | None = None
    carbon_one_qubit_time: float | None = None
    carbon_rot_y_time: float | None = None
    carbon_rot_z_time: float | None = None

    def memory_at(self, position: int) -> Memory:
        if position < len(self.memories):
            return self.memories[position]
        if self._is_carbon(position):
            memory = self.memory
            return replace(memory, t1=_first(self.carbon_t1, memory.t1), t2=_first(self.carbon_t2, memory.t2))
        return self.memory

    @property
    def every_memory(self) -> tuple[Memory, ...]:
        """By position. The last stands for all later positions too."""
        distinct = max(len(self.memories), self.hardware == "NV") + 1
        return tuple(map(self.memory_at, range(min(distinct, self.qubits or distinct))))

    @property
    def decays(self) -> bool:
        return any(memory.decays for memory in self.every_memory)

    @property
    def has_noisy_operations(self) -> bool:
        return any(operation.noise for position in (0, 1) for operation in self.operations(position))

    @property
    def turn_time(self) -> float | None:
        """From the birth of one pair until the next can be attempted; None if any number can be attempted at once."""
        if self.hardware != "NV":
            return None
        return sum(self.native(gate).duration for gate in nv.Move(nv.ELECTRON, nv.ELECTRON + 1).natives)

    def operations(self, position: int = 0, axis: str = "X") -> Operations:
        """Only on an NV node do they depend on the qubit's position, and on the axis of a rotation."""
        init_time, init_fidelity = self.init_time, self.init_fidelity
        time, fidelity = self.one_qubit_time, self.one_qubit_fidelity
        if self.hardware == "NV":
            time = _first({"Y": self.rot_y_time, "Z": self.rot_z_time}.get(axis), time)
        if self._is_carbon(position):
            init_time = _first(self.carbon_init_time, init_time)
            init_fidelity = _first(self.carbon_init_fidelity, init_fidelity)
            time = _first(self.carbon_one_qubit_time, time)
            time = _first({"Y": self.carbon_rot_y_time, "Z": self.carbon_rot_z_time}.get(axis), time)
            fidelity = _first(self.carbon_one_qubit_fidelity, fidelity)
        return Operations(
            _noisy(init_time, init_fidelity),
            _noisy(time, fidelity),
            _noisy(self.two_qubit_time, self.two_qubit_fidelity),
            Operation(self.measure_time),
        )

    def native(self, gate: nv.Native) -> Operation:
        """The duration and the noise of one native operation of an NV node."""
        if gate.name == nv.INIT:
            return self.operations(gate.positions[0]).init
        operations = self.operations(gate.positions[0], axis=gate.name[-1])
        return operations.one_qubit if len(gate.positions) == 1 else operations.two_qubit

    def _is_carbon(self, position: int) -> bool:
        return self.hardware == "NV" and position != nv.ELECTRON


# Each setting that only an NV node has, and the one that it takes the place of.
NV_SETTINGS = {
    "rot_y_time": "one_qubit_time",
    "rot_z_time": "one_qubit_time",
    "carbon_t1": "t1",
    "carbon_t2": "t2",
    "carbon_init_fidelity": "init_fidelity",
    "carbon_one_qubit_fidelity": "one_qubit_fidelity",
    "carbon_init_time": "init_time",
    "carbon_one_qubit_time": "one_qubit_time",
    "carbon_rot_y_time": "carbon_one_qubit_time",
    "carbon_rot_z_time": "carbon_one_qubit_time",
}


def _noisy(duration: float, fidelity: float) -> Operation:
    return Operation(duration, depolarising(fidelity) if fidelity < 1 else None)


def _first(special: float | None, general: float) -> float:
    return general if special is None else special
