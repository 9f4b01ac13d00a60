"""The quantum operations that wait in an actor."""

from typing import Any, TypeAlias

# What is done, to which virtual qubits, and with what else. Plain tuples, since they are the key of a cache:
#   (NEW, qubit), (FREE, qubit), (MEASURE, qubit),
#   (CREATE_PAIR or RECEIVE_PAIR, qubit, the peer's node id, the run's mask for the ids of sockets if it has one),
#   (ASK, qubit, the peer's node id, whether this end creates, its `Terms` or None), which does not wait for the pair,
#   (AWAIT, qubit, whether this end created), (HERALD, qubit), whose outcome is whether the pair came by its deadline,
#   (a fixed gate's name, *qubits), (a rotation's name, qubit, the number of terms in its angle).
Operation: TypeAlias = tuple[Any, ...]

NEW, FREE, MEASURE = "new", "free", "measure"
CREATE_PAIR, RECEIVE_PAIR = "create pair", "receive pair"
ASK, AWAIT, HERALD = "ask", "await", "herald"

OUTCOMES_ADDRESS = 0  # of the array in which a subroutine returns its outcomes, in order
