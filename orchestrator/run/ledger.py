"""The shots in flight: it grants them, and joins what each actor reports of one into a whole shot."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any, Literal

import msgspec

from orchestrator.results.observer import FinishedShot
from qoreo.errors import RunError
from qoreo.syntax.core import Output
from qoreo.syntax.types import BIT, REAL, Data, ListType, TupleType, Type
from qoreo.wire.messages import Grant


class _Open:
    __slots__ = ("missing", "parts", "time")

    def __init__(self, actors: int) -> None:
        self.missing, self.time = actors, 0.0
        self.parts: list[Any] = [None] * actors


class Ledger:
    def __init__(self, shots: Iterable[int], actors: Sequence[str], outputs: Sequence[Output]) -> None:
        self._due = iter(shots)
        self._open: dict[int, _Open] = {}
        self._index = {actor: index for index, actor in enumerate(actors)}
        owned: dict[str, list[Output]] = {actor: [] for actor in actors}
        for output in outputs:
            owned[output.actor].append(output)
        self._decoders = {actor: _decoder(own) for actor, own in owned.items()}
        joined = {output.name: index for index, output in enumerate(chain.from_iterable(owned.values()))}
        order = [joined[output.name] for output in outputs]
        self._reorder = itemgetter(*order) if order != sorted(order) else None

    def grant(self, count: int) -> Iterator[Grant]:
        """Opens the next shots, as far as there are any."""
        start = stop = 0
        actors = len(self._index)
        for shot in islice(self._due, count):
            self._open[shot] = _Open(actors)
            if shot != stop:
                if start < stop:
                    yield Grant(start, stop)
                start = shot
            stop = shot + 1
        if start < stop:
            yield Grant(start, stop)

    def record(self, actor: str, packed: bytes) -> list[FinishedShot]:
        """The shots that this actor was the last to finish. Raises `RunError` if its report cannot be right."""
        try:
            reported = self._decoders[actor].decode(packed)
        except msgspec.DecodeError as error:
            raise RunError(f"its results are malformed: {error}", actor) from None
        index, whole = self._index[actor], []
        for number, outputs, time in reported:
            shot = self._open.get(number)
            if shot is None or shot.parts[index] is not None:
                raise RunError(f"it reported shot {number}, which it was not running", actor)
            shot.parts[index] = outputs
            shot.missing -= 1
            if time > shot.time:
                shot.time = time
            if not shot.missing:
                del self._open[number]
                values = tuple(chain(*shot.parts))
                whole.append(FinishedShot(number, self._reorder(values) if self._reorder else values, shot.time))
        return whole

    def reported_ahead(self, actor: str) -> int:
        """How many shots this actor has finished that are not whole yet."""
        index = self._index[actor]
        return sum(shot.parts[index] is not None for shot in self._open.values())


def _decoder(outputs: Sequence[Output]) -> "msgspec.msgpack.Decoder[list[tuple[int, tuple[Data, ...], float]]]":
    values = _shape(TupleType(tuple(output.type for output in outputs)))
    return msgspec.msgpack.Decoder(list[tuple[int, values, float]])  # type: ignore[valid-type]


def _shape(type_: Type) -> Any:
    """The Python type of a type's values."""
    match type_:
        case TupleType(items):
            return tuple[tuple(map(_shape, items))]  # type: ignore[misc]
        case ListType(element):
            return tuple[_shape(element), ...]  # type: ignore[misc]
    return Literal[0, 1] if type_ is BIT else float if type_ is REAL else int
