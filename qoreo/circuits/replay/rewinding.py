"""Goes through a circuit backwards, and allows only moves that keep its registers' distribution for every input."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from qoreo.circuits.axes import Matrix
from qoreo.circuits.circuit import Circuit, Condition, Gate, Logic, Measure, Operation, Reset, outcomes_read
from qoreo.circuits.replay.algebra import TOLERANCE, product, proportional
from qoreo.circuits.replay.failure import ReplayError, require

_IDENTITY = np.eye(2, dtype=complex)


@dataclass(slots=True)
class Probe:
    """Gates on one qubit, the last first, and a measurement. That is left out unless its outcome is needed.

    It can be, since what follows gives the same with or without it. If `last`, nothing follows on this wire.
    """

    measure: Measure
    last: bool
    gates: list[Gate] = field(default_factory=list)
    unitary: Matrix = field(default_factory=lambda: _IDENTITY)


class Rewinding:
    """The circuit is always the operations that are `left`, then the `probes`, then those that are done.

    Each move deals with the last operation that is left.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.left = list(circuit.operations)
        self._done: list[Operation] = []  # the last first
        self._needed = {outcome for bits in circuit.registers.values() for outcome in bits if outcome is not None}
        highest = max((each.outcome for each in self.left if isinstance(each, Measure)), default=-1)
        self._fresh = itertools.count(highest + 1)
        self.probes = {qubit: self._probe(qubit) for qubit in range(len(circuit.qubits))}

    def unseen(self, qubit: int) -> bool:
        """Whether no register depends on what becomes of this qubit."""
        probe = self.probes.get(qubit)
        return probe is not None and probe.last and probe.measure.outcome not in self._needed

    def idle(self) -> bool:
        """Whether no register depends on the operation."""
        operation = self.left[-1]
        needed = isinstance(operation, Measure) and operation.outcome in self._needed
        return not needed and all(map(self.unseen, operation.qubits))

    def framed(self) -> Matrix:
        """The gate, as it would have to be after the gates of the probes."""
        if not isinstance(gate := self.left[-1], Gate):
            raise ReplayError("only a gate can change places with a probe")
        unitary = product((gate,), gate.qubits)
        frames = [self.probes[qubit].unitary if qubit in self.probes else _IDENTITY for qubit in gate.qubits]
        if all(each is _IDENTITY for each in frames):
            return unitary
        frame = reduce(np.kron, frames)
        return frame @ unitary @ frame.conj().T

    def drop(self) -> None:
        require(self.idle(), "a register may depend on it")
        self.left.pop()

    def keep(self) -> None:
        """The probes on its wires get no further. A measurement or a reset without a condition starts a new one."""
        operation = self.left.pop()
        for qubit in operation.qubits:
            self._stop(qubit)
        if isinstance(operation, Measure) and operation.condition is None:
            self._needed.add(operation.outcome)
            self.probes[operation.qubits[0]] = Probe(operation, last=False)
            return
        self._finish(operation)
        if isinstance(operation, Reset) and operation.condition is None:
            self.probes[operation.qubits[0]] = self._probe(operation.qubits[0])

    def absorb(self) -> None:
        """A gate on one qubit becomes the first of its probe."""
        match self.left.pop():
            case Gate(qubits=(qubit,), condition=None) as gate if qubit in self.probes:
                self._prepend(self.probes[qubit], gate)
            case _:
                raise ReplayError("only a gate on one qubit, without a condition, can join a probe")

    def aim(self, qubit: int, gates: Sequence[Gate]) -> None:
        """A qubit that is never looked at again may be measured along any axis."""
        require(qubit in self.left[-1].qubits and self.unseen(qubit), "a register may depend on the qubit")
        self.probes[qubit] = self._probe(qubit)
        for gate in reversed(gates):
            require(gate.qubits == (qubit,) and gate.condition is None, "a gate cannot join the probe")
            self._prepend(self.probes[qubit], gate)

    def flip(self) -> None:
        """A gate flips the bit that a probe measures. The probe's gates go before it, with a new measurement."""
        unitary, gate = self.framed(), self.left.pop()
        qubit = gate.qubits[0]
        require(len(unitary) == 2 and qubit in self.probes and abs(unitary[0, 0]) < TOLERANCE, "it is no bit flip")
        probe = self.probes[qubit]
        if probe.measure.outcome in self._needed:
            self._finish(probe.measure)
        self._finish(Gate("X", (qubit,), condition=gate.condition, span=gate.span))
        probe.measure, probe.last = Measure((qubit,), next(self._fresh)), False

    def defer(self, controls: Sequence[int], new: Sequence[Gate]) -> None:
        """The probes of these qubits go before a gate, which becomes gates on its other qubits that read them."""
        gate = self.left[-1]
        rest = tuple(qubit for qubit in gate.qubits if qubit not in controls)
        require(set(controls) <= self.probes.keys() & gate.qubits, "a control has no probe")
        require(all(set(each.qubits) <= set(rest) for each in new), "a new gate reaches other qubits")
        order = [gate.qubits.index(qubit) for qubit in (*controls, *rest)]
        tensor = self.framed().reshape((2, 2) * len(order)).transpose(*order, *(len(order) + each for each in order))
        blocks = tensor.reshape((2 ** len(controls), 2 ** len(rest)) * 2)
        frames = [self.probes[qubit].unitary if qubit in self.probes else _IDENTITY for qubit in rest]
        frame = reduce(np.kron, frames) if frames else np.eye(1)
        for row, bits in enumerate(itertools.product((False, True), repeat=len(controls))):
            require(np.abs(blocks[row, :, row + 1 :]).max(initial=0) < TOLERANCE, "the gate changes a control")
            values = {self.probes[qubit].measure.outcome: bit for qubit, bit in zip(controls, bits, strict=True)}
            acting = [each for each in new if _holds(each.condition, values, gate.condition, True)]
            found = frame @ product(acting, rest) @ frame.conj().T
            require(proportional(found, blocks[row, :, row]), "the matrices differ")
            if gate.condition is not None:
                stray = any(_holds(each.condition, values, gate.condition, False) for each in new)
                require(not stray, "a new gate acts although the condition fails")
        self.left[-1:] = new

    def result(self) -> tuple[Operation, ...]:
        require(not self.left, "operations are left")
        for qubit in sorted(self.probes, reverse=True):
            self._stop(qubit)
        return tuple(reversed(self._done))

    def _probe(self, qubit: int) -> Probe:
        return Probe(Measure((qubit,), next(self._fresh)), last=True)

    def _prepend(self, probe: Probe, gate: Gate) -> None:
        probe.gates.append(gate)
        probe.unitary = probe.unitary @ product((gate,), gate.qubits)

    def _stop(self, qubit: int) -> None:
        if qubit in self.probes and not self.unseen(qubit):
            if (probe := self.probes[qubit]).measure.outcome in self._needed:
                self._finish(probe.measure)
            self._done += probe.gates
        self.probes.pop(qubit, None)

    def _finish(self, operation: Operation) -> None:
        self._done.append(operation)
        self._needed |= outcomes_read(operation)


def _holds(condition: Condition | None, values: Mapping[int, bool], own: Condition | None, met: bool) -> bool:
    """`met` says whether the condition `own` holds, which is not looked into."""
    if condition is None:
        return True
    if condition is own:
        return met
    if not isinstance(condition, Logic):
        require(condition in values, "a new gate reads another outcome")
        return values[condition]
    require(condition.operator in ("not", "and"), "a new condition has an operator other than `not` and `and`")
    return all(_holds(each, values, own, met) for each in condition.operands) == (condition.operator == "and")
