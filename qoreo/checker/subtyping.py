"""Which types stand in for which, and the conversions that this takes."""

from dataclasses import replace

from qoreo.limits import MAX_TYPE_NESTING, MAX_TYPE_SIZE
from qoreo.syntax import expressions as e
from qoreo.syntax.types import (
    BIT,
    DIGIT,
    INT,
    NOTHING,
    REAL,
    UNKNOWN,
    BangType,
    FunctionType,
    ListType,
    TupleType,
    Type,
    is_data,
)


def is_subtype(given: Type, wanted: Type, widening: bool = False) -> bool:
    """Whether a value of one type is, as it stands, a value of the other; or with `widening`, can be made one."""
    if given is wanted or given is UNKNOWN or wanted is UNKNOWN:
        return True
    match given, wanted:
        case TupleType(items), TupleType(others):
            return len(items) == len(others) and all(map(is_subtype, items, others, [widening] * len(items)))
        case (ListType(inner), ListType(other)) | (BangType(inner), BangType(other)):
            return is_subtype(inner, other, widening)
        case FunctionType(domain, result), FunctionType(other_domain, other_result):
            return is_subtype(other_domain, domain, widening) and is_subtype(result, other_result, widening)
        case _, BangType(other):
            return is_data(given) and is_subtype(given, other, widening)
    if given is NOTHING:
        return is_data(wanted)
    return (given is DIGIT and wanted in (BIT, INT)) or (widening and given in (DIGIT, INT) and wanted is REAL)


def join(one: Type, other: Type) -> Type | None:
    """The least type that both can be converted to."""
    if one is UNKNOWN or (is_subtype(other, one, widening=True) and other is not UNKNOWN):
        return one
    if is_subtype(one, other, widening=True):
        return other
    match one, other:
        case TupleType(items), TupleType(others) if len(items) == len(others):
            joined = tuple(filter(None, map(join, items, others)))
            return TupleType(joined) if len(joined) == len(items) else None
        case ListType(inner), ListType(second):
            return ListType(both) if (both := join(inner, second)) else None
        case BangType(inner), BangType(second):
            return BangType(both) if (both := join(inner, second)) else None
        case (BangType(inner), second) | (second, BangType(inner)) if is_data(second):
            return BangType(both) if (both := join(inner, second)) else None
        case FunctionType(domain, result), FunctionType(other_domain, other_result):
            common, both = _meet(domain, other_domain), join(result, other_result)
            return FunctionType(common, both) if common and both else None
    return None


def _meet(one: Type, other: Type) -> Type | None:
    if isinstance(one, TupleType) and isinstance(other, TupleType) and len(one.items) == len(other.items):
        met = tuple(filter(None, map(_meet, one.items, other.items)))
        return TupleType(met) if len(met) == len(one.items) else None
    return one if is_subtype(one, other) else other if is_subtype(other, one) else None


def convert(expr: e.Expr, given: Type, wanted: Type) -> e.Expr | None:
    """`expr`, of type `given`, as an expression of type `wanted`; None if it cannot be one."""
    if is_subtype(given, wanted):
        return expr
    if not is_subtype(given, wanted, widening=True):
        return None
    # What is written out is widened in place, which keeps its literals literals.
    match expr, given, wanted:
        case e.Literal(int(value)), _, _:
            return e.Literal(float(value), REAL, span=expr.span)
        case _ if is_data(given):
            return e.Widen(expr, _finished(wanted), span=expr.span)
        case e.TupleOf(items), TupleType(types), TupleType(others):
            converted = tuple(filter(None, map(convert, items, types, others)))
            return replace(expr, items=converted) if len(converted) == len(items) else None
        case e.Conditional(_, then, otherwise), _, _:
            first, second = convert(then, given, wanted), convert(otherwise, given, wanted)
            return replace(expr, then=first, otherwise=second) if first and second else None
        case e.LetIn(), _, _:
            return replace(expr, body=body) if (body := convert(expr.body, given, wanted)) else None
        case e.Suspend(), BangType(inner), BangType(other):
            return replace(expr, body=body) if (body := convert(expr.body, inner, other)) else None
        case e.Fun(), FunctionType(domain, inner), FunctionType(passed, other) if is_subtype(passed, domain):
            return replace(expr, body=body) if (body := convert(expr.body, inner, other)) else None
    return _rebuilt(expr, settle(given), wanted)


def _rebuilt(expr: e.Expr, given: Type, wanted: Type) -> e.Expr | None:
    """Binds a tuple, a suspension or a function, and writes out one that does the same, to widen that."""
    span = expr.span
    pattern: e.Pattern
    written: e.Expr | None = None
    match given, wanted:
        case TupleType(types), _:
            names = [f"x{i}" for i in range(len(types))]
            pattern = e.Unpack(tuple(e.Bind(name, span=span) for name in names), span=span)
            written = e.TupleOf(tuple(e.Var(name, span=span) for name in names), span=span)
        case BangType(inner), _:
            pattern = e.BindBang("x", span=span)
            written = e.Suspend(e.Var("x", span=span), (e.Capture("x", inner),), span=span)
        case FunctionType(domain, result), FunctionType(passed, _):
            pattern, given = e.Bind("f", span=span), FunctionType(passed, result)
            if argument := convert(e.Var("x", span=span), passed, domain):
                call = e.Apply(e.Var("f", span=span), argument, span=span)
                written = e.Fun(e.Bind("x", span=span), passed, call, span=span)
    body = written and convert(written, given, wanted)
    return body and e.LetIn(pattern, None, expr, body, span=span)


def _finished(type_: Type) -> Type:
    """The data type that stands for one with `!`s in it."""
    match type_:
        case BangType(inner):
            return _finished(inner)
        case TupleType(items):
            return TupleType(tuple(map(_finished, items)))
    return type_


def settle(type_: Type) -> Type:
    """The type that a variable gets: where nothing asked for a bit, `0` and `1` are ints."""
    match type_:
        case TupleType(items):
            return TupleType(tuple(map(settle, items)))
        case ListType(element):
            return ListType(settle(element))
        case BangType(inner):
            return BangType(settle(inner))
        case FunctionType(domain, result):
            return FunctionType(domain, settle(result))
    return INT if type_ is DIGIT else type_


def parts(type_: Type) -> list[Type] | None:
    """A type and all inside it; None if it is past the limits, as repeated pairing can make it."""
    found, level = [], [type_]
    for _ in range(MAX_TYPE_NESTING + 1):
        found += level
        inside: list[Type] = []
        for each in level:
            match each:
                case TupleType(items):
                    inside += items
                case ListType(inner) | BangType(inner):
                    inside.append(inner)
                case FunctionType(domain, result):
                    inside += domain, result
            if len(found) + len(inside) > MAX_TYPE_SIZE:
                return None
        if not (level := inside):
            return found
    return None
