"""The costs of a checked choreography. No loop is unrolled, so the work is in proportion to the program's size."""

from collections.abc import Mapping
from typing import TypeAlias, assert_never

from qoreo.costs.effects import constant
from qoreo.costs.extern_use import externs_by_actor
from qoreo.costs.gate_use import gates_by_actor
from qoreo.costs.model import ActorCosts, Amount, Choice, Costs
from qoreo.costs.peaks import peaks
from qoreo.limits import room_to_recurse
from qoreo.primitives.gates import GATES
from qoreo.projection.project import audiences
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.core import Block, Call, Choreography, Entangle, If, Let, Output, Probe, Repeat, Send, Together, While
from qoreo.syntax.traversal import walk

# By what is counted, and by whom; None for all actors together. What is missing is 0.
_Key: TypeAlias = tuple[str, str | None]
_Tally: TypeAlias = dict[_Key, Amount]

_NONE, _AT_MOST_ONE, _ONE = Amount(), Amount(0, 1), Amount(1, 1)


@room_to_recurse()
@collector_paused()
def costs(choreography: Choreography) -> Costs:
    told = audiences(choreography.body)
    tally, gates = _tally(choreography.body, told), gates_by_actor(choreography)
    externs = externs_by_actor(choreography)
    actors = {
        actor: ActorCosts(
            epr_pairs=tally.get(("pairs", actor), _NONE),
            messages_sent=tally.get(("sent", actor), _NONE),
            messages_received=tally.get(("received", actor), _NONE),
            peak_qubits=peak.known if peak.bounded else None,
            gates=gates[actor],
            externs=externs[actor],
        )
        for actor, peak in peaks(choreography).items()
    }
    choices = (Choice(s.span, s.actor, told[id(s)]) for s in walk(choreography.body) if isinstance(s, If | While))
    return Costs(
        epr_pairs=tally.get(("pairs", None), _NONE),
        messages=tally.get(("sent", None), _NONE),
        actors=actors,
        choices=tuple(dict.fromkeys(choices)),
        clifford=all(GATES[name].clifford for used in gates.values() for name in used),
    )


def _tally(block: Block, told: Mapping[int, tuple[str, ...]]) -> _Tally:
    tally: _Tally = {}
    for statement in block:
        match statement:
            case Entangle(left, _, right, _, within):
                _add(tally, {("pairs", each): _AT_MOST_ONE if within else _ONE for each in (left, right, None)})
            case Send(sender, _, receiver):
                _add(tally, _messages(sender, (receiver,)))
            case Call(_, body) | Together(body):
                _add(tally, _tally(body, told))
            case Repeat(count, body):
                once = _tally(body if count else (), told).items()
                _add(tally, {key: Amount(least * count, most and most * count) for key, (least, most) in once})
            case If(actor, condition, then, otherwise):
                _add(tally, _messages(actor, told[id(statement)]))
                if (known := constant(condition)) is None:
                    _add(tally, _either(_tally(then, told), _tally(otherwise, told)))
                else:
                    _add(tally, _tally(then if known else otherwise, told))
            case While(actor, condition, body):
                _add(tally, choice := _messages(actor, told[id(statement)]))
                if constant(condition) != 0:
                    _add(tally, dict.fromkeys(choice | _tally(body, told), Amount(0, None)))
            case Let() | Output() | Probe():
                pass
            case _:
                assert_never(statement)
    return tally


def _messages(sender: str, receivers: tuple[str, ...]) -> _Tally:
    if not receivers:
        return {}
    sent = Amount(len(receivers), len(receivers))
    return {("sent", sender): sent, ("sent", None): sent} | {("received", each): _ONE for each in receivers}


def _add(tally: _Tally, more: _Tally) -> None:
    for key, (least, most) in more.items():
        old = tally.get(key, _NONE)
        tally[key] = Amount(old.least + least, None if old.most is None or most is None else old.most + most)


def _either(one: _Tally, other: _Tally) -> _Tally:
    both = {key: (one.get(key, _NONE), other.get(key, _NONE)) for key in one | other}
    return {
        key: Amount(min(a.least, b.least), None if a.most is None or b.most is None else max(a.most, b.most))
        for key, (a, b) in both.items()
    }
