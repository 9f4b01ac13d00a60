"""Values that live at an actor, and the steps that compute new ones from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from numbers import Integral
from typing import TYPE_CHECKING, Any, NoReturn

from qoreo.builder.draft import Draft
from qoreo.builder.literals import Typed, literal, result_type, wider
from qoreo.builder.naming import RESERVED
from qoreo.builder.sites import CallSite, caller
from qoreo.errors import Diagnostic, Note, ProgramError
from qoreo.limits import MAX_NESTING
from qoreo.primitives.signatures import SIGNATURES, operator_type
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax import types as t
from qoreo.syntax.subtyping import parts, settle

if TYPE_CHECKING:
    from qoreo.builder.actors import Actor

_OUR_FUNCTIONS = "use Qoreo's functions in place of those of `math` and numpy, as in `qoreo.sqrt(value)`"
_NUMPY_NAMES = {"absolute": "abs", "fabs": "abs", "minimum": "min", "maximum": "max", "power": "pow"}
_REFLECTED = {
    "add": "__radd__",
    "subtract": "__rsub__",
    "multiply": "__rmul__",
    "power": "__rpow__",
    "divide": "__rtruediv__",
    "floor_divide": "__rfloordiv__",
    "remainder": "__rmod__",
    "bitwise_and": "__rand__",
    "bitwise_or": "__ror__",
    "bitwise_xor": "__rxor__",
    "less": "__gt__",
    "less_equal": "__ge__",
    "greater": "__lt__",
    "greater_equal": "__le__",
    "equal": "__eq__",
    "not_equal": "__ne__",
}


def _operator(symbol: str, reflected: bool = False) -> Callable[[Value, object], Value]:
    def method(self: Value, other: object) -> Value:
        step = PendingStatement()
        left, right = map(step.read, (other, self) if reflected else (self, other))
        expr = e.Binary(symbol, left.expr, right.expr, span=step.span)
        result: Value = step.bind(expr, operator_type(symbol, left.type, right.type)[1])
        return result

    return method


class Value:
    """A qubit or a datum that one actor will hold when the program runs, or a param, which all actors know.

    Arithmetic and comparisons work as in Python. On bits, `&`, `|`, `^` and `~` are and, or, xor and not.
    `**` gives a real, like `pow`.
    """

    def __init__(self, draft: Draft, expr: e.Expr, type_: t.Type, site: CallSite, actor: Actor | None = None) -> None:
        if t.NOTHING in (parts(type_) or ()):
            site.refuse("an empty list needs a type", 'write it like `actor.value([], "list[bit]")`', "type-mismatch")
        self._draft, self._block, self._actor = draft, draft.block, actor
        self._expr, self._type, self._site = expr, settle(type_), site

    @property
    def actor(self) -> Actor:
        """Who holds it."""
        return self._actor or caller().refuse("a param has no actor", "place it at one with `actor.value(...)`")

    def set(self, value: object) -> None:
        """Holds `value` from now on. This is how a value is carried out of a `with` block, or round a loop."""
        step = PendingStatement()
        if self._actor is None:
            step.site.refuse("a param cannot be changed", "make a copy at an actor with `actor.value(...)`")
        self._draft.require_choreography(step.site)
        old, new = step.read(self), step.read(value)
        assert isinstance(old.expr, e.Var)
        target = s.Target(self._actor._name(step.span), e.Bind(old.expr.name, span=step.span), span=step.span)
        self._draft.add(s.Let((target,), None if new.type == old.type else old.type, new.expr, span=step.span))

    def push(self, item: object) -> Value:
        """This list with one more item at its end."""
        return self._call("push", item)

    def length(self) -> Value:
        """The number of items in this list."""
        return self._call("len")

    def __getitem__(self, index: Value | int | slice) -> Any:
        if not isinstance(index, slice):
            return self._call("get", self._place(index))
        if index.step is not None:
            caller().refuse("a slice of a list cannot have a step", "use `qoreo.pick(values, indices)`")
        start, stop = 0 if index.start is None else index.start, self.length() if index.stop is None else index.stop
        return self._call("slice", self._place(start), self._place(stop))

    def __setitem__(self, index: Value | int, item: object) -> None:
        self.set(self._call("set", self._place(index), item))

    def _place(self, index: object) -> object:
        """A negative Python number counts from the end."""
        return self.length() + int(index) if isinstance(index, Integral) and int(index) < 0 else index

    def to_int(self) -> Value:
        return self._call("int")

    def to_real(self) -> Value:
        return self._call("real")

    def _call(self, function: str, *others: object) -> Value:
        value: Value = PendingStatement().call(function, (self, *others))
        return value

    def _unary(self, symbol: str, result: t.Type) -> Value:
        step = PendingStatement()
        value: Value = step.bind(e.Unary(symbol, step.read(self).expr, span=step.span), result)
        return value

    def __neg__(self) -> Value:
        return self._unary("-", self._type)

    def __abs__(self) -> Value:
        return self._call("abs")

    def __floor__(self) -> Value:
        return self._call("floor")

    def __ceil__(self) -> Value:
        return self._call("ceil")

    def __pow__(self, exponent: object) -> Value:
        return self._call("pow", exponent)

    def __rpow__(self, base: object) -> Value:
        value: Value = PendingStatement().call("pow", (base, self))
        return value

    def __invert__(self) -> Value:
        return self._unary("not", t.BIT)

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __floordiv__, __rfloordiv__ = _operator("//"), _operator("//", reflected=True)
    __mod__, __rmod__ = _operator("%"), _operator("%", reflected=True)
    __and__, __rand__ = _operator("and"), _operator("and", reflected=True)
    __or__, __ror__ = _operator("or"), _operator("or", reflected=True)
    __xor__, __rxor__ = _operator("xor"), _operator("xor", reflected=True)
    __lt__, __le__, __gt__, __ge__ = _operator("<"), _operator("<="), _operator(">"), _operator(">=")
    __eq__ = _operator("==")  # type: ignore[assignment]
    __ne__ = _operator("!=")  # type: ignore[assignment]
    __hash__ = object.__hash__

    def _unknown(self, use: str, help: str) -> NoReturn:
        caller().refuse(f"this value is known only when the program runs, so Python cannot {use}", help)

    def __bool__(self) -> bool:
        help = "use `when`, `choose` or `with actor.if_(bit):`, and `&`, `|`, `~` in place of `and`, `or`, `not`"
        self._unknown("branch on it", f"{help}; `qoreo.min` and `qoreo.max` stand for Python's own")

    def __index__(self) -> int:
        help = "convert it with `.to_int()` or `.to_real()`, and loop with `with program.repeat(count):`"
        self._unknown("use it as a number", help)

    def __float__(self) -> float:
        self._unknown("compute with it", f"{_OUR_FUNCTIONS}, and convert an int with `.to_real()`")

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: object, **options: object) -> Any:
        """numpy comes here for its functions, and for an operator that has one of its numbers on the left."""
        name = ufunc.__name__
        if name in _REFLECTED and method == "__call__" and not options and operands[-1] is self:
            return getattr(self, _REFLECTED[name])(operands[0])
        ours = _NUMPY_NAMES.get(name, name.replace("arc", "a"))
        self._unknown(f"apply `numpy.{name}` to it", f"use `qoreo.{ours}`" if ours in SIGNATURES else _OUR_FUNCTIONS)

    def __round__(self, digits: int | None = None) -> NoReturn:
        self._unknown("round it", "use `qoreo.floor(value + 0.5)`")

    def __len__(self) -> int:
        self._unknown("take its length", "use `.length()`")

    def __iter__(self) -> Iterator[Value]:
        help = "read an item of a list with `values[index]`, and add up its items with `qoreo.sum(values)`"
        self._unknown("iterate over it or unpack it", help)

    def __repr__(self) -> str:
        return f"<{self._type} at {self._actor.name}>" if self._actor else f"<constant {self._type}>"


class Function:
    """A function of the language, which can be an operand of another."""

    def __init__(self, name: str, type_: t.FunctionType) -> None:
        self.__name__, self._type = name, type_

    def _announce(self, draft: Draft, site: CallSite) -> None:
        """Makes the function known to a program, as a built-in one is already."""

    def __repr__(self) -> str:
        return f"<{self.__name__}: {self._type}>"


class PendingStatement:
    """One statement in the making. Reading its operands settles which program and which actor it belongs to."""

    def __init__(self, actor: Actor | None = None) -> None:
        self.site = caller()
        self.span = self.site.span
        self.draft: Draft | None = None
        self.actor: Actor | None = None
        self._functions: list[Function] = []  # read before the program was known
        if actor:
            self.involve(actor)

    def join(self, draft: Draft) -> None:
        if self.draft not in (None, draft):
            self.site.refuse("this mixes two programs", "use only actors and values that were made from one `Program`")
        self.draft = draft
        while self._functions:
            self._functions.pop()._announce(draft, self.site)

    def involve(self, actor: Actor) -> None:
        self.join(actor._draft)
        actor._require_present(self.site)
        if self.actor not in (None, actor):
            assert self.actor is not None
            self.site.refuse(
                f"this needs values of both {self.actor.name} and {actor.name}, but an actor sees only its own",
                "move data with `sender.send(value, receiver)`, and a qubit with `std.teleport(qubit, receiver)`",
                "wrong-actor",
            )
        self.actor = actor

    def read(self, operand: object) -> Typed:
        if isinstance(operand, Value):
            return self._read_value(operand)
        if isinstance(operand, Function):
            self._functions.append(operand)
            if self.draft:
                self.join(self.draft)
            return Typed(e.Var(operand.__name__, span=self.span), operand._type)
        if hasattr(operand, "tolist"):  # numpy's arrays and scalars
            operand = operand.tolist()
        if isinstance(operand, list):
            items = [self.read(item) for item in operand]
            element = reduce(wider, [t.NOTHING, *(item.type for item in items)])
            return Typed(e.ListOf(tuple(item.expr for item in items), span=self.span), t.ListType(element))
        if isinstance(operand, tuple) and operand:
            exprs, types = zip(*map(self.read, operand), strict=True)
            return Typed(exprs[0] if len(exprs) == 1 else e.TupleOf(exprs, span=self.span), t.tuple_of(types))
        if isinstance(operand, tuple) or operand is None:
            self.site.refuse("a value is needed here, but there is none", "does a function lack its `return`?")
        return literal(operand, self.site)

    def _read_value(self, value: Value) -> Typed:
        self.join(value._draft)
        if value._actor is None:
            return Typed(value._expr, value._type)
        self.involve(value._actor)
        if not value._block.is_open:
            help = "make it before the block, and inside the block give it its new value with `value.set(...)`"
            notes = (Note(value._site.span, "made here"),)
            message = "this value was made inside a block that has ended"
            raise ProgramError(Diagnostic("unknown-name", message, self.span, "used here", notes, help))
        assert isinstance(value._expr, e.Var)
        value._block.scope.mention(value._expr.name)
        return Typed(e.Var(value._expr.name, span=self.span), value._type)

    def application(self, function: str, arguments: tuple[object, ...]) -> tuple[e.Apply, t.Type]:
        """A call, and the type of its argument."""
        argument, given = self.read(arguments) if arguments else (e.TupleOf((), span=self.span), t.TupleType(()))
        return e.Apply(e.Var(function, span=self.span), argument, span=self.span), given

    def call(self, builtin: str, arguments: tuple[object, ...]) -> Any:
        expr, given = self.application(builtin, arguments)
        if self.draft and builtin not in RESERVED:
            claim_builtin(builtin, self.draft, self.site)
        return self.bind(expr, result_type(builtin, given))

    def bind(self, expr: e.Expr, type_: t.Type, annotation: t.Type | None = None) -> Any:
        """Records that the actor evaluates `expr`. Returns a `Value`, or for a tuple type a tuple of them."""
        assert self.draft is not None
        if self.actor is None:
            # A constant has no variable to hold it, so its whole expression is written out at each use.
            if len(e.subexpressions(expr)) > MAX_NESTING:
                help = "compute it at an actor, starting from `actor.value(param)`"
                self.site.refuse(f"an expression of params may have at most {MAX_NESTING} parts", help, "limit")
            return Value(self.draft, expr, type_, self.site)
        if owner := self.draft.block.owner:
            owner.involve(self.actor)
        (target,), (value,) = variables([(self.actor, type_)], self.site)
        self.draft.add(s.Let((target,), annotation, expr, span=self.span))
        return value


def claim_builtin(name: str, draft: Draft, site: CallSite) -> None:
    """Keeps the program's own names from hiding it, and likewise an imported def, which claims `name()`."""
    for each in name, f"{name}()":
        draft.claim(each, "a built-in function", site)


def variables(
    places: list[tuple[Actor, t.Type]], site: CallSite, foldable: bool = True
) -> tuple[tuple[s.Target, ...], tuple[Any, ...]]:
    """Fresh variables for values of these types at these actors: the targets that bind them, and their `Value`s."""
    stems = iter(site.stems(sum(_size(type_) for _, type_ in places)))

    def make(actor: Actor, type_: t.Type) -> tuple[e.Pattern, Any]:
        if isinstance(type_, t.TupleType):
            patterns, values = zip(*(make(actor, item) for item in type_.items), strict=True)
            return e.Unpack(patterns, span=site.span), values
        stem, scope = next(stems).strip("_"), actor._draft.block.scope
        name = scope.variable(actor.name, stem or ("q" if type_ is t.QUBIT else "v"))
        if foldable and not stem:
            scope.mentions[name] = 0
        return e.Bind(name, span=site.span), Value(actor._draft, e.Var(name), type_, site, actor)

    made = [(actor, *make(actor, type_)) for actor, type_ in places]
    targets = tuple(s.Target(actor._name(site.span), pattern, span=site.span) for actor, pattern, _ in made)
    return targets, tuple(value for _, _, value in made)


def _size(type_: t.Type) -> int:
    return sum(map(_size, type_.items)) if isinstance(type_, t.TupleType) else 1
