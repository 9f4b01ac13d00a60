"""The parser's callbacks: a surface tree, with spans, from the rules of grammar.lark."""

import math
from typing import Any, NamedTuple, NoReturn, TypeAlias

from lark import Token

from qoreo.errors import Diagnostic, ProgramError, did_you_mean
from qoreo.limits import INT_MIN, MAX_NESTING, MAX_TYPE_NESTING, room_to_recurse
from qoreo.spans import NOWHERE, Source, Span
from qoreo.syntax import expressions as e
from qoreo.syntax import parse_errors as parse_errors
from qoreo.syntax import surface as s
from qoreo.syntax import types as t
from qoreo.syntax.printer import print_expr, print_pattern
from qoreo.units import TIME_UNITS, scaled

# A rule's children: its tokens, punctuation included, and what the callbacks made of its other parts.
Parts: TypeAlias = list[Any]

_BASE_TYPES = {base.value: base for base in (t.BIT, t.QUBIT, t.INT, t.REAL)}


class Placed(NamedTuple):
    """A part that is no tree node, such as a type or a block, with its place."""

    value: Any
    span: Span
    depth: int = 0


def _nodes(parts: Parts) -> tuple[Any, ...]:
    return tuple(part for part in parts if type(part) is not Token)


def _annotation(parts: Parts) -> t.Type | None:
    """The type in `let p: t = ...`, if there is one."""
    return parts[3].value if parts[2] == ":" else None


class TreeMaker:
    source: Source = NOWHERE.source

    def span(self, parts: Parts) -> Span:
        # A token has the same four fields as a span.
        first: Any = getattr(parts[0], "span", parts[0])
        last: Any = getattr(parts[-1], "span", parts[-1])
        return Span(self.source, first.line, first.column, last.end_line, last.end_column)

    def _refuse(self, parts: Parts, message: str, help: str = "", code: str = "syntax") -> NoReturn:
        raise ProgramError(Diagnostic(code, message, self.span(parts), help=help))

    def module(self, parts: Parts) -> s.Module:
        return s.Module(tuple(parts), span=Span(self.source, 1, 1, 1, 1))

    def import_(self, parts: Parts) -> s.Import:
        return s.Import(parts[1].strip('"'), parts[1].type == "STRING", span=self.span(parts[1:2]))

    def param(self, parts: Parts) -> s.Param:
        return s.Param(parts[1].value, parts[3].value, parts[5], span=self.span(parts[1:2]))

    def actors(self, parts: Parts) -> s.Actors:
        return s.Actors(_nodes(parts), span=self.span(parts))

    def definition(self, parts: Parts) -> e.Definition:
        pattern, domain = parts[2].value
        function = e.Fun(pattern, domain, parts[6], span=self.span(parts[2:7]))
        return e.Definition(parts[1].value, function, parts[4].value, span=self.span(parts[1:2]))

    def extern(self, parts: Parts) -> s.ExternDef:
        pattern, domain = parts[3].value
        formals = zip(pattern.items, domain.items, strict=True) if isinstance(pattern, e.Unpack) else [parts[3].value]
        named = tuple((print_pattern(each), type_) for each, type_ in formals)
        return s.ExternDef(parts[2].value, named, parts[5].value, span=self.span(parts[2:3]))

    def formals(self, parts: Parts) -> Placed:
        patterns = tuple(self._bind(name.value, self.span([name])) for name in parts[1:-1:4])
        pattern = e.pattern_of(patterns, self.span(parts))
        return Placed((pattern, t.tuple_of(tuple(type_.value for type_ in _nodes(parts)))), self.span(parts))

    def proc(self, parts: Parts) -> s.Proc:
        *header, body = _nodes(parts)
        implements = header.pop() if parts[-3] == "implements" and type(parts[-2]) is not Token else None
        results = header.pop().value if isinstance(header[-1], Placed) else ()
        return s.Proc(parts[1].value, tuple(header), results, implements, body.value, span=self.span(parts[1:2]))

    def proc_formal(self, parts: Parts) -> s.Formal:
        if len(parts) == 1:
            return s.Formal(parts[0].name, None, None, self._only_index(parts[0]), span=self.span(parts))
        span, type_ = self.span(parts[:-2]), parts[-1].value
        if len(parts) == 3:
            return s.Formal(None, parts[0].value, type_, span=span)
        if isinstance(length := self._only_index(parts[2]), e.Range):
            self._refuse([length], "a register is declared by its length", "write it as in `A.q[n]: qubit`")
        return s.Formal(parts[0].name, parts[2].name, type_, self._only_index(parts[0]), length, span=span)

    def _only_index(self, name: e.Name) -> e.Index | None:
        if len(indices := e.indices_of(name)) > 1:
            self._refuse([name], "a name in a proc's heading has at most one index")
        return indices[0] if indices else None

    def results(self, parts: Parts) -> Placed:
        return Placed(_nodes(parts), self.span(parts))

    block = results

    def result(self, parts: Parts) -> s.ResultType:
        return s.ResultType(parts[0].name, parts[2].value, self._only_index(parts[0]), span=self.span(parts))

    def entangle(self, parts: Parts) -> s.Entangle:
        return s.Entangle(*_nodes(parts), span=self.span(parts))

    def together(self, parts: Parts) -> s.Together:
        return s.Together(parts[2] if len(parts) > 2 else None, parts[-1].value, span=self.span(parts[:-1]))

    def probe(self, parts: Parts) -> s.Probe:
        return s.Probe(parts[1], _nodes(parts[2:]), span=self.span(parts))

    def send(self, parts: Parts) -> s.Send:
        return s.Send(parts[0], parts[2], span=self.span(parts))

    def let(self, parts: Parts) -> s.Let:
        return s.Let((parts[1],), _annotation(parts), parts[-2], span=self.span(parts))

    def let_several(self, parts: Parts) -> s.Let:
        return s.Let(_nodes(parts[:-2]), None, parts[-2], span=self.span(parts))

    def proc_call(self, parts: Parts) -> s.Let:
        return s.Let((), None, self.apply([self.name(parts[:1]), parts[1]]), span=self.span(parts))

    def if_(self, parts: Parts) -> s.If | s.ConstantIf:
        otherwise = () if len(parts) == 3 else parts[4].value if isinstance(parts[4], Placed) else (parts[4],)
        kind = s.If if isinstance(parts[1], e.At) else s.ConstantIf
        return kind(parts[1], parts[2].value, otherwise, span=self.span(parts[:2]))

    def while_(self, parts: Parts) -> s.While:
        return s.While(parts[1], parts[2].value, span=self.span(parts[:2]))

    def repeat(self, parts: Parts) -> s.Repeat:
        return s.Repeat(parts[1], parts[2].value, span=self.span(parts[:2]))

    def for_(self, parts: Parts) -> s.For:
        return s.For(parts[1].value, parts[3], parts[5], parts[6].value, span=self.span(parts[:6]))

    def output(self, parts: Parts) -> s.Output:
        return s.Output(_nodes(parts), span=self.span(parts))

    def return_(self, parts: Parts) -> s.Return:
        return s.Return(_nodes(parts), span=self.span(parts))

    def input(self, parts: Parts) -> s.Input:
        return s.Input(parts[1], parts[3].value, parts[5].value, span=self.span(parts[1:4]))

    def at(self, parts: Parts) -> e.At:
        return e.At(parts[0], parts[2], span=self.span(parts))

    def target(self, parts: Parts) -> s.Target:
        return s.Target(parts[0], parts[2], span=self.span(parts))

    def name(self, parts: Parts) -> e.Name:
        if len(parts) == 1:
            return e.Var(parts[0].value, span=self.span(parts))
        return e.Indexed(parts[0].value, tuple(parts[2::3]), span=self.span(parts))

    def range(self, parts: Parts) -> e.Range:
        return e.Range(parts[0], parts[2], span=self.span(parts))

    def _bind(self, name: str, span: Span, indices: tuple[e.Index, ...] = ()) -> e.Pattern:
        return e.Ignore(span=span) if name == "_" and not indices else e.Bind(name, indices, span=span)

    def bind(self, parts: Parts) -> e.Pattern:
        return self._bind(parts[0].name, parts[0].span, e.indices_of(parts[0]))

    def bind_bang(self, parts: Parts) -> e.Pattern:
        return e.BindBang(parts[1].name, e.indices_of(parts[1]), span=self.span(parts))

    def unpack(self, parts: Parts) -> e.Pattern:
        pattern: e.Pattern = parts[1] if len(parts) == 3 else e.Unpack(_nodes(parts), span=self.span(parts))
        return pattern

    def _type(self, type_: t.Type, parts: Parts) -> Placed:
        depth = 1 + max((part.depth for part in _nodes(parts)), default=0)
        if depth > MAX_TYPE_NESTING:
            self._refuse(parts, f"this type is nested deeper than the limit of {MAX_TYPE_NESTING}", code="limit")
        return Placed(type_, self.span(parts), depth)

    def base_type(self, parts: Parts) -> Placed:
        if (name := parts[0].value) not in _BASE_TYPES:
            help = "the types are bit, qubit, int, real, list[t], t[n], !t, (a, b), a -> b"
            help = did_you_mean(name, [*_BASE_TYPES, "list"]) or help
            self._refuse(parts, f"`{name}` is not a type", help)
        return self._type(_BASE_TYPES[name], parts)

    def list_type(self, parts: Parts) -> Placed:
        if not t.is_data(parts[2].value):
            help = "keep qubits in indexed variables, such as `q[i]` in a `for`"
            self._refuse(parts, f"a list holds only data, not `{parts[2].value}`", help, "type-mismatch")
        return self._type(t.ListType(parts[2].value), parts)

    def repeated_type(self, parts: Parts) -> Placed:
        with room_to_recurse():
            text = print_expr(parts[2]) if len(e.subexpressions(parts[2])) < MAX_NESTING else "..."
        return self._type(t.RepeatedType(parts[0].value, parts[2], text), [parts[0], parts[3]])

    def bang_type(self, parts: Parts) -> Placed:
        return self._type(t.BangType(parts[1].value), parts)

    def tuple_type(self, parts: Parts) -> Placed:
        return self._type(t.tuple_of(tuple(part.value for part in _nodes(parts))), parts)

    def function_type(self, parts: Parts) -> Placed:
        return self._type(t.FunctionType(parts[0].value, parts[2].value), parts)

    def let_in(self, parts: Parts) -> e.Expr:
        return e.LetIn(parts[1], _annotation(parts), parts[-3], parts[-1], span=self.span(parts))

    def conditional(self, parts: Parts) -> e.Expr:
        return e.Conditional(parts[1], parts[3], parts[5], span=self.span(parts))

    def fun(self, parts: Parts) -> e.Expr:
        pattern, domain = parts[1].value
        return e.Fun(pattern, domain, parts[3], span=self.span(parts))

    def fix(self, parts: Parts) -> e.Expr:
        return e.Fix(parts[1].value, parts[3].value, parts[5].value, parts[8].value, parts[10], span=self.span(parts))

    def binary(self, parts: Parts) -> e.Expr:
        return e.Binary(parts[1].value, parts[0], parts[2], span=self.span(parts))

    def unary(self, parts: Parts) -> e.Expr:
        match parts:
            case ["-", e.Literal(int(size))] if size == -INT_MIN:  # the one int whose size is not an int
                return e.Literal(INT_MIN, t.INT, span=self.span(parts))
        return e.Unary(parts[0].value, parts[1], span=self.span(parts))

    def apply(self, parts: Parts) -> e.Expr:
        items, span, _ = parts[1]
        return e.Apply(parts[0], items[0] if len(items) == 1 else e.TupleOf(items, span=span), span=self.span(parts))

    arguments = results

    def number(self, parts: Parts) -> e.Expr:
        text, span = parts[0].value, self.span(parts)
        if not text.replace("_", "").isdigit():
            numeral = text.rstrip("".join(TIME_UNITS))
            if not math.isfinite(value := scaled(numeral.strip(), TIME_UNITS.get(text[len(numeral) :], 0))):
                self._refuse(parts, "this number is too large for a real")
            return e.Literal(value, t.REAL, span=span)
        if len(text) > 100 or int(text) > -INT_MIN:
            raise ProgramError(parse_errors.of_large_integer(span))
        return e.Literal(int(text), t.of_integer(int(text)), span=span)

    def truth(self, parts: Parts) -> e.Expr:
        return e.Literal(int(parts[0] == "true"), t.BIT, span=self.span(parts))

    def suspend(self, parts: Parts) -> e.Expr:
        return e.Suspend(parts[1], span=self.span(parts))

    def group(self, parts: Parts) -> e.Expr:
        if len(parts) > 3:
            return e.TupleOf(_nodes(parts), span=self.span(parts))
        inner: e.Expr = parts[1]
        if isinstance(inner, e.Binary):  # so that the span of `(a + b) * c` starts at its bracket
            object.__setattr__(inner, "span", self.span(parts))
        return inner

    def list_of(self, parts: Parts) -> e.Expr:
        return e.ListOf(_nodes(parts), span=self.span(parts))
