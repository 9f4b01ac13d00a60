"""Merges the gates of each block: those that follow one another on the same two qubits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qoreo.circuits.axes import Matrix, axes, matrix
from qoreo.circuits.circuit import Gate, Operation
from qoreo.circuits.rewriting import kak
from qoreo.circuits.rewriting.one_qubit import faint, separated
from qoreo.circuits.rewriting.stages import joined, moved, plain, rewritten
from qoreo.circuits.variant import Rewrite, Variant

_LONGEST = 8  # gates on two qubits in a run that is tried; the rounds of `variants` merge longer ones


class Effort(IntEnum):
    """What a run may become, besides gates on one qubit."""

    GROUP = 0  # one gate, as written, if it has axes
    SINGLE = 1  # or one new controlled phase
    KAK = 2  # or up to three


class _Run(NamedTuple):
    """Its first and last gate act on both qubits. `new` is None if it is only grouped."""

    first: int
    last: int
    new: tuple[Gate, ...] | None


def merged(variant: Variant, effort: Effort) -> Variant:
    rewrites = {}
    for block in _blocks(variant.operations):
        indices, gates = list(block), list(block.values())
        qubits = gates[0].qubits
        places = {qubit: place for place, qubit in enumerate(qubits)}
        for first, last, new in _split(tuple(moved(gate, places) for gate in gates), effort):
            run = slice(first, last + 1)
            if new is None:
                new = (joined(gates[run]),)
            else:
                new = tuple(replace(moved(gate, qubits), span=gates[first].span) for gate in new)
            rewrites[indices[first]] = Rewrite(tuple(indices[run]), new)
    return rewritten(variant, rewrites)


def _blocks(operations: Sequence[Operation]) -> Iterator[dict[int, Gate]]:
    """Those with several gates on both qubits. Each starts and ends with such a gate."""
    blocks: list[dict[int, Gate]] = []
    current: dict[int, dict[int, Gate]] = {}
    waiting: dict[int, dict[int, Gate]] = {}  # gates on one qubit, which join its block if that goes on
    for index, operation in enumerate(operations):
        if plain(operation, 1):
            waiting.setdefault(operation.qubits[0], {})[index] = operation
        elif plain(operation, 2):
            one, other = operation.qubits
            between = waiting.pop(one, {}) | waiting.pop(other, {})
            if one in current and current[one] is current.get(other):
                current[one].update(between | {index: operation})
            else:
                blocks.append({index: operation})
                current[one] = current[other] = blocks[-1]
        else:
            for qubit in operation.qubits:
                current.pop(qubit, None)
    return (block for block in blocks if len(block) > 1)


@lru_cache(4096)
def _split(gates: tuple[Gate, ...], effort: Effort) -> list[_Run]:
    """The runs that leave the fewest gates on both qubits, and of those ways the one with the fewest new gates."""
    joints = [place for place, gate in enumerate(gates) if len(gate.qubits) == 2]
    matrices = [matrix(Gate("", (0, 1), parts=(gate,))) for gate in gates]
    products: dict[tuple[int, int], Matrix] = {}
    for start, first in enumerate(joints[:-1]):
        product = matrices[first]
        for end in range(start + 1, min(start + _LONGEST, len(joints))):
            for each in matrices[joints[end - 1] + 1 : joints[end] + 1]:
                product = each @ product
            products[start, end] = product
    single = dict(zip(products, kak.may_be_single(np.array(list(products.values()))), strict=True))
    best = [(0, 0)]  # for each number of joints, the gates that they become, and how many runs are new
    choices: list[tuple[int, _Run | None]] = []
    for end, last in enumerate(joints):
        best.append((best[end][0] + 1, best[end][1]))
        choices.append((end, None))
        for start in range(max(0, end + 1 - _LONGEST), end):
            count, fresh = best[start]
            if (count, fresh) >= best[-1] or not single[start, end]:
                continue
            run, product = _Run(joints[start], last, None), products[start, end]
            group = joined(gates[run.first : last + 1])
            exact = not faint(group)  # or else the product has lost an angle
            if (new := separated(product, (0, 1)) if exact else None) is not None:
                score = count, fresh + bool(new)
            elif (count + 1, fresh) < best[-1] and axes(group):
                score = count + 1, fresh
            elif exact and effort > Effort.GROUP and (new := kak.synthesised(product, 1)) is not None:
                score = count + kak.cost(new), fresh + 1
            else:
                continue
            if score < best[-1]:
                best[-1], choices[-1] = score, (start, run._replace(new=new))
    if effort == Effort.KAK and best[-1][0] > 1 and not any(map(faint, gates)):
        whole = matrices[0]
        for each in matrices[1:]:
            whole = each @ whole
        if (new := kak.synthesised(whole, min(best[-1][0] - 1, 3))) is not None:
            return [_Run(0, len(gates) - 1, new)]
    runs, end = [], len(joints)
    while end:
        end, chosen = choices[end - 1]
        runs += [chosen] if chosen else []
    return runs
