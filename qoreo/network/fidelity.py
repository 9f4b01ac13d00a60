"""The fidelity of a pair that repeaters have swapped, as `qoreo.network.routing` has them do it.

Fidelity with Φ+ is fixed by how well the halves agree in the X, Y and Z bases. A swap multiplies those three numbers of
its two pairs, and so does each Pauli error. `route_fidelity` is exact, and is what users see. `delivered` and
`swapping` are estimates that only rank paths: changing them changes the routes of existing networks.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from qoreo.physics.channels import Damping, Memory, Paulis
from qoreo.physics.devices import NV_SETTINGS, Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.physics.nv import ELECTRON, Move

_STORING = Move(ELECTRON, ELECTRON + 1)


class Correlations(NamedTuple):
    """⟨XX⟩, −⟨YY⟩ and ⟨ZZ⟩ of a pair: all 1 for Φ+."""

    x: float = 1.0
    y: float = 1.0
    z: float = 1.0

    @property
    def fidelity(self) -> float:
        return (1 + self.x + self.y + self.z) / 4

    def times(self, other: "Correlations") -> "Correlations":
        return Correlations(self.x * other.x, self.y * other.y, self.z * other.z)


def after(channel: Paulis | Damping) -> Correlations:
    """What a channel on one half leaves of Φ+."""
    if isinstance(channel, Damping):
        return Correlations(channel.coherence, channel.coherence, 1 - channel.gamma)
    x, y, z = channel
    return Correlations(1 - 2 * (y + z), 1 - 2 * (x + z), 1 - 2 * (x + y))


def delivered(link: Link) -> Correlations:
    x, y, z = after(link.errors)
    classical, unequal = sum(link.basis_states), sum(link.basis_states[1:3])
    return Correlations(x - classical, y - classical, z - 2 * unequal)


def swapping(repeater: Device, onward: Link) -> Correlations:
    """Roughly what a repeater that holds one half does to the pair, by waiting for the next half and measuring both."""
    # An NV node whose carbons are not described ranks as a generic one.
    carbons = repeater.hardware == "NV" and any(getattr(repeater, name) is not None for name in NV_SETTINGS)
    first, second = map(repeater.memory_at, (1, 0) if carbons else (0, 1))
    # The mean over the number of attempts, each of which lets the first half decay alike.
    success = onward.success_probability
    per_attempt = after(first.decay(onward.attempt_time))
    kept = Correlations(*(success * each / (success * each + 1 - each) for each in per_attempt))
    kept = kept.times(after(first.decay(onward.request_time + onward.herald_time)))
    kept = kept.times(after(second.decay(onward.herald_time)))
    for gate in _STORING.natives if carbons else ():
        kept = kept.times(after(repeater.native(gate).noise or Paulis()))
    # A wrong bit makes a wrong correction. The first half also has its H, and the second waits for the first.
    either = repeater.two_qubit_fidelity * (1 - sum(repeater.readout_error))
    z_bit = either * repeater.one_qubit_fidelity
    x_bit = either * after(second.decay(repeater.one_qubit_time + repeater.measure_time)).z
    return kept.times(Correlations(z_bit, z_bit * x_bit, x_bit))


def route_fidelity(physics: Physics, actors: Sequence[str], at_once: bool = False) -> float | None:
    """The mean, with Φ+, for the actors from one end to the end that corrects. None where this formula does not hold.

    What is up to the program is left out: all decay at the two ends, and any wait for a node that is busy. `at_once`
    is for links that are attempted in one `together`.
    """
    devices = [physics.device(actor) for actor in actors]
    links = [physics.link(*ends) for ends in pairwise(actors)]
    links = [link if link.ends[0] == near else link.reversed() for link, near in zip(links, actors, strict=False)]
    repeaters = devices[1:-1]
    if any(map(_has_noisy_moves, devices if at_once else repeaters)) or any(
        each.decays and (at_once or each.hardware == "NV" or any(map(_is_clamped, each.every_memory)))
        for each in repeaters
    ):
        return None
    pairs = [_Pair.made_by(link) for link in links]
    for index, repeater in enumerate(repeaters):
        earlier, onward = links[index : index + 2]
        waiting = _idling(repeater.memory_at(0), earlier.herald_time + onward.request_time, onward)
        pairs[index] = pairs[index].changed(_Change(), waiting)
        pairs[index + 1] = pairs[index + 1].changed(_idling(repeater.memory_at(1), onward.herald_time), _Change())
    whole = pairs[0]
    for repeater, following in zip(repeaters, pairs[1:], strict=True):
        whole = whole.swapped(following, repeater)
    # Each correction multiplies by `kept` + `lost`·(−1)^bit, and outcomes that are biased keep that from averaging out.
    gate = devices[-1].one_qubit_fidelity
    kept, lost = (1 + gate) / 2, (1 - gate) / 2
    z_bias, x_bias = (math.prod(bit.shift for bit in bits) for bits in zip(*map(_outcomes, repeaters), strict=True))
    xx = kept * (kept + lost * x_bias) * whole.xx
    zz = (kept + lost * z_bias) * (kept * whole.zz + lost * pairs[0].near * pairs[-1].far)
    return (1 + xx + kept * kept * whole.yy + zz) / 4


def _has_noisy_moves(device: Device) -> bool:
    return device.hardware == "NV" and device.has_noisy_operations


def _is_clamped(memory: Memory) -> bool:
    return 0 < 2 * memory.t1 < memory.t2


class _Change(NamedTuple):
    """Of one qubit: ⟨X⟩ and ⟨Y⟩ are multiplied by `coherence`, and ⟨Z⟩ becomes `z`·⟨Z⟩ + `shift`."""

    coherence: float = 1.0
    z: float = 1.0
    shift: float = 0.0


def _idling(memory: Memory, time: float, awaited: Link | None = None) -> _Change:
    """Over `time`, and then the attempts that `awaited` needs, on average."""

    def surviving(lifetime: float) -> float:
        if not lifetime:
            return 1.0
        p, attempt = (awaited.success_probability, awaited.attempt_time) if awaited else (1.0, 0.0)
        lost = -math.expm1(-attempt / lifetime)
        return math.exp(-time / lifetime) * p * (1 - lost) / (p + (1 - p) * lost)

    z = surviving(memory.t1)
    if memory.damps:
        return _Change(surviving(memory.t2 or 2 * memory.t1), z, 1 - z)
    return _Change(surviving(memory.t2) if memory.t2 else (1 + z) / 2, z)


def _outcomes(repeater: Device) -> tuple[_Change, _Change]:
    """What its flaws do to the mean of (−1)^bit, for the bit that asks for a Z and the one that asks for an X."""
    as_one, as_zero = repeater.readout_error
    read, bias = 1 - as_one - as_zero, as_zero - as_one
    waiting = _idling(repeater.memory_at(1), repeater.one_qubit_time + repeater.measure_time)
    return (
        _Change(z=read * repeater.two_qubit_fidelity * repeater.one_qubit_fidelity, shift=bias),
        _Change(z=read * repeater.two_qubit_fidelity * waiting.z, shift=read * waiting.shift + bias),
    )


class _Pair(NamedTuple):
    """Its correlations, and ⟨Z⟩ of each half, which basis states and damping move away from 0."""

    xx: float
    yy: float
    zz: float
    near: float
    far: float

    @classmethod
    def made_by(cls, link: Link) -> "_Pair":
        zeros, zero_one, one_zero, ones = link.basis_states
        return cls(*delivered(link), zeros - ones + zero_one - one_zero, zeros - ones - zero_one + one_zero)

    def changed(self, near: _Change, far: _Change) -> "_Pair":
        coherence, own = near.coherence * far.coherence, far.z * self.far + far.shift
        zz = near.z * (far.z * self.zz + far.shift * self.near) + near.shift * own
        return _Pair(coherence * self.xx, coherence * self.yy, zz, near.z * self.near + near.shift, own)

    def swapped(self, other: "_Pair", repeater: Device) -> "_Pair":
        """Here `near` is ⟨Z⟩ of the first half times the sign of the X correction so far, and `far` is not used."""
        (_, z_bit, _), (_, x_bit, bias) = _outcomes(repeater)
        return _Pair(
            z_bit * self.xx * other.xx,
            z_bit * x_bit * self.yy * other.yy,
            x_bit * self.zz * other.zz + bias * self.near * other.far,
            x_bit * self.zz * other.near + bias * self.near,
            0.0,
        )
