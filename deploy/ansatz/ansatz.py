"""A variational search for the ground state of H = -ZZ - XI - IX, with one qubit at each of two actors."""

import math
from pathlib import Path

from orchestrator import deploy
from qoreo import RY, H, Measure, Program, Value, std


def spin(qubit: Value) -> Value:
    return 1 - 2 * Measure(qubit).to_int()


def build() -> Program:
    program = Program()
    alice, bob = program.actors("Alice", "Bob")
    theta, phi = program.param("theta", 0.4636), program.param("phi", 1.5708)

    a, b = std.remote_cnot(RY(theta, alice.new()), bob.new())
    a, b = RY(phi, a), RY(phi, b)

    # A shot measures one of the two kinds of term, so it counts double: the mean of `energy` is that of H.
    energy = alice.declare("int")
    with alice.if_(std.coin(alice)):
        energy.set(-2 * spin(a) * bob.send(spin(b), alice))
    with alice.else_():
        energy.set(-2 * (spin(H(a)) + bob.send(spin(H(b)), alice)))
    program.output(energy=energy)
    return program


def minimise(program: Program, steps: int = 40) -> dict[str, float]:
    """Gradient descent on the exact energy."""

    def energy(params: dict[str, float]) -> float:
        return sum(row["Alice.energy"] * row["probability"] for row in program.simulate(params=params).to_records())

    params = {"theta": 1.0, "phi": 1.0}
    for _ in range(steps):
        for name, angle in params.items():
            slope = (energy(params | {name: angle + 0.01}) - energy(params | {name: angle - 0.01})) / 0.02
            params[name] = angle - 0.3 * slope
    return params


if __name__ == "__main__":
    program = build()
    program.save(Path(__file__).with_suffix(".qor"))
    best = minimise(program)
    shots = deploy(program, params=best, shots=4000).to_records()
    print(f"theta = {best['theta']:.4f}, phi = {best['phi']:.4f}")
    print(
        f"energy {sum(shot['Alice.energy'] * shot['count'] for shot in shots) / 4000:.3f}, exactly {-math.sqrt(5):.3f}"
    )
