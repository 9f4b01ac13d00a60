"""Runs an exported application's own code quickly: a thread per actor, and one state vector in place of a simulator."""

import importlib
import queue
import sys
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import numpy
import yaml

from qoreo.primitives.gates import GATES


class State:
    def __init__(self, seed):
        self.random, self.lock = numpy.random.default_rng(seed), threading.RLock()
        self.vector, self.qubits = numpy.ones(()), []

    def new(self, bit):
        with self.lock:
            self.vector = numpy.multiply.outer(self.vector, [1 - bit, bit])
            self.qubits.append(qubit := object())
            return qubit

    def gate(self, gate, *operands):
        angle, qubits = operands[0] if gate.takes_angle else 0, operands[gate.takes_angle :]
        with self.lock:
            axes, n = [self.qubits.index(qubit) for qubit in qubits], gate.qubits
            applied = numpy.tensordot(
                numpy.reshape(gate.matrix(angle), [2] * 2 * n), self.vector, (range(n, 2 * n), axes)
            )
            self.vector = numpy.moveaxis(applied, range(n), axes)
        return qubits if n > 1 else qubits[0]

    def measure(self, qubit):
        with self.lock:
            halves = numpy.moveaxis(self.vector, self.qubits.index(qubit), 0)
            bit = int(self.random.random() < numpy.linalg.norm(halves[1]) ** 2)
            self.vector = halves[bit] / numpy.linalg.norm(halves[bit])
            self.qubits.remove(qubit)
            return bit


@contextmanager
def imported(folder):
    limit, before = sys.getrecursionlimit(), set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        apps = {path.stem[4:]: importlib.import_module(path.stem) for path in folder.glob("app_*.py")}
        yield apps, sys.modules["qoreo_runtime"]
    finally:
        sys.path.remove(str(folder))
        sys.setrecursionlimit(limit)
        for name in set(sys.modules) - before:
            if name.startswith(("app_", "qoreo_")):
                del sys.modules[name]


def run(folder, shots):
    """Each shot's outputs."""
    with imported(folder) as (apps, runtime), ThreadPoolExecutor(len(apps)) as pool:
        return [_shot(folder, apps, runtime, pool, State(seed)) for seed in range(shots)]


def _shot(folder, apps, runtime, pool, state):
    pipes = defaultdict(queue.Queue, {(a, b, kind): queue.Queue() for a in apps for b in apps for kind in "cq"})

    def socket(name, peer):
        return SimpleNamespace(send=pipes[name, peer, "c"].put, recv=lambda: pipes[peer, name, "c"].get(timeout=30))

    @contextmanager
    def connect(name, program, app_config, qubits, messages=(), pairs=()):
        def entangle(peer):
            assert peer in pairs
            if name > peer:
                return pipes[peer, name, "q"].get(timeout=30)
            mine, theirs = state.gate(GATES["CNOT"], state.gate(GATES["H"], state.new(0)), state.new(0))
            pipes[name, peer, "q"].put(theirs)
            return mine

        channels = {peer: runtime.Channel(socket(name, peer)) for peer in messages}
        node = runtime.Node(name, SimpleNamespace(flush=lambda: None), {}, channels, program)
        node.new, node.Measure, node.entangle = state.new, state.measure, entangle
        for gate in GATES.values():
            setattr(node, gate.name, lambda *operands, gate=gate: state.gate(gate, *operands))
        yield node

    def play(role):
        apps[role].connect = connect
        inputs = folder / f"{role}.yaml"
        return apps[role].main(**(yaml.safe_load(inputs.read_text()) if inputs.exists() else {}))

    return {name: value for outputs in pool.map(play, apps) for name, value in outputs.items()}
