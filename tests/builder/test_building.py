"""Programs built in Python mean what they say, and print as text that parses back."""

import math
import runpy
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qoreo
from qoreo import CNOT, RY, H, Measure, Program, X, Z, choose, std, when
from qoreo.primitives.gates import GATES
from qoreo.syntax.parser import KEYWORDS
from tests.builder.support import outcomes, two_actors


def test_teleportation_prints_as_one_would_write_it():
    program, alice, bob = two_actors()
    q = RY(program.param("theta", math.pi / 3), alice.new())
    a, b = alice.entangle(bob)
    q, a = CNOT(q, a)
    z, x = alice.send((Measure(H(q)), Measure(a)), bob)
    program.output(r=Measure(when(z, Z, when(x, X, b))))
    assert str(program).splitlines()[3:] == [
        "let Alice.q = RY(theta, new(0));",
        "Alice.a <~> Bob.b;",
        "let Alice.(q_2, a_2) = CNOT(q, a);",
        "Alice.(Measure(H(q_2)), Measure(a_2)) ~> Bob.(z, x);",
        "let Bob.q = if x then X(b) else b;",
        "let Bob.r = Measure(if z then Z(q) else q);",
        "output Bob.r;",
    ]
    assert outcomes(program) == {(0,): 0.75, (1,): 0.25}
    assert outcomes(program, params={"theta": math.pi}) == {(1,): 1}
    assert program.check().epr_pairs == (1, 1)


def test_a_measured_bit_is_one_value_however_often_it_is_used():
    program, alice, _ = two_actors()
    bits = []
    bits.append(Measure(H(alice.new())))
    program.output(same=bits[0] == bits[0])
    assert outcomes(program) == {(1,): 1}


def test_folding_keeps_the_order_of_operations():
    program, alice, _ = two_actors()
    made = []
    made.append(alice.new(1))
    made.append(alice.new(0))
    program.output(r=tuple(map(Measure, CNOT(made[1], made[0]))))
    assert str(program).index("new(1)") < str(program).index("new(0)")
    assert outcomes(program) == {((0, 1),): 1}


def test_a_long_chain_of_calls_stays_within_the_nesting_limit():
    program, alice, _ = two_actors()
    program.output(total=sum(alice.value(i) for i in range(1500)))
    assert outcomes(program) == {(sum(range(1500)),): 1}


@pytest.mark.parametrize("operator", ["+", "-", "*", "/", "//", "%", "<", "<=", ">", ">=", "==", "!="])
def test_operators_agree_with_python(operator):
    program, alice, _ = two_actors()
    apply = eval(f"lambda a, b: a {operator} b")
    a, b = alice.value(-7), alice.value(2)
    program.output(both=apply(a, b), left=apply(a, 2), right=apply(np.int64(-7), b))
    assert outcomes(program) == {(apply(-7, 2),) * 3: 1}


def test_bits_lists_and_conversions():
    program, alice, _ = two_actors()
    yes, items = alice.value(True), alice.value([], "list[real]").push(0.5).push(2)
    program.output(
        logic=(yes & False, np.False_ | yes, True ^ yes, ~yes),
        items=(items.length(), items[1], -items[0], items[1].to_int(), yes.to_real()),
        array=alice.value(np.array([[1, 2], [3, 4]]))[1][0],
        extremes=alice.value((-(2**63), 2**63 - 1, 1e300, -1e-300)),
    )
    assert outcomes(program) == {((0, 1, 0, 0), (2, 2.0, -0.5, 2, 1.0), 3, (-(2**63), 2**63 - 1, 1e300, -1e-300)): 1}


def test_a_message_keeps_its_python_shape():
    program, alice, bob = two_actors()
    point = namedtuple("point", "x y")
    got = alice.send({"p": point(1, alice.value(2.5)), "bits": [True]}, bob)
    (only,) = bob.send([got["bits"][0]], alice)
    program.output(y=got["p"].y, only=only)
    assert outcomes(program) == {(2.5, 1): 1}
    assert program.check().messages == (2, 2)


def test_inputs():
    program, alice, bob = two_actors()
    secret = alice.value(5)
    flag, number = alice.input("secret", "(bit, int)")
    program.output(r=alice.send(choose(flag, number + secret, 0), bob), secret=secret, given=flag)
    assert outcomes(program, inputs={"Alice.secret": [1, 2]}) == {(7, 5, 1): 1}
    for inputs, words in [({}, "needs a value"), ({"Alice.secrt": 1}, "did you mean"), ({"Alice.secret": 1}, "array")]:
        with pytest.raises(qoreo.UsageError, match=words):
            program.simulate(inputs=inputs)


@pytest.mark.parametrize("bit", [False, True])
def test_when_takes_a_rotation_with_its_angle(bit):
    program = Program()
    alice = program.actor("A")
    program.output(r=Measure(when(alice.value(bit), RY, math.pi, alice.new())))
    assert program.simulate().probability({"A.r": int(bit)}) == pytest.approx(1)


def test_only_the_chosen_arm_runs():
    program, alice, _ = two_actors()
    basis, q = std.coin(alice), H(alice.new())
    program.output(basis=basis, r=choose(basis, lambda: Measure(H(q)), lambda: Measure(q)))
    assert outcomes(program) == {(0, 0): 0.25, (0, 1): 0.25, (1, 0): 0.5}


@pytest.mark.parametrize("flag", [False, True])
def test_a_param_or_a_python_bool_may_decide(flag):
    program, alice, _ = two_actors()
    a, b = when(program.param("flag", False), CNOT, alice.new(1), alice.new(0))
    program.output(a=Measure(when(flag, X, a)), b=Measure(b))
    assert outcomes(program, params={"flag": flag}) == {(1 - flag, int(flag)): 1}


def test_set_carries_values_out_of_both_branches():
    program, alice, bob = two_actors()
    heads, q, r = std.coin(alice), alice.new(1), bob.declare("bit")
    with alice.if_(heads):
        r.set(Measure(std.teleport(q, bob)))
    with alice.else_():
        Measure(q)
        r.set(0)
    program.output(heads=heads, r=r)
    assert outcomes(program) == {(0, 0): 0.5, (1, 1): 0.5}


def test_a_loop_runs_its_test_before_each_round():
    program, alice, bob = two_actors()
    tries = bob.value(0)
    with alice.while_(lambda: ~std.coin(alice)):
        tries.set(tries + 1)
    program.output(few=tries < 2)
    assert outcomes(program) == {(0,): 0.25, (1,): 0.75}


def test_repeat_takes_a_param_and_carries_a_qubit():
    program, alice, _ = two_actors()
    q = alice.new()
    with program.repeat(2 * program.param("n", 1) + 1):
        q.set(RY(math.pi / 9, q))
    program.output(r=Measure(q))
    assert outcomes(program) == {(0,): 0.75, (1,): 0.25}
    assert outcomes(program, params={"n": 4}) == {(1,): 1}


def test_an_exception_in_a_block_leaves_the_program_usable():
    program, alice, _ = two_actors()
    n = alice.value(1)
    with pytest.raises(ZeroDivisionError), program.repeat(3):
        n.set(n + 1)
        n.set(1 // 0)
    program.output(n=n)
    assert outcomes(program) == {(1,): 1}


def test_fresh_actors_take_their_python_names():
    program = Program()
    carol = program.actor()
    guests = [program.actor() for _ in range(2)]
    assert [each.name for each in (carol, *guests, *program.family("N", 2))] == [
        *("Carol", "Actor", "Actor_2", "N[0]", "N[1]")
    ]


def test_names_that_the_language_or_the_library_uses_do_not_get_in_the_way():
    program, alice, _ = two_actors()
    coin = std.coin(alice)
    fix, pi = alice.value(3), std.coin(alice)
    n = alice.value(4)
    program.output(coin=coin | True, H=fix + n + program.param("n", 10), n=pi & False, new=coin, again=coin)
    assert outcomes(program) == {(1, 17, 0, 0, 0): 0.5, (1, 17, 0, 1, 1): 0.5}


_NAMES = st.one_of(st.text(max_size=6), st.sampled_from(sorted({*KEYWORDS, *GATES, "_", "π", "λ", "a#b", "é", "ﬁ"})))


@settings(max_examples=150)
@given(actor=_NAMES, param=_NAMES, output=_NAMES, given=_NAMES, function=_NAMES)
def test_any_name_gives_valid_text(actor, param, output, given, function):
    def protocol(value):
        return value + 1

    protocol.__name__ = function
    program = Program()
    alice, family = program.actor(actor), program.family(f"{actor}s", 1)
    total = program.param(param, 2) * family[0].send(family[0].input(f"{given}{param}x", "int"), alice)
    program.output(**{output: qoreo.proc(protocol)(total)})
    (port,) = program._deployment({}).written.inputs
    assert outcomes(program, inputs={f"{port.actor}.{port.name}": 20}) == {(41,): 1}


def test_sampling_is_reproducible():
    program, alice, _ = two_actors()
    program.output(r=std.coin(alice))
    counts = program.sample(400, seed=1)
    assert counts == program.sample(400, seed=1)
    assert 0.35 < counts.frequency({"Alice.r": 1}) < 0.65


def test_the_public_names_exist_and_include_every_gate():
    assert set(GATES) <= set(qoreo.__all__)
    assert all(getattr(qoreo, name).__name__ == name for name in qoreo.__all__ if name != "std")


def test_type_checkers_see_the_same_names():
    stub = runpy.run_path(f"{qoreo.__file__}i")
    assert sorted(stub["__all__"]) == sorted(qoreo.__all__)
    assert set(dir(qoreo)) <= {*stub, *stub["__annotations__"]}


def test_importing_the_package_loads_nothing_else():
    code = "import sys, qoreo; print([m for m in sys.modules if m.startswith(('qoreo.', 'lark', 'numpy'))])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
