"""Runs real actors against a real back end in one process, without sockets."""

import asyncio
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import msgpack

from node_agent.actor.interface import Assignment
from node_agent.actor.runtime import ActorRuntime
from node_agent.backends.builtin.backend import BuiltinBackend
from node_agent.backends.interface import SETUP, Setup
from qoreo.checker.program import check_text
from qoreo.physics.model import Physics
from qoreo.primitives.gates import GATES
from qoreo.projection.project import project
from qoreo.syntax.process import Output
from qoreo.syntax.traversal import walk
from tests.cases import key


@dataclass
class Run:
    """What a run gave. `outputs` and `clocks` go by shot, and the others by actor."""

    outputs: dict = field(default_factory=lambda: defaultdict(dict))  # values by full name
    clocks: dict = field(default_factory=lambda: defaultdict(dict))  # simulated time by actor
    actors: dict = field(default_factory=dict)
    requests: dict = field(default_factory=lambda: defaultdict(list))
    items: dict = field(default_factory=lambda: defaultdict(list))  # those that it sent
    traces: dict = field(default_factory=dict)  # of shot 0
    simulated: dict = field(default_factory=dict)  # likewise

    @property
    def counts(self):
        """By `tests.cases.key`."""
        return Counter(map(key, self.outputs.values()))

    @property
    def only(self):
        """The outputs that every shot gave."""
        assert len(self.counts) == 1, self.counts
        return self.outputs[0]

    def values(self, name):
        return [outputs[name] for outputs in self.outputs.values()]

    def subroutines(self, actor):
        """The host messages of an actor's shots."""
        return [message for shot, message, _ in self.requests[actor] if message and shot != SETUP]


class _Surroundings:
    def __init__(self, network, process):
        self._network, self._name = network, process.actor
        self._outputs = [step.name for step in walk(process.body) if isinstance(step, Output)]
        self._requests = []

    def send(self, peer, item):
        item = msgpack.unpackb(msgpack.packb(item), use_list=False)
        self._network.run.items[self._name].append(item)
        asyncio.get_running_loop().call_soon(self._network.run.actors[peer].deliver, self._name, (item,))

    def submit(self, request):
        self._network.run.requests[self._name].append(request)
        if not self._requests:
            asyncio.get_running_loop().call_soon(self._submit_all)
        self._requests.append(request)

    def _submit_all(self):
        requests, self._requests = self._requests, []
        if not self._network.ended.done():
            try:
                self._network.controller.submit(self._name, requests)
            except Exception as error:
                self._network.ended.set_exception(error)

    def finish(self, shot, outputs, clock):
        self._network.run.outputs[shot].update(zip(self._outputs, outputs, strict=True))
        self._network.run.clocks[shot][self._name] = clock
        self._network.finished(shot)

    def traced(self, events, simulated):
        self._network.run.simulated[self._name] = simulated
        self._network.run.traces[self._name] = events


class _Network:
    def __init__(self, shots):
        self.run, self.controller = Run(), None
        self.ended = asyncio.get_running_loop().create_future()
        self._ungranted, self._unfinished = iter(range(shots)), shots

    def grant_one(self):
        if (shot := next(self._ungranted, None)) is not None:
            for actor in self.run.actors.values():
                asyncio.get_running_loop().call_soon(actor.grant, [shot])

    def finished(self, shot):
        if len(self.run.clocks[shot]) == len(self.run.actors):
            self._unfinished -= 1
            self.grant_one()
            if not self._unfinished:
                self.ended.set_result(None)


async def run_async(program, shots=1, physics=None, inputs=None, backend=None, gates=GATES, timeout=120, **abilities):
    """`inputs` go by full name. `abilities` replace those that the back end declares. Raises an actor's RunError."""
    choreography = check_text(program) if isinstance(program, str) else program
    processes, physics, backend = project(choreography), physics or Physics(), backend or BuiltinBackend()
    abilities = replace(backend.abilities(), **abilities)
    nodes = {name: name for name in processes}
    node_ids = backend.node_ids(nodes, tuple(nodes))
    network = _Network(shots)
    actors = network.run.actors
    for name, process in processes.items():
        own = {port.name: inputs[f"{name}.{port.name}"] for port in process.inputs}
        latencies = {peer: physics.latency(name, peer) for peer in processes}
        role = Assignment(process, own, node_ids, physics.device(name), latencies, abilities, traced_shot=0)
        actors[name] = ActorRuntime(role, _Surroundings(network, process))

    setup = Setup(nodes, node_ids, tuple(nodes), physics, frozenset(gates), {}, memory_limit=2**30, traced_shot=0)
    async with backend.open(setup, lambda name, reply: actors[name].answer([reply])) as network.controller:
        tasks = [asyncio.create_task(actor.run()) for actor in actors.values()]
        for _ in range(min(64, abilities.shots_in_flight)):
            network.grant_one()
        try:
            done, _ = await asyncio.wait([network.ended, *tasks], timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
            assert done, f"stuck: { ({name: str(actor.waiting_at()) for name, actor in actors.items()}) }"
            done.pop().result()
        finally:
            for task in (network.ended, *tasks):
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
    return network.run


def run(*arguments, **options):
    """`run_async`, on an event loop of its own."""
    return asyncio.run(run_async(*arguments, **options))
