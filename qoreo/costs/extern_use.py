"""The externs that each actor may come to call. An extern's span is one place that uses it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from qoreo.syntax import expressions as e
from qoreo.syntax.core import Choreography, Let, Send
from qoreo.syntax.traversal import actors, expressions, walk
from qoreo.syntax.types import is_data


@dataclass(slots=True)
class _Uses:
    called: dict[e.Extern, None] = field(default_factory=dict)
    suspended: dict[e.Extern, None] = field(default_factory=dict)  # in code that can be sent
    runs_suspensions: bool = False
    _entered: set[tuple[str, bool]] = field(default_factory=set)

    def bind(self, pattern: e.Pattern) -> None:
        self.runs_suspensions |= any(isinstance(each, e.BindBang) for each in e.binders(pattern))

    def search(self, outermost: e.Expr, definitions: Mapping[str, e.Definition]) -> None:
        pending = [(outermost, False)]
        while pending:
            expr, suspended = pending.pop()
            match expr:
                case e.Extern():
                    (self.suspended if suspended else self.called).setdefault(expr)
                case e.DefRef(name) if (name, suspended) not in self._entered:
                    self._entered.add((name, suspended))
                    pending.append((definitions[name].function, suspended))
                case e.Suspend():
                    suspended = True
                case e.LetIn(pattern) | e.Fun(pattern):
                    self.bind(pattern)
                case e.Fix():
                    self.runs_suspensions = True
                    # A suspension that captures the function's own name takes the whole function along.
                    suspended = suspended or any(isinstance(each, e.Suspend) for each in e.subexpressions(expr))
            pending += [(child, suspended) for child in reversed(e.children(expr))]


def externs_by_actor(choreography: Choreography) -> dict[str, tuple[e.Extern, ...]]:
    """Code that is sent counts for its receiver, and for its sender only if that may run it too."""
    definitions = {definition.name: definition for definition in choreography.definitions}
    uses: dict[str, _Uses] = defaultdict(_Uses)
    passed_on: dict[tuple[str, str], None] = {}  # the sender may pass any code that it holds to the receiver
    for statement in walk(choreography.body) if choreography.declares_externs else ():
        if isinstance(statement, Let | Send):
            uses[actors(statement)[-1]].bind(statement.pattern)
        if isinstance(statement, Send) and not is_data(statement.type):
            if not isinstance(statement.value, e.Suspend) or statement.value.captures:
                passed_on[statement.sender, statement.receiver] = None
            if isinstance(statement.value, e.Suspend):
                uses[statement.receiver].search(statement.value, definitions)
                continue
        for expr in expressions(statement):
            uses[actors(statement)[0]].search(expr, definitions)
    while news := [(a, b) for a, b in passed_on if uses[a].suspended.keys() - uses[b].suspended.keys()]:
        for sender, receiver in news:
            uses[receiver].suspended |= uses[sender].suspended
    own = ((actor, uses[actor]) for actor in choreography.actors)
    return {actor: tuple(each.called | (each.suspended if each.runs_suspensions else {})) for actor, each in own}
