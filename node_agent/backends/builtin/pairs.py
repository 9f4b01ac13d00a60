"""The link layer: makes a pair when both of its ends have asked for it, at the time that `qoreo.physics` rules."""

import struct
from collections.abc import Iterable
from operator import itemgetter

from node_agent.backends.builtin import limits
from node_agent.backends.builtin.limits import Fault, Refusal
from node_agent.backends.builtin.node import Block, Half, NodeInShot, PairRequest, Queue
from node_agent.backends.builtin.state.unitaries import X, Y, Z
from node_agent.backends.builtin.state.world import Qubit, World
from node_agent.backends.builtin.storage import UNDEFINED, Entries, value_of
from node_agent.backends.builtin.tracing import TracedProcessor
from node_agent.backends.marks import Kind
from node_agent.backends.terms import KEPT, MISSED, Terms
from qoreo.physics.links import Link, pair
from qoreo.physics.waiting import wait_for_pair

_RESULT_FIELDS = 10
_RESULT = struct.Struct("<" + "B3xi" * _RESULT_FIELDS)
_PEER = itemgetter(0)  # of a `Queue`
_BELL_STATES = (None, X, Y, Z)  # in netqasm's order, each as the gate that makes it from Φ+


def number_to_create(arguments: Entries) -> int:
    """Reads the only two arguments that matter here, with which every version of netqasm begins."""
    if len(arguments) < 2:
        raise Fault("the request has no type and number")
    if value_of(arguments[0]) != KEPT:
        raise Fault("the builtin controller makes pairs to keep, and neither measures nor prepares them remotely")
    return 1 if arguments[1] == UNDEFINED else value_of(arguments[1])


def ask(node: NodeInShot, peer_id: int, socket_id: int, qubits: Entries, results: Entries, creates: bool) -> None:
    """Asks for a pair for each address in `qubits`. They come in order, each once its address is free."""
    socket, processor = node.node_state.sockets.get(peer_id), node.processor
    if socket is None or socket.id != socket_id:
        raise Fault(f"EPR socket {socket_id} to node {peer_id} is not open")
    if not qubits or UNDEFINED in qubits or len(results) < _RESULT_FIELDS * len(qubits):
        raise Fault(f"each pair needs a qubit's address, and {_RESULT_FIELDS} entries for its results")
    addresses = list(map(value_of, qubits))
    for address in addresses:
        processor.check_communication_qubit(address, "can be entangled with another node")
        processor.check_room(address)
    request, queue = PairRequest(socket, creates, addresses, results, processor.clock), (socket.peer, creates)
    if node.terms and (terms := node.terms.pop()):
        _accept(node, request, terms)
    if block := node.block:
        if len(addresses) > 1 or not block.unasked:
            raise Fault("it asks for more pairs than its block has")
        block.unasked -= 1
    elif queue in node.asked and len(node.asked[queue]) >= limits.PAIR_REQUESTS:
        raise Fault(f"more than {limits.PAIR_REQUESTS} requests for pairs are unfinished")
    node.asked.setdefault(queue, []).append(request)
    _serve_queue(node, queue)


def serve(node: NodeInShot) -> None:
    """Makes all the pairs that this node and its peers are ready for."""
    for queue in list(node.asked):
        _serve_queue(node, queue)


def check_deadlock(node: NodeInShot) -> None:
    """Refuses a wait that only ended or equally stuck nodes could end."""
    if not node.asked:
        raise Fault("it waits for entries that nothing will fill")
    stuck, unseen = {node}, [node]
    while unseen:
        waiter = unseen.pop()
        if gathering := waiter.block and waiter.block.gathering:
            if not gathering.missing:
                return  # its births are being drawn
            awaited: Iterable[str] = gathering.missing
        else:
            awaited = map(_PEER, waiter.asked)
        for name in awaited:
            peer = node.shot.nodes.get(name)
            if peer is None or not (peer.waiting or peer.ended or peer is node):
                return
            if peer not in stuck:
                stuck.add(peer)
                unseen.append(peer)
    raise Refusal(f"the pair with {next(iter(node.asked))[0]} can never be made: the two ends' requests do not match")


def _accept(node: NodeInShot, request: PairRequest, terms: Terms) -> None:
    request.within = terms.within
    if terms.opens:
        if node.block or node.asked or terms.opens > limits.QUBITS:
            raise Fault(f"a block has up to {limits.QUBITS} pairs, and starts when no other pair is unfinished")
        node.block = Block(terms.opens, terms.opens)
        if terms.cutoff:
            node.shot.gather(node, terms.cutoff)


def _serve_queue(node: NodeInShot, queue: Queue) -> None:
    peer, opposite = node.shot.nodes.get(queue[0]), (node.node_state.actor, not queue[1])
    while peer is not None and (answer := _next_request(peer, opposite)) and (request := _next_request(node, queue)):
        _make_pair(node, request, peer, answer)


def _next_request(node: NodeInShot, queue: Queue) -> PairRequest | None:
    """The oldest, if there is a place for its next qubit and it need not wait for the rest of its block."""
    if queue not in node.asked or (node.block and node.block.gathering):
        return None
    request, qubits = node.asked[queue][0], node.processor.qubits
    free = request.addresses[request.delivered] not in qubits and len(qubits) < node.node_state.hardware.capacity
    return request if free else None


def _make_pair(node: NodeInShot, request: PairRequest, peer: NodeInShot, answer: PairRequest) -> None:
    world, socket = node.shot.world, request.socket
    start = max(request.since, answer.since)
    birth, succeeded = _birth(node, request, peer, answer, start)
    own, other, bell_state, idle_since = Qubit(), Qubit(), 0, birth
    if succeeded:
        _prepare(world, socket.link, *((own, other) if node.node_state.actor < socket.peer else (other, own)))
        states = socket.bell_states
        bell_state = states[int(world.random() * len(states))] if states[1:] else states[0]
        if flip := _BELL_STATES[bell_state]:
            world.apply(flip, other if request.creates else own)  # where the receiver's correction undoes it
        idle_since -= socket.link.herald_time
    kind, microseconds = KEPT if succeeded else MISSED, int(min((birth - start) / 1000, 2**31 - 1))
    for end, asked, qubit in ((node, request, own), (peer, answer, other)):
        half = asked, asked.delivered, qubit, idle_since, (kind, microseconds, bell_state)
        if end.traced:
            _trace(end, end.traced, half, start, birth)
        asked.since = birth
        asked.delivered += 1
        if asked.delivered == len(asked.addresses):
            queue = asked.socket.peer, asked.creates
            del end.asked[queue][0]
            if not end.asked[queue]:
                del end.asked[queue]
        if end.block:
            _deliver_in_block(end, end.block, half, birth)
        else:
            _hand_over(end, half, birth)


def _birth(
    node: NodeInShot, request: PairRequest, peer: NodeInShot, answer: PairRequest, start: float
) -> tuple[float, bool]:
    """When the attempts end, and whether with a pair."""
    link, name = request.socket.link, request.socket.peer
    if link.success_probability <= 0:
        raise Refusal(f"the link between {link.ends[0]} and {link.ends[1]} never succeeds")
    block = node.block
    drawn = block.births if block else None
    if request.within != answer.within or drawn is not (peer.block.births if peer.block else None):
        raise Refusal(f"the two ends of the pair with {name} ask for it with different deadlines or cutoffs")
    if drawn:
        return drawn[pair(node.node_state.actor, name)].popleft(), True
    if block:
        start = max(start, block.latest.get(name, 0.0))
    duration, succeeded = wait_for_pair(link, node.shot.world.random, request.within)
    return start + duration, succeeded


def _trace(node: NodeInShot, processor: TracedProcessor, half: Half, start: float, birth: float) -> None:
    request, index, _, idle_since, (result, _, _) = half
    kind = Kind.PAIR if result == KEPT else Kind.NO_PAIR
    if block := node.block:
        start = max(start, block.latest.get(request.socket.peer, 0.0))
        kind = Kind.PAIR_UNDER_CUTOFF if block.births else kind
    processor.attempted(kind, request.addresses[index], request.socket.link, start, birth, idle_since)


def _prepare(world: World, link: Link, first: Qubit, second: Qubit) -> None:
    """Draws one term of the link's mixture."""
    draw = world.random()
    if any(link.basis_states):
        for bits, probability in enumerate(link.basis_states):
            if (draw := draw - probability) < 0:
                first.bit, second.bit = divmod(bits, 2)
                return
    world.entangle(first, second)
    x, y, z = link.errors
    if draw < x + y + z:
        world.apply(X if draw < x else Y if draw < x + y else Z, first)


def _deliver_in_block(node: NodeInShot, block: Block, half: Half, birth: float) -> None:
    """A node that asks at once gets its halves at once, and as it asked for them, whichever peer was the quicker."""
    block.latest[half[0].socket.peer] = birth
    block.end = max(block.end, birth)
    block.unborn -= 1
    block.halves.append(half)
    if not block.unborn:
        node.block, birth = None, block.end
    elif not node.node_state.hardware.nv:
        return
    for each in sorted(block.halves, key=lambda each: each[0].addresses):
        _hand_over(node, each, birth)
    block.halves.clear()


def _hand_over(node: NodeInShot, half: Half, time: float) -> None:
    request, index, qubit, idle_since, (kind, microseconds, bell_state) = half
    processor, address, socket = node.processor, request.addresses[index], request.socket
    if node.traced:
        node.traced.mark(Kind.WAITED, address, processor.clock, max(processor.clock, time))
    processor.clock = request.since = max(processor.clock, time)
    processor.allocate(address, idle_since)
    processor.qubits[address] = qubit
    # The fields of netqasm's LinkLayerOKTypeK, each after a 1 that marks it as defined.
    _RESULT.pack_into(
        request.results, index * _RESULT.size,
        1, kind, 1, 0, 1, address, 1, not request.creates, 1, index,
        1, socket.id, 1, socket.peer_id, 1, microseconds, 1, 0, 1, bell_state,
    )  # fmt: skip
    node.wake()
