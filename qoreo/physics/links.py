"""Sources of pairs, and the kinds of noise that they have."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qoreo.physics.channels import Paulis
from qoreo.physics.fibre import Fibre
from qoreo.spans import Spanned


class NoiseType(NamedTuple):
    """A meaning of a link's `fidelity` f: an X, a Y and a Z error each have probability weight · (1 − f) / divisor."""

    weights: Paulis
    divisor: int
    help: str
    label: str = ""  # beside the true fidelity, where a run lists its noise
    in_netqasm: bool = True

    def errors(self, fidelity: float) -> Paulis:
        return Paulis(*(weight * (1 - fidelity) / self.divisor for weight in self.weights))

    def fidelity_for(self, errors: Paulis) -> float:
        """The f that comes nearest to the same true fidelity."""
        return max(1 - errors.total * self.divisor / self.weights.total, 0.0) if self.weights.total else 1.0


WERNER = NoiseType(Paulis(1, 1, 1), 3, "a Werner state of this fidelity")  # for a link without a `noise_type`
NOISE_TYPES = {
    "NoNoise": NoiseType(Paulis(), 1, "Φ+, whatever f is"),
    "Depolarise": NoiseType(Paulis(1, 1, 1), 4, "f·Φ+ + (1−f)·I/4, whose true fidelity is (1+3f)/4"),
    "DiscreteDepolarise": NoiseType(Paulis(1, 1, 1), 4, "the same state as `Depolarise`"),
    "Bitflip": NoiseType(Paulis(x=1), 1, "Φ+ with probability f, and otherwise Ψ+", "bit flips"),
    "Phaseflip": NoiseType(Paulis(z=1), 1, "Φ+ with probability f, and otherwise Φ−", "phase flips", in_netqasm=False),
}


@dataclass(frozen=True, slots=True)
class Link(Spanned):
    """A source of pairs. Each is |00⟩, |01⟩, |10⟩ or |11⟩ with the probabilities of `basis_states`, or Φ+ with an X, Y
    or Z on one half with those of `errors`, or else Φ+. The first bit of a basis state is at the first of `ends`.
    """

    ends: tuple[str, str]
    errors: Paulis = field(default_factory=Paulis)
    success_probability: float = 1.0
    attempt_time: float = 1e3
    latency: float = 0.0  # classical, one way
    basis_states: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    herald_time: float = 0.0  # for which both halves have been stored when their pair is heralded
    request_time: float = 0.0  # before the first attempt at each pair
    fibre: Fibre | None = field(default=None, compare=False)  # from which a model has derived the rest

    @property
    def fidelity(self) -> float:
        """With Φ+, before any decay."""
        same, _, _, also_same = self.basis_states
        return 1 - self.errors.total - sum(self.basis_states) + (same + also_same) / 2

    @property
    def mean_time(self) -> float:
        """From the request for a pair until its herald."""
        return self.request_time + self.attempt_time / self.success_probability

    def reversed(self) -> "Link":
        """The same link, with its ends in the other order."""
        zeros, zero_one, one_zero, ones = self.basis_states
        return replace(self, ends=self.ends[::-1], basis_states=(zeros, one_zero, zero_one, ones))

    @property
    def noise_type(self) -> str | None:
        """The first of `NOISE_TYPES` that can give these errors."""
        for name, kind in NOISE_TYPES.items():
            given = zip(kind.errors(kind.fidelity_for(self.errors)), self.errors, strict=True)
            if all(math.isclose(one, other, abs_tol=1e-15) for one, other in given):
                return name
        return None


def pair(one: str, other: str) -> tuple[str, str]:
    """Two names as a key, which is the same in either order."""
    return (one, other) if one <= other else (other, one)
