"""The text of a program, from schedules that are written by hand."""

import math
import re
from dataclasses import replace

import pytest

from qoreo.checker.program import check_text
from qoreo.circuits.axes import X, Y, Z, opposite
from qoreo.circuits.circuit import Circuit, Gate, Logic, Measure, Reset
from qoreo.circuits.endings import split_final
from qoreo.circuits.schedule import Release, Run, Schedule, Settle, Share, Teleport, Turn
from qoreo.circuits.writing import phrases, specification
from qoreo.circuits.writing.program import Plan, write_program
from qoreo.circuits.writing.size import size_of
from qoreo.costs.analysis import costs
from qoreo.errors import ProgramError
from qoreo.expansion import budget
from qoreo.simulator.simulate import simulate
from qoreo.syntax.parser import KEYWORDS
from qoreo.verify.verify import verify
from tests.circuits.random_circuits import circuit_of, composite, gates, random_circuit


def written(circuit, start=None, steps=None, end=None):
    """Without steps, everything happens on one node."""
    circuit, final = split_final(circuit)
    start = start or (0,) * len(circuit.qubits)
    steps = steps or [Run(index, start[0]) for index in range(len(circuit.operations))]
    schedule = Schedule(circuit.operations, start, tuple(steps), end or start)
    return write_program(Plan(circuit, final, schedule, tuple(range(len(start))), circuit.registers))


def proven(result):
    program = check_text(result.text)
    assert costs(program).messages == (result.messages, result.messages)
    return verify(program).ok


def tilted(gate):
    return f"RZ:-0.4 1, RY:-1.1 1, {gate}, RY:1.1 1, RZ:0.4 1"


TILTED = math.sin(1.1) * math.cos(0.4), math.sin(1.1) * math.sin(0.4), math.cos(1.1)


@pytest.mark.parametrize(
    ("gate", "axis"),
    [
        ("CZ 0 1", Z),
        ("CZ 0 1", opposite(Z)),
        ("CNOT 0 1", X),
        ("CNOT 0 1", opposite(X)),
        ("Sdag 1, CNOT 0 1, S 1", Y),
        (tilted("cphase:0.7 0 1"), TILTED),
    ],
)
def test_a_copy_serves_along_its_axis_and_no_other(gate, axis):
    def along(axis):
        steps = [Share(1, 1, 0, axis), Run(0, 0), Release(1, 0, 1, axis)]
        return written(circuit_of([composite(gate, (0, 1))]), (0, 1), steps)

    assert proven(along(axis))
    assert not proven(along((0.6, 0.0, 0.8)))
    assert ("proc share_target" in along(axis).text) == (axis == X)


def test_a_copy_turns_with_its_qubit():
    steps = [Share(0, 0, 1, Z), Run(0, 1), Run(1, 0), Turn(0, 1, gates("H 0")), Run(2, 1), Release(0, 1, 0, X)]
    assert proven(written(circuit_of("CZ 0 1, H 0, CNOT 1 0"), (0, 1), steps))


def test_a_copy_that_replaces_its_qubit_at_once_is_a_teleport():
    steps = [Share(0, 0, 1, Y), Settle(((0, 1),)), Release(0, 0, 1, Y), Run(0, 1)]
    result = written(circuit_of("CNOT 0 1"), (0, 1), steps, (1, 1))
    assert proven(result) and result.messages == 1
    assert "let N[1].q[0] = teleport(N[0].q[0], N[1]);" in result.text
    assert "# N[0] starts with q[0], and ends with no qubit.\n" in result.text


def test_an_outcome_goes_to_a_node_once():
    flips = [Gate("X", (2,), condition=Logic("and", (0, 1))), Gate("H", (2,), condition=1), Reset((2,), 0)]
    operations = [Measure((0,), 0), Measure((1,), 1), *flips, Measure((2,), 2, Logic("not", (0,)), 1)]
    result = written(circuit_of(operations), (0, 0, 1), [Run(index, int(index > 1)) for index in range(6)])
    assert proven(result) and result.messages == 1
    assert result.bits == {"c": ["N[0].c[0]", "N[0].c[1]", "N[1].c[2]"]}


def test_a_node_without_work_gets_no_actor():
    steps = [Teleport(0, 4, 2), Teleport(0, 2, 1), Run(0, 1)]
    result = written(circuit_of("CNOT 0 1"), (4, 1), steps, (1, 1))
    assert proven(result) and result.actors == {1: "N[0]", 2: "N[1]", 4: "N[2]"}


def test_two_bits_may_hold_one_outcome_and_a_bit_none():
    operations = [*gates("H 0"), Measure((0,), 0), *gates("X 0"), Measure((0,), 1)]
    result = written(replace(circuit_of(operations), registers={"c": (0, 0, None), "d": (1, 1), "e": ()}))
    assert result.bits == {"c": ["N[0].c[0]", "N[0].c[1]", None], "d": ["N[0].d[0]", "N[0].d[1]"], "e": []}
    assert dict(simulate(check_text(result.text)).items()) == pytest.approx({(0, 0, 1, 1): 0.5, (1, 1, 0, 0): 0.5})


AWKWARD = [
    *("let", "in", "not", "true", "X", "Measure", "new", "pi", "teleport", "share_target", "qft", "m", "N", "given"),
    *("at0", "part1", "list", "qubit", "probe", "together", "within", "cutoff", "extern", "_", "θ", "a b", "1"),
]


@pytest.mark.parametrize("form", ["{}", "{}[0]"])
def test_any_name_will_do(form, monkeypatch):
    monkeypatch.setattr(specification, "_MOST_LETS", 3)
    operations = [*gates("X 0, CNOT 0 1"), Measure((1,), 0), *gates("CNOT 1 0, CNOT 0 2"), Measure((0,), 1)]
    for name, other in zip(AWKWARD, [*AWKWARD[1:], "q"], strict=True):
        circuit = Circuit(name, (form.format(name), form.format(other), "$0"), tuple(operations), {name: (0, 1)})
        result = written(circuit)
        assert dict(simulate(check_text(result.text)).items()) == pytest.approx({(1, 0): 1})
        if name.isidentifier() and name not in {*KEYWORDS, "_"}:
            assert result.bits == {name: [f"N[0].{name}[0]", f"N[0].{name}[1]"]}


@pytest.mark.parametrize("end", ["\n", "\r", "\x85", "\u2028", " " * 200, "\udcff\n"])
def test_the_name_of_a_file_stays_in_its_comment(end):
    text = written(replace(circuit_of("H 0"), name=f"a{end}let Eve.x = 1;{end}")).text
    assert check_text(text.encode().decode()).actors == ("N[0]",)


@pytest.mark.parametrize("seed", range(6))
def test_a_specification_in_parts_means_the_same(seed, monkeypatch):
    monkeypatch.setattr(specification, "_MOST_LETS", 3)
    result = written(random_circuit(seed, qubits=3))
    assert "def part9(" in result.text and proven(result)


def test_long_runs_and_wide_conditions_stay_within_the_limit_on_nesting():
    measured = [Measure((0,), outcome) for outcome in range(510)]
    run = composite(", ".join(["T 1"] * 510), (0, 1))
    operations = [*measured, run, replace(run, condition=0), Gate("X", (1,), condition=Logic("or", tuple(range(510))))]
    text = written(circuit_of(operations)).text
    assert check_text(text).procedures and max(map(len, re.findall(r"(?:T\()+", text))) < 100


@pytest.mark.parametrize(
    ("angle", "text"),
    [
        (math.pi, "pi"),
        (-math.pi / 2, "-pi / 2"),
        (math.radians(150), "5 * pi / 6"),
        (math.pi / 2**40, f"pi / {2**40}"),
        (math.pi / 2**70, repr(math.pi / 2**70)),
        (0.785398163397, "0.785398163397"),
        (0.0, "0.0"),
        (-1e300, "-1e+300"),
    ],
)
def test_an_angle_is_a_fraction_of_pi_only_if_that_loses_nothing(angle, text):
    assert phrases.angle(angle) == text


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("CCX 0 1 2", []),
        (f"RX:{-math.pi / 8} 0", []),
        ("H 0", []),
        ("H 0", [Teleport(0, 0, 1), Teleport(0, 1, 0)]),
        ("H 0", [Share(0, 0, 1, Z), Release(0, 1, 0, Z)]),
        ("H 0", [Share(0, 0, 1, X), Release(0, 1, 0, X)]),
    ],
)
def test_a_program_loads_within_its_estimated_size_and_not_within_half(text, steps, monkeypatch):
    count = 40 if steps or text != "H 0" else 400
    rounds = [step for index in range(count) for step in (Run(index, 0), *steps)]
    result = written(circuit_of(gates(text) * count), steps=rounds)
    _, statements, expressions = size_of(result)
    monkeypatch.setattr(budget, "MAX_STATEMENTS", statements + 20)  # for what every program has
    monkeypatch.setattr(budget, "MAX_EXPRESSIONS", expressions + 300)
    assert check_text(result.text).procedures
    monkeypatch.setattr(budget, "MAX_EXPRESSIONS", expressions // 2)
    with pytest.raises(ProgramError, match="expressions"):
        check_text(result.text)
