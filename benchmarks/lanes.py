"""What numpy allows for sampling: a repeater chain with many shots side by side, one in each lane of an array.

A small state is an integer id, and a gate, an error or a measurement is a look-up in a table that is filled as states
are met. Nothing here knows about Werner states or Clifford gates. It has no language and no branches, so it is a limit.

`python -m benchmarks.lanes SHOTS LINKS` prints its answers, and the seconds without a first pass that fills the tables.
"""

import json
import math
import sys
import time

import numpy as np

from benchmarks.chain import COHERENCE, FIDELITY, SUCCESS

LANES = 16_384
X, Z, CNOT = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.eye(4)[[0, 1, 3, 2]]
H, PAULIS = (X + Z) / 2**0.5, (np.eye(2), X, 1j * X @ Z, Z)
random = np.random.default_rng(0)
states, ids, tables = [], {}, {}


def intern(vector):
    flat = vector.ravel().astype(complex)
    first = flat[np.argmax(abs(flat) > 1e-9)]
    flat = flat * abs(first) / first / np.linalg.norm(flat)
    key = (np.round(flat, 8) + 0).tobytes()
    if key not in ids:
        ids[key] = len(states)
        states.append(flat.reshape(vector.shape))
    return ids[key]


def applied(matrix, state, *targets):
    k = len(targets)
    product = np.tensordot(matrix.reshape((2,) * 2 * k), states[state], (range(k, 2 * k), targets))
    return intern(np.moveaxis(product, range(k), targets))


def look_up(name, index, compute):
    if name not in tables:
        tables[name] = np.full(1 << 18, -1, np.int32)
    found = tables[name].take(index)
    if found.min() >= 0:
        return found
    for each in np.unique(index[found < 0]):
        tables[name][each] = compute(int(each))
    return tables[name].take(index)


def pauli(lanes, target, which):
    return look_up(("pauli", target), lanes * 4 + which, lambda i: applied(PAULIS[i & 3], i >> 2, target))


def depolarise(lanes, target, each):
    draw = random.random(LANES, np.float32)
    return pauli(lanes, target, sum((draw < k * each).view(np.uint8) for k in (1, 2, 3)))


def decay(lanes, target, idle):
    return depolarise(lanes, target, -np.expm1(-idle / COHERENCE).astype(np.float32) / 4)


def measure(lanes, target):
    chance = look_up(("chance", target), lanes, lambda i: round((abs(states[i].take(1, target)) ** 2).sum() * 2**30))
    bits = random.integers(0, 2**30, LANES, np.int32) < chance
    return look_up(
        ("rest", target), lanes * 2 + bits, lambda i: intern(np.asarray(states[i >> 1].take(i & 1, target)))
    ), bits


def chain(links):
    """The attempts of all lanes together, and the number of lanes in which the two ends agree along Z."""
    born = [1 + np.floor(np.log1p(-random.random(LANES)) / np.log1p(-SUCCESS)) for _ in range(links)]
    pairs = [depolarise(np.full(LANES, intern(np.eye(2)), np.int32), 0, (1 - FIDELITY) / 3) for _ in range(links)]
    lanes, end, flip_x, flip_z = pairs[0], born[0], False, False
    for left, right, pair in zip(born[:-1], born[1:], pairs[1:], strict=True):
        now = np.maximum(left, right)
        lanes = look_up(
            "join", lanes * 256 + pair, lambda i: intern(np.multiply.outer(states[i >> 8], states[i & 255]))
        )
        lanes = decay(decay(lanes, 1, now - left), 2, now - right)
        lanes = look_up("h", look_up("cnot", lanes, lambda i: applied(CNOT, i, 1, 2)), lambda i: applied(H, i, 1))
        lanes, z = measure(lanes, 1)
        lanes, x = measure(lanes, 1)
        end, flip_x, flip_z = np.maximum(end, now), flip_x ^ x, flip_z ^ z
    lanes = decay(decay(lanes, 0, end - born[0]), 1, end - born[-1])
    lanes, a = measure(pauli(pauli(lanes, 1, flip_x), 1, 3 * flip_z), 0)
    return end.sum(), (a == measure(lanes, 0)[1]).sum()


def main(least_shots, links):
    passes = math.ceil(least_shots / LANES)
    chain(links)
    start = time.perf_counter()
    attempts, agreeing = np.sum([chain(links) for _ in range(passes)], axis=0)
    seconds, shots = time.perf_counter() - start, passes * LANES
    print(json.dumps({"shots": shots, "attempts": attempts / shots, "agreeing": agreeing, "seconds": {"run": seconds}}))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
