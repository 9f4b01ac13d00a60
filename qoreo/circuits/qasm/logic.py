"""Arithmetic on bits that only a run will know. What is known already is folded away."""

from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

from qoreo.circuits.circuit import Condition, Logic

TRUE, FALSE = Logic("and", ()), Logic("or", ())
Word: TypeAlias = Sequence[Condition]  # the least significant bit first


def negation(bit: Condition) -> Condition:
    if bit is TRUE or bit is FALSE:
        return FALSE if bit is TRUE else TRUE
    return bit.operands[0] if isinstance(bit, Logic) and bit.operator == "not" else Logic("not", (bit,))


def all_of(*bits: Condition) -> Condition:
    return _joined("and", bits, TRUE, FALSE)


def any_of(*bits: Condition) -> Condition:
    return _joined("or", bits, FALSE, TRUE)


def differ(one: Condition, other: Condition) -> Condition:
    for known, rest in (one, other), (other, one):
        if known is TRUE or known is FALSE:
            return negation(rest) if known is TRUE else rest
    return Logic("xor", (one, other))


def chosen(test: Condition, then: Condition, otherwise: Condition) -> Condition:
    return then if then is otherwise else any_of(all_of(test, then), all_of(negation(test), otherwise))


def equal(one: Word, other: Word) -> Condition:
    return all_of(*map(negation, map(differ, one, other)))


def less(one: Word, other: Word) -> Condition:
    """By halves, so that wide registers give shallow conditions."""
    if len(one) < 2:
        return all_of(negation(one[0]), other[0]) if one else FALSE
    half = len(one) // 2
    high = one[half:], other[half:]
    return any_of(less(*high), all_of(equal(*high), less(one[:half], other[:half])))


def added(one: Word, other: Word, carry: Condition = FALSE) -> Word:
    total = []
    for a, b in zip(one, other, strict=True):
        total.append(differ(odd := differ(a, b), carry))
        carry = any_of(all_of(a, b), all_of(odd, carry))
    return total


def _joined(operator: Literal["and", "or"], bits: Iterable[Condition], neutral: Logic, decisive: Logic) -> Condition:
    operands = []
    for bit in bits:
        if bit is decisive:
            return decisive
        if bit is not neutral:
            operands.append(bit)
    return Logic(operator, tuple(operands)) if len(operands) > 1 else operands[0] if operands else neutral
