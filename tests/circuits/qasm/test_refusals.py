"""Each mistake has its code, its place and a help. In these texts, `§` marks where the error must point."""

import random
import re

import pytest

from qoreo.circuits.reading import read_circuit
from qoreo.errors import ProgramError

OLD = "OPENQASM 2.0;\nqreg q[2]; qreg r[3]; creg c[2];\n"
NEW = "OPENQASM 3.0;\nqubit[2] q; bit[2] c = measure q;\n"


def doubling(body, call="g{0} a; g{0} a;"):
    return f"gate g0 a {{ {body} }}" + "".join(f"gate g{n + 1} a {{ {call.format(n)} }}" for n in range(80))


MISTAKES = [
    (OLD + "h q[0§]\nh q[1];", "syntax", "expected `;`"),
    (OLD + "cx q[0] §q[1];", "syntax", "`,`"),
    (OLD + "gate g a { h a;§", "syntax", "`}`"),
    (OLD + "rx(§−1) q;", "syntax", "ASCII"),
    (OLD + "rx(np§.pi) q;", "syntax", "Python"),
    (OLD + "if (c == 1)§; x q;", "syntax", "a statement should start"),
    (OLD + "h q;\n§3;", "syntax", "a statement should start"),
    ("OpenQASM §2.0;", "syntax", "in capitals"),
    (NEW + "x q[1:§];", "unsupported", "open end"),
    (NEW + "x q[§:1];", "unsupported", "open end"),
    (OLD + "§/* h q;", "syntax", "never ends"),
    (OLD + "ctrl §@ x q[0], q[1];", "syntax", "OPENQASM 3.0"),
    (NEW + "rx(2 §^ 3) q;", "syntax", "`**`"),
    (NEW + "rx((2 §^ 3)) q;", "type", "`**`"),
    ("OPENQASM §4.0;", "unsupported", "4.0"),
    ("§// nothing\n", "no-qubits", "no qubits"),
    (OLD + "§H q;", "unknown-gate", "`h`"),
    (OLD + "if (c == 1) §hadamard q;", "unknown-gate", "hadamard"),
    (OLD + "h §qq;", "unknown-name", "`q`"),
    (OLD + "gate g a { rx(§theta) a; }", "unknown-name", "theta"),
    (OLD + "gate g a { cx a, §q[0]; }", "unknown-name", "q[0]"),
    (OLD + "rx(§sinh(1)) q;", "unknown-name", "sinh"),
    (OLD + "h §c;", "type", "qubits"),
    (OLD + "measure q -> §q;", "type", "bits"),
    (OLD + "h q[§2];", "bad-index", "2 qubits"),
    (OLD + "h q[§-1];", "bad-index", "-1"),
    (OLD + "h q[§0.5];", "type", "whole"),
    (OLD + "§cx q[0];", "arguments", "2 qubits"),
    (OLD + "§rx q;", "arguments", "1 angle"),
    (OLD + "cx q[1], §q;", "repeated-qubit", "twice"),
    (OLD + "gate g a { cx a, §a; }", "repeated-qubit", "twice"),
    (NEW + "§let a = q ++ q[0];", "repeated-qubit", "twice"),
    (OLD + "cx q, §r;", "size-mismatch", "3 qubits"),
    (OLD + "measure r -> §c;", "size-mismatch", "2 bits"),
    (OLD + "creg §q[1];", "duplicate", "twice"),
    (OLD + "gate g a { } gate §g a { }", "duplicate", "twice"),
    (OLD + "gate g(a) §a { }", "duplicate", "`a`"),
    (OLD + "gate g a { §reset a; }", "gate-body", "only gates"),
    (OLD + "gate h a { §h a; }", "recursive-gate", "itself"),
    (OLD + "opaque o a; gate g a { §o a; }\ng q;", "unsupported", "in this call"),
    (OLD + "gate g(t) a { rx(§1/t) a; }\ng(0) q;", "bad-number", "in this call"),
    (OLD + "rx(§1e999) q;", "bad-number", "too large"),
    (OLD + "rx(§9^9^9) q;", "bad-number", "too large"),
    (OLD + "rx(§sqrt(-1)) q;", "bad-number", "real"),
    (OLD + "rx(§(-8)^0.5) q;", "bad-number", "real"),
    (NEW + "x q[§9**9**9];", "bad-number", "too large"),
    (NEW + "x q[(§1 << 99999999999)];", "bad-number", "too large"),
    (NEW + "for int i in [§0:0:1] { }", "bad-number", "step"),
    (NEW + "§while (c) { }", "unsupported", "`while`"),
    (NEW + "§input float theta;", "unsupported", "`input`"),
    (NEW + "§def f() { }", "unsupported", "`def`"),
    (NEW + "gate §pragma a { x a; }\npragma q;", "unsupported", "`pragma`"),
    (NEW + "§defcal x $0 { play ?? }", "unsupported", "`defcal`"),
    (NEW + "for int i in [0:1] { §break; }", "unsupported", "`break`"),
    (NEW + "§c[0] = true;", "unsupported", "assigning"),
    (NEW + "rx(§c[0]) q;", "unsupported", "measurement"),
    (NEW + "if (§c * 2 == 2) x q;", "unsupported", "measurement"),
    (NEW + "if (§c[0] + c[1] == 2) x q;", "unsupported", "uint[8]"),
    (NEW + "if (§int(c) - 1 < 0) x q;", "unsupported", "measurement"),
    (NEW + "if (int[2](§c) == 1) x q;", "unsupported", "negative"),
    (NEW + "§pow(0.5) @ swap q[0], q[1];", "unsupported", "one qubit"),
    (NEW + "gate g(t) a { pow(§t) @ x a; }", "unsupported", "modifier"),
    (NEW + "if (c) { §qubit r; }", "unsupported", "block"),
    (OLD + "qreg §big[1996];", "limit", "2,000 qubits"),
    (OLD + "creg big§[99999999999999];", "limit", "size"),
    (OLD + doubling("x a;") + "§g80 q;", "limit", "gates"),
    (OLD + doubling("") + "§g80 q;", "limit", "steps"),
    (NEW + doubling("x a;", "pow(9) @ g{0} a;") + "§g80 q;", "limit", "gates"),
    (NEW + "for int i in [§0:10**30] { }", "limit", "steps"),
    (NEW + "for int i in [0:9999] for int j in [§0:9999] { }", "limit", "steps"),
    (NEW + "for int i in [1:500] for int j in [1:500] §x q[0];", "limit", "gates"),
    (NEW + "§pow(1e300) @ x q;", "limit", "power"),
    (NEW + "§ctrl(1000) @ x q;", "limit", "controls"),
    (NEW + "bool b = c[0]; for int i in [0:80] §b = b ^ (b && c[1]);", "limit", "steps"),
    (NEW + "bool b = c[0]; for int i in [0:200] §b = b ^ c[1];", "limit", "nested"),
]


@pytest.mark.parametrize(("text", "code", "words"), MISTAKES, ids=[text[-40:] for text, _, _ in MISTAKES])
def test_mistakes(text, code, words):
    with pytest.raises(ProgramError) as caught:
        read_circuit(text.replace("§", ""))
    (found,) = caught.value.diagnostics
    before = text[: text.index("§")].split("\n")
    assert (found.code, found.span.line, found.span.column) == (code, len(before), len(before[-1]) + 1)
    assert found.help
    assert words in "\n".join([found.message, found.help, *(note.label for note in found.notes)])


@pytest.mark.parametrize(
    "text",
    [
        "rx(" + "(" * 5000 + "1" + ")" * 5000 + ") q;",
        "rx(" + "-" * 5000 + "1) q;",
        "if (c) " * 5000 + "x q;",
        "gate g0 a { }" + "".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(600)),
        "x q;" * 400_001,
    ],
    ids=["brackets", "signs", "ifs", "definitions", "statements"],
)
@pytest.mark.slow
def test_what_is_too_deep_or_too_long(text):
    with pytest.raises(ProgramError, match=r"error\[limit\]"):
        read_circuit(NEW + text)


@pytest.mark.slow
def test_a_damaged_file_reads_or_is_refused_at_a_place():
    sample = """const int n = 2; uint[2] w = 1; let a = q[0:1]; gate g(t) x, y { ctrl(1) @ pow(0.5) @ rx(t / n) x, y; }
    for int i in {0, 1} { if (c[i] && ~c + w < 3) inv @ g(sin(i) ** 2) a[0], q[1]; else { reset q; w = c >> 1; } }
    switch (int(c)) { case 1 { measure q[0] -> c[1]; } default { box { delay[1ns] q; } } }"""
    tokens, chance = re.findall(r"[\w.]+|[&*>-]+|\S", sample), random.Random(0)
    assert read_circuit(NEW + " ".join(tokens)).operations
    for _ in range(400):
        damaged = list(tokens)
        damaged[chance.randrange(len(tokens))] = chance.choice([*tokens, "", "-1", "1e308", '"01"', "$0"])
        try:
            read_circuit(NEW + " ".join(damaged))
        except ProgramError as error:
            assert error.diagnostics[0].span.line == 3, error
