"""What a proc's heading declares once its constants are known: its actors, its parameters and its results."""

from typing import NamedTuple

from qoreo.errors import refuse
from qoreo.expansion.modules import Global
from qoreo.expansion.names import Context, Resolver, repeated
from qoreo.limits import MAX_ACTORS
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.types import RepeatedType, Type


def families(proc: s.Proc) -> dict[str, s.Formal]:
    """The parameter that gives each family its size. Any other that names the family takes its members from that."""
    sized = [each for each in proc.formals if each.members is not None and not isinstance(each.members, e.Range)]
    found: dict[str, s.Formal] = {}
    for formal in sorted(sized, key=lambda each: (each.name is not None, not isinstance(each.members, e.Var))):
        found.setdefault(formal.actor or "", formal)
    return found


def takes_constants(proc: Global) -> bool:
    assert isinstance(proc.declaration, s.Proc)
    return any(
        each.actor is None or isinstance(each.members, e.Var) or isinstance(each.length, e.Var)
        for each in proc.declaration.formals
    )


class Place(NamedTuple):
    """A parameter or a result at one of the proc's actors."""

    role: str
    type: Type
    pattern: e.Pattern


class Heading:
    def __init__(self, proc: s.Proc, context: Context, resolver: Resolver) -> None:
        self._proc, self._context, self._resolver = proc, context, resolver
        self._sizes = {name: self._size(formal) for name, formal in families(proc).items()}

    def _size(self, formal: s.Formal) -> int:
        assert isinstance(formal.members, e.Expr)
        if not 0 <= (size := self._resolver.integer(formal.members, self._context)) <= MAX_ACTORS:
            refuse("constant", formal.span, f"a family cannot have {size} actors")
        return size

    def roles(self, part: s.Formal | s.ResultType) -> list[str]:
        """The actors that a parameter or a result is at. A family's size, as an index, stands for all of it."""
        if part.actor is None or part.members is None:
            return [part.actor] if part.actor else []
        if (size := self._sizes.get(part.actor)) is None:
            help = f"declare it among the parameters, as `{part.actor}[n]`"
            refuse("unknown-name", part.span, f"proc `{self._proc.name}` has no family `{part.actor}`", help=help)
        members = range(size) if self._is_whole(part) else self._resolver.values(part.members, self._context)
        if members and (members[0] < 0 or members[-1] >= size):
            outside = f"{part.actor}[{members[0] if members[0] < 0 else members[-1]}]"
            refuse("unknown-name", part.span, f"there is no actor `{outside}` in a family of {size}")
        return [f"{part.actor}[{member}]" for member in members]

    def is_several(self, part: s.Formal | s.ResultType) -> bool:
        """Whether it is written for several members of a family, though there may be just one."""
        return isinstance(part.members, e.Range) or self._is_whole(part)

    def count(self, register: RepeatedType) -> int:
        assert isinstance(register.count, e.Expr)
        return self._resolver.integer(register.count, self._context)

    def _is_whole(self, part: s.Formal | s.ResultType) -> bool:
        if part.actor is None or part.members is None or isinstance(part.members, e.Range):
            return False
        return self._resolver.integer(part.members, self._context) == self._sizes.get(part.actor)

    def length(self, formal: s.Formal) -> int:
        return 1 if formal.length is None else self._resolver.integer(formal.length, self._context)

    def parameters(self, formal: s.Formal) -> list[Place]:
        """What a located parameter binds at each of its actors."""
        if formal.name is None or formal.type is None:
            return []
        type_, span = self._resolver.type(formal.type, self._context), formal.span
        pattern: e.Pattern = e.Bind(formal.name, span=span)
        if formal.length is not None:
            type_ = repeated(type_, length := self.length(formal), span)
            items = tuple(e.Bind(f"{formal.name}[{i}]", span=span) for i in range(length))
            pattern = e.pattern_of(items, span)
        return [Place(role, type_, pattern) for role in self.roles(formal)]

    def results(self, result: s.ResultType) -> list[Place]:
        type_ = self._resolver.type(result.type, self._context)
        return [Place(role, type_, e.Ignore(span=result.span)) for role in self.roles(result)]
