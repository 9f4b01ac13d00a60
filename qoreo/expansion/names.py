"""Resolving the names in expressions and patterns to variables, constants, defs and built-in functions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol, TypeAlias, TypeVar, assert_never

from qoreo.errors import Diagnostic, ProgramError, did_you_mean, refuse
from qoreo.expansion.budget import SizeBudget
from qoreo.expansion.constants import ConstantEvaluator
from qoreo.expansion.modules import Global, Modules, Namespace
from qoreo.limits import INT_MAX, MAX_STATEMENTS, MAX_TYPE_SIZE, TYPE_TOO_LARGE
from qoreo.primitives.prelude import PRELUDE
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax import types as t
from qoreo.syntax.parse_errors import of_large_integer
from qoreo.syntax.printer import print_expr
from qoreo.syntax.subtyping import parts
from qoreo.syntax.types import INT, Data, Type, is_data

_ONLY_CONSTANTS = "every actor must know this value, so it can use only params and loop indices"
_Node = TypeVar("_Node")


class NotConstant(ProgramError):
    """A name in a constant is no constant. Whoever knows what the constant is for may give better advice."""

    def advised(self, help: str) -> ProgramError:
        first = self.diagnostics[0]
        return ProgramError(replace(first, help=help if first.help == _ONLY_CONSTANTS else f"{first.help} Or {help}"))


@dataclass(slots=True)
class Context:
    """Where an expression stands: in the program itself, or in one call of a proc."""

    namespace: Namespace
    prefix: str = ""  # of its variables
    constants: dict[str, e.Expr] = field(default_factory=dict)  # loop indices and a proc's constant parameters
    # The actors and names of those variables that hide a constant, a def or a built-in function.
    hiding: set[tuple[str, str]] = field(default_factory=set)
    # The actors or families, and names, of inputs that hide a function even before they are declared.
    inputs: frozenset[tuple[str, str]] = frozenset()

    def has_meaning(self, name: str) -> bool:
        return name in self.constants or name in self.namespace.names or name in PRELUDE


def repeated(item: Type, count: int, span: Span) -> Type:
    """The type `item[count]`."""
    if count < 0:
        refuse("constant", span, f"a tuple cannot have {count} items")
    if count > MAX_TYPE_SIZE or parts(type_ := t.tuple_of((item,) * count)) is None:
        message, help = TYPE_TOO_LARGE
        refuse("limit", span, message, help=help)
    return type_


class Typing(Protocol):
    """What expansion needs of the checker: a constant is typed before it is evaluated. Both raise `ProgramError`."""

    signatures: dict[str, t.FunctionType]  # of the defs that have been named so far

    def expression(self, expr: e.Expr, type_: Type) -> e.Expr: ...

    def definition(self, definition: e.Definition) -> e.Definition: ...


# The value that a run gives to a param of this type, if it gives one.
Override: TypeAlias = Callable[[Global, Type], "Data | None"]


class Resolver:
    def __init__(self, modules: Modules, override: Override, budget: SizeBudget, typing: Typing) -> None:
        self._globals, self._override, self._budget, self._typing = modules.globals, override, budget, typing
        self._params: dict[Global, e.Literal | None] = {}  # None while it is being worked out
        self._definitions: dict[str, e.Definition] = {}
        self._checked: dict[str, e.Definition] = {}
        self._evaluator = ConstantEvaluator(self._checked_definition)

    def expression(self, expr: e.Expr, context: Context, actor: str | None) -> e.Expr:
        """With no actor, only constants are in scope."""
        return self._resolve(expr, context, actor, frozenset(), 0)

    def pattern(self, pattern: e.Pattern, context: Context, actor: str) -> e.Pattern:
        """A statement's pattern, whose variables are in scope from now on."""
        resolved = self._pattern(pattern, context, context.prefix, 0)
        names = (binder.name.removeprefix(context.prefix) for binder in e.binders(resolved))
        context.hiding.update((actor, name) for name in names if context.has_meaning(name))
        return resolved

    def names(self, name: e.Name, context: Context) -> list[str]:
        """The names that `x`, `x[i]` or `x[a..b]` stands for."""
        found = [name.name]
        for index in e.indices_of(name):
            values = self.values(index, context)
            if len(found) * len(values) > MAX_STATEMENTS:
                refuse("limit", name.span, f"this stands for more than the limit of {MAX_STATEMENTS:,} names")
            found = [f"{stem}[{value}]" for stem in found for value in values]
        return found

    def values(self, index: e.Index, context: Context) -> range:
        if not isinstance(index, e.Range):
            return range(value := self.integer(index, context), value + 1)
        start, stop = self.integer(index.start, context), self.integer(index.stop, context)
        if stop < start:
            refuse("constant", index.span, f"the range {start}..{stop} runs backwards")
        if stop - start > MAX_STATEMENTS:
            refuse("limit", index.span, f"this range is longer than the limit of {MAX_STATEMENTS:,}")
        return range(start, stop)

    def type(self, type_: Type, context: Context) -> Type:
        """With each `t[n]` made a tuple."""
        match type_:
            case t.RepeatedType(item, count):
                assert isinstance(count, e.Expr)
                return repeated(self.type(item, context), self.integer(count, context), count.span)
            case t.TupleType(items):
                return t.TupleType(tuple([self.type(item, context) for item in items]))
            case t.ListType(element):
                return t.ListType(self.type(element, context))
            case t.BangType(inner):
                return t.BangType(self.type(inner, context))
            case t.FunctionType(domain, result):
                return t.FunctionType(self.type(domain, context), self.type(result, context))
        return type_

    def integer(self, expr: e.Expr, context: Context) -> int:
        value = self.constant(expr, INT, context)
        assert isinstance(value, e.Literal) and isinstance(value.value, int)
        return value.value

    def constant(self, expr: e.Expr, type_: Type, context: Context) -> e.Expr:
        """Data becomes a literal. Code, such as a gate, stays an expression, which is copied to each use."""
        with self._budget.nested(expr.span):
            resolved = self.expression(expr, context, None)
        checked = self._typing.expression(resolved, type_)
        return e.Literal(self._evaluator.evaluate(checked), type_, span=expr.span) if is_data(type_) else checked

    def param(self, param: Global) -> e.Literal:
        declaration = param.declaration
        assert isinstance(declaration, s.Param)
        if param not in self._params:
            self._params[param] = None
            try:
                type_ = self.type(declaration.type, context := Context(param.home))
                given = self._override(param, type_)
                known = self.constant(declaration.default, type_, context) if given is None else e.Literal(given, type_)
            finally:
                del self._params[param]
            assert isinstance(known, e.Literal)
            self._params[param] = known
        if (value := self._params[param]) is None:
            refuse("constant", declaration.span, f"param `{declaration.name}` is defined in terms of itself")
        return value

    def definition(self, name: str) -> e.Definition:
        if name not in self._definitions:
            declaration = self._globals[name].declaration
            assert isinstance(declaration, e.Definition)
            function = self.expression(declaration.function, Context(self._globals[name].home), "")
            assert isinstance(function, e.Fun)
            result = self.signature(name).result
            self._definitions[name] = replace(declaration, name=name, function=function, result=result)
        return self._definitions[name]

    def extern(self, extern: Global, use: Span) -> e.Extern:
        declaration = extern.declaration
        assert isinstance(declaration, s.ExternDef)
        written = (*(type_ for _, type_ in declaration.formals), declaration.result)
        for type_ in written:
            if not is_data(type_):
                message = f"an extern takes and returns only data, not `{type_}`"
                refuse("type-mismatch", declaration.span, message, help="data is bits, ints, reals, lists and tuples")
        with self._budget.nested(declaration.span):
            *parameters, result = [self.type(type_, Context(extern.home)) for type_ in written]
        return e.Extern(declaration.name, tuple(parameters), result, span=use)

    def signature(self, name: str) -> t.FunctionType:
        if name not in self._typing.signatures:
            declaration, context = self._globals[name].declaration, Context(self._globals[name].home)
            assert isinstance(declaration, e.Definition)
            domain, result = (self.type(each, context) for each in (declaration.function.domain, declaration.result))
            self._typing.signatures[name] = t.FunctionType(domain, result)
        return self._typing.signatures[name]

    def _checked_definition(self, name: str) -> e.Definition:
        if name not in self._checked:
            self._checked[name] = self._typing.definition(self.definition(name))
        return self._checked[name]

    def _spread(
        self,
        name: str,
        indices: tuple[e.Index, ...],
        context: Context,
        single: Callable[[str], _Node],
        several: Callable[[tuple[_Node, ...]], _Node],
    ) -> _Node:
        """What `single` makes of a name, gathered by `several` for each range among its indices."""
        for at, index in enumerate(indices, 1):
            if len(values := self.values(index, context)) > MAX_TYPE_SIZE:
                message, help = TYPE_TOO_LARGE
                refuse("limit", index.span, message, help=help)
            if len(values) != 1:
                with self._budget.nested(index.span):
                    rest = indices[at:]
                    return several(
                        tuple([self._spread(f"{name}[{i}]", rest, context, single, several) for i in values])
                    )
            name += f"[{values[0]}]"
        return single(name)

    def _pattern(self, pattern: e.Pattern, context: Context, prefix: str, depth: int) -> e.Pattern:
        self._budget.spend_expression(depth, span := pattern.span)
        match pattern:
            case e.Bind(name, indices) | e.BindBang(name, indices):
                single: Callable[[str], e.Pattern] = partial(type(pattern), span=span)
                return self._spread(prefix + name, indices, context, single, lambda all_: e.Unpack(all_, span=span))
            case e.Unpack(items):
                resolved = [self._pattern(item, context, prefix, depth + 1) for item in items]
                return e.Unpack(tuple(resolved), span=pattern.span)
        return pattern

    def _resolve(self, expr: e.Expr, context: Context, actor: str | None, bound: frozenset[str], depth: int) -> e.Expr:
        span = expr.span
        self._budget.spend_expression(depth, span)

        def inner(part: e.Expr, *names: str) -> e.Expr:
            return self._resolve(part, context, actor, bound.union(names) if names else bound, depth + 1)

        def under(pattern: e.Pattern, body: e.Expr) -> tuple[e.Pattern, e.Expr]:
            pattern = self._pattern(pattern, context, "", depth)
            return pattern, inner(body, *[binder.name for binder in e.binders(pattern)])

        match expr:
            case e.Var(name):
                return expr if name in bound else self._free(expr, context, actor, depth)
            case e.Indexed(name, indices):
                try:
                    return self._spread(
                        name,
                        indices,
                        context,
                        lambda name: inner(e.Var(name, span=span)),
                        lambda items: e.TupleOf(items, span=span),
                    )
                except NotConstant as error:
                    if actor is None or len(indices) > 1:
                        raise
                    bounds = ", ".join(map(print_expr, e.children(expr)))
                    wanted = (
                        "a part of a list is `slice" if isinstance(indices[0], e.Range) else "an item of a list is `get"
                    )
                    help = f"{wanted}({name}, {bounds})`; `{name}[...]` is a name, whose index is a constant"
                    raise error.advised(help) from None
            case e.Literal(int(value)) if value > INT_MAX:  # which the parser lets by, in case a minus comes before
                raise ProgramError(of_large_integer(span))
            case e.Apply(function, argument):
                return e.Apply(inner(function), inner(argument), span=span)
            case e.TupleOf(items):
                return e.TupleOf(tuple([inner(item) for item in items]), span=span)
            case e.ListOf(items):
                return e.ListOf(tuple([inner(item) for item in items]), span=span)
            case e.Unary(operator, operand):
                return e.Unary(operator, inner(operand), span=span)
            case e.Binary(operator, left, right):
                return e.Binary(operator, inner(left), inner(right), span=span)
            case e.Conditional(condition, then, otherwise):
                return e.Conditional(inner(condition), inner(then), inner(otherwise), span=span)
            case e.LetIn(pattern, annotation, value, body):
                value, (pattern, body) = inner(value), under(pattern, body)
                return e.LetIn(pattern, annotation and self.type(annotation, context), value, body, span=span)
            case e.Fun(pattern, domain, body):
                pattern, body = under(pattern, body)
                return e.Fun(pattern, self.type(domain, context), body, span=span)
            case e.Fix(name, parameter, domain, result, body):
                domain, result = self.type(domain, context), self.type(result, context)
                return replace(expr, domain=domain, result=result, body=inner(body, name, parameter))
            case e.Suspend(body):
                return e.Suspend(inner(body), span=span)
            case e.Widen(operand, type_):
                return e.Widen(inner(operand), type_, span=span)
            case e.At():
                help = "one actor evaluates an expression, with its own variables; bring others' values with `~>`"
                refuse("syntax", span, "only a proc takes an argument at an actor", help=help)
            case e.Literal() | e.Builtin() | e.DefRef() | e.Extern():
                return expr
            case _:
                assert_never(expr)

    def _free(self, variable: e.Var, context: Context, actor: str | None, depth: int) -> e.Expr:
        name, span = variable.name, variable.span
        is_input = context.inputs and actor and (actor.partition("[")[0], name) in context.inputs
        if (actor, name) not in context.hiding and not is_input:
            if (constant := context.constants.get(name)) is not None:
                return replace(self._resolve(constant, context, None, frozenset(), depth), span=span)
            if (found := context.namespace.find(name, span)) is not None:
                if isinstance(found.declaration, s.Proc):
                    help = f"call it in a statement of its own, as in `let B.x = {name}(A.y, B);`"
                    refuse("type-mismatch", span, f"proc `{name}` cannot be part of an expression", help=help)
                if isinstance(found.declaration, s.Param):
                    return replace(self.param(found), span=span)
                if isinstance(found.declaration, s.ExternDef):
                    return self.extern(found, span)
                self.signature(found.name)
                return e.DefRef(found.name, span=span)
            if name in PRELUDE:
                return replace(PRELUDE[name], span=span)
        if actor is None:
            help = did_you_mean(name, [*context.constants, *context.namespace.names]) or _ONLY_CONSTANTS
            raise NotConstant(Diagnostic("unknown-name", f"there is no constant `{name}`", span, help=help))
        return e.Var(context.prefix + name, span=span) if context.prefix else variable
