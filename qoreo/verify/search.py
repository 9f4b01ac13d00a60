"""Looks for arguments that take a proc's comparisons the other way.

The gap of a comparison is its left side less its right. From each case that behaves in a new way, each coordinate in
turn is moved by secant steps and bisection until a gap closes, and then a little past that on both sides.
"""

import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

from qoreo.reference.arithmetic import BINARY
from qoreo.reference.data import ListValue
from qoreo.simulator.terms import Term
from qoreo.simulator.values import Value
from qoreo.syntax import expressions as e
from qoreo.verify.arguments import Arguments, Cases, Coordinate, coordinates

_TESTS = {"==", "!=", "<", "<=", ">", ">=", "and", "or"}
_DIVISIONS = {"/", "//", "%"}
_VISITS_KEPT_APART = 4  # to one comparison in one run. Of the later ones, the smallest gap is kept
_PARTS = 64  # of two lists or tuples that are compared
_MOST_CASES = 1500
_MOST_STEPS = 40  # towards closing one gap

_Site: TypeAlias = tuple[Term, int, int]  # a comparison, a visit to it, and a part of its operands


class Trace:
    """What the comparisons did in one case."""

    def __init__(self) -> None:
        self.gaps: dict[_Site, float] = {}
        self.outcomes: set[tuple[Term, int]] = set()
        self.behaviour: set[Hashable] = set()
        self._visits: Counter[Term] = Counter()

    def observe(self, term: Term, values: Sequence[Value]) -> None:
        if type(term.expr) is e.Conditional:
            self.behaviour.add((term, values[0]))
        if (operator := _operator(term)) in _TESTS:
            self.outcomes.add((term, BINARY[operator](*values)))
            gaps = _gaps(tuple(values), (0, 0)) if operator in ("and", "or") else _gaps(*values)
        elif operator in _DIVISIONS:
            gaps = _gaps(values[1], 0)
        elif type(term.expr) is e.Apply and values[0] in _HIDDEN_COMPARISONS:
            gaps = _HIDDEN_COMPARISONS[values[0]](values[1])
        else:
            return
        visit = min(self._visits[term], _VISITS_KEPT_APART)
        self._visits[term] += 1
        for part, gap in enumerate(itertools.islice(gaps, _PARTS)):
            self.behaviour.add((term, part, (gap > 0) - (gap < 0)))
            if abs(gap) < abs(self.gaps.get((term, visit, part), math.inf)):
                self.gaps[term, visit, part] = gap


def _gaps(left: Value, right: Value) -> Iterator[float]:
    if isinstance(left, ListValue):
        yield len(left) - len(right)
    if isinstance(left, tuple | ListValue):
        for pair in zip(left, right, strict=False):
            yield from _gaps(*pair)
    else:
        yield left - right


# The gaps inside built-in functions, from their argument.
_HIDDEN_COMPARISONS: dict[str, Callable[[Value], Iterator[float]]] = {
    **dict.fromkeys(("min", "max", "differ"), lambda pair: _gaps(*pair)),
    "abs": lambda number: _gaps(number, 0),
    "positions": lambda pair: (item - pair[1] for item in pair[0]),
}


def _operator(term: Term) -> str:
    return term.expr.operator if type(term.expr) is e.Binary else ""


class Finished(Exception):
    """No more cases are to be tried."""


class Search:
    """`run` tries a case. It gives None if nothing was learnt, and may raise `Finished`."""

    def __init__(self, cases: Cases, run: Callable[[Arguments], Trace | None]) -> None:
        self._cases, self._run = cases, run
        self._traces: dict[Arguments, Trace | None] = {}
        self._starts: deque[tuple[Arguments, Trace]] = deque()
        self._behaviours: set[Hashable] = set()
        self._outcomes: set[tuple[Term, int]] = set()
        self._first_gaps: dict[Hashable, float] = {}
        self._dependent: dict[Term, None] = {}
        self._most_closed: Counter[Term] = Counter()  # two lists are made equal an item at a time
        self.novel: list[Arguments] = []  # the first case with each outcome of each comparison

    def add(self, arguments: Arguments, trace: Trace | None) -> None:
        self._traces[arguments] = trace
        if trace is None:
            return
        named = zip(self._cases.names, arguments, strict=True)
        exhausted = tuple(argument for name, argument in named if name not in self._cases.sampled)
        for site, gap in trace.gaps.items():
            if self._first_gaps.setdefault((exhausted, site), gap) != gap and _operator(site[0]) in _TESTS:
                self._dependent[site[0]] = None
        if novel := not trace.outcomes <= self._outcomes:
            self._outcomes |= trace.outcomes
            self.novel.append(arguments)
        closed = Counter(site[0] for site, gap in trace.gaps.items() if not gap)
        if novel or closed - self._most_closed:
            self._most_closed |= closed
            self._starts.appendleft((arguments, trace))
        elif frozenset(trace.behaviour) not in self._behaviours:
            self._starts.append((arguments, trace))
        self._behaviours.add(frozenset(trace.behaviour))

    def explore(self, first: Sequence[Arguments]) -> None:
        with suppress(Finished):
            for arguments in first:
                self._trace(arguments)
            while self._starts:
                arguments, trace = self._starts.popleft()
                for coordinate in coordinates(arguments, self._cases.types):
                    for site, gap in trace.gaps.items():
                        self._close(coordinate, site, gap)

    def stuck(self) -> list[Term]:
        """The comparisons whose operands depend on a sampled argument, and which always came out the same."""
        return [term for term in self._dependent if not self._has_flipped(term)]

    def _has_flipped(self, term: Term) -> bool:
        return (term, 0) in self._outcomes and (term, 1) in self._outcomes

    def _trace(self, arguments: Arguments) -> Trace | None:
        if arguments not in self._traces:
            if len(self._traces) >= _MOST_CASES:
                raise Finished
            self.add(arguments, self._run(arguments))
        return self._traces[arguments]

    def _close(self, coordinate: Coordinate, site: _Site, gap: float) -> None:
        gaps, tried = {coordinate.value: gap}, {coordinate.value}

        def probe(number: float) -> bool:
            """Whether the comparison is reached there, and was not known to be."""
            if (number := coordinate.nearest(number)) in tried:
                return False
            tried.add(number)
            if (trace := self._trace(coordinate.put(number))) and site in trace.gaps:
                gaps[number] = trace.gaps[site]
            return number in gaps

        # A gap may be flat nearby, as after `//`. Far probes are dear, so they are for comparisons that are stuck.
        far = (30, 1009, 100_003) if site[0] in self._dependent and not self._has_flipped(site[0]) else ()
        for distance in (1, -1, *far):
            if probe(coordinate.value + distance) and len(set(gaps.values())) > 1:
                break
        else:
            return
        # Only `==` needs every digit. Elsewhere they would find where two ways to write a threshold round apart.
        digits = 17 if _operator(site[0]) in ("==", "!=") else 12
        for step in range(_MOST_STEPS):
            guesses = (
                float(f"{each:.{digits}g}") if coordinate.real else each for each in _guesses(gaps, step, coordinate)
            )
            if 0 in gaps.values() or not any(map(probe, guesses)):
                break
        root = min(gaps, key=lambda number: abs(gaps[number]))
        for side in (1, -1):
            probe(root + side * ((abs(root) * 1e-6 or 1e-15) if coordinate.real else 1))


def _guesses(gaps: dict[float, float], step: int, coordinate: Coordinate) -> list[float]:
    """Where a gap may close: on the secant of the two best points, or else halfway between two of opposite sign."""
    ranked = sorted(gaps, key=lambda number: abs(gaps[number]))
    best, other = ranked[0], next(number for number in ranked if gaps[number] != gaps[ranked[0]])
    x0, x1, gap0, gap1 = map(Fraction, (best, other, gaps[best], gaps[other]))
    secant = coordinate.nearest(x0 - gap0 * (x1 - x0) / (gap1 - gap0))
    for low, high in itertools.pairwise(sorted(gaps)):
        if (gaps[low] < 0) != (gaps[high] < 0):
            middle = coordinate.nearest((Fraction(low) + Fraction(high)) / 2)
            return [secant, middle] if low < secant < high and step % 3 < 2 else [middle]
    return [secant] if list(gaps)[-1] in (best, other) else []
