"""Where qubits sit on an NV node, how they move, and the native gates that each gate becomes.

Position 0 is the electron, and the others are carbons. Only the electron is measured, holds a new pair, and acts on
the others. `occupied` has bit k set while position k holds a qubit. Actors and simulators do as follows:

- `new` is an `INIT` at the lowest free position.
- A gate is its `sequence`. A part on one qubit is its `natives`, wherever that qubit is. A part on two qubits is
  `move_before_gate`, and then its `natives` at the new positions.
- A measurement is `move_to_electron`, and then the electron's measurement, which frees it.
- Asking for a pair is `move_before_pair`, and then the request. The half, or the |0⟩ of a failure, is on the electron.

For each `Native` in turn, its qubits end their idle time, by the memory of their position; it acts; and the duration
and noise of `Device.native` follow. Other qubits idle meanwhile. A rotation is one native gate whatever its angle. The
builtin controller keeps angles to π/2^31, so a simulator need not round them; NV hardware rounds to π/16, and says so.
"""

import math
from typing import NamedTuple

from qoreo.primitives.gates import GATES, Dialect

ELECTRON = 0
INIT = "init"

_QUARTER = math.pi / 2
# By NetQASM's mnemonic, as the SDK's transpiler has them: the name, which of the gate's qubits, and the quarter turns.
_H = ("RY", (0,), 1), ("RX", (0,), 2)
_CNOT = ("CRX", (0, 1), 1), ("RZ", (0,), 3), ("RX", (1,), 3)
_CZ = ("RY", (1,), 1), *_CNOT, ("RY", (1,), 3)
_CIRCUITS = {"x": (("RX", (0,), 2),), "y": (("RY", (0,), 2),), "h": _H, "cnot": _CNOT, "cphase": _CZ}
_CNOT_ONTO_ELECTRON = *_H, *_CZ, *_H

# Rotations by 0 to 3 quarter turns, as Clifford gates in the order of time.
_CLIFFORDS = {
    "RX": ((), ("H", "S", "H"), ("X",), ("H", "Sdag", "H")),
    "RY": ((), ("Z", "H"), ("Y",), ("H", "Z")),
    "RZ": ((), ("S",), ("Z",), ("Sdag",)),
}


class Native(NamedTuple):
    """`INIT`, a rotation `RX`, `RY` or `RZ`, or `CRX`: exp(−i·angle·Z⊗X/2) on the electron and a carbon."""

    name: str
    positions: tuple[int, ...]
    angle: float = 0.0

    @property
    def ideal(self) -> tuple[tuple[str, float, tuple[int, ...]], ...]:
        """What it does, as names in `GATES` with their angles and positions. They are Clifford gates if it is one."""
        if self.name == INIT:
            return ()
        rotation, target, quarters = self.name[-2:], self.positions[-1:], self.angle / _QUARTER
        turn: tuple[tuple[str, float, tuple[int, ...]], ...] = ((rotation, self.angle, target),)
        if quarters.is_integer() and abs(quarters) <= 4:
            turn = tuple((name, 0.0, target) for name in _CLIFFORDS[rotation][int(quarters) % 4])
        return (("CZ", 0.0, self.positions), *turn, ("CZ", 0.0, self.positions)) if self.name == "CRX" else turn


class Move(NamedTuple):
    """Takes the qubit at `source` to `target`, by CNOTs.

    In a `swap`, the qubit at `target` goes the other way. Otherwise `target` is free and is initialised first, and
    what remains at `source` is discarded afterwards, which takes no time.
    """

    source: int
    target: int
    swap: bool = False

    @property
    def cnots(self) -> tuple[tuple[int, int], ...]:
        there, back = (self.source, self.target), (self.target, self.source)
        return (back, there, back) if self.swap else (there, back)

    @property
    def natives(self) -> tuple[Native, ...]:
        gates = tuple(gate for positions in self.cnots for gate in natives("CNOT", positions))
        return gates if self.swap else (Native(INIT, (self.target,)), *gates)

    def after(self, position: int) -> int:
        """Where the qubit that was at this position is afterwards."""
        return {self.source: self.target, self.target: self.source}.get(position, position)


def lowest_free(occupied: int) -> int:
    return ((occupied + 1) & ~occupied).bit_length() - 1


def move_before_pair(occupied: int) -> Move | None:
    return Move(ELECTRON, lowest_free(occupied)) if occupied >> ELECTRON & 1 else None


def move_to_electron(position: int, occupied: int) -> Move | None:
    """It needs no spare position, so a program fits on an NV node whenever it fits on a generic one."""
    return None if position == ELECTRON else Move(position, ELECTRON, swap=bool(occupied >> ELECTRON & 1))


def move_before_gate(first: int, second: int, occupied: int) -> Move | None:
    return None if second == ELECTRON else move_to_electron(first, occupied)


def natives(gate: str, positions: tuple[int, ...], angle: float = 0.0) -> tuple[Native, ...]:
    """For a gate of `GATES` that has no parts. Of two positions, one is the electron."""
    (instruction,) = GATES[gate].instructions(Dialect.NV)
    if instruction.mnemonic.startswith("rot_"):
        turn = angle if instruction.angle is None else float(instruction.angle)
        return (Native(f"R{instruction.mnemonic[-1].upper()}", positions, turn),)
    onto_electron = instruction.mnemonic == "cnot" and positions[1] == ELECTRON
    circuit = _CNOT_ONTO_ELECTRON if onto_electron else _CIRCUITS[instruction.mnemonic]
    ordered = sorted(positions)  # the electron first
    return tuple(Native(name, tuple(ordered[i] for i in on), quarters * _QUARTER) for name, on, quarters in circuit)
