"""What each NetQASM instruction does. Each function makes a step from operands, which are mostly registers."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, partial

from node_agent.backends.builtin import limits, pairs, storage
from node_agent.backends.builtin.limits import Fault
from node_agent.backends.builtin.node import DONE, WAIT, MicroOp, NodeInShot
from node_agent.backends.builtin.processor import COMMUNICATION_QUBIT
from node_agent.backends.builtin.state import unitaries
from node_agent.backends.builtin.state.unitaries import Unitary
from node_agent.backends.builtin.storage import UNDEFINED, Entries
from node_agent.backends.interface import COARSE_ANGLE_BITS


def finish(node: NodeInShot) -> int:
    return DONE


def assign(values: Mapping[int, int]) -> MicroOp:
    return lambda node: node.registers.update(values)


def declare(templates: Mapping[int, Entries]) -> MicroOp:
    room = storage.room_for(templates)
    return lambda node: node.arrays.declare(templates, room)


def jump(target: int) -> MicroOp:
    return lambda node: target


def branch(holds: Callable[[int, int], bool], left: int, right: int, target: int) -> MicroOp:
    return lambda node: target if holds(node.registers[left], node.registers[right]) else None


def _arithmetic(operation: Callable[[int, int], int], out: int, left: int, right: int, modulus: int = -1) -> MicroOp:
    def step(node: NodeInShot) -> None:
        registers = node.registers
        try:
            value = operation(registers[left], registers[right])
        except ZeroDivisionError:
            raise Fault("division by zero") from None
        if modulus >= 0:
            if registers[modulus] < 1:
                raise Fault(f"the modulus is {registers[modulus]}, and must be at least 1")
            value %= registers[modulus]
        if not -(2**31) <= value < 2**31:
            raise Fault(f"{value} does not fit in 32 bits")
        registers[out] = value

    return step


def _array(length: int, address: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        if not 0 <= node.registers[length] <= limits.ARRAY_ENTRIES:
            raise Fault(f"an array has 0 to {limits.ARRAY_ENTRIES} entries, not {node.registers[length]}")
        declare({address: storage.undefined_entries(node.registers[length])})(node)

    return step


def _store(source: int | None, address: int, index: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        at = node.registers[index]
        node.arrays.holding(address, at)[at] = UNDEFINED if source is None else storage.entry_of(node.registers[source])

    return step


def _load(out: int, address: int, index: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        node.registers[out] = node.arrays.load(address, node.registers[index])

    return step


def _give_back(node: NodeInShot, message: bytes) -> None:
    node.returned += message
    if len(node.returned) > 8 * limits.ARRAY_ENTRIES:
        raise Fault(f"the subroutine returns more than {limits.ARRAY_ENTRIES} entries")


def _ret_reg(register: int) -> MicroOp:
    return lambda node: _give_back(node, storage.returned_register(register, node.registers[register]))


def _ret_arr(address: int) -> MicroOp:
    return lambda node: _give_back(node, storage.returned_array(address, node.arrays[address]))


def _wait(satisfied: Callable[[Entries], bool], address: int, start: int, stop: int) -> MicroOp:
    return lambda node: None if satisfied(node.arrays[address][node.registers[start] : node.registers[stop]]) else WAIT


def _wait_single(address: int, index: int) -> MicroOp:
    return lambda node: None if node.arrays.holding(address, node.registers[index])[node.registers[index]] else WAIT


def _request_pairs(peer: int, socket: int, qubits: int, arguments: int | None, results: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        registers, arrays = node.registers, node.arrays
        addresses = arrays.get(registers.get(qubits, -1)) or storage.undefined_entries(0)
        if arguments is not None and (number := pairs.number_to_create(arrays[registers[arguments]])) != len(addresses):
            raise Fault(f"it asks for {number} pairs, and has addresses for {len(addresses)}")
        pairs.ask(
            node, registers[peer], registers[socket], addresses, arrays[registers[results]], arguments is not None
        )

    return step


def _qalloc(qubit: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        node.processor.allocate(node.registers[qubit])

    return step


def _qfree(qubit: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        node.processor.free(node.registers[qubit])
        if node.asked:
            pairs.serve(node)

    return step


def _init(qubit: int) -> MicroOp:
    return lambda node: node.processor.initialise(node.registers[qubit])


def _meas(qubit: int, out: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        node.registers[out] = node.processor.measure(node.registers[qubit])

    return step


def _gate(unitary: Unitary, qubit: int) -> MicroOp:
    return lambda node: node.processor.apply(unitary, node.registers[qubit])


def _two_qubit_gate(unitary: Unitary, control: int, target: int) -> MicroOp:
    return lambda node: node.processor.apply_to_two(unitary, node.registers[control], node.registers[target])


def _swap(one: int, other: int) -> MicroOp:
    def step(node: NodeInShot) -> None:
        first, second = node.registers[one], node.registers[other]
        if second != COMMUNICATION_QUBIT:
            node.processor.check_communication_qubit(first, "can be swapped with another")
        node.processor.apply_to_two(None, first, second)

    return step


@lru_cache(maxsize=1024)
def _turn(make: Callable[[str, float], Unitary], axis: str, terms: tuple[int, ...]) -> tuple[Unitary, int]:
    """One unitary for the terms n·π/2^d of an angle, given as n, d, n, d…, and how many of them count as gates."""
    numerators, powers = terms[::2], terms[1::2]
    angle = math.pi * math.fsum(n / 2**d for n, d in zip(numerators, powers, strict=True))
    return make(axis, angle), sum(d <= COARSE_ANGLE_BITS for d in powers)


def _rotation(axis: str, qubit: int, *places: int) -> MicroOp:
    terms = operator.itemgetter(*places)

    def step(node: NodeInShot) -> None:
        unitary, gates = _turn(unitaries.rotation, axis, terms(node.message))
        node.processor.apply(unitary, node.registers[qubit], gates, axis)

    return step


def _controlled_rotation(axis: str, control: int, target: int, *places: int) -> MicroOp:
    terms = operator.itemgetter(*places)

    def step(node: NodeInShot) -> None:
        unitary, gates = _turn(unitaries.controlled_rotation, axis, terms(node.message))
        node.processor.check_communication_qubit(node.registers[control], "can control a rotation")
        node.processor.apply_to_two(unitary, node.registers[control], node.registers[target], gates)

    return step


# All instructions but `set`, `lea` and the jumps, which the compiler deals with.
STEPS: dict[str, Callable[..., MicroOp]] = {
    "add": partial(_arithmetic, operator.add),
    "addm": partial(_arithmetic, operator.add),
    "sub": partial(_arithmetic, operator.sub),
    "subm": partial(_arithmetic, operator.sub),
    "mul": partial(_arithmetic, operator.mul),
    "div": partial(_arithmetic, operator.floordiv),
    "rem": partial(_arithmetic, operator.mod),
    "array": _array,
    "store": _store,
    "undef": partial(_store, None),
    "load": _load,
    "ret_reg": _ret_reg,
    "ret_arr": _ret_arr,
    "wait_all": partial(_wait, all),
    "wait_any": partial(_wait, any),
    "wait_single": _wait_single,
    "create_epr": _request_pairs,
    "recv_epr": lambda peer, socket, qubits, results: _request_pairs(peer, socket, qubits, None, results),
    "qalloc": _qalloc,
    "qfree": _qfree,
    "init": _init,
    "meas": _meas,
    **{name: partial(_gate, getattr(unitaries, name.upper())) for name in "xyzhskt"},
    **{f"rot_{axis}": partial(_rotation, axis) for axis in "xyz"},
    **{f"crot_{axis}": partial(_controlled_rotation, axis) for axis in "xy"},
    "cnot": partial(_two_qubit_gate, unitaries.CNOT),
    "cphase": partial(_two_qubit_gate, unitaries.CZ),
    "mov": _swap,  # as netqasm defines it
    "swp": _swap,
}
