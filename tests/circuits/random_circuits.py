"""Generated circuits, and a little simulator that shares nothing with `qoreo.circuits` but the data."""

import math
import random

import numpy as np

from qoreo.circuits.circuit import CPHASE, Circuit, Gate, Logic, Measure, Reset
from qoreo.primitives.gates import GATES

TOFFOLI = (
    "H 2, CNOT 1 2, Tdag 2, CNOT 0 2, T 2, CNOT 1 2, Tdag 2, CNOT 0 2, T 1, T 2, H 2, CNOT 0 1, T 0, Tdag 1, CNOT 0 1"
)


def gates(text, qubits=range(99)):
    """From a text such as `H 0, RZ:0.3 1, CNOT 0 1`."""
    found = []
    for head, *places in map(str.split, text.split(",")):
        name, _, angle = head.partition(":")
        found.append(Gate(name, tuple(qubits[int(place)] for place in places), float(angle or 0)))
    return tuple(found)


def composite(text, qubits):
    return Gate("custom", tuple(qubits), parts=gates(text, qubits))


def circuit_of(operations, qubits=None):
    """Every outcome is a bit of one register."""
    operations = gates(operations) if isinstance(operations, str) else tuple(operations)
    qubits = qubits or 1 + max(qubit for operation in operations for qubit in operation.qubits)
    outcomes = tuple(operation.outcome for operation in operations if isinstance(operation, Measure))
    return Circuit("test", tuple(f"q[{index}]" for index in range(qubits)), operations, {"c": outcomes})


def random_circuit(seed, qubits=4, length=25, classical=True):
    """It tends to stay on the same qubits, and to use special angles, so that there is something to merge."""
    rng = random.Random(seed)
    operations, outcomes, order = [], 0, list(range(qubits))
    for _ in range(length):
        if rng.random() < 0.3:
            rng.shuffle(order)
        elif rng.random() < 0.3:
            order[:2] = order[1::-1]
        angle = rng.choice([rng.uniform(-7, 7), math.pi / 2, math.pi, 0.0, math.pi / 2**31])
        condition = None
        if outcomes and rng.random() < 0.15:
            one, other = rng.randrange(outcomes), rng.randrange(outcomes)
            condition = rng.choice([one, Logic("not", (one,)), Logic("xor", (one, other)), Logic("or", (one, other))])
        if classical and outcomes < 3 and rng.random() < 0.1:
            otherwise = rng.choice([None, 0]) if condition is not None else None
            operations.append(Measure((order[0],), outcomes, condition, otherwise))
            outcomes += 1
        elif classical and rng.random() < 0.02:
            operations.append(Reset((order[0],), condition))
        else:
            text = rng.choice(
                [
                    *("H 0", "H 1", "X 0", "Y 1", "T 1", "S 0", f"RZ:{angle} 1", f"RX:{angle} 0", f"RY:{angle} 1"),
                    *("CNOT 0 1", "CNOT 0 1", "CNOT 1 2", "CZ 0 1", "SWAP 0 1", "CCX 0 1 2", f"{CPHASE}:{angle} 0 1"),
                    f"CNOT 0 1, RZ:{angle} 1, CNOT 0 1",
                    "CNOT 2 1, CCX 0 1 2, CNOT 2 1",
                    "CZ 0 1, SWAP 1 2, CZ 0 1, SWAP 1 2",
                    TOFFOLI,
                ]
            )
            parts = gates(text, order)
            if len(parts) > 1 and rng.random() < 0.5:
                parts = (Gate("custom", tuple({q: 0 for part in parts for q in part.qubits}), parts=parts),)
            operations += [Gate(each.name, each.qubits, each.angle, each.parts, condition) for each in parts]
    return circuit_of(operations, qubits)


def entangled(qubits, seed=0):
    """A random state of so many qubits, entangled with a last one that nothing touches."""
    rng = np.random.default_rng(seed)
    state = rng.normal(size=(2,) * (qubits + 1)) + 1j * rng.normal(size=(2,) * (qubits + 1))
    return state / np.linalg.norm(state)


def applied(rows, qubits, state):
    count = len(qubits)
    tensor = np.array(rows, complex).reshape((2,) * 2 * count)
    return np.moveaxis(np.tensordot(tensor, state, (range(count, 2 * count), qubits)), range(count), qubits)


def holds(condition, outcomes):
    if not isinstance(condition, Logic):
        return condition is None or bool(outcomes[condition])
    values = [holds(operand, outcomes) for operand in condition.operands]
    return {"not": not any(values), "and": all(values), "or": any(values), "xor": sum(values) % 2 == 1}[
        condition.operator
    ]


def branches(operations, state):
    """Each way that the measurements and resets can go: the outcomes, and a state that is not normalised."""
    current = [({}, state)]
    for operation in operations:
        current = [after for before in current for after in _after(operation, *before)]
    return current


def _after(operation, outcomes, state):
    if not holds(operation.condition, outcomes):
        if isinstance(operation, Measure):
            outcomes = outcomes | {operation.outcome: outcomes.get(operation.otherwise, 0)}
        yield outcomes, state
    elif isinstance(operation, Gate):
        for leaf in operation.leaves():
            phase = np.diag([1, 1, 1, np.exp(1j * leaf.angle)])
            state = applied(phase if leaf.name == CPHASE else GATES[leaf.name].matrix(leaf.angle), leaf.qubits, state)
        yield outcomes, state
    else:
        for bit in 0, 1:
            measured = isinstance(operation, Measure)
            part = applied(np.outer(np.eye(2)[bit * measured], np.eye(2)[bit]), operation.qubits, state)
            if np.linalg.norm(part) > 1e-14:
                yield outcomes | ({operation.outcome: bit} if measured else {}), part


def channel(operations, state, ends=None):
    """For each set of outcomes, the density matrix that comes with it."""
    found = {}
    for outcomes, after in branches(operations, state):
        vector = (after if ends is None else after.transpose(*ends, len(ends))).ravel()
        key = tuple(sorted(outcomes.items()))
        found[key] = found.get(key, 0) + np.outer(vector, vector.conj())
    return found


def distance(one, other):
    return max(np.abs(one.get(key, 0) - other.get(key, 0)).max() for key in one.keys() | other.keys())
