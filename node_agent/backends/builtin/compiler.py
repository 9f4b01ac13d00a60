"""Turns each distinct subroutine into steps, once, and does its constant work then.

Most of what the SDK emits sets a register just before it is read, or fills an array with constants.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from node_agent.backends.builtin import steps, storage
from node_agent.backends.builtin.decoding import HEADER, DecodedInstruction, Flavour
from node_agent.backends.builtin.limits import Refusal
from node_agent.backends.builtin.storage import Entries
from node_agent.backends.builtin.subroutine import Step, Subroutine

_CACHED_BYTES = 2**20
_LONGEST_TEMPLATE = 64
_JUMPS = {"jmp", "bez", "bnz", "beq", "bne", "blt", "bge"}
_READS = {"r": "storage.read(registers, {})", "o": "registers.get({})"}


class Compiler:
    """Subroutines that differ only in their angles share their steps. The oldest leave the cache first."""

    def __init__(self, flavour: Flavour) -> None:
        self.flavour = flavour
        self._cache: dict[bytes, Subroutine] = {}
        self._cached_bytes = 0

    def subroutine(self, message: bytes) -> Subroutine:
        found = self._cache.get(message)
        if found is None:
            shape = self.flavour.without_angles(message)
            found = self._cache.get(shape) or self._compile(shape)
        if found.runs_until_joined:
            found.count_run()
        return found

    def _compile(self, shape: bytes) -> Subroutine:
        if application := HEADER.unpack_from(shape)[1]:
            raise Refusal(f"there is no application {application}")
        subroutine = _ConstantFolder().fold(self.flavour.decode(shape))
        while self._cache and self._cached_bytes + len(shape) > _CACHED_BYTES:
            oldest = next(iter(self._cache))
            del self._cache[oldest]
            self._cached_bytes -= len(oldest)
        self._cache[shape] = subroutine
        self._cached_bytes += len(shape)
        return subroutine


class _ConstantFolder:
    """A step gets a register's value, if that is known. Registers are set before a jump, and at the end."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._origin = self._last_label = 0
        self._known: dict[int, int] = {}  # registers' values, since the last label
        self._unwritten: set[int] = set()  # the known ones that no step has set yet
        self._templates: dict[int, Entries] = {}  # the arrays that the last step declares, if it does

    def fold(self, instructions: Sequence[DecodedInstruction]) -> Subroutine:
        end = len(instructions)
        jumps = {at: min(each.operands[-1], end) for at, each in enumerate(instructions) if each.mnemonic in _JUMPS}
        labels = set(jumps.values())
        if min(labels, default=0) < 0:
            raise Refusal(f"the subroutine jumps to instruction {min(labels)}")
        starts = {}
        for self._origin, instruction in enumerate(instructions):
            if self._origin in labels:
                starts[self._origin] = self._label()
            self._add(*instruction)
        starts[end] = self._label()
        for line, operands, origin in self._steps:  # these operands are complete only now
            if line == steps.DECLARE:
                operands.append(storage.room_for(operands[0]))
            elif line != steps.ASSIGN and origin in jumps:
                operands[-1] = starts[jumps[origin]]
            elif isinstance(operands[-1], list):
                operands[-1] = itemgetter(*operands[-1])
        self._emit(steps.FINISH)
        return Subroutine(self._steps, loops=any(target <= origin for origin, target in jumps.items()))

    def _add(self, mnemonic: str, signature: str, operands: tuple[int, ...]) -> None:
        if mnemonic in ("set", "lea"):
            self._known[operands[0]] = operands[1]
            self._unwritten.add(operands[0])
        elif not self._folded_into_template(mnemonic, operands):
            if mnemonic in _JUMPS or mnemonic == "ret_reg":
                self._write_registers()
            self._add_step(mnemonic, signature, operands)
            if "w" in signature:
                self._known.pop(operands[signature.index("w")], None)
                self._unwritten.discard(operands[signature.index("w")])

    def _add_step(self, mnemonic: str, signature: str, given: tuple[int, ...]) -> None:
        fields: list[str] = []
        operands: list[Any] = []
        for index, (kind, operand) in enumerate(zip(signature.rstrip("a"), given, strict=False)):
            known, field = kind in _READS and operand in self._known, f"{{{index}}}"
            fields.append(field if known else _READS.get(kind, "{}").format(field))
            operands.append(self._known[operand] if known else operand)
        if places := list(given[len(operands) :]):  # of an angle
            fields.append(f"{{{len(operands)}}}")
            operands.append(places)
        line = steps.LINES[mnemonic].format(*fields)
        last = self._steps[-1] if len(self._steps) > self._last_label else None
        if mnemonic.startswith("rot_") and last and (last.line, last.operands[0]) == (line, operands[0]):
            last.operands[-1] += places  # one rotation for all the terms of an angle
        else:
            self._emit(line, *operands)

    def _folded_into_template(self, mnemonic: str, operands: tuple[int, ...]) -> bool:
        if mnemonic == "array" and 0 <= (length := self._known.get(operands[0], -1)) <= _LONGEST_TEMPLATE:
            if not self._templates:
                templates: dict[int, Entries] = {}
                self._emit(steps.DECLARE, templates)
                self._templates = templates
            self._templates[operands[1]] = [None] * length
            return True
        if mnemonic == "store":
            value, template = self._known.get(operands[0]), self._templates.get(operands[1])
            if value is not None and template and 0 <= (index := self._known.get(operands[2], -1)) < len(template):
                template[index] = value
                return True
        return False

    def _label(self) -> int:
        """Forgets all that depends on the way here, and returns the next step's index."""
        self._write_registers()
        self._known, self._templates = {}, {}
        self._last_label = len(self._steps)
        return self._last_label

    def _write_registers(self) -> None:
        if self._unwritten:
            self._emit(steps.ASSIGN, {register: self._known[register] for register in self._unwritten})
            self._unwritten.clear()

    def _emit(self, line: str, *operands: object) -> None:
        self._steps.append(Step(line, list(operands), self._origin))
        self._templates = {}
