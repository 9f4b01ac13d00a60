"""The whole file: what it is and costs, the proc with the circuit that it implements, and one run from |0...0>."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from qoreo.circuits.circuit import Circuit, Measure
from qoreo.circuits.schedule import Release, Schedule, Share, Teleport
from qoreo.circuits.writing.local import Binding
from qoreo.circuits.writing.names import Names, actor
from qoreo.circuits.writing.phrases import comment, tupled, wrapped
from qoreo.circuits.writing.protocol import Protocol
from qoreo.circuits.writing.specification import specification
from qoreo.text import plural


@dataclass(frozen=True, slots=True)
class Plan:
    """The schedule does what `circuit` does, and the `final` measurements follow.

    Unless it `keeps_channel`, it only gives the same bits. `registers` has those by the schedule's numbers for
    outcomes, and `ends` has the schedule's number for each qubit in the end.
    """

    circuit: Circuit
    final: tuple[Measure, ...]
    schedule: Schedule
    ends: tuple[int, ...]
    registers: Mapping[str, tuple[int | None, ...]]
    keeps_channel: bool = True


@dataclass(frozen=True, slots=True)
class Written:
    text: str
    actors: Mapping[int, str]  # of the nodes that have work to do
    bits: Mapping[str, list[str | None]]  # the output that holds each bit of each register
    messages: int


def write_program(plan: Plan) -> Written:
    return _Writer(plan).written()


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._names = plan, Names(plan.circuit)
        schedule = plan.schedule
        linked = (step for step in schedule.steps if isinstance(step, Share | Release | Teleport))
        working = {*schedule.start, *(step.target for step in linked)}
        self._actors = {node: actor(number) for number, node in enumerate(sorted(working))}
        self._protocol = Protocol(schedule, self._names, self._actors, plan.keeps_channel)
        self._starts = self._by_actor(schedule.start)
        self._homes = [schedule.end[wire] for wire in plan.ends]
        # Each bit that the proc returns: its name, and its outcome in the circuit and in the schedule.
        self._returned: list[tuple[str, int, int]] = []
        self._measured: dict[int, list[str]] = {each.outcome: [] for each in plan.final}
        self._bits: dict[str, list[str | None]] = {}
        nodes = self._protocol.found | {each.outcome: self._homes[each.qubits[0]] for each in plan.final}
        for register, outcomes in plan.circuit.registers.items():
            self._bits[register] = [None] * len(outcomes)
            for index, (outcome, scheduled) in enumerate(zip(outcomes, plan.registers[register], strict=True)):
                if outcome is None or scheduled is None:
                    continue
                name = f"{self._names.registers[register]}[{index}]"
                self._bits[register][index] = output = f"{self._actors[nodes[scheduled]]}.{name}"
                if outcome in self._measured:
                    self._measured[outcome].append(name)
                else:
                    self._returned.append((output, outcome, scheduled))

    def written(self) -> Written:
        top = f"{self._header()}\nimport std;\n\nactors N[{len(self._actors)}];"
        text = "\n\n".join([top, *self._protocol.procs, *self._proc(), *self._run()])
        return Written(text + "\n", self._actors, self._bits, self._protocol.messages)

    def _header(self) -> str:
        plan, ends = self._plan, self._by_actor(self._homes)
        costs = f"{plural(plan.schedule.pairs, 'EPR pair')} and {plural(self._protocol.messages, 'message')}"
        lines = [f"The circuit {plan.circuit.name} on {plural(len(self._actors), 'node')}, by `qoreo distribute`."]
        lines.append(f"Each shot costs {costs}.")
        for name in self._actors.values():
            first, last = (", ".join(each.get(name, ["no qubit"])) for each in (self._starts, ends))
            lines.append(f"{name} starts with {first}{'' if first == last else f', and ends with {last}'}.")
        return "\n".join(map(comment, lines))

    def _proc(self) -> list[str]:
        plan, names, found = self._plan, self._names, self._protocol.found
        arguments = {
            name: Binding(tuple(qubits), names.fresh(f"at{name[2:-1]}"), ()) for name, qubits in self._starts.items()
        }
        outcomes = [outcome for _, outcome, _ in self._returned]
        definitions, implements = specification(
            plan.circuit, names, [*arguments.values()], plan.keeps_channel, outcomes
        )
        wires = plan.ends if plan.keeps_channel else ()
        results = [(self._actors[plan.schedule.end[wire]], "qubit", names.qubits[wire]) for wire in wires]
        results += [(self._actors[found[outcome]], "bit", names.outcome(outcome)) for *_, outcome in self._returned]
        formals = (f"{name}.{each.value}: qubit{_count(len(each.names))}" for name, each in arguments.items())
        heading = f"proc {names.proc}(N[{len(self._actors)}], {', '.join(formals)})"
        about = (
            "It takes the qubits in any state, and does to them what the circuit does before its final measurements."
            if plan.keeps_channel
            else "It takes the qubits in any state, and returns bits with the distribution that the circuit gives."
        )
        lines = [
            comment(f"{about} After `implements` comes the circuit itself, and then the protocol."),
            wrapped(heading),
            wrapped(f"-> {tupled(f'{name}.{type_}' for name, type_, _ in results)}"),
            f"implements\n{implements}\n{{",
            *(wrapped(f"let {name}.{binding};", 2) for name, binding in arguments.items()),
            *self._protocol.lines,
        ]
        if wires != tuple(range(len(wires))):
            lines.append(comment("A SWAP moves nothing: its qubits go on under each other's names, up to here.", 2))
        lines += [wrapped(f"return {', '.join(f'{name}.{value}' for name, _, value in results)};", 2), "}"]
        if definitions:
            definitions[0] = f"# The circuit, in parts.\n{definitions[0]}"
        return [*definitions, "\n".join(lines)]

    def _run(self) -> list[str]:
        plan = self._plan
        held = zip(self._homes, self._names.qubits, strict=True) if plan.keeps_channel else ()
        qubits = [(self._actors[node], name) for node, name in held]
        results = [*(f"{name}.{qubit}" for name, qubit in qubits), *(output for output, *_ in self._returned)]
        fresh = (f"{name}.({', '.join(['new(0)'] * len(each))})" for name, each in self._starts.items())
        call = f"{self._names.proc}(N[0..{len(self._actors)}], {', '.join(fresh)});"
        lines = [f"{wrapped(f'let {tupled(results)} =')}\n{wrapped(call, 2)}"]
        bits = {each.qubits[0]: self._measured[each.outcome] for each in plan.final}
        for number in sorted(range(len(qubits)), key=lambda number: not bits.get(number)):
            (name, qubit), (first, *others) = qubits[number], bits.get(number) or ["_"]
            lines.append(f"let {name}.{first} = Measure({qubit});")
            lines += [f"let {name}.{other} = {first};" for other in others]
        outputs = [[output for output in register if output] for register in self._bits.values()]
        lines += [wrapped(f"output {', '.join(each)};") for each in outputs if each]
        return ["\n".join(["# One run, from |0...0>.", *lines])]

    def _by_actor(self, homes: Iterable[int]) -> dict[str, Sequence[str]]:
        qubits = defaultdict(list)
        for node, name in zip(homes, self._names.qubits, strict=True):
            qubits[node].append(name)
        return {self._actors[node]: qubits[node] for node in sorted(qubits)}


def _count(qubits: int) -> str:
    return f"[{qubits}]" if qubits > 1 else ""
