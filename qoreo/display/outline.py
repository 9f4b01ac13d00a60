"""A choreography as a diagram, cut down to a size that can be read."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal, assert_never

from qoreo.display.diagram import Action, Arrow, Box, Diagram, Row, Section
from qoreo.errors import Diagnostic, UsageError, did_you_mean
from qoreo.limits import room_to_recurse
from qoreo.network.routing import swapped
from qoreo.syntax import core, traversal
from qoreo.syntax.expressions import Bind, Expr, LetIn, Pattern, Var
from qoreo.syntax.printer import print_expr, print_pattern
from qoreo.syntax.traversal import walk
from qoreo.text import plural, shorten
from qoreo.units import duration

STEPS = 200
DEPTH = 6
_LANES = 12
_LONGEST_LABEL = 120
_LONGEST_NAME = 24
_PROC_PREFIX = re.compile(r"(?<!\w)[^\W\d]\w*(@\d+)?\.(?=[^\W\d])")
_LONG_REAL = re.compile(r"(?<![\w.])\d+\.\d{5,}(e[+-]\d+)?")


@room_to_recurse()
def outline(
    choreography: core.Choreography,
    *,
    actors: Collection[str] = (),
    repeaters: Collection[str] = (),
    routes: Iterable[Sequence[str]] = (),
    depth: int = DEPTH,
    steps: int = STEPS,
) -> Diagram:
    """Shows the first `steps` statements, and the inside of boxes down to `depth`.

    `actors`, by default the first few, get a lane each. The others share one, which shows only their communication.
    The swapping along a route is shown once, and later as just its pair, unless `actors` has one of its repeaters.
    """
    for actor in actors:
        if actor not in choreography.actors:
            help = did_you_mean(actor, choreography.actors)
            raise UsageError(Diagnostic("usage", f"the program has no actor `{actor}`", help=help))
    everyone = _in_order([actor for actor in choreography.actors if actor not in repeaters], routes)
    shown = list(dict.fromkeys(actors or (everyone if len(everyone) <= _LANES else everyone[: _LANES - 1])))
    lanes = [shorten(actor, _LONGEST_NAME) + " (repeater)" * (actor in repeaters) for actor in shown]
    if hidden := len(everyone) - len(shown):
        lanes.append(f"{hidden:,} more")

    walk = _Walk({actor: lane for lane, actor in enumerate(shown)}, steps, actors)
    inputs = [(port.actor, _tidy(f"input {port.name}: {port.type}")) for port in choreography.inputs]
    rows = [*(Action(shown.index(actor), (text,)) for actor, text in inputs if actor in shown)][:steps]
    body = walk.rows(choreography.body, depth)
    footnote = f"… and {plural(walk.left_out, 'more step')}" if walk.left_out else ""
    return Diagram(tuple(lanes), (*rows, *body), footnote if lanes else "The program has no actors.")


def _in_order(own: Sequence[str], routes: Iterable[Sequence[str]]) -> list[str]:
    """The program's own actors in their order, with each repeater between the two that it first joins."""
    order = list(own)
    for route in routes:
        start, end = order.index(route[0]), order.index(route[-1])
        between = [actor for actor in (route if start < end else route[::-1]) if actor not in order]
        order[min(start, end) + 1 : min(start, end) + 1] = between
    return order


class _Walk:
    def __init__(self, lanes: dict[str, int], steps: int, chosen: Collection[str]) -> None:
        self.lanes, self.others = lanes, len(lanes)
        self.room = steps
        self.left_out = 0
        self.chosen = frozenset(chosen)
        self.routes_shown: set[tuple[str, ...]] = set()

    def lane(self, actor: str) -> int:
        return self.lanes.get(actor, self.others)

    def rows(self, block: core.Block, depth: int) -> tuple[Row, ...]:
        rows: list[Row] = []
        for statement in block:
            inside = list(walk((statement,)))
            lanes = {self.lane(actor) for each in inside for actor in traversal.actors(each)}
            if lanes <= {self.others}:
                continue
            if self.room <= 0:
                self.left_out += len(inside)
                continue
            if _only_renames(statement):
                continue
            self.room -= 1
            rows.append(self.swapped_again(statement) or self.row(statement, min(lanes), max(lanes), depth))
        return tuple(_merged(rows))

    def swapped_again(self, statement: core.Statement) -> Arrow | None:
        if (found := swapped(statement)) is None:
            return None
        whole, repeaters = found
        path = (whole.left, *repeaters, whole.right)
        if path in self.routes_shown and self.lane(whole.left) != self.lane(whole.right):
            return self.pair(whole, f" via {', '.join(repeaters)}")
        if self.chosen.isdisjoint(repeaters):
            self.routes_shown.add(path)
        return None

    def pair(self, entangle: core.Entangle, remark: str = "") -> Arrow:
        names = [entangle.left_half.name, entangle.right_half.name]
        if within := entangle.within:
            names = [f"({names[0]}, {within.left_flag.name})", f"({names[1]}, {within.right_flag.name})"]
            remark += f" within {duration(within.time)}"
        ends = zip((self.lane(entangle.left), self.lane(entangle.right)), names, strict=True)
        lanes, halves = zip(*sorted(ends, key=lambda end: end[0]), strict=True)
        return Arrow(lanes[0], lanes[1], _tidy(" <~> ".join(halves) + remark), is_pair=True)

    def row(self, statement: core.Statement, first: int, last: int, depth: int) -> Row:
        def box(kind: Literal["choice", "loop", "call"], *parts: tuple[str, core.Block]) -> Box:
            if depth <= 0:
                return Box(kind, first, last, (Section(f"{_tidy(parts[0][0])} …", ()),))
            sections = tuple(
                Section(shorten(title, _LONGEST_LABEL), self.rows(body, depth - 1)) for title, body in parts
            )
            return Box(kind, first, last, sections)

        match statement:
            case core.Let(_, pattern, _, value):
                match value:  # as a proc's result is given its type
                    case LetIn(Bind(bound), _, result, Var(used)) if bound == used:
                        value = result
                return Action(first, (_tidy(f"{print_pattern(pattern)} = {print_expr(value)}"),))
            case core.Output(actor, name):
                return Action(first, (shorten(f"output {name.removeprefix(f'{actor}.')}", _LONGEST_LABEL),), True)
            case core.Send(sender, value, receiver, pattern):
                return Arrow(self.lane(sender), self.lane(receiver), _message(value, pattern))
            case core.Entangle():
                return self.pair(statement)
            case core.Together(body, cutoff):
                return box("call", ("together" if cutoff is None else f"together cutoff {duration(cutoff)}", body))
            case core.Probe(name, qubits):
                probed = ", ".join(f"{port.actor}.{port.name}" for port in qubits)
                return Box("call", first, last, (Section(shorten(f"probe {name} = {probed}", _LONGEST_LABEL), ()),))
            case core.If(actor, condition, then, otherwise):
                alternative = [("else", otherwise)] if otherwise else []
                return box("choice", (f"if {_decision(actor, condition)}", then), *alternative)
            case core.While(actor, condition, body):
                return box("loop", (f"while {_decision(actor, condition)}", body))
            case core.Repeat(count, body):
                return box("loop", (f"repeat {count}", body))
            case core.Call(name, body):
                return box("call", (name.partition("@")[0], body))
            case _:
                assert_never(statement)


def _merged(rows: Iterable[Row]) -> Iterator[Row]:
    """Makes one action of those that follow each other at one actor."""
    for key, group in groupby(rows, lambda row: (row.lane, row.is_output) if isinstance(row, Action) else None):
        if key is None:
            yield from group
        else:
            yield Action(key[0], tuple(line for row in group if isinstance(row, Action) for line in row.lines), key[1])


def _only_renames(statement: core.Statement) -> bool:
    """Whether it merely passes a proc's argument or result on, under the name that it had."""
    if not isinstance(statement, core.Let):
        return False
    return _tidy(print_pattern(statement.pattern)) == _tidy(print_expr(statement.value))


def _message(value: Expr, pattern: Pattern) -> str:
    sent, bound = _tidy(print_expr(value)), _tidy(print_pattern(pattern))
    return sent if sent == bound else f"{bound} = {sent}"


def _decision(actor: str, condition: Expr) -> str:
    text = _tidy(print_expr(condition))
    return f"{actor}.{text}" if text.isidentifier() else f"{actor}.({text})"


def _tidy(code: str) -> str:
    """Code without the prefixes of inlined procs' variables, and without the far digits of reals."""
    code = _PROC_PREFIX.sub("", code).replace(repr(math.pi), "pi")
    return shorten(_LONG_REAL.sub(lambda number: f"{float(number[0]):.4g}", code), _LONGEST_LABEL)
