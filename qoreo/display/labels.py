"""Outputs and their values as short text, however many or long they are."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from qoreo.syntax.types import Data
from qoreo.text import printable, shorten

_INDEXED = re.compile(r"\.(\w+)\[")


def show_value(value: Data, width: int) -> str:
    """A value in at most `width` characters. A long list of bits becomes a string of them, and gives its length."""
    if not isinstance(value, tuple):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    shown = value[:width]
    text = f"[{', '.join(show_value(item, width) for item in shown)}]"
    if len(text) <= width:
        return text
    if _are_bits(value):
        text = "".join(map(str, shown))
        if len(value) <= width:
            return text
    length = f"… ({len(value):,})"
    return text[: max(width - len(length), 1)] + length


def columns(names: Sequence[str], outcomes: Sequence[tuple[Data, ...]], width: int) -> list[list[str]]:
    """A header, then a row per outcome: a column per output if that fits `width`, and else one for all."""
    if not names:
        return [["no outputs"], *([""] for _ in outcomes)]
    if 4 * len(names) <= width:
        each = max(width // len(names) - 2, 20)
        rows = [[printable(name) for name in names], *([show_value(v, each) for v in row] for row in outcomes)]
        if sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True)) - 2 <= width:
            return rows
    listed = " ".join(names)
    header = (
        listed
        if len(listed) <= min(width, 40) or len(names) < 3
        else f"{names[0]} … {names[-1]} ({len(names)} outputs)"
    )
    # Bits run together, but those of `A.c[i]` stay apart from those of `A.d[i]`.
    registers = [found and found[1] for found in map(_INDEXED.search, names)]
    gaps = ["", *(" " * (one != other) for one, other in pairwise(registers))]
    lines = (
        "".join(f"{gap}{bit}" for gap, bit in zip(gaps, row, strict=True))
        if _are_bits(row)
        else " ".join(show_value(value, 20) for value in row)
        for row in outcomes
    )
    return [[shorten(printable(line), width)] for line in (header, *lines)]


def summary(position: int, weights: Mapping[tuple[Data, ...], float], width: int) -> str:
    """What one output does over all outcomes."""
    values: Counter[Data] = Counter()
    for outcome, weight in weights.items():
        values[outcome[position]] += weight  # type: ignore[assignment]
    total = values.total()
    if len(values) == 1:
        return show_value(next(iter(values)), width)
    if _are_bits(tuple(values)):
        return f"{values[1] / total:.1%} ones"
    numbers = [(value, weight) for value, weight in values.items() if not isinstance(value, tuple)]
    if numbers:
        mean = sum(value * (weight / total) for value, weight in numbers)
        return f"mean {mean:.5g}, from {min(numbers)[0]:.5g} to {max(numbers)[0]:.5g}"
    lengths = [len(value) for value in values if isinstance(value, tuple)]
    length = f"{min(lengths):,}" + (f" to {max(lengths):,}" if max(lengths) > min(lengths) else "")
    return f"{len(values):,} different values, of length {length}"


def _are_bits(values: tuple[Data, ...]) -> bool:
    return all(type(value) is int and 0 <= value <= 1 for value in values)
