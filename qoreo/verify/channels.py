"""A proc as a quantum channel: its Choi state, which is what it makes of qubits that are entangled with references."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qoreo.physics.model import Physics
from qoreo.reference.data import to_data
from qoreo.simulator import tensors
from qoreo.simulator.averaging import average
from qoreo.simulator.branches import Branch
from qoreo.simulator.budget import MAX_AMPLITUDES, Budget
from qoreo.simulator.clocks import NeedsDraws
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.plans import CLOCK, plan
from qoreo.simulator.tensors import Array
from qoreo.simulator.terms import Callees, Observer, term_of
from qoreo.simulator.truncation import CLOSE, with_least_drift
from qoreo.simulator.values import Qubit, Value
from qoreo.simulator.waits import Waits
from qoreo.syntax.core import Procedure
from qoreo.syntax.expressions import Bind, Expr
from qoreo.syntax.types import QUBIT, Data, TupleType, Type

# Loops are followed until what is left is well below the tolerance of a comparison.
_CUT_OFF = 1e-12


def leaves(name: str, type_: Type) -> Iterator[tuple[str, Type]]:
    """The parts of a parameter or a result that are not tuples, left to right, each with a name for the user."""
    if isinstance(type_, TupleType):
        for index, item in enumerate(type_.items):
            yield from leaves(f"{name}[{index}]", item)
    else:
        yield name, type_


@dataclass(frozen=True, slots=True)
class Choi:
    """For each classical result, the partial density matrix K·K† of the references and then the output qubits.

    K has a column for each term of the mixture. That is far smaller than the matrix, unless noise has mixed it fully.
    """

    references: int
    factors: Mapping[tuple[Data, ...], Array]
    drift: float = 0.0  # about how far rounding may have moved it

    def fidelity(self, other: Choi) -> float:
        overlaps = (k.conj().T @ other.factors[result] for result, k in self.factors.items() if result in other.factors)
        return min(float(sum(np.linalg.norm(overlap, "nuc") for overlap in overlaps)) ** 2, 1.0)

    def distance(self, other: Choi) -> float:
        """The trace distance. Unlike 1 − fidelity, it is of first order in an error, and so shows small ones."""
        total = 0.0
        for result in self.factors.keys() | other.factors.keys():
            one, two = self.factors.get(result), other.factors.get(result)
            both = _triangle(np.hstack([k for k in (one, two) if k is not None]))
            signs = np.where(np.arange(both.shape[1]) < (0 if one is None else one.shape[1]), 1, -1)
            total += np.abs(np.linalg.eigvalsh((both * signs) @ both.conj().T)).sum()
        return total / 2

    @staticmethod
    def add_up(parts: Sequence[Choi]) -> Choi:
        results = dict.fromkeys(result for part in parts for result in part.factors)
        columns = {result: [part.factors[result] for part in parts if result in part.factors] for result in results}
        return Choi(parts[0].references, {result: _narrowed(np.hstack(each)) for result, each in columns.items()})

    def normalised(self) -> Choi:
        size = math.hypot(*map(tensors.norm, self.factors.values()))
        return replace(self, factors={result: k / size for result, k in self.factors.items()})

    def given(self, ket: Array) -> Choi:
        """The channel that is left once the first input qubit is in this state."""
        factors = {
            result: np.sqrt(2) * (ket @ k.reshape(2, -1)).reshape(-1, k.shape[1]) for result, k in self.factors.items()
        }
        return Choi(self.references - 1, factors)


class QuantumChannel:
    """A proc on a network. Its results hold only qubits and data."""

    def __init__(self, procedure: Procedure, functions: Callees, physics: Physics, budget: Budget) -> None:
        self._procedure, self._budget = procedure, budget
        given = [(port.actor, port.name) for port in procedure.parameters]
        wanted = [(port.actor, name) for port in procedure.results for name in (port.name, CLOCK)]
        self._plan = plan(procedure.body, procedure.actors, given, wanted, functions.source, physics)
        self._interpreter = functools.cache(
            lambda close: Interpreter(functions, physics, budget, self._plan.timed, close=close)
        )
        self._hardware = self._interpreter(CLOSE).hardware

    def choi(self, arguments: Sequence[Expr], observe: Observer | None = None) -> Choi:
        """`arguments` has a constant for each leaf of the parameters that is not a qubit. Raises `NeedsDraws`."""
        choi, drift = with_least_drift(lambda close: self._run(self._interpreter(close), arguments, observe))
        return replace(choi, drift=drift)

    def fidelity(self, arguments: Sequence[Expr], expected: Choi, steps: int) -> tuple[float, float, int]:
        """With its standard error, and the number of draws of the waits that it took, in about `steps` at most."""
        try:
            return expected.fidelity(self.choi(arguments)), 0.0, 0
        except NeedsDraws:
            left = self._budget.left

        def figures(total: Choi) -> dict[Hashable, float]:
            return {"": expected.fidelity(total.normalised())}

        def run(waits: Waits) -> Choi:
            return self._run(self._interpreter(CLOSE), arguments, None, waits)[0]

        total, errors, draws = average(run, Choi.add_up, figures, self._budget, self._plan.reads_clock, steps)
        self._budget.left = left
        return figures(total)[""], errors[""], draws

    def _run(
        self, interpreter: Interpreter, arguments: Sequence[Expr], observe: Observer | None, waits: Waits | None = None
    ) -> tuple[Choi, float]:
        interpreter.machine.observe = observe
        interpreter.restart(_CUT_OFF, waits)
        start = interpreter.start(self._plan)
        constants = (interpreter.constant(term_of(argument)) for argument in arguments)
        references: list[Qubit] = []
        for port in self._procedure.parameters:
            start.bind(port.actor, Bind(port.name), self._argument(start, port.actor, port.type, constants, references))
        columns: dict[tuple[Data, ...], list[Array]] = {}
        size = 0
        for branch in interpreter.run(self._plan, [start]):
            parts = [part for port in self._procedure.results for part in _parts(branch, port.actor, port.name)]
            qubits = [part for part in parts if isinstance(part, Qubit)]
            self._hardware.decay(branch.world, qubits)
            factor = self._factor(branch, references + qubits)
            if (size := size + factor.size) > MAX_AMPLITUDES // 4:
                raise self._budget.refusal("a Choi state that is a mixture of many large states")
            result = tuple(to_data(part) for part in parts if not isinstance(part, Qubit))
            columns.setdefault(result, []).append(factor)
        factors = {result: _narrowed(np.hstack(each)) for result, each in columns.items()}
        return Choi(len(references), factors), interpreter.truncation.drift

    def _argument(
        self, start: Branch, actor: str, type_: Type, constants: Iterator[Value], references: list[Qubit]
    ) -> Value:
        if isinstance(type_, TupleType):
            return tuple(self._argument(start, actor, item, constants, references) for item in type_.items)
        if type_ is not QUBIT:
            return next(constants)
        qubit, reference = self._hardware.add_input(start.world, actor)
        references.append(Qubit(f"reference {len(references)}"))
        start.world.rename({reference: references[-1]})
        return qubit

    def _factor(self, branch: Branch, qubits: list[Qubit]) -> Array:
        state = branch.world.qubits.state_of(qubits).array if qubits else np.ones((), complex)
        if tensors.is_pure(state):
            factor = state.reshape(-1, 1)
        else:
            self._budget.spend(8**state.ndim // 500)
            weights, kets = np.linalg.eigh(tensors.square(state))
            factor = kets[:, weights > 1e-14] * np.sqrt(weights[weights > 1e-14])
        self._budget.spend(200 + factor.size // 10)
        return factor * math.sqrt(branch.world.probability)


def _parts(branch: Branch, actor: str, name: str) -> Iterator[Value]:
    pending = [branch.store.values[actor, name]]
    while pending:
        if type(value := pending.pop()) is tuple:
            pending.extend(reversed(value))
        else:
            yield value


def _narrowed(factor: Array) -> Array:
    """A factor of the same matrix, with no more columns than rows."""
    if factor.shape[1] <= factor.shape[0]:
        return factor
    return _triangle(factor.conj().T).conj().T


def _triangle(matrix: Array) -> Array:
    """The columns of a matrix in an orthonormal basis of their span."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
