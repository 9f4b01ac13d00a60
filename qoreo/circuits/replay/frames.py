"""Follows one qubit while it has copies.

Let E repeat a bit once for every holder: a|0> + b|1> becomes a|0…0> + b|1…1>. The true state is always the circuit's
state, after the inverse of the `logical` frame, then E, and then each holder's own frame on its qubit.

A gate that tilts the axis by no more than rounding, such as RX(3.14159265359), counts as keeping it. Such tilts add up
while there are copies, so each gate widens the tolerance by one of them, until the qubit is whole again.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qoreo.circuits.axes import Axis, Matrix, basis, undone
from qoreo.circuits.circuit import Gate
from qoreo.circuits.replay.algebra import TOLERANCE, Vector, aligned, product, proportional
from qoreo.circuits.replay.failure import ReplayError, require

_IDENTITY = np.eye(2, dtype=complex)
_TILT = 2e-12


class Frames:
    def __init__(self, home: int) -> None:
        self.home = home
        self.holders: dict[int, Matrix] = {home: _IDENTITY}
        self._logical: Matrix = _IDENTITY
        self._tolerance = TOLERANCE

    def apply(self, node: int, gate: Gate) -> None:
        """A gate of the circuit on this qubit alone, without a condition."""
        if len(self.holders) > 1 or self.holders[node] is not self._logical:
            unitary = product((gate,), gate.qubits)
            self.holders[node], self._logical = unitary @ self.holders[node], unitary @ self._logical
            self._tolerance += _TILT

    def turn(self, node: int, gates: Sequence[Gate], qubit: int) -> None:
        self.holders[node] = product(gates, (qubit,)) @ self.holders[node]

    def require_whole(self) -> None:
        """There is no copy, and the qubit is just as the circuit has it."""
        require(len(self.holders) == 1, "the qubit still has a copy")
        if self.holders[self.home] is not self._logical:
            same = proportional(self.holders[self.home], self._logical, self._tolerance)
            require(same, "the qubit is not as the circuit has it")
            self.holders[self.home] = self._logical = _IDENTITY
            self._tolerance = TOLERANCE

    def require_stand_in(self, node: int, spin: Vector | None) -> None:
        """A gate that depends only on this spin does the same at this holder as on the qubit itself."""
        require(self._flipped(self._logical.conj().T @ self.holders[node]) is False, "the copy is out of line")
        up, down = self._logical[:, 0].tolist()
        across = 2 * up.conjugate() * down
        axis = across.real, across.imag, abs(up) ** 2 - abs(down) ** 2
        require(aligned(spin, axis, self._tolerance), "the gate does not commute with the axis of the copies")

    def share(self, source: int, target: int, axis: Axis) -> None:
        out, back = _bases(axis)
        if len(self.holders) == 1:
            self.require_whole()
            self.holders[source] = self._logical = back
        flipped = self._flipped(seen := out @ self.holders[source])
        require(flipped is not None, "the source is not a copy along that axis")
        self.holders[source], self.holders[target] = back @ seen, back[:, ::-1] if flipped else back

    def release(self, source: int, target: int, axis: Axis) -> None:
        """Were one of the two flipped, the correction would differ by a global phase only."""
        out, back = _bases(axis)
        given, kept = out @ self.holders.pop(source), out @ self.holders[target]
        if self._flipped(given) is None or self._flipped(kept) is None:
            raise ReplayError("they are not both copies along that axis")
        self.holders[target] = back @ kept * given.sum(axis=0)

    def _flipped(self, unitary: Matrix) -> bool | None:
        """Whether it exchanges |0> and |1>, up to phases. None if it mixes them."""
        if abs(unitary.item(1)) < self._tolerance:
            return False
        return True if abs(unitary.item(0)) < self._tolerance else None


@lru_cache(4096)
def _bases(axis: Axis) -> tuple[Matrix, Matrix]:
    gates = basis(axis, 0)
    return product(undone(gates), (0,)), product(gates, (0,))
