"""Takes many rounds of a `repeat` at once.

A round is a linear map on the density matrices of the qubits that it touches, one for each classical state. If those
are few, the map is a small matrix, and n rounds are its nth power.
"""

import itertools
import math
from collections.abc import Callable, Collection, Hashable

import numpy as np

from qoreo.errors import RunError
from qoreo.simulator import tensors
from qoreo.simulator.branches import Branch, merge_branches
from qoreo.simulator.budget import Budget, OverBudget
from qoreo.simulator.plans import Variable
from qoreo.simulator.rounds import Round
from qoreo.simulator.tensors import Array
from qoreo.simulator.truncation import Loss, Truncation
from qoreo.simulator.values import Qubit, rename_qubits
from qoreo.simulator.worlds import World

_MOST_ROWS = 256
_MOST_CLASSICAL_STATES = 16
_ERROR_PER_ROUND = 2**-52


class Power:
    def __init__(
        self, one_round: Round, budget: Budget, truncation: Truncation, empty: Callable[[float], World]
    ) -> None:
        self._round, self._budget, self._truncation, self._empty = one_round, budget, truncation, empty

    def after(self, count: int, branches: list[Branch], touched: Collection[Variable]) -> list[Branch] | None:
        """The branches after `count` rounds, or None if the matrix would be too large. Those given stay as they are."""
        qubits = _qubits_of(branches[0], touched)
        if not qubits or any(_qubits_of(branch, touched) != qubits for branch in branches):
            return None
        examples = {_classical(branch): branch for branch in branches}
        try:
            matrix, loss = self._truncation.for_reuse(lambda: self._matrix(examples, qubits, touched))
        except OverBudget:
            raise
        except RunError:  # the round was tried on every state, also on those that the program never reaches
            return None
        if matrix is None:
            return None
        self._budget.spend(count.bit_length() * (10 + len(matrix) ** 3 // 2000))
        blocks = np.linalg.matrix_power(matrix, count).reshape((len(examples), 4 ** len(qubits)) * 2)
        results = []
        for branch in branches:
            source, outcomes = list(examples).index(_classical(branch)), []
            for target, example in enumerate(examples.values()):
                state = branch.world.qubits.copy()
                if trace := state.apply_map(blocks[target, :, source], qubits, count * _ERROR_PER_ROUND):
                    world = World(trace, state, example.world.clocks.copy(), example.world.storage.copy())
                    outcomes.append(Branch(example.store.copy(), world))
            if not outcomes:
                return None
            scale = branch.world.probability / math.fsum(each.world.probability for each in outcomes)
            for each in outcomes:
                each.world.probability *= scale
            results += outcomes
            self._truncation.count(
                Loss(loss.probability, loss.drift + _ERROR_PER_ROUND), count * branch.world.probability
            )
        return merge_branches(results, self._budget)

    def _matrix(
        self, examples: dict[Hashable, Branch], qubits: list[Qubit], touched: Collection[Variable]
    ) -> Array | None:
        """Read off the round's Choi state. It adds a branch to `examples` for each classical state that it meets."""
        size, references = 4 ** len(qubits), [Qubit(f"copy of {qubit}") for qubit in qubits]
        most = min(_MOST_ROWS // size, _MOST_CLASSICAL_STATES)
        blocks = np.zeros((most, min(size, _MOST_ROWS)) * 2, complex)
        pending = list(examples.values())
        for source, example in enumerate(pending):
            if len(examples) > most:
                return None
            probe = example.copy(1.0)
            probe.world.qubits = self._empty(1.0).qubits
            for qubit, reference in zip(qubits, references, strict=True):
                probe.world.qubits.add_pair(qubit, reference)
            for result in self._round([probe])[0]:
                if examples.setdefault(key := _classical(result), result) is result:
                    pending.append(result)
                if len(examples) > most or _qubits_of(result, touched) != qubits:
                    return None
                choi = tensors.density(result.world.qubits.state_of(qubits + references).array)
                weight = result.world.probability * 2 ** len(qubits)
                blocks[list(examples).index(key), :, source] += weight * choi.reshape(size, size)
        return blocks[: len(examples), :, : len(examples)].reshape(len(examples) * size, -1)


def _classical(branch: Branch) -> Hashable:
    return branch.store, branch.world.timing()


def _qubits_of(branch: Branch, variables: Collection[Variable]) -> list[Qubit]:
    """Those that the variables hold, and all that are in closures, which go by numbers."""
    found = {qubit: qubit for qubit in branch.world.qubits if qubit.isdigit()}
    for variable in variables:
        rename_qubits(branch.store.values.get(variable), itertools.repeat(Qubit()), found)
    return sorted(found)
