"""Trees as text. A surface tree's text parses back to an equal tree."""

from collections.abc import Iterable, Iterator
from typing import assert_never

from qoreo.limits import room_to_recurse
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.types import BIT, REAL, Data, ListType, TupleType, Type, atomic

_OPEN, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _CALL, _ATOM = range(10)
_LEVELS = {
    **dict.fromkeys(("or", "xor"), _OR),
    "and": _AND,
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARE),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
}


def print_expr(expr: e.Expr, level: int = _OPEN) -> str:
    """In brackets if it binds more loosely than `level`."""
    text, own = _expr(expr)
    return f"({text})" if own < level else text


def _expr(expr: e.Expr) -> tuple[str, int]:
    match expr:
        case e.Var(name) | e.Builtin(name) | e.DefRef(name) | e.Extern(name):
            return name, _ATOM
        case e.Indexed(name, indices):
            return _indexed(name, *indices), _ATOM
        case e.At(actor, inner):
            return f"{print_expr(actor)}.{print_expr(inner, _ATOM)}", _ATOM
        case e.Literal(value, type_):
            text = _data(value, type_)
            return text, _SIGN if text.startswith("-") else _ATOM
        case e.TupleOf(items):
            return f"({_commas(items)})", _ATOM
        case e.ListOf(items):
            return f"[{_commas(items)}]", _ATOM
        case e.Apply(function, argument):
            arguments = argument.items if isinstance(argument, e.TupleOf) else (argument,)
            return f"{print_expr(function, _CALL)}({_commas(arguments)})", _CALL
        case e.Unary("not", operand):
            return f"not {print_expr(operand, _NOT)}", _NOT
        case e.Unary(operator, operand):
            return f"{operator}{print_expr(operand, _SIGN)}", _SIGN
        case e.Binary(operator, left, right):
            level = _LEVELS[operator]
            return f"{print_expr(left, level + (level == _COMPARE))} {operator} {print_expr(right, level + 1)}", level
        case e.LetIn(pattern, annotation, value, body):
            return f"let {print_binding(pattern, annotation)} = {print_expr(value)} in {print_expr(body)}", _OPEN
        case e.Conditional(condition, then, otherwise):
            return f"if {print_expr(condition)} then {print_expr(then)} else {print_expr(otherwise)}", _OPEN
        case e.Fun(body=body):
            return f"fun ({_formals(expr)}) => {print_expr(body)}", _OPEN
        case e.Fix(name, parameter, domain, result, body):
            return f"fix {name}({parameter}: {domain}) -> {result} => {print_expr(body)}", _OPEN
        case e.Suspend(body):
            return f"!{print_expr(body, _ATOM)}", _ATOM
        case e.Widen(operand):
            return _expr(operand)
        case _:
            assert_never(expr)


def _data(value: Data, type_: Type) -> str:
    if isinstance(value, tuple):
        if isinstance(type_, ListType):
            return f"[{', '.join(_data(item, type_.element) for item in value)}]"
        assert isinstance(type_, TupleType)
        return f"({', '.join(map(_data, value, type_.items))})"
    if type_ is BIT:
        return "true" if value else "false"
    if type_ is REAL:
        return repr(float(value))
    return str(value)


def _commas(exprs: Iterable[e.Expr]) -> str:
    return ", ".join([print_expr(expr) for expr in exprs])


def _indexed(name: str, *indices: e.Index | None) -> str:
    for index in filter(None, indices):
        name += f"[{_range(index.start, index.stop) if isinstance(index, e.Range) else print_expr(index)}]"
    return name


def _range(start: e.Expr, stop: e.Expr) -> str:
    return f"{print_expr(start, _SUM)}..{print_expr(stop, _SUM)}"


def _formals(function: e.Fun) -> str:
    match function.pattern, function.domain:
        case e.Unpack(patterns), TupleType(types):
            return ", ".join(map(print_binding, patterns, types))
    return print_binding(function.pattern, function.domain)


def print_pattern(pattern: e.Pattern) -> str:
    match pattern:
        case e.Bind(name, indices):
            return _indexed(name, *indices)
        case e.BindBang(name, indices):
            return f"!{_indexed(name, *indices)}"
        case e.Ignore():
            return "_"
        case e.Unpack(items):
            return f"({', '.join([print_pattern(item) for item in items])})"
        case _:
            assert_never(pattern)


def print_binding(pattern: e.Pattern, annotation: Type | None) -> str:
    return print_pattern(pattern) if annotation is None else f"{print_pattern(pattern)}: {annotation}"


def print_definition(definition: e.Definition) -> str:
    function = definition.function
    return f"def {definition.name}({_formals(function)}) -> {definition.result} = {print_expr(function.body)};"


@room_to_recurse()
def print_module(module: s.Module) -> str:
    lines: list[str] = []
    for before, item in zip((None, *module.items), module.items, strict=False):
        if before is not None and (isinstance(item, s.Proc) or _section(before) != _section(item)):
            lines.append("")
        lines.extend(_item(item))
    return "".join(f"{line}\n" for line in lines)


def _section(item: s.Item) -> type:
    if isinstance(item, s.Import | s.Param | s.Actors | s.Input):
        return s.Import
    return type(item) if isinstance(item, s.Proc | e.Definition | s.ExternDef) else s.Let


def _target(target: s.Target) -> str:
    return f"{print_expr(target.actor)}.{print_pattern(target.pattern)}"


def _block(header: str, block: s.Block) -> list[str]:
    return [f"{header} {{".lstrip(), *[f"  {line}" for statement in block for line in _item(statement)], "}"]


def _item(item: s.Item) -> Iterator[str]:
    match item:
        case s.Import(name, is_path):
            yield f'import "{name}";' if is_path else f"import {name};"
        case s.Param(name, type_, default):
            yield f"param {name}: {type_} = {print_expr(default)};"
        case s.Actors(names):
            yield f"actors {_commas(names)};"
        case s.Input(actor, name, type_):
            yield f"input {print_expr(actor)}.{name}: {type_};"
        case e.Definition():
            yield print_definition(item)
        case s.ExternDef(name, formals, result):
            yield f"extern def {name}({', '.join(f'{each}: {type_}' for each, type_ in formals)}) -> {result};"
        case s.Proc():
            *header, last = _header(item)
            yield from header + _block(last, item.body)
        case s.Entangle(left, right, within):
            yield f"{print_expr(left)} <~> {print_expr(right)}{f' within {print_expr(within)}' if within else ''};"
        case s.Together(cutoff, body):
            yield from _block(f"together cutoff {print_expr(cutoff)}" if cutoff else "together", body)
        case s.Probe(name, qubits):
            yield f"probe {print_expr(name)} = {_commas(qubits)};"
        case s.Send(sent, target):
            yield f"{print_expr(sent)} ~> {_target(target)};"
        case s.Let((), _, value):
            yield f"{print_expr(value)};"
        case s.Let((target,), annotation, value):
            yield f"let {print_expr(target.actor)}.{print_binding(target.pattern, annotation)} = {print_expr(value)};"
        case s.Let(targets, _, value):
            yield f"let ({', '.join(map(_target, targets))}) = {print_expr(value)};"
        case s.If(condition, then, otherwise) | s.ConstantIf(condition, then, otherwise):
            lines = _block(f"if {print_expr(condition)}", then)
            yield from lines[:-1] + _block("} else", otherwise) if otherwise else lines
        case s.While(condition, body):
            yield from _block(f"while {print_expr(condition)}", body)
        case s.Repeat(count, body):
            yield from _block(f"repeat {print_expr(count)}", body)
        case s.For(name, start, stop, body):
            yield from _block(f"for {name} in {_range(start, stop)}", body)
        case s.Output(values):
            yield f"output {_commas(values)};"
        case s.Return(values):
            yield f"return {_commas(values)};"
        case _:
            assert_never(item)


def print_formal(formal: s.Formal) -> str:
    """Without its type."""
    parts = (formal.actor, formal.members), (formal.name, formal.length)
    return ".".join(_indexed(name, index) for name, index in parts if name)


def _header(proc: s.Proc) -> list[str]:
    def formal(each: s.Formal) -> str:
        return print_formal(each) if each.type is None else f"{print_formal(each)}: {each.type}"

    text = f"proc {proc.name}({', '.join(map(formal, proc.formals))})"
    if results := ", ".join(f"{_indexed(each.actor, each.members)}.{atomic(each.type)}" for each in proc.results):
        text += f" -> {results}" if len(proc.results) == 1 else f" -> ({results})"
    if (specification := proc.implements) is None:
        return [text]
    if not isinstance(specification, e.LetIn):
        return [f"{text} implements {print_expr(specification)}"]
    lines = [text, "implements"]
    while isinstance(specification, e.LetIn):
        binding = print_binding(specification.pattern, specification.annotation)
        lines.append(f"  let {binding} = {print_expr(specification.value)} in")
        specification = specification.body
    return [*lines, f"  {print_expr(specification)}", ""]
