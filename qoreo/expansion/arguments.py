"""How a call's arguments must fit its proc: constants, actors, families and registers."""

from typing import NamedTuple

from qoreo.errors import Note, refuse
from qoreo.expansion import shapes
from qoreo.expansion.headings import Heading, families
from qoreo.expansion.modules import Global
from qoreo.expansion.names import Context, Resolver
from qoreo.expansion.places import Places
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.printer import print_formal
from qoreo.syntax.types import INT, QUBIT, TupleType, Type
from qoreo.text import plural


class Arguments(NamedTuple):
    constants: tuple[tuple[str, e.Expr], ...]
    actors: dict[str, str]  # who plays each of the proc's actors
    values: list[e.Expr]  # one for each located parameter at each of its actors


class _Argument(NamedTuple):
    formal: s.Formal
    written: e.Expr
    actors: list[str]
    values: list[e.Expr]


def arguments_of(call: e.Apply) -> tuple[e.Expr, ...]:
    return call.argument.items if isinstance(call.argument, e.TupleOf) else (call.argument,)


class ArgumentMatcher:
    def __init__(self, proc: Global, call: e.Apply, resolver: Resolver, caller: Places) -> None:
        assert isinstance(proc.declaration, s.Proc)
        self._proc, self._call, self._resolver, self._caller = proc.declaration, call, resolver, caller
        self._context = Context(proc.home)  # the proc's own, whose constants become known one by one
        self._actors: dict[str, str] = {}
        self._roles: dict[str, str] = {}

    def match(self) -> Arguments:
        proc, written = self._proc, arguments_of(self._call)
        if len(written) != len(proc.formals):
            message = f"`{proc.name}` takes {plural(len(proc.formals), 'argument')}, not {len(written)}"
            refuse("type-mismatch", self._call.span, message, Note(proc.span, "declared here"))
        arguments = [self._read(*pair) for pair in zip(proc.formals, written, strict=True)]
        self._bind_constants(arguments)
        heading = Heading(proc, self._context, self._resolver)
        for argument in arguments:
            roles = heading.roles(argument.formal)
            self._require(argument, len(roles), len(argument.actors), "actor")
            if argument.formal.length is not None and argument.values:
                length = heading.length(argument.formal)
                # The checker has the last word on a length that cannot be seen here.
                if (given := self._length(argument)) != 1 or isinstance(_expression(argument), e.Indexed):
                    self._require(argument, length, given, "item")
            for role, actor in zip(roles, argument.actors, strict=True):
                self._assign(role, actor, argument)
        values = [value for argument in arguments for value in argument.values]
        return Arguments(tuple(self._context.constants.items()), self._actors, values)

    def _read(self, formal: s.Formal, written: e.Expr) -> _Argument:
        items = written.items if isinstance(written, e.ListOf) and formal.members else (written,)
        if formal.actor is None:
            wanted = "a constant"
            if formal.type is not None and _holds_qubit(formal.type):
                help = f"a qubit belongs to an actor, as in `A.{formal.name}: {formal.type}`"
                refuse("type-mismatch", formal.span, "a constant cannot hold a qubit", help=help)
            if not isinstance(written, e.At):
                return _Argument(formal, written, [], [])
        elif formal.name is None:
            wanted = "an actor's name" if formal.members is None else "actors, such as `N[0..3]` or `[A, B, C]`"
            if len(names := [item for item in items if isinstance(item, e.Name)]) == len(items):
                return _Argument(formal, written, [each for name in names for each in self._caller.actors(name)], [])
        else:
            example = formal.actor + ("" if formal.members is None else "[0..3]")
            wanted = f"a value at an actor, such as `{example}.{formal.name}`"
            if len(located := [item for item in items if isinstance(item, e.At)]) == len(items):
                values = [value for each in located for value in self._caller.values(each)]
                return _Argument(formal, written, [actor for actor, _ in values], [value for _, value in values])
        refuse("type-mismatch", written.span, f"expected {wanted}", Note(formal.span, "for this parameter"))

    def _bind_constants(self, arguments: list[_Argument]) -> None:
        """Sizes come first, since the type of a constant may use them. A constant parameter is never inferred."""
        constants, sized = self._context.constants, families(self._proc).values()
        explicit = {each.formal.name for each in arguments if each.formal.actor is None}

        def unknown(size: e.Index | None) -> str | None:
            return size.name if isinstance(size, e.Var) and size.name not in (*explicit, *constants) else None

        for argument in arguments:
            if argument.formal in sized and (name := unknown(argument.formal.members)):
                constants[name] = e.Literal(len(argument.actors), INT)
            if name := unknown(argument.formal.length):
                constants[name] = e.Literal(self._length(argument) if argument.values else 0, INT)
        for formal, written, *_ in arguments:
            if formal.actor is None and formal.name is not None and formal.type is not None:
                type_ = self._resolver.type(formal.type, self._context)
                constants[formal.name] = self._resolver.constant(written, type_, self._caller.frame.context)

    def _length(self, argument: _Argument) -> int:
        """Of a register. Where its items are tuples, a tuple like them is one item, unless it is written as a range."""
        written, item = _expression(argument), argument.formal.type
        if isinstance(written, e.Indexed):
            for index in written.indices:
                if isinstance(index, e.Range):
                    return len(self._resolver.values(index, self._caller.frame.context))
        shape = self._caller.shape(argument.actors[0], argument.values[0])
        return 1 if shape is None or (item and shape == shapes.of_type(item)) else len(shape)

    def _require(self, argument: _Argument, wanted: int, given: int, noun: str) -> None:
        if given != wanted:
            message = f"`{self._proc.name}` needs {plural(wanted, noun)} here, but this has {given}"
            note = Note(argument.formal.span, f"for `{print_formal(argument.formal)}`")
            refuse("type-mismatch", argument.written.span, message, note)

    def _assign(self, role: str, actor: str, argument: _Argument) -> None:
        """Each of the proc's actors is played by one actor, and they all differ."""
        if (earlier := self._actors.setdefault(role, actor)) != actor:
            message = f"this argument must be at {earlier}, like an earlier one"
            refuse("wrong-actor", argument.written.span, message, Note(argument.formal.span, "for this parameter"))
        if (other := self._roles.setdefault(actor, role)) != role:
            message = f"{actor} would be both {other} and {role} in `{self._proc.name}`"
            refuse("self-communication", self._call.span, message, help="a proc's actors must all differ")


def _expression(argument: _Argument) -> e.Expr:
    """What is written at the argument's first actor."""
    first = argument.written.items[0] if isinstance(argument.written, e.ListOf) else argument.written
    assert isinstance(first, e.At)
    return first.expr


def _holds_qubit(type_: Type) -> bool:
    return any(map(_holds_qubit, type_.items)) if isinstance(type_, TupleType) else type_ is QUBIT
