"""The noise channels that act on one qubit."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qoreo.physics.maths import FLOATS, Maths


class Paulis(NamedTuple):
    """The probabilities of an X, a Y and a Z error on one qubit."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0

    @property
    def total(self) -> float:
        return self.x + self.y + self.z


def depolarising(fidelity: float) -> Paulis:
    """ρ → fρ + (1−f)·I/2."""
    each = (1 - fidelity) / 4
    return Paulis(each, each, each)


@dataclass(frozen=True, slots=True)
class Damping:
    """Relaxation towards |0⟩: ⟨Z⟩ − 1 shrinks by 1 − `gamma`, and ⟨X⟩ and ⟨Y⟩ by `coherence`.

    It is no mixture of Paulis, so it does not commute with Pauli gates, and it matters which half of a pair it acts on.
    It can be applied in two ways:

    - Always: the Kraus operators diag(1, √(1−γ)) and √γ·|0⟩⟨1|, and then a Z with probability `dephasing`.
    - If `Memory.needs_amplitudes` is false: one draw among a reset to |0⟩ with probability γ, a Z with probability
      `z_beside_reset`, and nothing. A reset measures the qubit and forgets the outcome.
    """

    gamma: float
    coherence: float
    maths: Maths = field(default=FLOATS, compare=False, repr=False)

    @property
    def dephasing(self) -> float:
        kept = self.maths.max(self.maths.sqrt(1 - self.gamma), 1e-300)
        return self.maths.max(1 - self.coherence / kept, 0.0) / 2

    @property
    def z_beside_reset(self) -> float:
        return self.maths.max(1 - self.gamma - self.coherence, 0.0) / 2


@dataclass(frozen=True, slots=True)
class Memory:
    """One qubit's coherence times; 0 for no decay of that kind. Without a `t1`, both relaxations only dephase.

    `damping` relaxes towards |0⟩, and without a `t2` takes T2 = 2·T1. `pauli` relaxes towards I/2, and without a `t2`
    misleads: ⟨X⟩ and ⟨Y⟩ shrink by (1 + exp(−t/T1))/2, and so never below a half. That deserves a warning.

    No qubit has T2 > 2·T1, and `decay` then silently drops the dephasing that would be negative. So for each of a
    device's `every_memory` it must be refused under `damping`, and warned of under `pauli`, where it has always run.
    """

    t1: float = 0.0
    t2: float = 0.0
    relaxation: Literal["pauli", "damping"] = "pauli"

    @property
    def decays(self) -> bool:
        return bool(self.t1 or self.t2)

    @property
    def damps(self) -> bool:
        """Whether `decay` gives a `Damping`."""
        return self.relaxation == "damping" and self.t1 > 0

    @property
    def needs_amplitudes(self) -> bool:
        """Whether its decay takes a state off a stabilizer simulator."""
        return self.damps and not 0 < self.t2 <= self.t1

    def decay(self, time: float, maths: Maths = FLOATS) -> Paulis | Damping:
        if self.damps:
            coherence = maths.exp(time / -min(self.t2 or math.inf, 2 * self.t1))
            return Damping(-maths.expm1(time / -self.t1), coherence, maths)
        flip = maths.expm1(time / -self.t1) / -4 if self.t1 else 0.0
        if self.t2 == self.t1:
            return Paulis(flip, flip, flip)
        phase = maths.expm1(time / -self.t2) / -2 - flip if self.t2 else 0.0
        return Paulis(flip, flip, maths.max(phase, 0.0))
