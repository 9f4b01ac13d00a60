"""Probabilities and fidelities, written with only the digits that mean something."""

import math


def exact_figure(probability: float) -> str:
    """Eleven characters."""
    return f"{probability:.5e}" if 0 < probability < 1e-4 else f"{probability:.9f}"


def with_error(value: float, error: float) -> str:
    """Down to the second digit of its standard error, if it has one."""
    if not error:
        return exact_figure(value)
    last = math.floor(math.log10(error)) - 1
    if 0 < value < 1e-4:
        return f"{value:.{max(math.floor(math.log10(value)) - last, 0)}e} ± {error:.1e}"
    return f"{value:.{-last}f} ± {error:.{-last}f}"
