"""shots.jsonl: a line per finished shot, and from it the shots that are still to run."""

import functools
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from orchestrator.results.observer import FinishedShot
from orchestrator.results.storage import Journal, damaged
from qoreo.results.counts import as_data, outputs_json


class ShotNumbers:
    """A set of them. Shots finish nearly in order, so it takes little memory however many there are."""

    def __init__(self) -> None:
        self._first_gap = 0
        self._beyond_gap: set[int] = set()

    def __contains__(self, number: int) -> bool:
        return number < self._first_gap or number in self._beyond_gap

    def add(self, numbers: Iterable[int]) -> None:
        gap, beyond = self._first_gap, self._beyond_gap
        beyond.update(numbers)
        while gap in beyond:
            beyond.remove(gap)
            gap += 1
        self._first_gap = gap

    def missing(self, count: int) -> Sequence[int]:
        """The `count` lowest numbers that are not in the set."""
        end = max(self._beyond_gap, default=self._first_gap - 1) + 1
        gaps = list(islice((n for n in range(self._first_gap, end) if n not in self._beyond_gap), count))
        rest = range(end, end + count - len(gaps))
        return _Joined(gaps, rest) if gaps else rest


class ShotLog:
    def __init__(self, journal: Journal, names: Sequence[str]) -> None:
        self._journal, self._names = journal, names
        self.by_run: Counter[str | None] = Counter()  # None is for the lines of the first release, which have no id
        self._encode = functools.lru_cache(maxsize=4096)(lambda outcome: json.dumps(outputs_json(names, outcome)))

    def append(self, run: str | None, shots: Sequence[FinishedShot]) -> tuple[Sequence[FinishedShot], str | None]:
        """Returns the shots that are now in the file, and why the others are not."""
        encode, run = self._encode, json.dumps(run)
        lines = [
            f'{{"shot": {number}, "run": {run}, "outputs": {encode(outputs)}, "simulated_ns": {time!r}}}\n'
            if time
            else f'{{"shot": {number}, "run": {run}, "outputs": {encode(outputs)}}}\n'
            for number, outputs, time in shots
        ]
        kept, error = self._journal.append(lines)
        return shots[:kept], f"cannot write to {self._journal.path}: {error.strerror}" if error else None

    def read(self, numbers: ShotNumbers) -> Iterator[FinishedShot]:
        """Also adds each shot to `numbers`, and counts it in `by_run`."""
        for line, fields in self._journal.read():
            try:
                shot = self._parse(fields)
                self.by_run[fields.get("run")] += 1
            except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
                raise damaged(self._journal.path, "this line is not a shot of this program", line) from None
            if shot.number in numbers:
                raise damaged(self._journal.path, f"shot {shot.number} is there twice", line)
            numbers.add((shot.number,))
            yield shot

    def read_into(self, add: Callable[[Sequence[FinishedShot]], None], numbers: ShotNumbers) -> Counter[str | None]:
        """Hands the shots to `add` in batches, and returns `by_run`."""
        shots = self.read(numbers)
        while batch := list(islice(shots, 1000)):
            add(batch)
        return self.by_run

    def _parse(self, fields: Any) -> FinishedShot:
        number, outputs = fields["shot"], fields["outputs"]
        if type(number) is not int or number < 0 or len(outputs) != len(self._names):
            raise ValueError
        return FinishedShot(
            number, as_data([outputs[name] for name in self._names]), float(fields.get("simulated_ns", 0))
        )


class _Joined(Sequence[int]):
    """A list and then a range, which may be too long to spell out."""

    def __init__(self, head: list[int], tail: range) -> None:
        self._head, self._tail = head, tail

    def __len__(self) -> int:
        return len(self._head) + len(self._tail)

    def __iter__(self) -> Iterator[int]:
        return chain(self._head, self._tail)

    def __getitem__(self, index: Any) -> Any:
        position = range(len(self))[index]
        if isinstance(position, range):
            return [self[each] for each in position]
        return self._head[position] if position < len(self._head) else self._tail[position - len(self._head)]
