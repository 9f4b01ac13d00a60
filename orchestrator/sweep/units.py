"""Values of `--vary` that carry units, which become numbers of ns, km, km/s or dB/km."""

import re
from collections.abc import Sequence

from qoreo.units import ATTENUATION_UNITS, LENGTH_UNITS, SPEED_UNITS, TIME_UNITS, duration, scaled, split_unit

_KINDS = {"ns": TIME_UNITS, "km": LENGTH_UNITS, "km/s": SPEED_UNITS, "dB/km": ATTENUATION_UNITS}
_UNITS = {name: (power, base) for base, units in _KINDS.items() for name, power in units.items()}
_NOT_ZERO = re.compile(r"[-+]?[0._]*+[1-9][\d._]*+(?:[eE][-+]?\d++)?")
_TIMES = re.compile(r"(?:nodes|links|routing)\.(?:.*\.)?(?:\w*(?:t1|t2|_time)|latency|cutoff)")


def without_units(items: Sequence[str]) -> tuple[list[str], str]:
    """Values and ranges in plain numbers, and the unit of those, if any was written. Raises `ValueError`."""
    units, bare, plain = set(), [], []
    for item in items:
        parts = re.split(r" *(\.\.|:) *", item)
        for index, part in list(enumerate(parts))[: 3 if ".." in parts else None : 2]:  # not a count
            if (found := split_unit(part)) and found[1] in _UNITS:
                power, unit = _UNITS[found[1]]
                parts[index] = repr(scaled(found[0], power)).removesuffix(".0")
                units.add(unit)
            elif found and len(parts) > 1:
                raise ValueError(f"`{part}` has an unknown unit; there are {', '.join(_UNITS)}")
            elif _NOT_ZERO.fullmatch(part):
                bare.append(part)
        if units and parts[1::2] == [":"]:
            raise ValueError(f"`{item}` needs a step with its unit, as START:STOP:STEP")
        plain.append("".join(parts))
    if len(units) > 1:
        raise ValueError(f"the values mix units of different kinds: {' and '.join(sorted(units))}")
    if units and bare:
        raise ValueError(f"`{bare[0]}` needs a unit, since other values have one")
    return (plain, units.pop()) if units else (list(items), "")


def unit_of(setting: str) -> str:
    """What a bare number means for a key of network.yaml."""
    return "ns" if _TIMES.fullmatch(setting) else "km" if re.fullmatch(r"links\.(?:.*\.)?length", setting) else ""


def show_quantity(number: float, unit: str) -> str:
    return duration(number, 6) if unit == "ns" else f"{number:.6g} {unit}"
