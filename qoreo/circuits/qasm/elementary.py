"""The elementary gates of OpenQASM, under any number of controls, as the plainest of Qoreo's gates.

Each is exact up to a phase of the whole, controls included. So `rz` and `p` differ only under a control.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qoreo.circuits.circuit import CPHASE, Gate
from qoreo.spans import Span

# The numbers of angles and of qubits. One without angles is its own inverse.
ELEMENTARY = {
    **dict.fromkeys(["x", "y", "z", "h"], (0, 1)),
    **dict.fromkeys(["p", "rx", "ry", "rz"], (1, 1)),
    "U": (3, 1),
    "swap": (0, 2),
    "gphase": (1, 0),
}
Qubits = tuple[int, ...]

# Rotations by eighths of a turn that have plainer names.
_PLAIN = {
    "RX": {0: "", 2: "H S H", 4: "X", 6: "H Sdag H"},
    "RY": {0: "", 2: "Z H", 4: "Y", 6: "H Z"},
    "RZ": {0: "", 1: "T", 2: "S", 4: "Z", 6: "Sdag", 7: "Tdag"},
}


def inverse_angles(angles: Sequence[float]) -> list[float]:
    return [-each for each in (*angles[:1], *reversed(angles[1:]))]


def _eighths(angle: float) -> int | None:
    """Only the rounding of floats is forgiven, so the smallest rotation of a long Fourier transform stays."""
    if abs(angle) < 100 and math.isclose(angle, (count := round(angle * 4 / math.pi)) * math.pi / 4, rel_tol=1e-14):
        return count % 8
    return None


@dataclass(frozen=True, slots=True)
class Elementary:
    span: Span

    def gates(self, name: str, angles: Sequence[float], controls: Qubits, targets: Qubits) -> list[Gate]:
        if name == "gphase":
            return self._phase(angles[0], controls)
        target, qubits = targets[-1], controls + targets
        match name:
            case "x":
                return self._flip(controls, target)
            case "z":
                return self._phase(math.pi, qubits)
            case "p":
                return self._phase(angles[0], qubits)
            case "U":
                return self._general(angles, controls, target)
            case "swap" if controls:
                outer = self._flip((target,), targets[0])
                return [*outer, *self._flip(qubits[:-1], target), *outer]
            case "y" if controls:
                return [*self._named("Sdag", target), *self._flip(controls, target), *self._named("S", target)]
            case "h" if controls:
                before, after = (self._turn("RY", sign * math.pi / 4, target) for sign in (1, -1))
                return [*before, *self._flip(controls, target), *after]
            case "y" | "h" | "swap":
                return self._named(name.upper(), *targets)
        return self._rotation(name.upper(), angles[0], controls, target)

    def _named(self, names: str, *qubits: int) -> list[Gate]:
        return [Gate(name, qubits, span=self.span) for name in names.split()]

    def _turn(self, name: str, angle: float, qubit: int) -> list[Gate]:
        if (eighths := _eighths(angle)) is not None and eighths in _PLAIN[name]:
            return self._named(_PLAIN[name][eighths], qubit)
        return [Gate(name, (qubit,), angle, span=self.span)]

    def _general(self, angles: Sequence[float], controls: Qubits, target: int) -> list[Gate]:
        theta, phi, lam = angles
        qubits = (*controls, target)
        if not theta:
            return self._phase(phi + lam, qubits)
        if _eighths(theta) == 2 and not controls:
            return [*self._phase(lam - math.pi, qubits), *self._named("H", target), *self._phase(phi, qubits)]
        return [*self._phase(lam, qubits), *self._rotation("RY", theta, controls, target), *self._phase(phi, qubits)]

    def _rotation(self, name: str, angle: float, controls: Qubits, target: int) -> list[Gate]:
        if not controls:
            return self._turn(name, angle, target)
        if name == "RZ" or not angle:
            return [*self._phase(angle, (*controls, target)), *self._phase(-angle / 2, controls)]
        mirror = self._flip(controls, target) if name == "RY" else self._phase(math.pi, (*controls, target))
        return [*self._turn(name, angle / 2, target), *mirror, *self._turn(name, -angle / 2, target), *mirror]

    def _phase(self, angle: float, qubits: Qubits) -> list[Gate]:
        """On the state in which all of the qubits are 1."""
        if not qubits or (eighths := _eighths(angle)) == 0:
            return []
        if len(qubits) == 1:
            return self._turn("RZ", angle, qubits[0])
        if len(qubits) == 2:
            return self._named("CZ", *qubits) if eighths == 4 else [Gate(CPHASE, qubits, angle, span=self.span)]
        rest, last, target = qubits[:-2], qubits[-2], qubits[-1]
        if len(qubits) == 3 and eighths == 4:
            return [*self._named("H", target), *self._named("CCX", *qubits), *self._named("H", target)]
        # Barenco et al., Phys. Rev. A 52, 3457, lemma 7.5.
        flip = self._flip(rest, last, spare=target)
        forth, back = (self._phase(sign * angle / 2, (last, target)) for sign in (1, -1))
        return [*forth, *flip, *back, *flip, *self._phase(angle / 2, (*rest, target))]

    def _flip(self, controls: Qubits, target: int, spare: int | None = None) -> list[Gate]:
        """A `spare` qubit may be in any state, and is left in it."""
        if len(controls) < 3:
            return self._named(("X", "CNOT", "CCX")[len(controls)], *controls, target)
        if spare is None:
            return [*self._named("H", target), *self._phase(math.pi, (*controls, target)), *self._named("H", target)]
        half = (len(controls) + 1) // 2
        return 2 * [
            *self._flip(controls[:half], spare, target),
            *self._flip((*controls[half:], spare), target, controls[0]),
        ]
