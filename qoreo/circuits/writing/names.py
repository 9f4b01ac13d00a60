"""What a circuit's qubits, bits and proc are called in its program."""

import re
from collections.abc import Collection
from functools import cache

from qoreo.builder.naming import identifier
from qoreo.circuits.circuit import Circuit
from qoreo.expansion.modules import LIBRARY
from qoreo.primitives.prelude import PRELUDE

_OWN_PROCS = ("share_target", "release_target")
_INDEXED = re.compile(r"(.*)\[([0-9]+)\]|\$([0-9]+)", re.DOTALL)
_LONGEST_PROC = 60


class Names:
    """The circuit's own names come first. With an index, a name can hide no function, so only keywords change."""

    def __init__(self, circuit: Circuit) -> None:
        self._taken: set[str] = set()
        self.registers = {name: self._fresh(name) for name in circuit.registers}
        stems: dict[str | None, str] = {}
        self.qubits: list[str] = []
        for name in circuit.qubits:
            if found := _INDEXED.fullmatch(name):
                if found[1] not in stems:
                    stems[found[1]] = self._fresh(found[1] or "q")
                self.qubits.append(f"{stems[found[1]]}[{found[2] or found[3]}]")
            else:
                self.qubits.append(self.fresh(name))
        self._outcomes = self._fresh("m")
        self.given = self.fresh("given")  # the parameter of a def
        stem = identifier(circuit.name[:_LONGEST_PROC]).strip("_")
        self.proc = self.fresh(stem if stem.isidentifier() and stem not in _functions() else f"circuit_{stem}")

    def outcome(self, number: int) -> str:
        return f"{self._outcomes}[{number}]"

    def is_outcome(self, name: str) -> bool:
        return name.startswith(f"{self._outcomes}[")

    def fresh(self, wanted: str) -> str:
        """A name that needs no index."""
        return self._fresh(wanted, _functions())

    def _fresh(self, wanted: str, avoided: Collection[str] = ()) -> str:
        name = identifier(wanted)
        while name in self._taken or name in avoided:
            name += "_"
        self._taken.add(name)
        return name


def actor(number: int) -> str:
    return f"N[{number}]"


@cache
def _functions() -> frozenset[str]:
    library = re.findall(r"^(?:def|proc) (\w+)", (LIBRARY / "std.qor").read_text(encoding="utf-8"), re.MULTILINE)
    return frozenset((*PRELUDE, *library, *_OWN_PROCS))
