"""From a call to its gates, and the count of them beforehand. Controls and inverses go down to the elementary gates."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from qoreo.circuits.axes import matrix
from qoreo.circuits.circuit import Gate
from qoreo.circuits.qasm.budget import Budget
from qoreo.circuits.qasm.definitions import Call, Definition, library
from qoreo.circuits.qasm.elementary import ELEMENTARY, Elementary, Qubits, inverse_angles
from qoreo.circuits.qasm.expressions import Evaluator
from qoreo.limits import MAX_CONTROLS
from qoreo.spans import NOWHERE, Span

_DEEPEST = 12  # calls below this level give their parts to the one above, so that walkers may recurse


@dataclass(slots=True)
class Counter:
    """The gates and the steps that a call comes to. Each gate is counted as if its angles had no plainer form."""

    _known: dict[tuple[Definition, int], tuple[int, int]] = field(default_factory=dict)

    def count(self, call: Call, controls: int = 0) -> tuple[int, int]:
        if call.gate.body is None and not call.gate.built_in:
            message = f"`{call.gate.name}` is `opaque`, so what it does is not known"
            call.node.refuse("unsupported", message, "define it with `gate`")
        if (controls := controls + len(call.controls)) > MAX_CONTROLS:
            message = f"this gate comes to more than the limit of {MAX_CONTROLS} controls"
            call.node.refuse("limit", message, "gather some of them in an ancilla")
        if call.is_root:
            gates = sum(_elementary_count(name, controls) for name in ("U", "gphase"))
            steps = 100 * sum(self._of_gate(call.gate, 1))  # for multiplying matrices
        else:
            gates, steps = self._of_gate(call.gate, controls)
            times = abs(math.prod(map(int, call.powers)))
            gates, steps = gates * times, (steps + 1) * max(times, 1)
        return gates + 2 * call.controls.count(0), steps

    def _of_gate(self, gate: Definition, controls: int) -> tuple[int, int]:
        if gate.body is None:
            return _elementary_count(gate.name, controls), 0
        if (gate, controls) not in self._known:
            gates = steps = 0
            for call, _ in gate.body:
                more_gates, more_steps = self.count(call, controls)
                gates += more_gates
                steps += more_steps + (1 if gate.built_in else call.node.size)
            self._known[gate, controls] = gates, steps
        return self._known[gate, controls]


@cache
def _elementary_count(name: str, controls: int) -> int:
    angles, targets = ELEMENTARY[name]
    qubits = tuple(range(controls + targets))
    return len(Elementary(NOWHERE).gates(name, [1.0] * angles, qubits[:controls], qubits[controls:]))


@dataclass(frozen=True, slots=True)
class Expander:
    span: Span

    def call(
        self, call: Call, angles: Sequence[float], qubits: Qubits, outer: Qubits = (), sign: int = 1, depth: int = 0
    ) -> list[Gate]:
        """At most one gate, unless `depth` is great. `outer` has the callers' controls; a `sign` of -1 inverts."""
        gate, split = call.gate, len(call.controls)
        controls, targets = outer + qubits[:split], qubits[split:]
        times = sign
        if call.is_root:
            *turns, phase = self._root(gate, angles, [*call.powers, sign])
            parts = self._body(library()["U"], turns, controls, targets, 1, depth) if targets else []
            parts += self._body(library()["gphase"], [phase], controls, (), 1, depth)
        else:
            times *= math.prod(map(int, call.powers))
            parts = (
                self._body(gate, angles, controls, targets, -1 if times < 0 else 1, depth) * abs(times) if times else []
            )
        if parts and 0 in call.controls:
            flips = [Gate("X", (qubits[at],), span=self.span) for at, value in enumerate(call.controls) if not value]
            parts = [*flips, *parts, *flips]
        if gate.built_in and len(parts) == 1:
            if not parts[0].parts:
                return parts
            parts = list(parts[0].parts)
        if not parts or depth >= _DEEPEST:
            return parts
        power = "pow_" if call.is_root or abs(times) > 1 else "inv_" if times < 0 else ""
        touched = {qubit for part in parts for qubit in part.qubits}
        name = f"{'ctrl_' if controls else ''}{power}{gate.name}"
        return [
            Gate(name, tuple(each for each in controls + targets if each in touched), 0.0, tuple(parts), span=self.span)
        ]

    def _body(
        self, gate: Definition, angles: Sequence[float], controls: Qubits, targets: Qubits, sign: int, depth: int
    ) -> list[Gate]:
        if gate.built_in:  # they all repeat after 4π, and they add angles, which would round a huge one's digits away
            angles = [a if abs(a) < 1e3 else 2 * cmath.phase(cmath.exp(0.5j * a)) for a in angles]
        if gate.body is None:
            return Elementary(self.span).gates(
                gate.name, inverse_angles(angles) if sign < 0 else angles, controls, targets
            )
        evaluator = Evaluator({**gate.constants, **dict(zip(gate.parameters, angles, strict=True))}, Budget())
        parts = []
        for call, places in gate.body[::sign]:
            inner = [evaluator.angle(each) for each in call.angles]
            parts += self.call(call, inner, tuple([targets[each] for each in places]), controls, sign, depth + 1)
        return parts

    def _root(self, gate: Definition, angles: Sequence[float], powers: Sequence[float]) -> tuple[float, ...]:
        """The angles of `U`, and a phase, for powers of a gate on at most one qubit. Eigenphases are in (-π, π]."""
        parts = self._body(gate, angles, (0,), (1,) * gate.qubits, 1, 0)  # a control keeps the global phase
        controlled = matrix(Gate("", (0, 1), parts=tuple(parts))) if parts else np.eye(4, dtype=complex)
        values, vectors = np.linalg.eig(controlled[2:, 2:] / controlled[0, 0])
        vectors = np.linalg.qr(vectors)[0]
        for power in powers:
            phases = np.angle(values)
            values = np.exp(1j * power * np.where(phases < 1e-12 - math.pi, math.pi, phases))
        (a, b), (c, d) = (vectors * values @ vectors.conj().T).tolist()
        middle = cmath.phase(a * d - b * c) / 2
        total, difference = (2 * cmath.phase(each * cmath.exp(-1j * middle)) for each in (d, c))
        tilt = 2 * math.atan2(abs(c), abs(a))
        return tilt if tilt > 1e-14 else 0.0, (total + difference) / 2, (total - difference) / 2, middle - total / 2
