"""Finds runs of gates on three qubits that have axes as a whole, such as a Toffoli gate written with six CNOTs."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from qoreo.circuits.axes import PAULIS, ROUNDING, Matrix, applied, axes, basis, matrix, undone
from qoreo.circuits.circuit import Gate
from qoreo.circuits.rewriting.one_qubit import factor, faint, separated, spelled
from qoreo.circuits.rewriting.stages import joined, moved, plain, rewritten
from qoreo.circuits.rewriting.stretches import steady
from qoreo.circuits.variant import Rewrite, Variant

_Run = tuple[tuple[int, ...], int]
_LONGEST = 8  # gates on two qubits in a run
_SPINS = np.array([[np.kron(np.kron(np.eye(2**at), pauli), np.eye(4 >> at)) for pauli in PAULIS] for at in range(3)])


def gathered(variant: Variant) -> Variant:
    operations = variant.operations
    following: list[dict[int, int]] = [{} for _ in operations]  # the next operation on each of its wires
    latest: dict[int, int] = {}
    for index, operation in enumerate(operations):
        for qubit in operation.qubits:
            if qubit in latest:
                following[latest[qubit]][qubit] = index
            latest[qubit] = index
    free = {index: each for index, each in enumerate(operations) if plain(each) and len(each.qubits) <= 2}
    rewrites, matrix_of = {}, cache(lambda index: matrix(free[index]))
    for start in range(len(operations)):
        if start not in free or len(free[start].qubits) == 1:
            continue
        for run, anchor in _hopeful(list(_runs(start, free, following)), free, matrix_of):
            gates = [free[index] for index in run]
            qubits = joined(gates).qubits
            places = {qubit: place for place, qubit in enumerate(qubits)}
            if (new := _as_one(tuple(moved(gate, places) for gate in gates))) is not None:
                rewrites[anchor] = Rewrite(run, tuple(moved(gate, qubits) for gate in new))
                for index in run:
                    del free[index]
                break
    return rewritten(variant, rewrites)


def _runs(start: int, free: dict[int, Gate], following: Sequence[dict[int, int]]) -> Iterator[_Run]:
    """Ever longer runs that go back and forth between pairs of three qubits, and the gate that brings in the third.

    Every wire is used both up to that gate and from it on, so the run can take its place.
    """

    def ahead(index: int, qubit: int) -> list[int]:
        """The gates on one qubit that come next, and then that on two, if the wire gets so far."""
        found = []
        while (index := following[index].get(qubit, -1)) in free:
            found.append(index)
            if len(free[index].qubits) == 2:
                return found
        return []

    run, anchor, back = [start], -1, False
    paths = {qubit: ahead(start, qubit) for qubit in free[start].qubits}
    for _ in range(_LONGEST - 1):
        heads = sorted(path[-1] for path in paths.values() if path)
        if shared := [head for head in heads if heads.count(head) == 2]:
            head = shared[0]
            back |= anchor >= 0 and set(free[head].qubits) != set(free[anchor].qubits)
        elif len(paths) == 2 and len(heads) == 2:
            head = anchor = heads[0]
        else:
            return
        for qubit in free[head].qubits:
            run += paths.get(qubit, [])[:-1]
            paths[qubit] = ahead(head, qubit)
        run.append(head)
        if back:
            yield tuple(run), anchor


def _hopeful(runs: list[_Run], free: dict[int, Gate], matrix_of: Callable[[int], Matrix]) -> list[_Run]:
    """Those that may keep a spin of each qubit, the longest first. Each run goes on from the one before."""
    if not runs:
        return []
    places: dict[int, int] = {}
    unitaries = [np.eye(8, dtype=complex)]
    for index in runs[-1][0]:
        qubits = tuple([places.setdefault(qubit, len(places)) for qubit in free[index].qubits])
        unitaries.append(applied(matrix_of(index), qubits, unitaries[-1]))
    return list(compress(runs, _may_keep_spins(np.array([unitaries[len(run)] for run, _ in runs]))))[::-1]


@lru_cache(4096)
def _as_one(gates: tuple[Gate, ...]) -> tuple[Gate, ...] | None:
    """One gate with axes, and then gates on one qubit, if that leaves fewer stretches."""
    if steady(gates):
        return None
    unitary = matrix(whole := joined(gates))
    if any(factor(unitary, qubit) is not None for qubit in range(3)):
        return None if faint(whole) else separated(unitary, whole.qubits)
    if axes(whole):
        return (whole,)
    mends = [_mend(unitary, qubit) for qubit in range(3)]
    inside = [gate for qubit, mend in enumerate(mends) for gate in spelled(mend, qubit)]
    outside = [gate for qubit, mend in enumerate(mends) for gate in spelled(mend.conj().T, qubit)]
    return (whole, *outside) if axes(whole := joined([whole, *inside])) else None


def _may_keep_spins(unitaries: Matrix) -> NDArray[np.bool_]:
    """For each of a stack, whether it takes some spin of each qubit to a spin of that qubit, to a few digits."""
    stack = unitaries[:, None, None]
    before, after = (each.reshape(-1, 3, 3, 64).view(float) for each in (stack @ _SPINS, _SPINS @ stack))
    overlaps = before @ after.transpose(0, 1, 3, 2) / 8
    kept: NDArray[np.bool_] = np.linalg.svd(overlaps, compute_uv=False)[..., 0].min(axis=1) > 1 - 1e-9
    return kept


def _mend(unitary: Matrix, qubit: int) -> Matrix:
    """A unitary may take the spin along one axis to that along another. This gate takes it back."""
    sides = np.concatenate([unitary @ _SPINS[qubit], -_SPINS[qubit] @ unitary]).reshape(6, -1).view(float)
    solution = np.linalg.svd(sides, full_matrices=False)[0][:, 5] * np.sqrt(2)
    x, y, z, u, v, w = solution.tolist()
    if np.abs(solution[:3] - solution[3:]).max() < ROUNDING:
        return np.eye(2, dtype=complex)
    return matrix(Gate("", (0,), parts=(Gate("RZ", (0,)), *undone(basis((u, v, w), 0)), *basis((x, y, z), 0))))
