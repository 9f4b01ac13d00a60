"""The Python files of an exported application: one per actor, and one that they share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import assert_never

from qoreo.export.expressions import FunctionWriter, SharedCode, Variable, indented
from qoreo.primitives.gates import GATES, Dialect
from qoreo.syntax import expressions as e
from qoreo.syntax import process as p
from qoreo.syntax.traversal import walk

_IMPORTS = {
    "partial(": "from functools import partial",
    "arithmetic.": "import qoreo_arithmetic as arithmetic",
    "functions.": "from qoreo_functions import functions",
    "call_extern": "from qoreo_externs import call_extern",
    "require_externs(": "from qoreo_externs import require_externs",
    "program": "import qoreo_program as program",
}
_FROM_RUNTIME = ("Code", "as_lists", "as_tuples", "at_line", "connect", "reusable", "spread", "widen")


class AppWriter:
    """`parameters` gives the name, in `main` and in the input file, of each of the actor's inputs."""

    def __init__(self, process: p.Process, roles: Mapping[str, str], shared: SharedCode) -> None:
        self._process, self._roles = process, roles
        self._writer = FunctionWriter(shared, "program.")
        patterns: list[e.Pattern] = [e.Bind(port.name) for port in process.inputs]
        for statement in walk(process.body):
            if isinstance(statement, p.Let | p.Receive):
                patterns.append(statement.pattern)
            elif isinstance(statement, p.Entangle):
                patterns += [statement.half, statement.within.flag] if statement.within else [statement.half]
        binders = [binder for pattern in patterns for binder in e.binders(pattern)]
        banged = {binder.name for binder in binders if isinstance(binder, e.BindBang)}
        names = dict.fromkeys(binder.name for binder in binders)
        self._variables = {name: Variable(self._writer.names.fresh(name), name in banged) for name in names}
        self.parameters = {port.name: self._variables[port.name].name for port in process.inputs}

    def text(self, qubits: int, externs: Sequence[e.Extern]) -> str:
        process, role = self._process, self._roles[self._process.actor]
        peers = {"messages": p.classical_peers(process), "pairs": p.quantum_peers(process)}
        options = "".join(f", {kind}=[{self._quoted(sorted(actors))}]" for kind, actors in peers.items() if actors)
        main = [
            *[f"require_externs({', '.join(ascii(each.name) for each in externs)})"] * bool(externs),
            *(f"{name} = as_tuples({name})" for name in self.parameters.values()),
            "outputs = {}",
            f'with connect("{role}", program, app_config, qubits={qubits}{options}) as node:',
            *indented(self._block(process.body)),
            "return outputs",
        ]
        signature = ", ".join([*self.parameters.values(), "app_config=None"])
        return _module(f"The part of {role}, exported by Qoreo.", [[f"def main({signature}):", *indented(main)]])

    def _quoted(self, actors: Iterable[str]) -> str:
        return ", ".join(f'"{self._roles[actor]}"' for actor in actors)

    def _block(self, body: p.Block) -> list[str]:
        lines: list[str] = []
        writer, variables = self._writer, self._variables
        for statement in body:
            match statement:
                case p.Let(pattern, _, value):
                    text = writer.value(value, variables, lines)
                    lines += writer.assign(pattern, text, variables)
                case p.Send(peer, value):
                    text = writer.value(value, variables, lines)
                    lines.append(f"node.send({self._quoted([peer])}, {text})")
                case p.Receive(peer, pattern):
                    lines += writer.assign(pattern, f"node.receive({self._quoted([peer])})", variables)
                case p.Entangle(peer, half, within):
                    lines += writer.assign(half, f"node.entangle({self._quoted([peer])})", variables)
                    if within:
                        lines += writer.assign(within.flag, "1  # the pair always comes", variables)
                case p.Together(inner):
                    lines += ["# together, but here one after another", *self._block(inner)]
                case p.If(choice, then, otherwise):
                    text = self._choice(choice, lines)
                    lines += [f"if {text}:", *indented(self._block(then))]
                    lines += ["else:", *indented(self._block(otherwise))] if otherwise else []
                case p.While(choice, inner):
                    text = self._choice(choice, test := list[str]())
                    test += [f"if not ({text}):", "    break"] if test else []
                    lines += [f"while {True if test else text}:", *indented(test + self._block(inner))]
                case p.Repeat(count, inner):
                    lines += [f"for _ in range({count}):", *indented(self._block(inner))]
                case p.Call(name, inner):
                    lines += [f"# {name!a}".replace("'", ""), *self._block(inner)]
                case p.Output(name, value):
                    text = writer.value(value, variables, lines)
                    lines.append(f"outputs[{name!a}] = as_lists({text})")
                case _:
                    assert_never(statement)
        return lines

    def _choice(self, choice: p.Choice, lines: list[str]) -> str:
        if isinstance(choice, p.Learn):
            return f"node.receive({self._quoted([choice.peer])})"
        condition = self._writer.value(choice.condition, self._variables, lines)
        return f"node.tell({condition}, {self._quoted(choice.told)})" if choice.told else condition


def shared_text(shared: SharedCode, roles: Iterable[str], noisy_roles: Iterable[str]) -> str:
    plain, without_s = _gate_calls(Dialect.VANILLA), _gate_calls(Dialect.WITHOUT_S)
    tables = [
        f"ROLES = {sorted(roles)!r}",
        "",
        "# On SquidASM these round an angle to a multiple of pi/128, so that a rotation gets the noise of one gate.",
        f"NOISY_ROLES = {sorted(noisy_roles)!r}",
        "",
        "# Each gate as calls of the SDK: the method, its qubits, a fixed angle, and a share of the gate's angle.",
        *("GATES = {", *indented(f"{name!r}: {calls!r}," for name, calls in plain.items()), "}"),
        "",
        "# SimulaQron fails on `s`, and its stabilizer engine on a rotation.",
        "SIMULAQRON_GATES = GATES | {",
        *indented(f"{name!r}: {calls!r}," for name, calls in without_s.items() if calls != plain[name]),
        "}",
        "",
        "# The code that may be sent.",
        f"CODE = {{{', '.join(f'{name!r}: {name}' for name in shared.suspensions)}}}",
    ]
    return _module("What all actors share: defs, suspended code and gates.", [*shared.functions, tables], own="program")


def _gate_calls(dialect: Dialect) -> dict[str, list[object]]:
    return {
        name: [
            (each.method, qubits, each.angle or 0.0, share if GATES[part].takes_angle else 0.0)
            for part, qubits, share in gate.sequence
            for each in GATES[part].instructions(dialect)
        ]
        for name, gate in GATES.items()
    }


def _module(docstring: str, parts: list[list[str]], own: str = "") -> str:
    body = "\n\n\n".join("\n".join(part) for part in parts)
    imports = [line for use, line in _IMPORTS.items() if use in body and use != own]
    if names := [name for name in _FROM_RUNTIME if f"{name}(" in body or f"partial({name}," in body]:
        imports.append(f"from qoreo_runtime import {', '.join(names)}")
    return "\n".join([f'"""{docstring}"""', *([""] if imports else []), *imports, "", "", body, ""])
