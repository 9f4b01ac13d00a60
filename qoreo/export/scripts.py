"""The Python files of an exported application: one per actor, and one that they share."""

from collections.abc import Iterable, Mapping

from qoreo.export.expressions import FunctionWriter, SharedCode, Variable, indented
from qoreo.gates import GATES, Instruction
from qoreo.projection import process as p
from qoreo.syntax import expressions as e

# SimulaQron fails on `s`, and its stabilizer engine has no rotations. These are equal up to a phase.
_PORTABLE = {"S": tuple(map(Instruction, "yhkh")), "Sdag": tuple(map(Instruction, "xhkh"))}
_IMPORTS = {
    "partial(": "from functools import partial",
    "arithmetic.": "import qoreo_arithmetic as arithmetic",
    "program": "import qoreo_program as program",
}
_FROM_RUNTIME = ("Code", "as_lists", "as_tuples", "connect", "reusable", "spread", "widen")


class AppWriter:
    """`parameters` gives the name, in `main` and in the input file, of each of the actor's inputs."""

    def __init__(self, process: p.Process, roles: Mapping[str, str], shared: SharedCode) -> None:
        self._process, self._roles = process, roles
        self._writer = FunctionWriter(shared, "program.")
        patterns: list[e.Pattern] = [e.Bind(port.name) for port in process.inputs]
        for step in p.steps(process.body):
            if isinstance(step, p.Let | p.Receive | p.Entangle):
                patterns.append(step.half if isinstance(step, p.Entangle) else step.pattern)
        binders = [binder for pattern in patterns for binder in e.binders(pattern)]
        banged = {binder.name for binder in binders if isinstance(binder, e.BindBang)}
        names = dict.fromkeys(binder.name for binder in binders)
        self._variables = {name: Variable(self._writer.names.fresh(name), name in banged) for name in names}
        self.parameters = {port.name: self._variables[port.name].name for port in process.inputs}

    def text(self, qubits: int) -> str:
        process, role = self._process, self._roles[self._process.actor]
        peers = {"messages": p.classical_peers(process), "pairs": p.quantum_peers(process)}
        options = "".join(f", {kind}=[{self._quoted(sorted(actors))}]" for kind, actors in peers.items() if actors)
        main = [
            *(f"{name} = as_tuples({name})" for name in self.parameters.values()),
            "outputs = {}",
            f'with connect("{role}", program, app_config, qubits={qubits}{options}) as node:',
            *indented(self._steps(process.body)),
            "return outputs",
        ]
        signature = ", ".join([*self.parameters.values(), "app_config=None"])
        return _module(f"The part of {role}, exported by Qoreo.", [[f"def main({signature}):", *indented(main)]])

    def _quoted(self, actors: Iterable[str]) -> str:
        return ", ".join(f'"{self._roles[actor]}"' for actor in actors)

    def _steps(self, body: p.Steps) -> list[str]:
        lines: list[str] = []
        writer, variables = self._writer, self._variables
        for step in body:
            match step:
                case p.Let(pattern, _, value):
                    text = writer.value(value, variables, lines)
                    lines += writer.assign(pattern, text, variables)
                case p.Send(peer, value):
                    text = writer.value(value, variables, lines)
                    lines.append(f"node.send({self._quoted([peer])}, {text})")
                case p.Receive(peer, pattern):
                    lines += writer.assign(pattern, f"node.receive({self._quoted([peer])})", variables)
                case p.Entangle(peer, half):
                    lines += writer.assign(half, f"node.entangle({self._quoted([peer])})", variables)
                case p.If(choice, then, otherwise):
                    text = self._choice(choice, lines)
                    lines += [f"if {text}:", *indented(self._steps(then))]
                    lines += ["else:", *indented(self._steps(otherwise))] if otherwise else []
                case p.While(choice, inner):
                    text = self._choice(choice, test := list[str]())
                    test += [f"if not ({text}):", "    break"] if test else []
                    lines += [f"while {True if test else text}:", *indented(test + self._steps(inner))]
                case p.Repeat(count, inner):
                    lines += [f"for _ in range({count}):", *indented(self._steps(inner))]
                case p.Call(name, inner):
                    lines += [f"# {name!a}".replace("'", ""), *self._steps(inner)]
                case p.Output(name, value):
                    text = writer.value(value, variables, lines)
                    lines.append(f"outputs[{name!a}] = as_lists({text})")
        return lines

    def _choice(self, choice: p.Choice, lines: list[str]) -> str:
        if isinstance(choice, p.Learn):
            return f"node.receive({self._quoted([choice.peer])})"
        condition = self._writer.value(choice.condition, self._variables, lines)
        return f"node.tell({condition}, {self._quoted(choice.told)})" if choice.told else condition


def shared_text(shared: SharedCode, roles: Iterable[str]) -> str:
    gates = []
    for name, gate in GATES.items():
        calls = [(_method(each.mnemonic), each.qubits, each.angle) for each in _PORTABLE.get(name, gate.lowering)]
        gates.append(f"{name!r}: {calls!r},")
    tables = [
        f"ROLES = {sorted(roles)!r}",
        "",
        "# Each gate as calls of the SDK: the method, its qubits, and a rotation's angle if that is fixed.",
        *("GATES = {", *indented(gates), "}"),
        "",
        "# The code that may be sent.",
        f"CODE = {{{', '.join(f'{name!r}: {name}' for name in shared.suspensions)}}}",
    ]
    return _module("What all actors share: defs, suspended code and gates.", [*shared.functions, tables], own="program")


def _method(mnemonic: str) -> str:
    """The name of the SDK's `Qubit` method for an instruction."""
    return mnemonic[:-1] + mnemonic[-1].upper() if len(mnemonic) == 1 or mnemonic.startswith("rot_") else mnemonic


def _module(docstring: str, parts: list[list[str]], own: str = "") -> str:
    body = "\n\n\n".join("\n".join(part) for part in parts)
    imports = [line for use, line in _IMPORTS.items() if use in body and use != own]
    if names := [name for name in _FROM_RUNTIME if f"{name}(" in body]:
        imports.append(f"from qoreo_runtime import {', '.join(names)}")
    return "\n".join([f'"""{docstring}"""', *([""] if imports else []), *imports, "", "", body, ""])
