"""Chance in a simulation: every case is followed, or else one is drawn."""

import math
from random import Random
from typing import TypeVar

from qoreo.physics.channels import Damping, Paulis
from qoreo.physics.links import Link
from qoreo.simulator import tensors
from qoreo.simulator.product_state import Qubits
from qoreo.simulator.values import Qubit
from qoreo.simulator.worlds import World

_Option = TypeVar("_Option")

_RESET = Damping(1.0, 0.0)


class Noise:
    """Without `rng` it follows every outcome, and noise is a channel. With it, it draws one outcome or error."""

    def __init__(self, rng: Random | None) -> None:
        self._rng = rng

    def follow(self, options: list[tuple[float, _Option]]) -> list[tuple[float, _Option]]:
        """All options that can happen, or else one that is drawn and is then certain."""
        possible = [option for option in options if option[0] > 0]
        if self._rng is None:
            return possible
        draw = self._rng.random()
        for probability, option in possible[:-1]:
            if (draw := draw - probability) < 0:
                return [(1.0, option)]
        return [(1.0, possible[-1][1])]

    def apply(self, world: World, qubit: Qubit, channel: Paulis | Damping) -> None:
        if not (strength := tensors.strength(channel)):
            return
        if self._rng is None:
            world.product_state.apply_noise(qubit, channel)
        elif isinstance(channel, Damping):
            self._damp(world.qubits, qubit, channel)
        elif (draw := self._rng.random() - (1 - strength)) >= 0:
            x, y, _ = channel
            world.qubits.apply("X" if draw < x else "Y" if draw < x + y else "Z", 0.0, (qubit,))

    def discard(self, world: World, qubit: Qubit) -> None:
        if world.qubits.probabilities(qubit)[1]:
            self.apply(world, qubit, _RESET)
        world.qubits.collapse(qubit, 0)

    def add_pair(self, world: World, first: Qubit, second: Qubit, link: Link) -> None:
        """A pair whose link has `basis_states`, in the order of its ends."""
        if self._rng is None:
            world.product_state.add_mixed_pair(first, second, link)
            return
        weights = *link.basis_states, *link.errors, 1 - sum(link.basis_states) - link.errors.total
        [(_, term)] = self.follow(list(zip(weights, ("00", "01", "10", "11", "X", "Y", "Z", ""), strict=True)))
        if term.isdigit():
            for qubit, bit in zip((first, second), term, strict=True):
                world.qubits.add(qubit)
                if bit == "1":
                    world.qubits.apply("X", 0.0, (qubit,))
        else:
            world.qubits.add_pair(first, second)
            if term:
                world.qubits.apply(term, 0.0, (second,))

    def _damp(self, qubits: Qubits, qubit: Qubit, damping: Damping) -> None:
        gamma, (zero, one) = damping.gamma, qubits.probabilities(qubit)
        if damping.coherence <= (1 - gamma) + 1e-15 or not (zero and one):  # a stabilizer channel, on this state
            phase = damping.z_beside_reset
            options = [(gamma * zero, "0"), (gamma * one, "1"), (phase, "Z"), (1 - gamma - phase, "")]
        else:
            stays, phase = 1 - gamma * one, damping.dephasing
            options = [(gamma * one, "1"), (stays * phase, "weaken Z"), (stays * (1 - phase), "weaken")]
        [(_, event)] = self.follow(options)
        if event.isdigit():
            qubits.collapse(qubit, int(event))
            qubits.add(qubit)
        if "weaken" in event:
            qubits.weaken(qubit, math.sqrt(1 - gamma))
        if "Z" in event:
            qubits.apply("Z", 0.0, (qubit,))
