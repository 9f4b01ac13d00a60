"""Small pieces of a program's text: angles, conditions, tuples, long lines and comments."""

import math
import textwrap
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache

from qoreo.circuits.circuit import Condition
from qoreo.limits import INT_MAX
from qoreo.text import printable

WIDTH = 120
_LARGEST_NUMERATOR = 1024
_LONGEST_CHAIN = 50  # of operands, each of which nests one deeper


@lru_cache(4096)
def angle(value: float) -> str:
    """As a fraction of pi where only rounding sets the two apart, and otherwise with all its digits."""
    mantissa, exponent = math.frexp(value / math.pi)
    binary = Fraction(round(mantissa * _LARGEST_NUMERATOR), _LARGEST_NUMERATOR) * Fraction(2) ** exponent
    for fraction in binary, Fraction(value / math.pi).limit_denominator(360):
        above, below = fraction.as_integer_ratio()
        is_short = 0 < abs(above) <= _LARGEST_NUMERATOR and below <= INT_MAX
        if is_short and math.isclose(above * math.pi / below, value, rel_tol=1e-15):
            return {1: "pi", -1: "-pi"}.get(above, f"{above} * pi") + (f" / {below}" if below > 1 else "")
    return repr(float(value) + 0.0)  # which has no -0.0


def condition(test: Condition, name: Callable[[int], str], bracketed: bool = False) -> str:
    if isinstance(test, int):
        return name(test)
    if test.operator == "not":
        return f"not {condition(test.operands[0], name, True)}"
    if len(test.operands) == 1:
        return condition(test.operands[0], name, bracketed)
    if not test.operands:
        return "true" if test.operator == "and" else "false"
    join, operands = f" {test.operator} ".join, [condition(each, name, True) for each in test.operands]
    while len(operands) > _LONGEST_CHAIN:
        operands = [f"({join(operands[at : at + _LONGEST_CHAIN])})" for at in range(0, len(operands), _LONGEST_CHAIN)]
    return f"({join(operands)})" if bracketed else join(operands)


def tupled(items: Iterable[str]) -> str:
    """One item is just that item."""
    listed = list(items)
    return listed[0] if len(listed) == 1 else f"({', '.join(listed)})"


def wrapped(line: str, indent: int = 0) -> str:
    """Broken after commas, if it is too long."""
    if indent + len(line) <= WIDTH:
        return " " * indent + line
    first, *rest = line.split(", ")
    lines = [" " * indent + first]
    for piece in rest:
        if len(lines[-1]) + len(piece) + len(", ,") <= WIDTH:
            lines[-1] += f", {piece}"
        else:
            lines.append(" " * (indent + 4) + piece)
    return ",\n".join(lines)


def comment(text: str, indent: int = 0) -> str:
    """Whatever the text holds, none of it becomes code."""
    start = " " * indent + "# "
    return textwrap.fill(printable(text), WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)
