"""Operations in one place, as a row of `let`s: at a node, or in the specification."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, assert_never

from qoreo.circuits.axes import undone
from qoreo.circuits.circuit import CPHASE, Gate, Measure, Operation, Reset, outcomes_read
from qoreo.circuits.writing import phrases
from qoreo.circuits.writing.names import Names
from qoreo.primitives.gates import GATES

_LONGEST_OPERAND, _LONGEST_RUN = 32, 60  # in characters, before gates get a `let` of their own


class Binding(NamedTuple):
    """`let names = value`, where the value uses the variables in `reads`."""

    names: tuple[str, ...]
    value: str
    reads: tuple[str, ...]

    def __str__(self) -> str:
        return f"{phrases.tupled(self.names or ['_'])} = {self.value}"


@dataclass(slots=True)
class _Waiting:
    """A qubit, or what makes it anew, and the gates on it alone that are yet to be written around that."""

    start: str
    reads: tuple[str, ...]
    gates: list[Gate] = field(default_factory=list)

    def __str__(self) -> str:
        text = self.start
        for gate in self.gates:
            text = _call(gate, [text])
        return text


class LocalCode:
    """Gates on one qubit wait, to be nested in its next use. So does `new`, which a measured qubit may never need."""

    def __init__(self, names: Names, write: Callable[[Binding], None]) -> None:
        self._names, self._write = names, write
        self._waiting: dict[int, _Waiting] = {}

    def run(self, operation: Operation) -> None:
        if operation.condition is not None:
            self._run_if(operation, phrases.condition(operation.condition, self._names.outcome))
            return
        match operation:
            case Gate():
                self.apply(operation.leaves())
            case Measure((qubit,), outcome):
                name, measured = self._names.outcome(outcome), self._take(qubit)
                self._write(Binding((name,), f"Measure({measured})", measured.reads))
                self._waiting[qubit] = _Waiting(f"new({name})", (name,))
            case Reset((qubit,)):
                self.finish(qubit, kept=False)
                self._waiting[qubit] = _Waiting("new(0)", ())
            case _:
                assert_never(operation)

    def apply(self, gates: Iterable[Gate]) -> None:
        """Of gates without parts."""
        for gate in gates:
            longest = _LONGEST_RUN if len(gate.qubits) == 1 else _LONGEST_OPERAND
            self.flush(qubit for qubit in gate.qubits if len(str(self._waiting.get(qubit, ""))) > longest)
            operands = [self._take(qubit) for qubit in gate.qubits]
            if len(operands) == 1:
                operands[0].gates.append(gate)
                self._waiting[gate.qubits[0]] = operands[0]
            else:
                reads = tuple(name for each in operands for name in each.reads)
                self._write(Binding(self._named(gate.qubits), _call(gate, list(map(str, operands))), reads))

    def undo(self, basis: tuple[Gate, ...]) -> None:
        """If the same gates were the last on their qubit, neither is written."""
        waiting = self._waiting.get(basis[0].qubits[0]) if basis else None
        if waiting and tuple(waiting.gates[-len(basis) :]) == basis:
            del waiting.gates[-len(basis) :]
        else:
            self.apply(undone(basis))

    def flush(self, qubits: Iterable[int]) -> None:
        """Afterwards, their variables hold these qubits."""
        for qubit in qubits:
            if (value := str(waiting := self._take(qubit))) != self._names.qubits[qubit]:
                self._write(Binding(self._named([qubit]), value, waiting.reads))

    def finish(self, qubit: int, kept: bool) -> None:
        if kept:
            self.flush([qubit])
        elif (waiting := self._take(qubit)).start == self._names.qubits[qubit]:
            self._write(Binding((), f"Measure({waiting})", waiting.reads))

    def _run_if(self, operation: Operation, test: str) -> None:
        self.flush(operation.qubits)
        outcomes = tuple(map(self._names.outcome, sorted(outcomes_read(operation))))

        def write(then: Binding, otherwise: Sequence[str] = ()) -> None:
            value = f"if {test} then {then.value} else {phrases.tupled(otherwise or then.names)}"
            self._write(Binding(then.names, value, then.reads + outcomes))

        qubit = self._names.qubits[operation.qubits[0]]
        match operation:
            case Gate():
                inner = LocalCode(self._names, write)
                inner.apply(operation.leaves())
                inner.flush(operation.qubits)
            case Measure(outcome=outcome, otherwise=earlier):
                bit = self._names.outcome(outcome)
                then = Binding((qubit, bit), f"(let {bit} = Measure({qubit}) in (new({bit}), {bit}))", (qubit,))
                write(then, (qubit, "false" if earlier is None else self._names.outcome(earlier)))
            case Reset():
                write(Binding((qubit,), f"(let _ = Measure({qubit}) in new(0))", (qubit,)))
            case _:
                assert_never(operation)

    def _take(self, qubit: int) -> _Waiting:
        return self._waiting.pop(qubit, None) or _Waiting(self._names.qubits[qubit], self._named([qubit]))

    def _named(self, qubits: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._names.qubits[qubit] for qubit in qubits)


def _call(gate: Gate, operands: list[str]) -> str:
    if gate.name == CPHASE or GATES[gate.name].takes_angle:
        operands = [phrases.angle(gate.angle), *operands]
    return f"{gate.name}({', '.join(operands)})"
