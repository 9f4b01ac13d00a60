"""What each NetQASM instruction does, as a line of Python with a field for each operand, and what those lines call.

A line may use `node`, its `registers`, `arrays` and `processor`, the index of its step as `first + step`, and `NAMES`.
"""

import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache

from node_agent.backends.builtin import limits, pairs, storage
from node_agent.backends.builtin.limits import Fault
from node_agent.backends.builtin.node import NodeInShot
from node_agent.backends.builtin.processor import COMMUNICATION_QUBIT, SimulatedProcessor
from node_agent.backends.builtin.state import unitaries
from node_agent.backends.builtin.state.unitaries import Unitary
from node_agent.backends.builtin.state.world import Qubit
from node_agent.backends.builtin.storage import Entries
from node_agent.backends.interface import COARSE_ANGLE_BITS

DONE, WAIT = -1, -2  # in place of the next step; after WAIT, the same step is tried again once a pair has come
_WAIT = f"node.counter = first + step; return {WAIT}"

# The steps that the compiler adds.
FINISH = f"return {DONE}"
ASSIGN = "registers.update({0})"
DECLARE = "declare(node, {0}, {1})"

# All instructions but `set` and `lea`. A jump's last operand is a step, and an angle's terms are read from the message.
LINES = {
    "add": "registers[{0}] = calculate(operator.add, {1}, {2})",
    "sub": "registers[{0}] = calculate(operator.sub, {1}, {2})",
    "mul": "registers[{0}] = calculate(operator.mul, {1}, {2})",
    "div": "registers[{0}] = calculate(operator.floordiv, {1}, {2})",
    "rem": "registers[{0}] = calculate(operator.mod, {1}, {2})",
    "addm": "registers[{0}] = calculate(operator.add, {1}, {2}, {3})",
    "subm": "registers[{0}] = calculate(operator.sub, {1}, {2}, {3})",
    "jmp": "return {0}",
    "bez": "if {0} == 0: return {1}",
    "bnz": "if {0} != 0: return {1}",
    "beq": "if {0} == {1}: return {2}",
    "bne": "if {0} != {1}: return {2}",
    "blt": "if {0} < {1}: return {2}",
    "bge": "if {0} >= {1}: return {2}",
    "array": "new_array(node, {0}, {1})",
    "store": "storage.holding(arrays, {1}, {2})[{2}] = {0}",
    "undef": "storage.holding(arrays, {0}, {1})[{1}] = None",
    "load": "registers[{0}] = storage.load(arrays, {1}, {2})",
    "ret_reg": "give_back(node, storage.returned_register({0}, storage.read(registers, {0})))",
    "ret_arr": "give_back(node, storage.returned_array(arrays, {0}))",
    "wait_all": "if None in storage.array(arrays, {0})[{1} : {2}]: " + _WAIT,
    "wait_any": "if all(entry is None for entry in storage.array(arrays, {0})[{1} : {2}]): " + _WAIT,
    "wait_single": "if storage.holding(arrays, {0}, {1})[{1}] is None: " + _WAIT,
    "create_epr": "pairs.ask(node, {0}, {1}, arrays.get({2}), storage.array(arrays, {3}), storage.array(arrays, {4}))",
    "recv_epr": "pairs.ask(node, {0}, {1}, arrays.get({2}), None, storage.array(arrays, {3}))",
    "qalloc": "processor.place(Qubit(), {0}, processor.clock)",
    "qfree": "processor.free({0}); node.asked and pairs.serve(node)",
    "init": "processor.initialise({0})",
    "meas": "registers[{1}] = processor.measure({0})",
    **{name: f"processor.apply(unitaries.{name.upper()}, {{0}})" for name in "xyzhskt"},
    **{f"rot_{axis}": f"rotate(processor, '{axis}', {{0}}, {{1}}(node.message))" for axis in "xyz"},
    **{f"crot_{axis}": f"rotate_controlled(processor, '{axis}', {{0}}, {{1}}, {{2}}(node.message))" for axis in "xy"},
    "cnot": "processor.apply_to_two(unitaries.CNOT, {0}, {1})",
    "cphase": "processor.apply_to_two(unitaries.CZ, {0}, {1})",
    "mov": "swap(processor, {0}, {1})",  # as netqasm defines it
    "swp": "swap(processor, {0}, {1})",
}


def calculate(operation: Callable[[int, int], int], left: int, right: int, modulus: int | None = None) -> int:
    try:
        value = operation(left, right)
    except ZeroDivisionError:
        raise Fault("division by zero") from None
    if modulus is not None:
        if modulus < 1:
            raise Fault(f"the modulus is {modulus}, and must be at least 1")
        value %= modulus
    if not -(2**31) <= value < 2**31:
        raise Fault(f"{value} does not fit in 32 bits")
    return value


def declare(node: NodeInShot, templates: Mapping[int, Entries], room: int) -> None:
    """Makes copies of the templates, which take this much room, in place of any arrays at their addresses."""
    arrays = node.arrays
    for address, template in templates.items():
        arrays[address] = template.copy()
    node.array_room += room
    if node.array_room > limits.ARRAY_ENTRIES:
        node.array_room = storage.room_for(arrays)
        if node.array_room > limits.ARRAY_ENTRIES:
            raise Fault(f"the arrays have more than {limits.ARRAY_ENTRIES} entries in all")


def new_array(node: NodeInShot, length: int, address: int) -> None:
    if not 0 <= length <= limits.ARRAY_ENTRIES:
        raise Fault(f"an array has 0 to {limits.ARRAY_ENTRIES} entries, not {length}")
    templates: dict[int, Entries] = {address: [None] * length}
    declare(node, templates, storage.room_for(templates))


def give_back(node: NodeInShot, message: bytes) -> None:
    node.returned += message
    if len(node.returned) > 8 * limits.ARRAY_ENTRIES:
        raise Fault(f"the subroutine returns more than {limits.ARRAY_ENTRIES} entries")


def swap(processor: SimulatedProcessor, first: int, second: int) -> None:
    if second != COMMUNICATION_QUBIT:
        processor.check_communication_qubit(first, "can be swapped with another")
    processor.apply_to_two(None, first, second)


def rotate(processor: SimulatedProcessor, axis: str, qubit: int, terms: tuple[int, ...]) -> None:
    unitary, gates = _turn(unitaries.rotation, axis, terms)
    processor.apply(unitary, qubit, gates, axis)


def rotate_controlled(
    processor: SimulatedProcessor, axis: str, control: int, target: int, terms: tuple[int, ...]
) -> None:
    unitary, gates = _turn(unitaries.controlled_rotation, axis, terms)
    processor.check_communication_qubit(control, "can control a rotation")
    processor.apply_to_two(unitary, control, target, gates)


@lru_cache(maxsize=1024)
def _turn(make: Callable[[str, float], Unitary], axis: str, terms: tuple[int, ...]) -> tuple[Unitary, int]:
    """One unitary for the terms n·π/2^d of an angle, given as n, d, n, d…, and how many of them count as gates."""
    numerators, powers = terms[::2], terms[1::2]
    angle = math.pi * math.fsum(n / 2**d for n, d in zip(numerators, powers, strict=True))
    return make(axis, angle), sum(d <= COARSE_ANGLE_BITS for d in powers)


NAMES: dict[str, object] = {
    **{each.__name__: each for each in (calculate, declare, new_array, give_back, swap, rotate, rotate_controlled)},
    "Qubit": Qubit,
    "operator": operator,
    "pairs": pairs,
    "storage": storage,
    "unitaries": unitaries,
}
