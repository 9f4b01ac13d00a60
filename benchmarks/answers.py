"""The settings that several rows share, and the check of a sampled figure against its closed form."""

import math

from benchmarks.measuring import BenchmarkError

LINK_FIDELITY, GATE_FIDELITY = 0.95, 0.99
_STANDARD_ERRORS = 5


def werner(fidelity: float) -> float:
    """The weight of the perfect pair in a Werner pair. The rest is fully mixed."""
    return (4 * fidelity - 1) / 3


def expect_mean(what: str, found: float, shots: int, expected: float, spread: float) -> None:
    """`spread` bounds one shot's standard deviation. It comes from the physics, and not from what is checked."""
    margin = _STANDARD_ERRORS * spread / math.sqrt(shots)
    if not abs(found - expected) <= margin:
        raise BenchmarkError(f"{what} is {found:.6g} over {shots:,} draws, and should be {expected:.6g} ± {margin:.2g}")


def expect_share(what: str, total: float, shots: int, expected: float) -> None:
    """For the total of a figure that lies between 0 and 1 in each shot."""
    expect_mean(what, total / shots, shots, expected, math.sqrt(expected * (1 - expected)))
