"""Local expressions as Python. What Python has no expression for becomes statements that go before."""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath
from typing import NamedTuple, TypeAlias, assert_never

from qoreo.export.naming import RESERVED, Names
from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.signatures import SIGNATURES
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax.types import REAL, Data, ListType, TupleType, Type

_LOGIC = {"or": "|", "xor": "^", "and": "&"}
_CHECKED = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "//": "floor_divide", "%": "remainder"}


class Variable(NamedTuple):
    name: str
    maybe_code: bool = False  # `let !x` may have bound it


Variables: TypeAlias = Mapping[str, Variable]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines] or ["    pass"]


class SharedCode:
    """The functions of `qoreo_program`: every def, and every suspension, since any actor may be sent one."""

    def __init__(self, definitions: Iterable[e.Definition]) -> None:
        self._names = Names()
        self.functions: list[list[str]] = []
        self.suspensions: list[str] = []
        self.definitions = {each.name: (self._names.fresh(each.name), each.function) for each in definitions}
        self.reserved = {*RESERVED, *(name for name, _ in self.definitions.values())}
        for name, function in self.definitions.values():
            writer = FunctionWriter(self)
            patterns = function.pattern.items if isinstance(function.pattern, e.Unpack) else (function.pattern,)
            declared = [writer.declare(pattern) for pattern in patterns]
            parameters = [next(iter(each.values())).name if each else writer.names.fresh("unused") for each in declared]
            variables = {name: variable for each in declared for name, variable in each.items()}
            self._add(name, parameters, writer.returning(function.body, variables))

    def lift(self, expr: e.Suspend | e.Fix, outer: Variables) -> str:
        """The name of a new function that takes what `expr` captures, and evaluates it."""
        name, writer = self._names.fresh("suspended_code"), FunctionWriter(self)
        self.suspensions.append(name)
        variables = {c.name: Variable(writer.names.fresh(c.name), outer[c.name].maybe_code) for c in expr.captures}
        parameters = [variable.name for variable in variables.values()]
        if isinstance(expr, e.Suspend):
            self._add(name, parameters, writer.returning(expr.body, variables))
            return name
        itself = variables[expr.name] = Variable(writer.names.fresh(expr.name), maybe_code=True)
        again = f"{itself.name} = reusable(Code({', '.join([name, *parameters])}))"
        function = e.Fun(e.BindBang(expr.parameter), expr.domain, expr.body)
        self._add(name, parameters, [again, *writer.returning(function, variables)])
        return name

    def _add(self, name: str, parameters: list[str], body: list[str]) -> None:
        self.functions.append([f"def {name}({', '.join(['node', *parameters])}):", *indented(body)])


class FunctionWriter:
    """Writes the body of one Python function. `prefix` is how that reaches the shared code."""

    def __init__(self, shared: SharedCode, prefix: str = "") -> None:
        self._shared, self._prefix = shared, prefix
        self.names = Names(shared.reserved)
        self._read: list[str] = []

    def returning(self, expr: e.Expr, variables: Variables) -> list[str]:
        lines: list[str] = []
        value = self.value(expr, variables, lines)
        return [*lines, f"return {value}"]

    def declare(self, pattern: e.Pattern) -> dict[str, Variable]:
        """A fresh Python variable for each name in a pattern."""
        return {
            each.name: Variable(self.names.fresh(each.name), isinstance(each, e.BindBang))
            for each in e.binders(pattern)
        }

    def assign(self, pattern: e.Pattern, value: str, variables: Variables) -> list[str]:
        if isinstance(pattern, e.BindBang):
            return [f"{variables[pattern.name].name} = reusable({value})"]
        target = _target(pattern, variables)
        banged = [variables[each.name].name for each in e.binders(pattern) if isinstance(each, e.BindBang)]
        bare = target[1:-1] if isinstance(pattern, e.Unpack) and pattern.items else target
        return [f"{bare} = {value}", *(f"{name} = reusable({name})" for name in banged)]

    def value(self, expr: e.Expr, variables: Variables, lines: list[str]) -> str:
        """A Python expression, which is valid once `lines` have run."""

        def operands(*parts: e.Expr) -> list[str]:
            return list(map(_bracketed, parts, self._in_order(parts, variables, lines)))

        def operand(inner: e.Expr) -> str:
            return operands(inner)[0]

        match expr:
            case e.Var(name):
                self._read.append((variable := variables[name]).name)
                return f"node.use({variable.name})" if variable.maybe_code else variable.name
            case e.Literal(value):
                return literal(value)
            case e.TupleOf(items) | e.ListOf(items):
                return _tuple(self._in_order(items, variables, lines))
            case e.Builtin() | e.DefRef() | e.Extern():
                function, leading, several = self._callee(expr, expr.span)
                function = f"partial({', '.join([function, *leading])})" if leading else function
                return f"spread({function})" if several else function
            case e.Apply(e.Builtin() | e.DefRef() | e.Extern() as known, argument):
                function, leading, several = self._callee(known, expr.span)
                if several and not isinstance(argument, e.TupleOf):
                    arguments = [f"*{operand(argument)}"]
                else:
                    arguments = self._in_order(e.children(argument) if several else (argument,), variables, lines)
                return f"{function}({', '.join([*leading, *arguments])})"
            case e.Apply(callee, argument):
                return "{}({})".format(*operands(callee, argument))
            case e.Unary("not", inner):
                return f"1 - {operand(inner)}"
            case e.Unary(_, inner):
                return f"arithmetic.negate({operand(inner)})"
            case e.Binary(operator, left, right) if operator in _LOGIC:
                return f" {_LOGIC[operator]} ".join(operands(left, right))
            case e.Binary(operator, left, right) if operator in _CHECKED:
                function, leading = _located(f"arithmetic.{_CHECKED[operator]}", expr.span)
                return f"{function}({', '.join([*leading, *operands(left, right)])})"
            case e.Binary(operator, left, right):
                return f"int({f' {operator} '.join(operands(left, right))})"
            case e.LetIn(pattern, _, bound, body):
                text = self.value(bound, variables, lines)
                lines += self.assign(pattern, text, own := self.declare(pattern))
                return self.value(body, {**variables, **own}, lines)
            case e.Conditional():
                return self._conditional(expr, operand(expr.condition), variables, lines)
            case e.Fun():
                return self._function(expr, variables, lines)
            case e.Suspend(captures=captures) | e.Fix(captures=captures):
                function = self._prefix + self._shared.lift(expr, variables)
                self._read += (captured := [variables[capture.name].name for capture in captures])
                if isinstance(expr, e.Fix):
                    return f"{function}({', '.join(['node', *captured])})"
                return f"Code({', '.join([function, *captured])})"
            case e.Widen(inner, type_):
                return f"float({operand(inner)})" if type_ is REAL else f"widen({operand(inner)}, {_shape(type_)})"
            case e.Indexed() | e.At():
                raise AssertionError(f"a checked tree has no {type(expr).__name__}")
            case _:
                assert_never(expr)

    def _in_order(self, parts: Iterable[e.Expr], variables: Variables, lines: list[str]) -> list[str]:
        """Keeps to left to right, and so to the program's peak of qubits, when a later part needs statements."""
        texts: list[str] = []
        for part in parts:
            text = self.value(part, variables, needed := list[str]())
            for i, earlier in enumerate(texts if needed else ()):
                if "(" in earlier:
                    texts[i] = self.names.fresh("value")
                    lines.append(f"{texts[i]} = {earlier}")
            lines += needed
            texts.append(text)
        return texts

    def _callee(self, function: e.Builtin | e.DefRef | e.Extern, span: Span) -> tuple[str, list[str], bool]:
        """A known function's Python name, the arguments that go before its own, and whether it takes several."""
        if isinstance(function, e.Extern):
            name, leading = _located("call_extern", span)
            types = (_shape(type_, _quoted) for type_ in (TupleType(function.parameters), function.result))
            return name, [*leading, ascii(function.name), *types], len(function.parameters) != 1
        if isinstance(function, e.DefRef):
            name, definition = self._shared.definitions[function.name]
            name = self._prefix + name
            name, leading = _located(name, span) if definition.span.in_library else (name, [])
            return name, [*leading, "node"], isinstance(definition.pattern, e.Unpack)
        several = isinstance(SIGNATURES[function.name][0].domain, TupleType)
        if function.name in FUNCTIONS and FUNCTIONS[function.name].meaning:
            return *_located(f"functions.{function.name}", span), several
        if function.name == "wait":  # the one method of a node that may refuse its argument
            return *_located("node.wait", span), several
        return f"node.{function.name}", [], several

    def _conditional(self, expr: e.Conditional, condition: str, variables: Variables, lines: list[str]) -> str:
        first: list[str] = []
        second: list[str] = []
        then, otherwise = self.value(expr.then, variables, first), self.value(expr.otherwise, variables, second)
        if not first and not second:
            then = f"({then})" if " if " in then else then
            return f"{then} if {condition} else {otherwise}"
        result = self.names.fresh("chosen")
        lines += [f"if {condition}:", *indented([*first, f"{result} = {then}"])]
        lines += ["else:", *indented([*second, f"{result} = {otherwise}"])]
        return result

    def _function(self, expr: e.Fun, variables: Variables, lines: list[str]) -> str:
        name, argument, start = self.names.fresh("function"), self.names.fresh("argument"), len(self._read)
        own = self.declare(expr.pattern)
        body = [*self.assign(expr.pattern, argument, own), *self.returning(expr.body, {**variables, **own})]
        # Default arguments hold the values of this moment, whatever the variables are bound to later.
        outer = {variable.name for variable in variables.values()}
        held = [f"{each}={each}" for each in dict.fromkeys(self._read[start:]) if each in outer]
        lines += [f"def {name}({', '.join([argument, *held])}):", *indented(body)]
        return name


def _located(function: str, span: Span) -> tuple[str, list[str]]:
    """What to call, and its first arguments, so that an error names the user's line."""
    if span.in_library or not span.line:
        return function, []
    return "at_line", [ascii(f"{PurePath(span.source.name).name}:{span.line}"), function]


def _bracketed(expr: e.Expr, text: str) -> str:
    loose = isinstance(expr, e.Conditional | e.LetIn | e.Unary) or (
        isinstance(expr, e.Binary) and expr.operator in _LOGIC
    )
    return f"({text})" if loose and not text.isidentifier() else text


def _target(pattern: e.Pattern, variables: Variables) -> str:
    if isinstance(pattern, e.Unpack):
        return _tuple([_target(item, variables) for item in pattern.items])
    return "_" if isinstance(pattern, e.Ignore) else variables[pattern.name].name


def _tuple(items: list[str]) -> str:
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"


def literal(value: Data) -> str:
    if isinstance(value, tuple):
        return _tuple([literal(item) for item in value])
    return repr(value) if math.isfinite(value) else f'float("{value}")'


def _quoted(type_: Type) -> str:
    return f'"{type_}"'


def _shape(type_: Type, scalar: Callable[[Type], str] = lambda type_: "float" if type_ is REAL else "int") -> str:
    match type_:
        case TupleType(items):
            return _tuple([_shape(item, scalar) for item in items])
        case ListType(element):
            return f"[{_shape(element, scalar)}]"
    return scalar(type_)
