"""One non-Clifford circuit over four actors, as a choreography and on bare Qulacs.

Pairs link each actor to the next. Layers of RY, T and CNOT then entangle all qubits, and are undone again. So the two
halves of each pair must agree, and all other qubits read 0. `python -m benchmarks.circuit QUBITS` prints Qulacs's time.
"""

import itertools
import sys
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_ACTORS = 4
_LAYERS = 4


class Gate(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0

    @property
    def inverse(self) -> "Gate":
        return Gate("Tdag" if self.name == "T" else self.name, self.qubits, -self.angle)


class Circuit:
    def __init__(self, qubits: int) -> None:
        self._qubits = qubits
        borders = [qubits * actor // _ACTORS for actor in range(_ACTORS + 1)]
        self._shares = [range(start, stop) for start, stop in itertools.pairwise(borders)]
        self._pairs = [(border - 1, border) for border in borders[1:-1]]

    def _turns(self) -> list[tuple[int, list[Gate]]]:
        """Each actor's gates of each layer, in the order in which they run."""
        turns = []
        for layer, (actor, share) in itertools.product(range(_LAYERS), enumerate(self._shares)):
            gates = [Gate("RY", (qubit,), (3 + qubit + 7 * layer) / 10) for qubit in share]
            gates += [Gate("T", (qubit,)) for qubit in share]
            turns.append((actor, gates + [Gate("CNOT", pair) for pair in itertools.pairwise(share)]))
        return turns + [(actor, [gate.inverse for gate in reversed(gates)]) for actor, gates in reversed(turns)]

    def choreography(self) -> str:
        return "\n".join(self._statements())

    def _statements(self) -> Iterator[str]:
        for actor, (left, right) in enumerate(self._pairs):
            yield f"N{actor}.q{left} <~> N{actor + 1}.q{right};"
        paired = set(itertools.chain(*self._pairs))
        for actor, share in enumerate(self._shares):
            yield from (f"let N{actor}.q{qubit} = new(0);" for qubit in share if qubit not in paired)
        previous = 0
        for actor, gates in self._turns():
            if actor != previous:
                # Without this baton an actor could finish before the others join, and the state would stay small.
                yield f"N{previous}.(Measure(new(0))) ~> N{actor}.baton;"
            previous = actor
            for gate in gates:
                names = ", ".join(f"q{qubit}" for qubit in gate.qubits)
                result = f"({names})" if gate.name == "CNOT" else names
                yield f"let N{actor}.{result} = {gate.name}({f'{gate.angle}, ' if gate.angle else ''}{names});"
        for actor, share in enumerate(self._shares):
            if actor:
                yield f"N{actor - 1}.(Measure(new(0))) ~> N{actor}.baton;"
            yield f"let N{actor}.bits = [{', '.join(f'Measure(q{qubit})' for qubit in share)}];"
            yield f"output N{actor}.bits;"

    def on_qulacs(self) -> list[int]:
        from qulacs import QuantumState, gate

        state = QuantumState(self._qubits)
        pairs = [step for left, right in self._pairs for step in (Gate("H", (left,)), Gate("CNOT", (left, right)))]
        for name, qubits, angle in itertools.chain(pairs, *(gates for _, gates in self._turns())):
            made = gate.RotY(qubits[0], angle) if name == "RY" else getattr(gate, name)(*qubits)
            made.update_quantum_state(state)
        [sample] = state.sampling(1)
        return [sample >> qubit & 1 for qubit in range(self._qubits)]

    def is_possible(self, bits: Sequence[int]) -> bool:
        expected = [0] * self._qubits
        for left, right in self._pairs:
            expected[left] = expected[right] = bits[left]
        return list(bits) == expected


def main(qubits: int) -> None:
    Circuit(2 * _ACTORS).on_qulacs()  # loads Qulacs
    circuit, start = Circuit(qubits), time.perf_counter()
    if not circuit.is_possible(circuit.on_qulacs()):
        sys.exit("Qulacs gave an impossible outcome")
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(int(sys.argv[1]))
