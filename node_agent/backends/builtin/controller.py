"""Takes the actors' messages, and runs each node's subroutines in turn until they end or must wait."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable, Iterable

from netqasm.backend import messages

from node_agent.backends import terms
from node_agent.backends.builtin import limits, pairs
from node_agent.backends.builtin.compiler import Compiler
from node_agent.backends.builtin.cutoffs import Cutoffs
from node_agent.backends.builtin.decoding import Flavour
from node_agent.backends.builtin.limits import Fault, Refusal
from node_agent.backends.builtin.node import NodeInShot, NodeState, SharedShot, Socket
from node_agent.backends.builtin.processor import DeviceModel
from node_agent.backends.builtin.state.memo import Memo
from node_agent.backends.builtin.state.world import OutgrownShare, World
from node_agent.backends.builtin.steps import DONE, WAIT
from node_agent.backends.interface import END_OF_SHOT, SETUP, Reply, Request, Setup

_SUBROUTINE = messages.MessageType.SUBROUTINE.value
# The event loop gets a turn this often, in seconds, so that a long computation is not taken for a death. Replies leave
# only then: with longer slices all shots move as one convoy, and the controller and the actors wait for each other.
_TIME_SLICE = 0.004
_TURN, _TURN_OF_LARGE_SHOT = range(1, 65), range(1, 2)  # the stretches that a node runs before it lets others run


class BuiltinController:
    def __init__(self, setup: Setup, reply: Callable[[str, Reply], None], bell_states: tuple[int, ...]) -> None:
        self._setup = setup
        self._reply = reply
        self._bell_states = bell_states
        self._random = random.Random().random  # seeded by the system here, so after any fork
        self._memo = Memo()
        self._cutoffs = Cutoffs(setup.physics, self._resume)
        compilers = {nv: Compiler(Flavour(nv)) for nv in (False, True)}
        models = {actor: DeviceModel(setup.nodes[actor], setup.physics.device(actor)) for actor in setup.served}
        self._node_states = {actor: NodeState(actor, model, compilers[model.nv]) for actor, model in models.items()}
        self._actors = {setup.node_ids[actor]: actor for actor in setup.served}
        self._shots: dict[int, SharedShot] = {}
        self._large: SharedShot | None = None
        self._outgrown: list[NodeInShot] = []  # they wait for the large shot to end
        self._ready: deque[NodeInShot] = deque()
        self._working = False
        self._next_slice: asyncio.Handle | None = None

    def submit(self, actor: str, requests: Iterable[Request]) -> None:
        node_state, ready = self._node_states[actor], self._ready
        for request in requests:
            number, message, _ = request
            node = node_state.nodes.get(number)
            if node is None:
                if message == END_OF_SHOT:
                    continue
                error = self._set_up(node_state, message) if number == SETUP else self._refusal_to_join(node_state)
                if error or number == SETUP:
                    self._reply(actor, (number, b"", 0.0, error))
                    continue
                node = self._join(node_state, number)
            elif message == END_OF_SHOT and not node.inbox:
                self._leave(node)
                continue
            node.inbox.append(request)
            if len(node.inbox) == 1:
                ready.append(node)
            elif len(node.inbox) > limits.MESSAGES_IN_FLIGHT and message != END_OF_SHOT and not node.failure:
                node.failure = f"more than {limits.MESSAGES_IN_FLIGHT} messages of one shot are unanswered"
                ready.append(node)
        self._resume()

    def close(self) -> None:
        self._cutoffs.close()
        if self._next_slice:
            self._next_slice.cancel()
        for shot in self._shots.values():
            shot.world.close()

    def _set_up(self, node_state: NodeState, raw: bytes) -> str:
        """Returns what is wrong with the message, if anything."""
        try:
            message = messages.deserialize_host_msg(raw)
        except ValueError:
            return "this is not a NetQASM message"
        if isinstance(message, messages.SubroutineMessage):
            return "a subroutine must belong to a shot"
        if getattr(message, "app_id", 0) != 0:
            return f"there is no application {message.app_id}"
        if isinstance(message, messages.InitNewAppMessage | messages.StopAppMessage):
            node_state.started = isinstance(message, messages.InitNewAppMessage)
        elif isinstance(message, messages.OpenEPRSocketMessage):
            peer_id, peer = message.remote_node_id, self._actors.get(message.remote_node_id)
            if peer is None or peer == node_state.actor:
                return f"no other node has the id {peer_id}"
            link = self._setup.physics.link(node_state.actor, peer)
            node_state.sockets[peer_id] = Socket(message.epr_socket_id, peer, peer_id, link, self._bell_states)
        return ""

    def _refusal_to_join(self, node_state: NodeState) -> str:
        if not node_state.started:
            return "no application has been started"
        if len(node_state.nodes) >= 2 * limits.SHOTS_IN_FLIGHT:  # the ends of finished shots may still be on their way
            return f"more than {limits.SHOTS_IN_FLIGHT} shots are in flight"
        return ""

    def _join(self, node_state: NodeState, number: int) -> NodeInShot:
        shot = self._shots.get(number)
        if shot is None:
            world = World(self._memo, self._random, self._setup.memory_limit)
            shot = self._shots[number] = SharedShot(number, world, self._ready, self._cutoffs.gather)
        shot.unfinished += 1
        node = NodeInShot(node_state, shot, number == self._setup.traced_shot)
        shot.nodes[node_state.actor] = node_state.nodes[number] = node
        return node

    def _leave(self, node: NodeInShot) -> None:
        shot, node_state = node.shot, node.node_state
        node.ended = True
        del node_state.nodes[shot.number]
        if node.asked or node.inbox:
            node.asked.clear()
            late, node.inbox = node.inbox, []
            for _, message, _ in late:
                if message != END_OF_SHOT:
                    self._reply(node_state.actor, (shot.number, b"", 0.0, "the shot has ended"))
        shot.unfinished -= 1
        if shot.unfinished:
            for socket in node_state.sockets.values():
                if (peer := shot.nodes.get(socket.peer)) and peer.waiting:
                    peer.wake()  # to find that it waits in vain
            for gathering in shot.gatherings.values():
                for name in gathering.ready if node_state.actor in gathering.missing else ():
                    shot.nodes[name].wake()
            return
        # An actor that comes later shares no pair with those that have left, so it can start the shot afresh.
        del self._shots[shot.number]
        shot.nodes.clear()
        shot.world.close()
        if shot is self._large:
            self._large = None
            self._ready.extend(self._outgrown)
            self._outgrown.clear()

    def _resume(self) -> None:
        if not self._working:
            self._work()

    def _work(self) -> None:
        self._working = True
        ready, deadline = self._ready, time.monotonic() + _TIME_SLICE
        while ready:
            self._serve(ready.popleft())
            if ready and time.monotonic() > deadline:
                self._next_slice = asyncio.get_running_loop().call_soon(self._work)
                return
        self._working = False

    def _serve(self, node: NodeInShot) -> None:
        """Answers the node's first request, unless that must wait or needs another turn."""
        if not node.inbox:
            return
        number, message, start = node.inbox[0]
        if message == END_OF_SHOT:
            self._leave(node)
            return
        try:
            if not (node.failure or self._run(node, message, start)):
                return
        except OutgrownShare:
            self._grow(node)
            return
        except Exception as error:  # even a bug: outside `submit` it would reach nobody, and the run would hang
            node.fail(error)
        del node.inbox[0]
        if node.inbox:
            self._ready.appendleft(node)
        returned = b""
        if node.returned and not node.failure:
            returned = bytes(node.returned)
            node.returned.clear()
        if node.traced:
            returned = node.traced.take_marks() + returned
        self._reply(node.node_state.actor, (number, returned, node.processor.clock, node.failure))

    def _run(self, node: NodeInShot, message: bytes, start: float) -> bool:
        """Returns whether the subroutine has ended."""
        subroutine = node.subroutine
        if subroutine is None:
            node.terms = None
            if message[0] != _SUBROUTINE:
                node.terms, message = _with_terms(message)
            subroutine = node.subroutine = node.node_state.compiler.subroutine(message)
            node.message, node.counter, node.steps_taken = message, 0, 0
            if start > node.processor.clock:
                node.processor.clock = start
        elif node.steps_taken > limits.STEPS:
            raise Refusal(f"the subroutine has not ended after {limits.STEPS} steps")
        stretches, turn, counter = subroutine.stretches, _TURN, node.counter
        if node.shot is self._large:
            stretches, turn = subroutine.single_steps, _TURN_OF_LARGE_SHOT
        try:
            for taken in turn:
                counter = stretches[counter](node)
                if counter == DONE:
                    node.subroutine = None
                    return True
                if counter == WAIT:
                    node.steps_taken += taken
                    pairs.check_deadlock(node)
                    node.waiting = True
                    return False
        except Fault as fault:
            place = node.node_state.compiler.flavour.describe(node.message, subroutine.steps[node.counter].origin)
            raise Refusal(f"{place}: {fault}") from None
        node.counter = counter
        node.steps_taken += len(turn)
        self._ready.append(node)
        return False

    def _grow(self, node: NodeInShot) -> None:
        """Shots with large states run one after another, which costs nothing on one core."""
        if self._large is None:
            self._large = node.shot
            node.shot.world.large = True
            self._ready.append(node)
        else:
            self._outgrown.append(node)


def _with_terms(message: bytes) -> tuple[list[terms.Terms | None], bytes]:
    try:
        found, message = terms.split(message)
    except ValueError as error:
        raise Refusal(f"the terms of the subroutine's pairs are malformed: {error}") from None
    if not message or message[0] != _SUBROUTINE:
        raise Refusal("within a shot, every message must be a subroutine")
    return list(reversed(found)), message
