"""The values of `--vary`."""

import math

import pytest

from orchestrator.sweep.axes import parse_axis


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2, 5", [1, 2, 5]),
        ("-1,1e-3,pi-1", [-1, 0.001, math.pi - 1]),
        ("1:4", [1, 2, 3, 4]),
        ("0:10:4", [0, 4, 8]),
        ("3:1", [3, 2, 1]),
        ("0:0.4:0.1", [0.0, 0.1, 0.2, 0.3, 0.4]),
        ("1:0.8:-0.1", [1.0, 0.9, 0.8]),
        ("1:0.8:0.1", [1.0, 0.9, 0.8]),
        ("0.7..1:4", [0.7, 0.8, 0.9, 1.0]),
        ("0..10:3", [0, 5, 10]),
        ("1..0:3", [1.0, 0.5, 0.0]),
        ("1:8:x2", [1, 2, 4, 8]),
        ("8:1:x2", [8, 4, 2, 1]),
        ("1:0.01:x0.1", [1.0, 0.1, 0.01]),
        ("1e6:1e8:x10", [1e6, 1e7, 1e8]),
        ("0,2:3,2", [0, 2, 3]),
        ("[0, 1],[1, [2, 3]]", [[0, 1], [1, [2, 3]]]),
        ("builtin,simulaqron", ["builtin", "simulaqron"]),
        ("1..100:log3", [1, 10, 100]),
        ("1e-4..1e-3:log3", [1e-4, 3.16228e-4, 1e-3]),
        ("0,0.07 ms, 2us,inf", [0, 70_000, 2_000, "inf"]),
        ("0:1km:500 m", [0.0, 0.5, 1.0]),
        ("1ms:1s:x100", [10**6, 10**8]),
        ("1ms..100ms:log3", [10**6, 10**7, 10**8]),
        ("0..100km", list(range(0, 101, 10))),
        ("true,false", [True, False]),
    ],
)
def test_lists_and_ranges(text, values):
    assert repr(list(parse_axis(f"x={text}").values)) == repr(values)


def test_a_range_reaches_an_irrational_end():
    assert parse_axis("x=0:pi:pi/7").values == pytest.approx([math.pi * i / 7 for i in range(8)])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x", "KEY=VALUES"),
        ("x=", "KEY=VALUES"),
        ("x=1,,2", "missing"),
        ("x=1..5", "START:STOP:STEP"),
        ("x=0:1:0", "step of 0"),
        ("x=0.7:1:7", "larger than the range"),
        ("x=0.8:1", "needs a step, as in 0.8:1:0.05"),
        ("x=10-20", "as 10:20:STEP"),
        ("x=1e-3 - 1e-2", "as 1e-3:1e-2:STEP"),
        ("x=0:1e18", "more than 10,000"),
        ("x=0:1:1e-320", "more than 10,000"),
        ("x=0:8:x2", "positive"),
        ("x=0:NaN", "not a number"),
        ("x=1e999", "not a finite number"),
        ("x=1..100ms:5", "`1` needs a unit"),
        ("x=1ms:5ms", "needs a step with its unit"),
        ("x=1ms,5km", "different kinds"),
        ("x=1h..5h:3", "unknown unit"),
        ("x=0..1:log3", "positive ends"),
        ("x=[1,2", "not a value"),
    ],
)
def test_mistakes(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_axis(text)


@pytest.mark.parametrize(
    ("key", "setting"),
    [("n", "params.n"), ("nodes", "params.nodes"), ("A.x", "inputs.A.x"), ("links.fidelity",) * 2, ("shots",) * 2],
)
def test_short_keys(key, setting):
    assert parse_axis(f"{key}=1").setting == setting
