"""What a link delivers, derived from its fibre, sources and detectors. Detectors do not count photons."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qoreo.physics.channels import Paulis


@dataclass(frozen=True, slots=True)
class Fibre:
    """A link's hardware, under its keys in `network.yaml`. `model` is one of `MODELS`."""

    model: str
    length: float = 0.0  # km
    attenuation: float = 0.2  # dB/km
    speed: float = 200_000.0  # km/s
    efficiency: float = 1.0
    dark_count: float = 0.0
    visibility: float = 1.0
    bright_state: float = 0.0
    misalignment: float = 0.0

    @property
    def transmission(self) -> float:
        """η: the probability that a photon is detected, at the station if there is one."""
        way = self.length / 2 if MODELS[self.model].has_station else self.length
        return self.efficiency * math.pow(10, -self.attenuation * way / 10)


def crossing_time(length: float, speed: float) -> float:
    """In ns, for km and km/s."""
    return length * 1e9 / speed


class Weights(NamedTuple):
    """The probabilities that an attempt heralds Φ+, Φ+ with an error on one half, and each basis state."""

    perfect: float
    errors: Paulis
    basis_states: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)

    @property
    def total(self) -> float:
        return self.perfect + self.errors.total + sum(self.basis_states)

    def given_success(self) -> "Weights":
        total = self.total
        zeros, zero_one, one_zero, ones = (each / total for each in self.basis_states)
        errors = Paulis(*(each / total for each in self.errors))
        return Weights(self.perfect / total, errors, (zeros, zero_one, one_zero, ones))


# A station heralds Ψ+, and an X at the link's second end makes that Φ+. The names below are of the states before the X.


def _double_click(fibre: Fibre) -> Weights:
    eta, d, v = fibre.transmission, fibre.dark_count, fibre.visibility
    bell = eta**2 * (1 - d) ** 2 / 2
    alike = eta**2 * (1 + v) * d * (1 - d) ** 2 / 2  # 00 or 11
    mixed = 4 * d * (1 - d) ** 2 * (eta * (1 - eta) + d * (1 - eta) ** 2)
    flip = alike / 2 + mixed / 4
    return Weights(bell * (1 + v) / 2 + mixed / 4, Paulis(flip, flip, bell * (1 - v) / 2 + mixed / 4))


def _single_click(fibre: Fibre) -> Weights:
    eta, d, v, alpha = fibre.transmission, fibre.dark_count, fibre.visibility, fibre.bright_state
    one_dark = 2 * d * (1 - d)
    zeros = (1 - alpha) ** 2 * one_dark
    unlike = alpha * (1 - alpha) * (eta * (1 - d) + (1 - eta) * one_dark)  # 01, and 10
    coherence = alpha * (1 - alpha) * (eta * (1 - d)) * math.sqrt(v)
    ones = alpha**2 * ((eta**2 * (1 + v) / 2 + 2 * eta * (1 - eta)) * (1 - d) + (1 - eta) ** 2 * one_dark)
    return Weights(unlike + coherence, Paulis(z=unlike - coherence), (0.0, zeros, ones, 0.0))


def _direct(fibre: Fibre) -> Weights:
    eta, d, e = fibre.transmission, fibre.dark_count, fibre.misalignment
    dark_alone = (1 - eta) * d * (2 - d)
    disagree = eta * (e * (1 - d) + d / 2) + dark_alone / 2
    return Weights(eta + dark_alone - 3 * disagree / 2, Paulis(disagree / 2, disagree / 2, disagree / 2))


class Model(NamedTuple):
    weights: Callable[[Fibre], Weights]
    own_keys: tuple[str, ...]  # that not every model takes
    has_station: bool
    help: str


MODELS = {
    "double_click": Model(_double_click, ("visibility",), True, "a photon from each end, and a station halfway"),
    "single_click": Model(_single_click, ("visibility", "bright_state"), True, "one click at a station halfway"),
    "direct": Model(_direct, ("misalignment",), False, "one photon down the whole fibre"),
}


def foreign_keys(model: str) -> list[str]:
    """Those that only other models take."""
    return sorted({key for each in MODELS.values() for key in each.own_keys} - set(MODELS[model].own_keys))
