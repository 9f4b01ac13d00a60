"""The table of built-in functions, which every part of Qoreo reads. Exported applications get a copy of this file.

A new function is an entry here, and its arithmetic once more in `qoreo.reference.functions`, which checks this one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import qoreo.primitives.meanings as meanings  # in this form, an export need only replace the module's name


@dataclass(frozen=True, slots=True)
class Function:
    """The first of `signatures` that fits a call is taken. In them, `t` stands for any type of data.

    `meaning` gets each list as an immutable sequence, and raises `Undefined` where there is no result. It is None for
    an operation of the node, which leaves that with `qubits` more qubits.
    """

    name: str
    signatures: Sequence[str]
    help: str
    meaning: Callable[..., Any] | None = None
    takes: str = ""  # in words, for a call that no signature fits
    qubits: int = 0
    scans: bool = False  # it goes through all of its first argument
    random: bool = False
    clock: bool = False  # it reads the actor's clock


def _on_reals(compute: Callable[..., float], help: str, domain: str = "real") -> Function:
    return Function(compute.__name__, [f"{domain} -> real"], help, meanings.on_reals(compute))


_NUMBER = "a bit or a number"
_TO_INT = ["int -> int", "real -> int"]
_OF_TWO = ["(int, int) -> int", "(real, real) -> real"]

FUNCTIONS: dict[str, Function] = {
    function.name: function
    for function in (
        Function("new", ["bit -> qubit"], "a qubit in the state of the bit", qubits=1),
        Function("Measure", ["qubit -> bit"], "a measurement along Z, after which the qubit is gone", qubits=-1),
        Function("now", ["() -> real"], "the actor's clock, in ns since the shot began", clock=True),
        Function(
            "wait",
            ["real -> real"],
            "lets so many ns pass, while the actor's qubits decay, and gives `now()`",
            clock=True,
        ),
        Function("int", ["bit -> int", *_TO_INT], "rounds towards zero", meanings.rounding(int), _NUMBER),
        Function("real", ["bit -> real", "int -> real", "real -> real"], "the nearest real", float, _NUMBER),
        Function("floor", _TO_INT, "rounds down", meanings.rounding(math.floor), "a number"),
        Function("ceil", _TO_INT, "rounds up", meanings.rounding(math.ceil), "a number"),
        Function("abs", ["int -> int", "real -> real"], "the absolute value", meanings.absolute, "a number"),
        Function("min", _OF_TWO, "the lesser", meanings.extreme(min), "two numbers"),
        Function("max", _OF_TWO, "the greater", meanings.extreme(max), "two numbers"),
        _on_reals(math.pow, "the first to the power of the second", "(real, real)"),
        _on_reals(math.sqrt, "the square root"),
        _on_reals(math.exp, "e to this power"),
        _on_reals(math.log, "the natural logarithm"),
        _on_reals(math.log2, "the logarithm to base 2"),
        _on_reals(math.sin, "the sine of an angle in radians"),
        _on_reals(math.cos, "the cosine"),
        _on_reals(math.tan, "the tangent"),
        _on_reals(math.asin, "the inverse sine, from -π/2 to π/2"),
        _on_reals(math.acos, "the inverse cosine, from 0 to π"),
        _on_reals(math.atan, "the inverse tangent, from -π/2 to π/2"),
        _on_reals(math.atan2, "`atan2(y, x)` is the angle of the point (x, y), from -π to π", "(real, real)"),
        Function("len", ["list[t] -> int"], "the number of items", len, "a list"),
        Function("get", ["(list[t], int) -> t"], "an item, counted from 0", meanings.get, "a list and an index"),
        Function(
            "push",
            ["(list[t], t) -> list[t]"],
            "a list with one more item at its end, in amortised constant time",
            meanings.push,
            "a list and an item of data",
        ),
        Function(
            "set",
            ["(list[t], int, t) -> list[t]"],
            "a list with the item at an index replaced, without copying the others",
            meanings.replace,
            "a list, an index and an item of data",
        ),
        Function(
            "slice",
            ["(list[t], int, int) -> list[t]"],
            "`slice(xs, a, b)` has the items from `a` to `b - 1`, and needs 0 ≤ a ≤ b ≤ `len(xs)`",
            meanings.part,
            "a list and two indices",
        ),
        Function(
            "concat",
            ["(list[t], list[t]) -> list[t]"],
            "one list followed by another",
            meanings.concat,
            "two lists",
        ),
        Function(
            "fill",
            ["(int, t) -> list[t]"],
            "a list of so many copies of an item",
            meanings.fill,
            "a length and an item of data",
        ),
        Function(
            "range",
            ["(int, int) -> list[int]"],
            "`range(a, b)` has the ints from `a` to `b - 1`, if any",
            meanings.integers,
        ),
        Function(
            "pick",
            ["(list[t], list[int]) -> list[t]"],
            "the items at these indices",
            meanings.pick,
            "a list and a list of indices",
        ),
        Function(
            "positions",
            ["(list[bit], bit) -> list[int]", "(list[int], int) -> list[int]"],
            "the indices at which a list holds this item",
            meanings.positions,
            "a list of bits and a bit, or a list of ints and an int",
            scans=True,
        ),
        Function(
            "differ",
            ["(list[bit], list[bit]) -> list[bit]", "(list[int], list[int]) -> list[bit]"],
            "1 wherever two lists of one length differ; of bits, their xor",
            meanings.differ,
            "two lists of bits or two lists of ints",
            scans=True,
        ),
        Function(
            "sum",
            ["list[bit] -> int", "list[int] -> int", "list[real] -> real"],
            "the total; of bits, how many are 1",
            meanings.total,
            "a list of bits or of numbers",
            scans=True,
        ),
        Function(
            "dot",
            ["(list[bit], list[bit]) -> int", "(list[int], list[int]) -> int", "(list[real], list[real]) -> real"],
            "the sum of the products of two lists of one length",
            meanings.dot,
            "two lists of bits or two lists of numbers",
            scans=True,
        ),
        Function("random_bit", ["real -> bit"], "1 with this probability", meanings.random_bit, random=True),
        Function(
            "random_int",
            ["int -> int"],
            "`random_int(n)` is uniform from 0 to `n - 1`",
            meanings.random_int,
            random=True,
        ),
        Function(
            "shuffle",
            ["list[t] -> list[t]"],
            "the items in a uniformly random order",
            meanings.shuffle,
            "a list",
            random=True,
        ),
    )
}

# As exported code calls them.
functions = SimpleNamespace(**{name: function.meaning for name, function in FUNCTIONS.items()})
