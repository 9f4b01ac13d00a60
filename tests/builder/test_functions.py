"""The built-in functions on values, and what Python's own say when they are given one."""

import math

import numpy
import pytest

import qoreo


def outcomes(program, **outputs):
    program.output(**outputs)
    return dict(program.simulate().items())


def test_pythons_operators_and_subscripts():
    program = qoreo.Program()
    alice = program.actor("Alice")
    x, xs = alice.value(-1.5), qoreo.range(alice, 0, 4)
    head = xs[:2]
    xs[2] = 9
    results = x**2, 2 ** math.ceil(x), abs(x), math.floor(x), numpy.float64(2) * x, numpy.int64(1) < x, head, xs[1:]
    found = outcomes(program, **{f"r{i}": result for i, result in enumerate(results)})
    assert found == {(2.25, 0.5, 1.5, -2, -3.0, 0, (0, 1), (1, 9, 3)): 1}


def test_a_random_value_is_drawn_once_at_one_actor():
    program = qoreo.Program()
    alice, p = program.actor("Alice"), program.param("p", 0.25)
    with pytest.raises(qoreo.ProgramError, match="which actor runs `random_bit`"):
        qoreo.random_bit(p)
    bits = [qoreo.random_bit(alice, p)] * 2
    assert outcomes(program, n=qoreo.sum(qoreo.shuffle(bits))) == {(0,): 0.75, (2,): 0.25}


@pytest.mark.parametrize(
    ("use", "advice"),
    [
        (math.sqrt, "qoreo.sqrt"),
        (numpy.sqrt, "qoreo.sqrt"),
        (numpy.arccos, "qoreo.acos"),
        (lambda x: max(x, 1), "qoreo.max"),
        (sum, "qoreo.sum"),
    ],
)
def test_pythons_functions_say_what_to_use(use, advice):
    with pytest.raises(qoreo.ProgramError) as caught:
        use(qoreo.Program().actor("Alice").value(0.5))
    [diagnostic] = caught.value.diagnostics
    assert advice in diagnostic.help and diagnostic.span.source.name.endswith("test_functions.py")


def test_the_names_stay_free_for_the_user():
    @qoreo.proc
    def sqrt(sum):
        return qoreo.sqrt(sum)

    program = qoreo.Program()
    actor = program.actor("range")
    pow = actor.value(program.param("max", 4.0))
    floor = pow**2
    program.output(sum=qoreo.sum([sqrt(floor), pow]), floor=math.floor(floor))
    distribution = program.simulate(params={"max": 3.0})
    assert (distribution.names, dict(distribution.items())) == (("range.sum", "range.floor"), {(6.0, 9): 1})


def test_an_imported_def_cannot_silently_hide_a_function(tmp_path):
    (tmp_path / "own.qor").write_text("def abs(x: int) -> int = x; def twice(x: int) -> int = 2 * x;")
    doubled = qoreo.load(tmp_path / "own.qor").twice(qoreo.Program().actor("Alice").value(-2))
    with pytest.raises(qoreo.ProgramError, match="names both"):
        abs(doubled)


def test_a_negative_subscript_counts_from_the_end():
    program = qoreo.Program()
    xs = program.actor("Alice").value([3, 1, 2])
    xs[-3] = 7
    assert outcomes(program, last=xs[-1], head=xs[:-1], tail=xs[-2:]) == {(2, (7, 1), (1, 2)): 1}


def test_round_says_what_to_use():
    with pytest.raises(qoreo.ProgramError, match=r"qoreo\.floor"):
        round(qoreo.Program().actor("Alice").value(0.7))
