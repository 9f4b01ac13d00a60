"""The NetQASM that an actor sends, as text.

Which subroutines it sends depends on outcomes, messages and inputs. So the real interpreter runs the process a number
of times, alone, on made-up ones.
"""

import math
import random
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any

from netqasm.backend.messages import ReturnArrayMessage, deserialize_host_msg
from netqasm.lang.instr.flavour import NVFlavour, VanillaFlavour
from netqasm.lang.parsing.binary import deserialize

from node_agent.actor.context import ActorContext
from node_agent.actor.interface import Assignment
from node_agent.actor.shot import WAITING, Shot
from node_agent.actor.statements import compile_process
from node_agent.backends import terms
from node_agent.backends.builtin.backend import BuiltinBackend
from node_agent.backends.interface import Request
from node_agent.quantum.operations import OUTCOMES_ADDRESS
from qoreo.errors import RunError
from qoreo.limits import room_to_recurse
from qoreo.physics.devices import Device
from qoreo.primitives.arithmetic import Undefined
from qoreo.spans import Span
from qoreo.syntax import process as tree
from qoreo.syntax.expressions import Extern, Literal
from qoreo.syntax.traversal import map_blocks
from qoreo.syntax.types import BIT, REAL, BangType, Data, ListType, TupleType, Type, is_data
from qoreo.units import duration
from qoreo.wire.trace import Event, SimulatedTrace

TRIALS = 32
SECONDS = 5.0  # for all of them
MAX_LISTED = 100
_ROUNDS = 64  # of a `repeat`, after which no new subroutine is likely
_LIST_LENGTH = 8


@room_to_recurse()
def subroutines(process: tree.Process, node_ids: Mapping[str, int], device: Device) -> str:
    """Each distinct subroutine, as the builtin back end gets it."""
    trials = _Trials(Assignment(process, {}, node_ids, device, {}, BuiltinBackend().abilities(), None))
    deadline = monotonic() + SECONDS
    if not all(trials.run(deadline) for _ in range(TRIALS)):
        trials.notes["The list is cut short."] = None
    flavour = NVFlavour() if device.hardware == "NV" else VanillaFlavour()
    parts = []
    for number, (message, span) in enumerate(trials.found.items(), 1):
        given, plain = terms.split(message)
        remarks = (f"// request {index}: {text}" for index, each in enumerate(given, 1) for text in _in_words(each))
        instructions = deserialize(deserialize_host_msg(plain).subroutine, flavour).instructions
        lines = (f"{line:>4}  {instruction}" for line, instruction in enumerate(instructions))
        parts.append("\n".join((f"// subroutine {number}, ending at {span.source.name}:{span.line}", *remarks, *lines)))
    notes = ["From trial shots with made-up outcomes, messages and inputs. Other data may give others.", *trials.notes]
    return "\n\n".join((*(parts or ["// no subroutines"]), "\n".join(f"// {note}" for note in notes)))


def _in_words(given: terms.Terms | None) -> Iterator[str]:
    if given and given.opens:
        yield f"the first of {given.opens} in a block"
    if given and given.cutoff:
        yield f"its block has a cutoff of {duration(given.cutoff.time)}"
    if given and given.within is not None:
        yield f"within {duration(given.within)}"


class _Trials:
    """The `Surroundings` of a process that has neither a controller nor peers."""

    def __init__(self, assignment: Assignment) -> None:
        self._assignment = assignment
        self._random = random.Random(0)
        self._submitted: deque[bytes] = deque()
        self.found: dict[bytes, Span] = {}
        self.notes: dict[str, None] = {}

    def run(self, deadline: float) -> bool:
        """Runs one shot as far as it goes. Returns whether there is time and room for another."""
        process = self._assignment.process
        inputs = {port.name: self._made_up(port.type) for port in process.inputs}
        assignment = replace(self._assignment, process=replace(process, body=self._alone(process.body)), inputs=inputs)
        context = ActorContext(assignment, self, set_alarm=lambda *_: None)  # a simulated clock needs none
        self._shot = shot = Shot(0, compile_process(assignment), context)
        self._submitted.clear()
        try:
            while shot.advance(deadline) is WAITING and self._submitted:
                if not self._answer(shot):
                    return False
        except (RunError, Undefined) as error:
            self.notes[f"A trial stopped at {shot.span}: {error}."] = None
        while self._submitted:
            if not self._answer(shot):
                return False
        return monotonic() < deadline

    def _answer(self, shot: Shot) -> bool:
        message, batch = self._submitted.popleft(), shot.processor.unanswered[0]
        if message not in self.found and len(self.found) == MAX_LISTED:
            return False
        self.found.setdefault(message, batch.span)
        bits = [self._random.getrandbits(1) for _ in batch.outcomes]
        shot.answer((0, bytes(ReturnArrayMessage(OUTCOMES_ADDRESS, bits)), 0.0, ""))
        return True

    def _alone(self, block: tree.Block) -> tree.Block:
        return tuple([replaced for statement in block for replaced in self._without_receiving(statement)])

    def _without_receiving(self, statement: tree.Statement) -> Iterator[tree.Statement]:
        """A send takes the place of each receive, since it too ends a subroutine."""
        span = statement.span
        match statement:
            case tree.Receive(peer, pattern, type_):
                if isinstance(type_, BangType):
                    self.notes[f"What the code received at {span} does is not known here."] = None
                    type_ = type_.inner
                if not is_data(type_):
                    yield statement  # where the trial ends
                    return
                yield tree.Send(peer, Literal(0, BIT), BIT, span=span)
                yield tree.Let(pattern, None, Literal(self._made_up(type_), type_, span=span), span=span)
            case tree.If(choice, then, otherwise):
                if isinstance(choice, tree.Learn):
                    choice = tree.Decide(Literal(self._made_up(BIT), BIT, span=span), (choice.peer,))
                yield tree.If(choice, self._alone(then), self._alone(otherwise), span=span)
            case tree.While(tree.Learn(peer), body):
                told = tree.Send(peer, Literal(0, BIT), BIT, span=span)
                yield from (told, tree.Repeat(self._random.randrange(3), (*self._alone(body), told), span=span))
            case tree.Repeat(count, body):
                yield tree.Repeat(min(count, _ROUNDS), self._alone(body), span=span)
            case _:
                yield map_blocks(statement, self._alone)

    def _made_up(self, type_: Type) -> Data:
        if isinstance(type_, TupleType):
            return tuple(map(self._made_up, type_.items))
        if isinstance(type_, ListType):
            return (self._made_up(type_.element),) * _LIST_LENGTH
        return math.pi / 4 if type_ is REAL else self._random.getrandbits(1)

    def submit(self, request: Request) -> None:
        self._submitted.append(request[1])

    def send(self, peer: str, item: Sequence[Any]) -> None:
        """No peer is there to read it."""

    def call(self, extern: Extern, argument: Any, shot: int) -> None:
        self.notes[f"The results of the extern `{extern.name}` are made up too."] = None
        self._shot.returned = self._made_up(extern.result)

    def finish(self, shot: int, outputs: tuple[Data, ...], clock: float) -> None:
        """A trial's results mean nothing."""

    def traced(self, events: Sequence[Event], simulated: SimulatedTrace | None) -> None:
        """No trial is traced."""

    def warn(self, code: str, message: str, span: Span) -> None:
        self.notes[f"At {span}, {message}."] = None
