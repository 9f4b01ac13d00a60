"""The link layer: makes a pair when both of its ends have asked for it, at the time that `qoreo.physics` rules."""

from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from node_agent.backends.builtin import limits
from node_agent.backends.builtin.limits import Fault, Refusal
from node_agent.backends.builtin.node import Block, Half, NodeInShot, PairRequest, Queue
from node_agent.backends.builtin.state.unitaries import X, Y, Z
from node_agent.backends.builtin.state.world import Qubit, World
from node_agent.backends.builtin.storage import Entries
from node_agent.backends.builtin.tracing import TracedProcessor
from node_agent.backends.marks import Kind
from node_agent.backends.terms import KEPT, MISSED, Terms
from qoreo.physics.links import Link, pair
from qoreo.physics.waiting import wait_for_pair

_RESULT_FIELDS = 10
_INT_MAX = 2**31 - 1
_PEER = itemgetter(0)  # of a `Queue`
_BELL_STATES = (None, X, Y, Z)  # in netqasm's order, each as the gate that makes it from Φ+


def ask(
    node: NodeInShot, peer_id: int, socket_id: int, qubits: Entries | None, arguments: Entries | None, results: Entries
) -> None:
    """Asks for a pair for each address in `qubits`. They come in order, each once its address is free.

    Only the end that creates them has `arguments`.
    """
    addresses: list[Any] = qubits.copy() if qubits else []
    creates = arguments is not None
    if arguments is not None:
        _check_arguments(arguments, len(addresses))
    socket, processor = node.node_state.sockets.get(peer_id), node.processor
    if socket is None or socket.id != socket_id:
        raise Fault(f"EPR socket {socket_id} to node {peer_id} is not open")
    if not addresses or None in addresses or len(results) < _RESULT_FIELDS * len(addresses):
        raise Fault(f"each pair needs a qubit's address, and {_RESULT_FIELDS} entries for its results")
    for address in addresses:
        if processor.hardware.nv:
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
    if socket.peer in node.shot.nodes:
        _serve_queue(node, queue)


def serve(node: NodeInShot) -> None:
    """Makes all the pairs that this node and its peers are ready for."""
    for queue in list(node.asked):
        _serve_queue(node, queue)


def check_deadlock(node: NodeInShot) -> None:
    """Refuses a wait that only ended or equally stuck nodes could end."""
    if not node.asked:
        raise Fault("it waits for entries that nothing will fill")
    if not node.block:
        for name, _ in node.asked:
            if name not in node.shot.nodes:
                return  # the usual case: the peer has yet to come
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


def _check_arguments(arguments: Entries, addresses: int) -> None:
    """Reads the only two that matter here, with which every version of netqasm begins."""
    if len(arguments) < 2:
        raise Fault("the request has no type and number")
    if arguments[0] not in (KEPT, None):
        raise Fault("the builtin controller makes pairs to keep, and neither measures nor prepares them remotely")
    if (number := 1 if arguments[1] is None else arguments[1]) != addresses:
        raise Fault(f"it asks for {number} pairs, and has addresses for {addresses}")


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
    if peer is None:
        return
    while opposite in peer.asked and queue in node.asked:
        request, answer = node.asked[queue][0], peer.asked[opposite][0]
        if not (_can_take(node, request) and _can_take(peer, answer)):
            return
        _make_pair(node, request, peer, answer)


def _can_take(node: NodeInShot, request: PairRequest) -> bool:
    """Whether there is a place for the request's next qubit, and it need not wait for the rest of its block."""
    if node.block and node.block.gathering:
        return False
    qubits = node.processor.qubits
    return request.addresses[request.delivered] not in qubits and len(qubits) < node.node_state.hardware.capacity


def _make_pair(node: NodeInShot, request: PairRequest, peer: NodeInShot, answer: PairRequest) -> None:
    world, socket = node.shot.world, request.socket
    start = request.since if request.since > answer.since else answer.since
    birth, succeeded = _birth(node, request, peer, answer, start)
    own, other, bell_state, idle_since = Qubit(), Qubit(), 0, birth
    if succeeded:
        first, second = (own, other) if node.node_state.actor < socket.peer else (other, own)
        if socket.noisy:
            _prepare(world, socket.link, first, second)
        else:
            world.entangle(first, second)
        states = socket.bell_states
        bell_state = states[int(world.random() * len(states))] if len(states) > 1 else states[0]
        if flip := _BELL_STATES[bell_state]:
            world.apply(flip, other if request.creates else own)  # where the receiver's correction undoes it
        idle_since -= socket.link.herald_time
    microseconds = (birth - start) / 1000
    result = KEPT if succeeded else MISSED, int(microseconds) if microseconds < _INT_MAX else _INT_MAX, bell_state
    for end, asked, qubit in ((node, request, own), (peer, answer, other)):
        half = asked, asked.delivered, qubit, idle_since, result
        if end.traced:
            _trace(end, end.traced, half, start, birth)
        asked.since = birth
        asked.delivered += 1
        if asked.delivered == len(asked.addresses):
            queue = asked.socket.peer, asked.creates
            if len(end.asked[queue]) == 1:
                del end.asked[queue]
            else:
                del end.asked[queue][0]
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
    fixed = request.socket.fixed_wait if request.within is None else None
    duration, succeeded = fixed or wait_for_pair(link, node.shot.world.random, request.within)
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
    if time > processor.clock:
        processor.clock = time
    request.since = processor.clock
    processor.place(qubit, address, idle_since)
    # The fields of netqasm's LinkLayerOKTypeK.
    fields = (
        kind,
        0,
        address,
        0 if request.creates else 1,
        index,
        socket.id,
        socket.peer_id,
        microseconds,
        0,
        bell_state,
    )
    request.results[index * _RESULT_FIELDS : (index + 1) * _RESULT_FIELDS] = fields
    node.wake()
