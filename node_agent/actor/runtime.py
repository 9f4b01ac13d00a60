"""An actor: it runs the shots of its process side by side, on the event loop's thread."""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import Any

from node_agent.actor.context import ActorContext
from node_agent.actor.inbox import Inbox
from node_agent.actor.interface import ActorHost, Assignment
from node_agent.actor.shot import FINISHED, READY, WAITING, Shot
from node_agent.actor.statements import compile_process
from node_agent.backends.interface import SETUP, Reply, reported
from node_agent.externs import Returned
from node_agent.quantum.connection import setup_messages
from qoreo.errors import RunError
from qoreo.primitives.arithmetic import Undefined
from qoreo.spans import NOWHERE, Span
from qoreo.syntax.process import classical_peers, quantum_peers

TURN_SECONDS = 0.004  # after which the event loop gets its turn, so that a busy actor is not taken for a dead one


class ActorRuntime:
    """`grant`, `deliver`, `answer` and `returned` run the shots that they let go on. A fault ends `run`, not them."""

    def __init__(self, assignment: Assignment, host: ActorHost) -> None:
        process = assignment.process
        self._assignment, self._host = assignment, host
        self._main = compile_process(assignment)
        self._context = ActorContext(assignment, host, self._set_alarm)
        target, partners = self._context.target, sorted(quantum_peers(process))
        peer_ids = [assignment.node_ids[peer] for peer in partners]
        self._setup = deque(setup_messages(target.node_id, peer_ids, target.qubits, target.socket_mask))

        self._granted: deque[int] = deque()
        self._shots: dict[int, Shot] = {}  # those that have started, oldest first
        self._ready: deque[Shot] = deque()
        self._inbox = Inbox(frozenset((*classical_peers(process), *partners)), self._shots)
        self._alarms: dict[int, asyncio.TimerHandle] = {}  # by shot
        self._mail: deque[tuple[str, Sequence[Any]]] = deque()
        self._replies: deque[Reply] = deque()
        self._current: Shot | None = None  # the one to blame for a fault
        self._idle = False  # running, with no turn under way or scheduled
        self._fault: asyncio.Future[None] | None = None

    @property
    def epr_pairs(self) -> int:
        return self._context.epr_pairs

    @property
    def messages_sent(self) -> int:
        return self._context.messages_sent

    @property
    def messages_received(self) -> int:
        return self._context.messages_received

    async def run(self) -> None:
        """Serves until it is cancelled. Raises `RunError`."""
        self._fault = asyncio.get_running_loop().create_future()
        self._host.submit((SETUP, self._setup[0], 0.0))
        self._turn()
        await self._fault

    def grant(self, shots: Iterable[int]) -> None:
        self._granted.extend(shots)
        if self._idle:
            self._turn()

    def deliver(self, peer: str, items: Sequence[Any]) -> None:
        self._mail.append((peer, items))
        if self._idle:
            self._turn()

    def answer(self, replies: Iterable[Reply]) -> None:
        self._replies.extend(replies)
        if self._idle:
            self._turn()

    def returned(self, number: int, result: Returned) -> None:
        shot = self._shots[number]
        shot.returned = result
        self._wake(shot)
        if self._idle:
            self._turn()

    def waiting_at(self) -> Span | None:
        """Where the oldest unfinished shot stands."""
        span = next((shot.waits_at for shot in self._shots.values()), NOWHERE)
        return None if span is NOWHERE else span

    def _set_alarm(self, number: int, seconds: float) -> None:
        if number not in self._alarms:
            self._alarms[number] = asyncio.get_running_loop().call_later(seconds, self._ring, number)

    def _ring(self, number: int) -> None:
        del self._alarms[number]
        if shot := self._shots.get(number):  # a message may have woken it, just as its time was over
            self._wake(shot)
            if self._idle:
                self._turn()

    def _turn(self) -> None:
        assert self._fault is not None
        self._idle = False
        if self._fault.done():
            return
        try:
            self._idle = self._work(monotonic() + TURN_SECONDS)
        except (RunError, Undefined) as error:
            self._fault.set_exception(self._located(error))
        except Exception as error:
            self._fault.set_exception(error)
        else:
            if not self._idle:
                self._fault.get_loop().call_soon(self._turn)

    def _work(self, deadline: float) -> bool:
        """Returns whether nothing is left to do."""
        ready, replies, mail, granted = self._ready, self._replies, self._mail, self._granted
        in_flight = self._assignment.abilities.shots_in_flight
        while True:
            while replies:
                self._take_reply(replies.popleft())
            while mail:
                self._take_mail(*mail.popleft())
            if ready:
                shot = ready.popleft()
            elif granted and not self._setup and len(self._shots) < in_flight:
                shot = self._start(granted.popleft())
            elif replies:
                continue
            else:
                return True
            self._current = shot
            shot.state = state = shot.advance(deadline)
            if state is FINISHED:
                self._finish(shot)
            elif state is READY:
                ready.appendleft(shot)  # one long computation at a time, so only one holds a deep stack
            if monotonic() > deadline:
                return False

    def _take_reply(self, reply: Reply) -> None:
        self._current = shot = self._shots.get(reply[0])
        if shot is not None:
            shot.answer(reply)
            self._wake(shot)
        elif reply[3] or reply[0] != SETUP or not self._setup:
            raise reported(reply[3] or "the controller answered a message that was never sent")
        else:
            self._setup.popleft()
            if self._setup:
                self._host.submit((SETUP, self._setup[0], 0.0))

    def _take_mail(self, peer: str, items: Sequence[Any]) -> None:
        self._current = None
        for shot in self._inbox.sort(peer, items):
            if shot.outbox:
                shot.dispatch()
            self._wake(shot)

    def _wake(self, shot: Shot) -> None:
        if shot.state is WAITING:
            shot.state = READY
            self._ready.append(shot)

    def _start(self, number: int) -> Shot:
        self._current = self._shots[number] = shot = Shot(number, self._main, self._context)
        self._inbox.hand_over(shot)
        return shot

    def _finish(self, shot: Shot) -> None:
        for peer, conversation in shot.conversations.items():
            if conversation.inbox or conversation.readies:
                raise RunError(f"{peer} sent more messages than the program has")
        del self._shots[shot.number]
        processor = shot.processor
        processor.close()
        if trace := shot.trace:
            self._host.traced(trace.events, trace.simulated.finish() if trace.simulated else None)
        self._host.finish(shot.number, shot.outputs, processor.clock)

    def _located(self, error: RunError | Undefined) -> RunError:
        message, span = (error.message, error.span) if isinstance(error, RunError) else (str(error), None)
        if span is None and self._current:
            span = self._current.span
        kind = type(error) if isinstance(error, RunError) else RunError
        return kind(message, actor=self._assignment.process.actor, span=None if span is NOWHERE else span)
