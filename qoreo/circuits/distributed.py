"""`qoreo.distribute`, and the program that it gives."""

import copy
import os
import reprlib
from collections.abc import Mapping
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

from qoreo.builder.advice import advice_for_python
from qoreo.builder.base import BaseProgram
from qoreo.builder.options import NetworkLike, count, misuse, warn
from qoreo.circuits.distribution import Distributed, distribute_circuit
from qoreo.circuits.networks import Limits
from qoreo.circuits.reading import read_circuit
from qoreo.limits import room_to_recurse
from qoreo.network.load import open_network
from qoreo.syntax.parser import parse
from qoreo.syntax.surface import Module


class DistributedCircuit(BaseProgram):
    """The program of a circuit. Its default network is the one that it was made for."""

    def __init__(self, result: Distributed) -> None:
        self._result, self._network = result, open_network(result.network)

    @property
    def epr_pairs(self) -> int:
        """How many a shot takes."""
        return int(self._result.summary["epr_pairs"])

    @property
    def bits(self) -> dict[str, list[str | None]]:
        """For each classical register, the output that holds each bit, or None for one that is never written."""
        return {register: list(outputs) for register, outputs in self._result.summary["bits"].items()}

    @property
    def summary(self) -> dict[str, Any]:
        """The pairs, messages, bits and each node's qubits, as in `summary.json`."""
        return copy.deepcopy(dict(self._result.summary))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes what `qoreo distribute --out` does, and likewise replaces only an earlier, unedited result."""
        if not isinstance(folder, str | os.PathLike):
            raise misuse(f"`folder` must be a path, not {reprlib.repr(folder)}")
        self._result.save(Path(folder))

    def tree(self) -> Module:
        return self._module

    @cached_property
    def _module(self) -> Module:
        return parse(self._result.program)

    def __str__(self) -> str:
        return self._result.program.text

    __repr__ = __str__


def distribute(
    circuit: object,
    nodes: int | None = None,
    *,
    qubits: int | None = None,
    comm_qubits: int | None = None,
    network: NetworkLike | None = None,
    measure_early: bool = False,
    seed: int = 0,
) -> DistributedCircuit:
    """Spreads a circuit over nodes, with few EPR pairs. It is an OpenQASM file or its text, or a Qiskit circuit.

    Give the number of `nodes`, or a `network`: the path of a `network.yaml`, or a dict with its keys. A node is home
    to at most `qubits` of the circuit's qubits, and holds at most `comm_qubits` halves and copies besides.
    `measure_early` may save pairs, and keeps only the distribution of the measured bits. One seed gives one result.
    """
    given = {"nodes": nodes, "qubits": qubits, "comm_qubits": comm_qubits}
    limits = Limits(**{name: count(name, value) for name, value in given.items() if value is not None})
    if not isinstance(network, str | os.PathLike | Mapping | None):
        raise misuse(f"`network` must be a path or a dict, not {reprlib.repr(network)}")
    if not isinstance(measure_early, bool):
        raise misuse(f"`measure_early` must be True or False, not {reprlib.repr(measure_early)}")
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise misuse(f"`seed` must be an int from 0 up, not {reprlib.repr(seed)}")
    with advice_for_python([*given, "network", "measure_early"]), room_to_recurse():
        document = None if network is None else open_network(network)
        result = distribute_circuit(
            read_circuit(circuit), limits, document, measure_early=measure_early, seed=int(seed)
        )
    warn(result.warnings)
    return DistributedCircuit(result)
