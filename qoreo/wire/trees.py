"""Processes and sent code as msgpack data. Whatever is unpacked is validated and type-checked first.

A tree is a flat list of records in postfix order, so its depth does not meet msgpack's limit on nesting. A record is
a node's tag, its place and its fields. A field that holds nodes gives only their number, and takes them off a stack.

Whatever lies inside a proc of the standard library is packed with the place of its call, so that errors, logs and
traces point into the user's own files.
"""

import dataclasses
import math
import types
import typing
from functools import cache
from typing import Any, NamedTuple

import msgpack

from qoreo.checker.processes import check_code, check_process
from qoreo.errors import Diagnostic, ProgramError
from qoreo.limits import INT_MAX, INT_MIN, MAX_NESTING, MAX_TYPE_NESTING, room_to_recurse
from qoreo.primitives import arithmetic
from qoreo.spans import Source, Span, Spanned
from qoreo.syntax import expressions as e
from qoreo.syntax import process as p
from qoreo.syntax import types as t
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.core import Port

FORMAT = 2
# Elaboration may add a level to each of the program's own.
_MAX_DEPTH = 2 * MAX_NESTING + MAX_TYPE_NESTING


@dataclasses.dataclass(frozen=True, slots=True)
class SentCode:
    """A suspension's text with the defs that it can call, but not what it captures. Unpacking works out `type`."""

    suspend: e.Suspend
    definitions: tuple[e.Definition, ...]
    type: t.Type = t.NOTHING


# A tag is a position here, so a new class goes at the end.
_CLASSES: tuple[type, ...] = (
    *(t.Base, t.TupleType, t.ListType, t.BangType, t.FunctionType),
    *(e.Var, e.Literal, e.Builtin, e.DefRef, e.TupleOf, e.ListOf, e.Apply, e.Unary, e.Binary, e.LetIn, e.Conditional),
    *(e.Fun, e.Capture, e.Fix, e.Suspend, e.Widen, e.Bind, e.BindBang, e.Ignore, e.Unpack, e.Definition),
    *(p.Let, p.Send, p.Receive, p.Entangle, p.Decide, p.Learn, p.If, p.While, p.Repeat, p.Call, p.Output),
    *(Port, p.Process, SentCode, e.Extern, p.Deadline, p.Ends, p.Cutoff, p.Together),
)
_TAGS = {each: tag for tag, each in enumerate(_CLASSES)}


class _Field(NamedTuple):
    name: str
    allowed: tuple[type, ...]
    many: bool
    holds_nodes: bool


@cache
def _fields(node_class: type) -> tuple[_Field, ...]:
    hints, fields = typing.get_type_hints(node_class, localns={"Data": object}), []
    for name in (field.name for field in dataclasses.fields(node_class) if field.name not in ("span", "indices")):
        many = typing.get_origin(hint := hints[name]) is tuple
        hint = typing.get_args(hint)[0] if many else hint
        allowed = typing.get_args(hint) if typing.get_origin(hint) in (types.UnionType, typing.Union) else (hint,)
        is_value = node_class is e.Literal and name == "value"  # which is checked against the literal's type
        fields.append(_Field(name, (object,) if is_value else allowed, many, any(c in _TAGS for c in allowed)))
    return tuple(fields)


@collector_paused()
def pack_process(process: p.Process) -> bytes:
    return _pack(process)


def pack_code(code: SentCode) -> bytes:
    return _pack(code)


@room_to_recurse()
@collector_paused()
def unpack_process(data: bytes) -> p.Process:
    return check_process(_unpack(data, p.Process))


@room_to_recurse()
def unpack_code(data: bytes) -> SentCode:
    code = _unpack(data, SentCode)
    return SentCode(*check_code(code.suspend, code.definitions))


def _pack(root: object) -> bytes:
    records: list[list[object]] = []
    files: dict[str, int] = {}
    pending: list[Any] = [root]
    call, outside = None, 0  # the user's latest call, and how many of the pending nodes are not part of it
    while pending:
        record: list[object] = [_TAGS[type(node := pending.pop())]]
        records.append(record)
        if len(pending) < outside:
            call, outside = None, 0
        if isinstance(node, t.Base):
            record.append(node.name)
            continue
        if isinstance(node, Spanned):
            if (span := node.span).in_library:
                span = call or span
            elif type(node) is p.Call:
                call, outside = span, len(pending)
            record += files.setdefault(span.source.name, len(files)), span.line, span.column
        for field in _fields(type(node)):  # type: ignore[arg-type]
            value = getattr(node, field.name)
            if field.holds_nodes:
                nodes = value if field.many else () if value is None else (value,)
                pending += nodes
                value = len(nodes)
            record.append(value)
    names = [name.encode(errors="replace").decode() for name in files]
    return bytes(msgpack.packb((FORMAT, names, records[::-1])))


def _unpack(data: bytes, wanted: type) -> Any:
    try:
        version, names, records = msgpack.unpackb(data, use_list=False)
        _require(version == FORMAT, f"its format is {version!r:.20}, and this release reads {FORMAT}")
        sources = [Source(str(name)) for name in names]
        stack: list[tuple[Any, int]] = []
        for record in records:
            stack.append(_node(record, sources, stack))
        _require(len(stack) == 1 and isinstance(stack[0][0], wanted), "it is not one whole tree")
    except (ValueError, TypeError, LookupError, msgpack.UnpackException) as error:
        raise ProgramError(Diagnostic("malformed", f"this is not a valid {wanted.__name__.lower()}: {error}")) from None
    return stack[0][0]


def _node(record: tuple[Any, ...], sources: list[Source], stack: list[tuple[Any, int]]) -> tuple[Any, int]:
    """A record's node and its depth. Its children come off the stack."""
    node_class, values, arguments, depth = _CLASSES[record[0]], record[1:], {}, 0
    if node_class is t.Base:
        _require(values[0] != t.UNKNOWN.name, "a type is unknown")
        return t.Base[values[0]], 0
    if issubclass(node_class, Spanned):
        file, line, column, *values = values  # type: ignore[assignment]
        _require(type(line) is int and type(column) is int, "a place is not a line and a column")
        arguments["span"] = Span(sources[file], line, column, line, column)
    for field, value in reversed(list(zip(_fields(node_class), values, strict=True))):
        if field.holds_nodes:
            _require(0 <= value <= (len(stack) if field.many else min(len(stack), 1)), "a node lacks its parts")
            taken = [stack.pop() for _ in range(value)][::-1]
            depth = max([depth, *(below + 1 for _, below in taken)])
            value = tuple(node for node, _ in taken) if field.many else taken[0][0] if taken else None
        items = value if field.many else (value,)
        _require(type(items) is tuple and all(isinstance(item, field.allowed) for item in items), "a field is wrong")
        arguments[field.name] = value
    _require(depth <= _MAX_DEPTH, "it is nested too deeply")
    _require(_is_well_formed(node := node_class(**arguments)), f"it holds an impossible {node_class.__name__}")
    return node, depth


def _is_well_formed(node: object) -> bool:
    """What the parser guarantees, and the checker therefore takes on trust."""
    match node:
        case e.Literal(value, type_):
            return _conforms(value, type_)
        case e.Unary(operator):
            return operator in arithmetic.UNARY
        case e.Binary(operator):
            return operator in arithmetic.BINARY
        case t.TupleType(items) | e.TupleOf(items) | e.Unpack(items):
            return len(items) != 1
        case e.Extern(_, parameters, result):
            return all(map(t.is_data, (*parameters, result)))
        case t.ListType(element):
            return t.is_data(element)
        case p.Deadline(time) | p.Cutoff(time):
            return 0 <= time < math.inf
        case p.Ends(left, right):
            return left != right
        case p.Process(definitions=definitions) | SentCode(definitions=definitions):
            return len({each.name for each in definitions}) == len(definitions)
    return True


def _conforms(value: object, type_: t.Type) -> bool:
    match type_:
        case t.TupleType(items):
            return type(value) is tuple and len(value) == len(items) and all(map(_conforms, value, items))
        case t.ListType(element):
            return type(value) is tuple and all(_conforms(item, element) for item in value)
        case t.Base.BIT | t.Base.DIGIT:
            return type(value) is int and value in (0, 1)
        case t.Base.INT:
            return type(value) is int and INT_MIN <= value <= INT_MAX
    return type_ is t.REAL and type(value) is float


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)
