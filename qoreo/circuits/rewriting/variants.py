"""The ways to write a circuit that the search chooses from. Merging helps most circuits, and hurts some."""

from qoreo.circuits.circuit import Circuit
from qoreo.circuits.rewriting.blocks import Effort, merged
from qoreo.circuits.rewriting.cancelling import cancelled
from qoreo.circuits.rewriting.opening import WIDEST, fused, opened
from qoreo.circuits.rewriting.triples import gathered
from qoreo.circuits.variant import Variant
from qoreo.syntax.collector import collector_paused

_ROUNDS = 4  # a merge can let other gates meet


@collector_paused()
def variants(circuit: Circuit, widest: int) -> list[Variant]:
    """Up to three, the most promising first: merged, resynthesised, and as written.

    Every gate has axes and at most `widest` qubits, and each run of gates on one qubit without conditions is one gate.
    """
    start = Variant(circuit.operations, tuple(range(len(circuit.qubits))))
    written = fused(opened(start, widest))
    wide = any(len(operation.qubits) > 2 for operation in circuit.operations)
    # Wide gates cancel more easily than their parts do.
    variant = cancelled(fused(opened(start, WIDEST, eager=True)) if wide else written)
    if wide and widest < WIDEST:
        variant = opened(variant, widest, eager=True)
    if widest > 2:
        # Without the groups, three controlled phases that are written with CNOTs would pass for one wide gate.
        variant = gathered(merged(variant, Effort.GROUP))
    variant = _settled(fused(variant), Effort.SINGLE)
    distinct: list[Variant] = []
    for each in variant, _settled(variant, Effort.KAK), written:
        if not any((each.operations, each.ends) == (other.operations, other.ends) for other in distinct):
            distinct.append(each)
    return distinct


def _settled(variant: Variant, effort: Effort) -> Variant:
    for _ in range(_ROUNDS):
        if (changed := merged(variant, effort)) is variant:
            break
        variant = fused(cancelled(fused(changed)))
    return variant
