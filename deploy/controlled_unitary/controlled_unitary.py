"""A unitary on one actor's qubit, controlled by a qubit at each of n other actors."""

import cmath
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from qoreo import CNOT, RY, RZ, H, Measure, Program, Value, X, Z, proc, std, when

Matrix = Sequence[Sequence[complex]]
Gate = Callable[[list[Value], Value], tuple[list[Value], Value]]

ROOT_OF_X = [[(1 + 1j) / 2, (1 - 1j) / 2], [(1 - 1j) / 2, (1 + 1j) / 2]]


def distributed(gate: Gate, controls: list[Value], target: Value) -> tuple[list[Value], Value]:
    """Any controlled gate across actors, with one pair and one bit each way for each control."""
    hub = target.actor
    kept, halves = [], []
    for control in controls:
        near, half = control.actor.entangle(hub)
        control, near = CNOT(control, near)
        x = control.actor.send(Measure(near), hub)
        kept.append(control)
        halves.append(when(x, X, half))

    # Each half now agrees with its control, and stands in for it.
    halves, target = gate(halves, target)

    for i, half in enumerate(halves):
        z = hub.send(Measure(H(half)), kept[i].actor)
        kept[i] = when(z, Z, kept[i])
    return kept, target


def controlled(unitary: Matrix) -> Gate:
    """The local gate that applies a 2 × 2 unitary if all controls are 1."""
    phase, last, tilt, first = euler_angles(unitary)

    def gate(controls: list[Value], target: Value) -> tuple[list[Value], Value]:
        # A ladder of spare qubits gathers the AND of all controls.
        both, rungs = controls[0], []
        for control in controls[1:]:
            before, control, both = std.toffoli(both, control, target.actor.new())
            rungs.append((before, control))

        # The target's rotations cancel, unless the flips come between them.
        both, target = CNOT(both, RZ((first - last) / 2, target))
        both, target = CNOT(both, RY(-tilt / 2, RZ(-(first + last) / 2, target)))
        both, target = RZ(phase, both), RZ(last, RY(tilt / 2, target))

        others: list[Value] = []
        for before, control in reversed(rungs):
            both, control, cleared = std.toffoli(before, control, both)
            Measure(cleared)
            others.insert(0, control)
        return [both, *others], target

    return gate


def euler_angles(unitary: Matrix) -> list[float]:
    """The angles for which the unitary is exp(i·phase) RZ(last) RY(tilt) RZ(first)."""
    (a, b), (c, d) = unitary
    phase = cmath.phase(a * d - b * c) / 2
    half_sum, half_difference = cmath.phase(d) - phase, cmath.phase(c) - phase
    angles = phase, half_sum + half_difference, 2 * math.atan2(abs(c), abs(a)), half_sum - half_difference
    return [round(angle, 12) for angle in angles]  # the same text on every machine


def build(n: int = 3, unitary: Matrix = ROOT_OF_X) -> Program:
    """Controls in |+> and a target in |0>, all measured after the gate."""
    program = Program()
    controls = [H(actor.new()) for actor in program.family("Control", n)]
    target = program.actor("Target").new()
    # The cost of verifying grows as 4^n, so only a small instance gets a specification.
    protocol = proc(implements=lambda gate, *qubits: gate(*qubits))(distributed) if n <= 8 else distributed
    controls, target = protocol(controlled(unitary), controls, target)
    for qubit in (*controls, target):
        program.output(r=Measure(qubit))
    return program


if __name__ == "__main__":
    program = build()
    program.save(Path(__file__).with_suffix(".qor"))
    print(program.verify())
    print(program.simulate())
