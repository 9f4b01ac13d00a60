"""Angles as NetQASM holds them: sums of n·π/2^d, with n and d a byte each.

The SDK's own conversion is off by up to 3e-4 rad, drops a NaN, and raises on a tiny negative angle.
"""

import math
from functools import lru_cache

from node_agent.backends.interface import COARSE_ANGLE_BITS
from qoreo.errors import RunError

_TERMS = 4
_EXPONENTS = tuple(COARSE_ANGLE_BITS + 8 * term for term in range(_TERMS))
HARDWARE_EXPONENT = 4  # the only one that NV hardware takes


@lru_cache(maxsize=1024)
def angle_terms(angle: float) -> tuple[bytes, ...]:
    """Each term as its two bytes, n and d. Their sum is within 1e-9 of the angle, but for whole turns."""
    if not math.isfinite(angle):
        raise RunError(f"the angle of a rotation is {angle}, and must be a finite number")
    # `angle % (2 * pi)` would multiply the rounding error of pi by the number of turns.
    half_turns = math.atan2(math.sin(angle), math.cos(angle)) / math.pi
    digits = (round(half_turns * 2 ** _EXPONENTS[-1]) % 256**_TERMS).to_bytes(_TERMS, "big")
    if any(digits[1:]):
        return tuple(map(bytes, zip(digits, _EXPONENTS, strict=True)))
    steps, rest = divmod(digits[0], 2 ** (COARSE_ANGLE_BITS - HARDWARE_EXPONENT))
    return (bytes((digits[0], COARSE_ANGLE_BITS) if rest else (steps, HARDWARE_EXPONENT)),)
