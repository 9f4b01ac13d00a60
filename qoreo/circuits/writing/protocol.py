"""A schedule as the statements of a proc. Wherever a qubit or a copy of it is, it goes by the qubit's name."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import assert_never

from qoreo.circuits.axes import X, basis, same
from qoreo.circuits.circuit import Measure, Operation, outcomes_read
from qoreo.circuits.schedule import Release, Run, Schedule, Settle, Share, Step, Teleport, Turn
from qoreo.circuits.writing.local import Binding, LocalCode
from qoreo.circuits.writing.names import Names
from qoreo.circuits.writing.phrases import tupled, wrapped

_TARGET_PROCS = {
    Share: """\
# As `share_control`, in the basis |+>, |->: a CNOT may then flip B's qubit in place of A's. One pair and one bit.
proc share_target(A.t: qubit, B) -> (A.qubit, B.qubit)
implements let (b, t) = CNOT(H(new(0)), t) in (t, b) {
  A.a <~> B.b;
  let A.(a, t) = CNOT(a, t);
  A.(Measure(H(a))) ~> B.z;
  return A.t, B.(if z then Z(b) else b);
}""",
    Release: """\
# As `release_control`, in the basis |+>, |->. One bit.
proc release_target(A.t: qubit, B.shared: qubit) -> A.qubit
implements let (shared, t) = CNOT(shared, t) in let _ = Measure(shared) in t {
  B.(Measure(shared)) ~> A.x;
  return A.(if x then X(t) else t);
}""",
}


class Protocol:
    """`actors` has the actor of each node that takes part. `found` has the node that measures each outcome."""

    def __init__(self, schedule: Schedule, names: Names, actors: Mapping[int, str], returns_qubits: bool) -> None:
        self._names, self._actors = names, actors
        self._code = {node: LocalCode(names, partial(self._let, node)) for node in actors}
        self._known: dict[int, set[int]] = {node: set() for node in actors}
        self.lines: list[str] = []
        self.found: dict[int, int] = {}
        self.procs: dict[str, None] = {}  # those that it needs besides the library's
        self.messages = 0
        for step in _with_moves(schedule.steps):
            match step:
                case Run(index, node):
                    self._run(schedule.operations[index], node)
                case Turn(_, node, gates):
                    for gate in gates:
                        self._run(gate, node)
                case Teleport(qubit, source, target):
                    self._code[source].flush([qubit])
                    self._call(self._at(target, qubit), "teleport", self._at(source, qubit), actors[target])
                case Share() | Release():
                    self._copy(step)
                case Settle():
                    pass
                case _:
                    assert_never(step)
        for qubit, node in enumerate(schedule.end):
            self._code[node].finish(qubit, returns_qubits)

    def _run(self, operation: Operation, node: int) -> None:
        missing = defaultdict(list)
        for outcome in sorted(outcomes_read(operation) - self._known[node]):
            missing[self.found[outcome]].append(outcome)
        for sender, outcomes in missing.items():
            bits = tupled(map(self._names.outcome, outcomes))
            self.lines.append(wrapped(f"{self._actors[sender]}.{bits} ~> {self._actors[node]}.{bits};", 2))
            self._known[node].update(outcomes)
            self.messages += 1
        self._code[node].run(operation)
        if isinstance(operation, Measure):
            self.found[operation.outcome] = node
            self._known[node].add(operation.outcome)

    def _copy(self, step: Share | Release) -> None:
        qubit, source, target = step.qubit, step.source, step.target
        role, gates = "control", basis(step.axis, qubit)
        if same(step.axis, X):
            role, gates = "target", ()
            self.procs[_TARGET_PROCS[type(step)]] = None
        before, after = ([source], [source, target]) if isinstance(step, Share) else ([target, source], [target])
        for node in before:
            self._code[node].undo(gates)
            self._code[node].flush([qubit])
        results, arguments = tupled(self._at(node, qubit) for node in after), [self._at(node, qubit) for node in before]
        if isinstance(step, Share):
            self._call(results, f"share_{role}", *arguments, self._actors[target])
        else:
            self._call(results, f"release_{role}", *arguments)
        for node in after:
            self._code[node].apply(gates)

    def _call(self, results: str, proc: str, *arguments: str) -> None:
        self.lines.append(wrapped(f"let {results} = {proc}({', '.join(arguments)});", 2))
        self.messages += 1

    def _let(self, node: int, binding: Binding) -> None:
        self.lines.append(wrapped(f"let {self._actors[node]}.{binding};", 2))

    def _at(self, node: int, qubit: int) -> str:
        return f"{self._actors[node]}.{self._names.qubits[qubit]}"


def _with_moves(steps: Iterable[Step]) -> Iterator[Step]:
    """To share a qubit and at once give up the original is to teleport it, which takes one message less."""
    held: Step | None = None
    for step in steps:
        if isinstance(held, Share) and step == Release(held.qubit, held.source, held.target, held.axis):
            held = Teleport(held.qubit, held.source, held.target)
        elif not isinstance(step, Settle):
            if held:
                yield held
            held = step
    if held:
        yield held
