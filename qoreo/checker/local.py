"""The rules for what one actor does in a statement. Choreographies and processes are both checked by them."""

from collections.abc import Iterable

from qoreo.checker import advice, patterns
from qoreo.checker.conversions import convert
from qoreo.checker.expressions import ExpressionChecker, Typed
from qoreo.checker.scope import Scope
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax.subtyping import parts, settle
from qoreo.syntax.types import BIT, QUBIT, UNKNOWN, BangType, FunctionType, TupleType, Type, is_data, is_linear


def signature(definition: e.Definition) -> FunctionType:
    return FunctionType(definition.function.domain, definition.result)


class LocalRules:
    def __init__(self, scope: Scope, definitions: Iterable[e.Definition]) -> None:
        self.scope = scope
        self._signatures = {definition.name: signature(definition) for definition in definitions}

    def at(self, actor: str) -> ExpressionChecker:
        return ExpressionChecker(self.scope, actor, self._signatures)

    def bind(self, actor: str, pattern: e.Pattern, type_: Type, at: Span, excused: bool = False) -> None:
        for name, variable in patterns.destructure(self.scope, pattern, type_, at):
            self.scope.rebind((actor, name), variable._replace(excused=True) if excused else variable)

    def let(self, actor: str, pattern: e.Pattern, annotation: Type | None, value: e.Expr) -> tuple[Type | None, e.Expr]:
        """Returns an annotation too if the context gave the type, since a process may lack that context."""
        errors = self.scope.report.count
        value, type_ = self.at(actor).annotated(value, annotation)
        value, kept = self._as_kept(actor, pattern, value, type_)
        if kept is not type_:
            annotation = type_ = kept
        type_ = patterns.complete(self.scope, type_, value.span)
        self.bind(actor, pattern, type_, value.span, excused=self.scope.report.count > errors)
        return annotation, value

    def message(self, sender: str, value: e.Expr, receiver: str, pattern: e.Pattern) -> Typed:
        value, type_ = self._as_kept(receiver, pattern, *self.at(sender).infer(value))
        return value, self.sendable(settle(patterns.complete(self.scope, type_, value.span)), value.span)

    def sendable(self, type_: Type, span: Span) -> Type:
        if is_data(type_) or isinstance(type_, BangType):
            return type_
        message = f"a value of type `{type_}` cannot be sent on a classical channel"
        if not is_linear(type_):
            self.scope.report.add("type-mismatch", span, message, help="send each suspension on its own")
        else:
            self.scope.report.add("quantum-send", span, message, help=advice.for_linear_message(type_))
        return UNKNOWN

    def receive(self, actor: str, pattern: e.Pattern, type_: Type, at: Span) -> e.Pattern:
        if isinstance(type_, BangType) and isinstance(pattern, e.Bind):
            pattern = e.BindBang(pattern.name, span=pattern.span)
        self.bind(actor, pattern, type_, at, excused=type_ is UNKNOWN)
        return pattern

    def half(self, actor: str, name: e.Bind, flag: e.Bind | None) -> None:
        if flag is None:
            self.bind(actor, name, QUBIT, name.span)
        else:
            both = e.Unpack((name, e.Ignore(span=flag.span) if flag.name.rpartition(".")[2] == "_" else flag))
            self.bind(actor, both, TupleType((QUBIT, BIT)), name.span)

    def look_at(self, actor: str, name: str, span: Span) -> None:
        """A qubit must be there as for a use, but stays."""
        before = self.scope.get((actor, name))
        type_ = self.scope.use((actor, name), span, "probed")
        if before is not None:
            self.scope.set((actor, name), before)
        if type_ not in (QUBIT, UNKNOWN):
            help = "bind each qubit to a name of its own first" if is_linear(type_) else "data leaves by `output`"
            self.scope.report.add("type-mismatch", span, f"a probe looks at qubits, not `{type_}`", help=help)

    def condition(self, actor: str, value: e.Expr) -> e.Expr:
        return self.at(actor).check(value, BIT)

    def output(self, actor: str, value: e.Expr) -> Typed:
        value, type_ = self.at(actor).infer(value)
        if not is_data(type_):
            help = advice.for_output(type_)
            self.scope.report.add("type-mismatch", value.span, f"an output must be data, not `{type_}`", help=help)
        return value, settle(type_)

    def _as_kept(self, actor: str, pattern: e.Pattern, value: e.Expr, type_: Type) -> Typed:
        """Inside a block, `0`, `[]` or an int takes the type of the outer variable that it replaces."""
        if self.scope.blocks and parts(type_) is not None:
            wanted = settle(patterns.expected_by(self.scope, actor, pattern, type_))
            if wanted != settle(type_) and (converted := convert(value, type_, wanted)) is not None:
                return converted, wanted
        return value, type_
