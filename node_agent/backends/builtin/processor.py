"""A node's quantum processor during one shot: its qubits, its clock and its noise, as `qoreo.physics` rules."""

from itertools import count
from typing import NoReturn

from node_agent.backends.builtin import limits
from node_agent.backends.builtin.limits import Fault, Refusal
from node_agent.backends.builtin.state.unitaries import Unitary, X, Y, Z
from node_agent.backends.builtin.state.world import Qubit, World
from qoreo.physics.channels import Damping, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.nv import ELECTRON

COMMUNICATION_QUBIT = ELECTRON  # of an NV node, where a qubit's address is its position


class DeviceModel:
    """A device, with what every shot would otherwise work out again."""

    def __init__(self, node: str, device: Device) -> None:
        self.node = node
        self.device = device
        self.nv = device.hardware == "NV"
        self.capacity = limits.QUBITS if device.qubits is None else min(device.qubits, limits.QUBITS)
        self.decays = device.decays
        self.init, self.one_qubit, self.two_qubit, self.measure = device.operations()
        self.readout_error = device.readout_error
        self.memories = device.every_memory
        # Of an NV node: the electron's and then a carbon's, by the axis of a rotation.
        self.natives = [{axis: device.operations(position, axis.upper()) for axis in "xyz"} for position in (0, 1)]


def _unallocated(address: int) -> NoReturn:
    raise Fault(f"qubit {address} is not allocated")


class SimulatedProcessor:
    """Qubits go by their virtual addresses, which name this node's own and no others."""

    __slots__ = ("_idle_since", "_positions", "_world", "clock", "hardware", "qubits")

    def __init__(self, hardware: DeviceModel, world: World) -> None:
        self.hardware = hardware
        self._world = world
        self.clock = 0.0
        self.qubits: dict[int, Qubit] = {}
        if hardware.decays:
            self._idle_since: dict[int, float] = {}  # by address, like the next
            self._positions: dict[int, int] = {}

    def check_room(self, address: int) -> None:
        hardware = self.hardware
        if len(self.qubits) >= hardware.capacity or (hardware.nv and address >= hardware.capacity):
            qubits = "1 qubit" if hardware.capacity == 1 else f"{hardware.capacity} qubits"
            raise Refusal(f"node {hardware.node} has only {qubits}, and the program needs another one")
        if address < 0:
            raise Fault(f"{address} is not a qubit's address")

    def check_communication_qubit(self, address: int, ability: str) -> None:
        if self.hardware.nv and address != COMMUNICATION_QUBIT:
            raise Fault(f"on an NV node only the communication qubit {ability}, and qubit {address} is for storage")

    def place(self, qubit: Qubit, address: int, idle_since: float) -> None:
        """Takes in a new qubit, which decays from `idle_since` once it is next used."""
        self.check_room(address)
        if address in self.qubits:
            raise Fault(f"qubit {address} is already allocated")
        self.qubits[address] = qubit
        if self.hardware.decays:
            self._idle_since[address] = idle_since
            self._positions[address] = self._free_position(address)

    def free(self, address: int) -> None:
        qubit = self.qubits.pop(address, None) or _unallocated(address)
        if qubit.group:
            self._world.measure(qubit)
        if self.hardware.decays:
            del self._idle_since[address], self._positions[address]

    def initialise(self, address: int) -> None:
        qubit, hardware = self.qubits.get(address) or _unallocated(address), self.hardware
        if qubit.group:
            self._world.measure(qubit)
        qubit.bit = 0
        init = hardware.natives[address != ELECTRON]["x"].init if hardware.nv else hardware.init
        self.clock += init.duration
        if hardware.decays or init.noise:
            self._finish(address, init.noise)

    def apply(self, unitary: Unitary, address: int, gates: int = 1, axis: str = "x") -> None:
        """`unitary` stands for this many gates. Depolarising commutes with them, so all their noise can come last."""
        qubit, hardware = self.qubits.get(address) or _unallocated(address), self.hardware
        if hardware.decays and gates:
            self._decay(address)
        self._world.apply(unitary, qubit)
        gate = hardware.natives[address != ELECTRON][axis].one_qubit if hardware.nv else hardware.one_qubit
        self.clock += gates * gate.duration
        if hardware.decays or gate.noise:
            for _ in range(gates):
                self._finish(address, gate.noise)

    def apply_to_two(self, unitary: Unitary | None, first: int, second: int, gates: int = 1) -> None:
        """None swaps the qubits."""
        hardware, qubits = self.hardware, self.qubits
        if first == second:
            raise Fault(f"it needs two qubits, and has qubit {first} twice")
        one, other = qubits.get(first) or _unallocated(first), qubits.get(second) or _unallocated(second)
        if hardware.decays and gates:
            self._decay(first)
            self._decay(second)
        if unitary is None:
            qubits[first], qubits[second] = other, one
        else:
            self._world.apply_to_two(unitary, one, other)
        self.clock += gates * hardware.two_qubit.duration
        if gates and (hardware.decays or hardware.two_qubit.noise):
            self._finish(first, hardware.two_qubit.noise)
            self._finish(second, hardware.two_qubit.noise)

    def measure(self, address: int) -> int:
        hardware = self.hardware
        if hardware.nv:
            self.check_communication_qubit(address, "can be measured")
        qubit = self.qubits.get(address) or _unallocated(address)
        if hardware.decays:
            self._decay(address, to_measure=True)
        outcome = self._world.measure(qubit)
        self.clock += hardware.measure.duration
        if hardware.decays:
            self._finish(address, None)
        misread = hardware.readout_error[outcome]
        return 1 - outcome if misread and self._world.random() < misread else outcome

    def apply_noise(self, errors: Paulis, qubit: Qubit) -> None:
        x, y, z = errors
        draw = self._world.random()
        if draw < x + y + z:
            self._world.apply(X if draw < x else Y if draw < x + y else Z, qubit)

    def _free_position(self, address: int) -> int:
        if self.hardware.nv:
            return address
        if not self.hardware.device.memories:
            return 0  # all are alike
        taken = set(self._positions.values())
        return next(position for position in count() if position not in taken)

    def _decay(self, address: int, to_measure: bool = False) -> None:
        qubit, idle = self.qubits[address], self.clock - self._idle_since[address]
        if idle <= 0:
            return
        memories = self.hardware.memories
        memory = memories[min(self._positions[address], len(memories) - 1)]
        if isinstance(channel := memory.decay(idle), Paulis):
            self.apply_noise(channel, qubit)
        else:
            # Just before a measurement only the populations count, and a reset gets those right at any T2.
            self._damp(channel, qubit, memory.needs_amplitudes and not to_measure)
        self._idle_since[address] = self.clock  # last, since a step that outgrows its share of memory is repeated

    def _damp(self, damping: Damping, qubit: Qubit, on_amplitudes: bool) -> None:
        world = self._world
        if on_amplitudes and qubit.group:
            world.damp(qubit, damping.gamma)
            self.apply_noise(Paulis(z=damping.dephasing), qubit)
        elif (draw := world.random()) < damping.gamma:
            world.measure(qubit)
            qubit.bit = 0
        elif qubit.group and draw < damping.gamma + damping.z_beside_reset:
            world.apply(Z, qubit)

    def _finish(self, address: int, noise: Paulis | None) -> None:
        if self.hardware.decays:
            self._idle_since[address] = self.clock
        if noise:
            self.apply_noise(noise, self.qubits[address])
