"""What `--vary KEY=VALUES` says: a setting, and its values as lists and ranges."""

import json
import math
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import NamedTuple

from orchestrator.sweep.units import show_quantity, without_units
from qoreo.network.config.values import parse_value
from qoreo.text import shorten
from qoreo.units import split_unit

MAX_POINTS = 10_000

_SECTIONS = ("params", "inputs", "links", "nodes", "routing")
_DASHED = re.compile(r"(-?[\d._]+(?:e[-+]?\d+)?) *[-–−] *([\d._]+(?:e[-+]?\d+)?)", re.IGNORECASE)
_COUNT_WITH_UNITS = 11
_SLACK = 1e-9  # in steps, so that 0:pi:pi/7 reaches pi


class Axis(NamedTuple):
    key: str  # as the user wrote it
    values: tuple[object, ...]
    unit: str = ""  # such as "ns" or "km", if the values were written with units; they are numbers of it

    @property
    def setting(self) -> str:
        """The dotted key in network.yaml. A bare name is a param, and `Actor.name` an input."""
        section, dot, _ = self.key.partition(".")
        if self.key in ("shots", "backend") or (dot and section in _SECTIONS):
            return self.key
        return f"{'inputs' if dot else 'params'}.{self.key}"

    def override(self, value: object) -> object:
        """The network gets the unit too, and so can refuse a length where a time belongs."""
        with_unit = self.unit and isinstance(value, Real) and not self.setting.startswith(("params.", "inputs."))
        return f"{value} {self.unit}" if with_unit else value


def parse_axis(text: str) -> Axis:
    """Raises `ValueError` with a text for the user."""
    key, equals, listed = (part.strip() for part in text.partition("="))
    if not (key and equals and listed):
        raise ValueError(f"`{text}` should have the form KEY=VALUES, such as links.fidelity=0.8,0.9,1")
    return axis_of(key, listed)


def axis_of(key: str, given: object) -> Axis:
    """`given` holds Python's values, or is their text. Raises `ValueError` with a text for the user."""
    try:
        if isinstance(given, str):
            items, unit = without_units([item.strip() for item in _items(given)])
            found = [value for item in items for value in _values(item, unit)]
        elif isinstance(given, Iterable) and not isinstance(given, Mapping) and getattr(given, "ndim", None) != 0:
            found = list(map(_as_json, islice(given, MAX_POINTS + 1)))
            if not 0 < len(found) <= MAX_POINTS:
                raise ValueError(f"it needs from 1 to {MAX_POINTS:,} values")
            items, unit = without_units(list(map(str, found)))
            found = [value for item in items for value in _values(item, unit)] if unit else found
        else:
            raise ValueError(f"the values must be in a list, a range or an array, not {reprlib.repr(given)}")
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    return Axis(key, tuple({json.dumps(value): value for value in found}.values()), unit)


def show_setting(value: object, unit: str = "") -> str:
    if unit and isinstance(value, int | float):
        return show_quantity(value, unit)
    if isinstance(value, float):
        return f"{value:.6g}"
    return shorten(value if isinstance(value, str) else json.dumps(value), 32)


def _as_json(value: object) -> object:
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    if isinstance(value, int | str):
        return value
    if not isinstance(value, Real):
        raise ValueError(f"{reprlib.repr(value)} is not a number, a bit, a word or a list")
    return float(value) if math.isfinite(value) else str(value)  # JSON has no infinity, but `t2` takes the word


def _items(text: str) -> Iterator[str]:
    """The parts between the commas that are outside any brackets."""
    depth = start = 0
    for position, character in enumerate(text):
        depth += (character in "[(") - (character in "])")
        if character == "," and not depth:
            yield text[start:position]
            start = position + 1
    yield text[start:]


def _values(item: str, unit: str) -> list[object]:
    if not item:
        raise ValueError("a value is missing next to a comma")
    if ".." in item:
        return _evenly(f"{item}:{_COUNT_WITH_UNITS}" if unit and ":" not in item else item)
    if ":" in item:
        return _range(item)
    if dashed := _DASHED.fullmatch(item):  # which would pass for a subtraction
        raise ValueError(f"write the range `{item}` as {dashed[1]}:{dashed[2]}:STEP or {dashed[1]}..{dashed[2]}:COUNT")
    try:
        value = parse_value(item)
    except ValueError:
        if item.replace("-", "_").isidentifier() or split_unit(item):  # for the setting to judge
            return [item]
        raise
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"`{item}` is not a finite number")
    return [value]


def _evenly(item: str) -> list[object]:
    first, _, rest = item.partition("..")
    last, _, spacing = rest.partition(":")
    count = spacing.strip().removeprefix("log")
    # A bare `1..5` has no count, and would read as the language's range, which leaves out its end.
    if not (count.strip().isdecimal() and 2 <= int(count) <= MAX_POINTS):
        raise ValueError(f"write `{item}` as START:STOP:STEP, or as START..STOP:COUNT with 2 to {MAX_POINTS:,} values")
    start, stop, steps = _number(first), _number(last), int(count) - 1
    low, high = Decimal(repr(start)), Decimal(repr(stop))
    if "log" in spacing:
        if min(low, high) <= 0:
            raise ValueError(f"`{item}` is logarithmic, and so needs positive ends")
        between = (low * (high / low) ** (Decimal(index) / steps) for index in range(1, steps))
        return _typed([low, *(Decimal(f"{value:.6g}") for value in between), high], start, stop)
    return _typed([low + (high - low) * index / steps for index in range(steps + 1)], start, stop)


def _range(item: str) -> list[object]:
    parts = [part.strip() for part in item.split(":")]
    if len(parts) > 3:
        raise ValueError(f"`{item}` should be START:STOP:STEP or START:STOP:xFACTOR")
    stride = parts[2] if len(parts) == 3 else "1"
    geometric = stride.startswith("x")
    start, stop, step = map(_number, (parts[0], parts[1], stride.removeprefix("x")))
    if geometric:
        if min(start, stop, step) <= 0 or step == 1:
            raise ValueError(f"`{item}` needs positive ends, and a positive factor other than 1")
        steps = float(abs((Decimal(stop) / Decimal(start)).ln() / Decimal(step).ln()))
    elif step == 0:
        raise ValueError(f"`{item}` has a step of 0")
    else:
        steps = float(abs((Decimal(stop) - Decimal(start)) / Decimal(step)))
    if steps >= MAX_POINTS:
        raise ValueError(f"`{item}` has more than {MAX_POINTS:,} values")
    if 0 < steps < 1 - _SLACK and len(parts) == 2:
        raise ValueError(f"`{item}` needs a step, as in {item}:{abs(stop - start) / 4:g}")
    if 0 < steps < 1 - _SLACK:
        raise ValueError(f"the step of `{item}` is larger than the range; for so many values, write START..STOP:COUNT")
    # In decimal, so that the values are those that the user would have typed: 0.3, not 0.30000000000000004.
    first, size = Decimal(repr(start)), abs(Decimal(repr(step)))
    sign = 1 if (stop >= start) == (size > 1 or not geometric) else -1
    indices = range(int(steps + _SLACK) + 1)
    exact = [first * size ** (sign * i) if geometric else first + size * sign * i for i in indices]
    return _typed(exact, start, step)


def _typed(exact: list[Decimal], *given: float) -> list[object]:
    """Ints if the user gave ints and all values are whole, since a param of type int takes no other."""
    whole = all(type(number) is int for number in given) and all(value == int(value) for value in exact)
    return [int(value) if whole else float(value) for value in exact]


def _number(text: str) -> float:
    value = parse_value(text)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise ValueError(f"`{text}` is not a number, as the parts of a range must be")
    return value
