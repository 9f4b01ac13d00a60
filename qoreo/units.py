"""The units that a time may carry, in a program or a network file, and those of a fibre."""

import re
from collections.abc import Mapping

# The power of ten that makes each nanoseconds. The micro sign and the Greek mu look alike.
TIME_UNITS = {"ps": -3, "ns": 0, "us": 3, "µs": 3, "μs": 3, "ms": 6, "s": 9}
LENGTH_UNITS = {"cm": -5, "m": -3, "km": 0}
SPEED_UNITS = {"m/s": -3, "km/s": 0}
ATTENUATION_UNITS = {"dB/km": 0, "dB/m": 3}

_WITH_UNIT = re.compile(r"([-+]?(?:[0-9][0-9_]*+\.?[0-9_]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+)\s*+([^\W\d_]++(?:/\w+)?)")


def split_unit(text: str) -> tuple[str, str] | None:
    """The numeral and the word of a text such as `85 ms`, whether or not that word is a unit."""
    found = _WITH_UNIT.fullmatch(text.strip())
    return (found[1].replace("_", ""), found[2]) if found else None


def in_units(text: str, units: Mapping[str, int]) -> float | None:
    """The value of a number with one of these units, in the unit whose power is 0; None for any other text."""
    numeral, unit = split_unit(text) or ("", "")
    return scaled(numeral, units[unit]) if unit in units else None


def scaled(numeral: str, power: int) -> float:
    """Rounded once, so that `0.07 ms` is the same as `70000`. What is too large for a float is infinite."""
    mantissa, _, exponent = numeral.lower().partition("e")
    return float(f"{mantissa}e{int(exponent or 0) + power}" if len(exponent) < 100 else numeral)


def duration(nanoseconds: float, digits: int = 4) -> str:
    """In the largest unit of which there is at least one."""
    rounded = float(f"{nanoseconds:.{digits}g}")
    unit = next((unit for unit in ("s", "ms", "µs") if rounded >= 10 ** TIME_UNITS[unit]), "ns")
    return f"{rounded / 10 ** TIME_UNITS[unit]:.{max(digits, 3)}g} {unit}"


def hertz(rate: float) -> str:
    rounded = float(f"{rate:.4g}")
    size, prefix = next((pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if rounded >= pair[0]), (1, ""))
    return f"{rounded / size:.4g} {prefix}Hz"
