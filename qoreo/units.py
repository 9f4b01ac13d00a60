"""The units that a time may carry, in a program or a network file."""

# The power of ten that makes each nanoseconds. The micro sign and the Greek mu look alike.
TIME_UNITS = {"ps": -3, "ns": 0, "us": 3, "µs": 3, "μs": 3, "ms": 6, "s": 9}


def scaled(numeral: str, power: int) -> float:
    """Rounded once, so that `0.07 ms` is the same as `70000`. What is too large for a float is infinite."""
    mantissa, _, exponent = numeral.lower().partition("e")
    return float(f"{mantissa}e{int(exponent or 0) + power}" if len(exponent) < 100 else numeral)


def duration(nanoseconds: float, digits: int = 4) -> str:
    """In the largest unit of which there is at least one."""
    rounded = float(f"{nanoseconds:.{digits}g}")
    unit = next((unit for unit in ("s", "ms", "µs") if rounded >= 10 ** TIME_UNITS[unit]), "ns")
    return f"{rounded / 10 ** TIME_UNITS[unit]:.{max(digits, 3)}g} {unit}"
