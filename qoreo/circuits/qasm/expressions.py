"""Working out angles, indices and conditions."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from qoreo.circuits.qasm import logic
from qoreo.circuits.qasm.budget import Budget
from qoreo.circuits.qasm.logic import FALSE, TRUE
from qoreo.circuits.qasm.tree import Node, counted
from qoreo.circuits.qasm.values import Bits, Meaning, Register, Scope, Type, Value, Variable, number, truth, word
from qoreo.errors import did_you_mean
from qoreo.limits import MAX_CIRCUIT_BITS

CONSTANTS: dict[str, Meaning] = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
    "true": 1,
    "false": 0,
}
_FUNCTIONS: dict[str, Callable[..., int | float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "sqrt", "floor")},
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "ceiling": math.ceil,
    "abs": abs,
    **dict.fromkeys(["ln", "log"], lambda x: math.log(x)),
}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "**": operator.pow,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
_LARGEST = 2**1024  # of a whole number that is worked out, as of a float


@dataclass(frozen=True, slots=True)
class Evaluator:
    """Where a `real` number is wanted, as in an angle, `1/2` is a half. Elsewhere it is 0."""

    scope: Scope
    budget: Budget

    def meaning(self, name: Node) -> Meaning:
        if (found := self.scope.get(name.text)) is None:
            advice = did_you_mean(name.text, self.scope) or "declare it before this line"
            name.refuse("unknown-name", f"`{name.text}` is not declared", advice)
        return found

    def angle(self, node: Node) -> float:
        value = number(node, self.value(node, real=True))
        return float(_checked(node, float, value))

    def whole(self, node: Node) -> int:
        value = number(node, self.value(node))
        if value != int(value):
            node.refuse("type", f"`{node.text}` is {value}, and not a whole number", "round it with `floor`")
        return int(_checked(node, int, value))

    def numbers(self, node: Node) -> tuple[Sequence[int], int]:
        """Those of a set or a range, and their count, which may be too large for `len`."""
        values = [self.whole(each) for each in node.parts]
        if node.type == "set":
            return values, len(values)
        start, step, last = values[0], values[1] if values[2:] else 1, values[-1]
        if not step:
            node.refuse("bad-number", "this range has a step of 0", "a range is `first:last` or `first:step:last`")
        return range(start, last + (1 if step > 0 else -1), step), max((last - start) // step + 1, 0)

    def type(self, node: Node) -> Type:
        name, size = node.parts
        return Type(name.text, self.size(size))

    def size(self, node: Node) -> int | None:
        if not node.parts:
            return None
        if (size := self.whole(node.parts[0])) < 0:
            node.refuse("bad-number", "a size cannot be negative", "give the number of qubits or bits")
        if size > MAX_CIRCUIT_BITS:
            node.refuse("limit", "this size is past the limit on qubits and bits", "declare only those that are used")
        return size

    def register(self, node: Node, kind: str | None = None) -> Register:
        name, index = node.parts if node.type == "element" else (node, None)
        found = self.meaning(name)
        if not isinstance(found, Register) or (kind and found.kind != kind):
            wanted = f"{kind or 'qubit'}s"
            name.refuse("type", f"`{name.text}` does not hold {wanted}", f"name a register of {wanted}, or one of them")
        if not index:
            self.budget.spend(node, len(found.wires))
            return found
        wires = [found.wires[each] for each in self._indices(name, index, len(found.wires), found.kind)]
        return Register(found.kind, wires, index.type not in ("range", "set"))

    def _indices(self, name: Node, index: Node, size: int, kind: str) -> Sequence[int]:
        indices, count = self.numbers(index) if index.type in ("range", "set") else ([self.whole(index)], 1)
        least = -size if index.file.version == 3 else 0
        for each in indices:
            if not least <= each < size:
                message = f"`{name.text}` has {counted(size, kind)}, so it has no index {each}"
                index.refuse("bad-index", message, "indices start at 0, and a range includes its end")
        if index.type == "range" and (self.whole(index.parts[0]) < 0) != (self.whole(index.parts[-1]) < 0):
            index.refuse("unsupported", "this slice counts from both ends", "give both of its ends from 0")
        self.budget.spend(index, count)
        return indices

    def value(self, node: Node, real: bool = False) -> Value:
        match node.type, node.parts:
            case "NUMBER", _:
                return _literal(node)
            case "NAME", _:
                found = self.meaning(node)
                if isinstance(found, Register):
                    return self._bits(node)
                if not isinstance(found, Variable):
                    return found
                self.budget.spend(node, _width(found.value))
                return found.value
            case "binary", [left, sign, right]:
                symbol = "**" if sign.text == "^" and node.file.version == 2 else sign.text
                if symbol == "^" and real:
                    sign.refuse("type", "in OpenQASM 3, `^` is exclusive or", "a power is written `**`")
                return self.combined(node, symbol, self.value(left, real), self.value(right, real), real)
            case "unary", [sign, operand]:
                return _unary(node, sign.text, self.value(operand, real))
            case "brackets", [inner]:
                return self.value(inner, real)
            case "element", [name, index]:
                if isinstance(self.meaning(name), Register):
                    return self._bits(node)
                bits = word(name, self.value(name))
                return Bits([bits[each] for each in self._indices(name, index, len(bits), "bit")])
            case "function", [name, left, right] if name.text in ("pow", "mod"):
                symbol = "**" if name.text == "pow" else "%"
                return self.combined(node, symbol, self.value(left, real), self.value(right, real), real)
            case "function", [name, *arguments]:
                if name.text not in _FUNCTIONS or len(arguments) != 1:
                    message = f"there is no function `{name.text}` of {counted(len(arguments), 'argument')}"
                    name.refuse("unknown-name", message, f"those of one argument are {', '.join(sorted(_FUNCTIONS))}")
                return _checked(node, _FUNCTIONS[name.text], self.angle(arguments[0]))
            case "cast", [kind, operand]:
                return self.converted(operand, self.type(kind))
            case "STRING", _ if (digits := node.text[1:-1].replace("_", "")) and not digits.strip("01"):
                return Bits([TRUE if digit == "1" else FALSE for digit in reversed(digits)])
        node.refuse("type", f"`{node.text}` is not a number", "write a number without a unit")

    def _bits(self, node: Node) -> Bits:
        return Bits([FALSE if bit.number is None else bit.number for bit in self.register(node, "bit").wires])

    def converted(self, node: Node, to: Type) -> Value:
        if to.name in ("duration", "stretch") or (to.name == "angle" and to.width):
            message = f"a value of `{to.name}{f'[{to.width}]' if to.width else ''}` is not supported here"
            node.refuse("unsupported", message, "use `float`")
        if to.name in ("float", "angle"):
            return self.angle(node) % math.tau if to.name == "angle" else self.angle(node)
        value = self.value(node)
        if to.name == "bool":
            return Bits([truth(value)])
        width = to.width or (1 if to.name == "bit" else 64)
        self.budget.spend(node, width)
        if to.name != "int":
            return Bits(word(node, value if isinstance(value, Bits) else int(value) % 2**width, width)[:width])
        if not isinstance(value, Bits):
            return int((int(value) + 2 ** (width - 1)) % 2**width - 2 ** (width - 1))
        if to.width and any(bit is not FALSE for bit in value.word[width - 1 :]):
            message = f"`{node.text}` may be negative as an `int[{width}]`, which is not supported"
            node.refuse("unsupported", message, f"use `uint[{width}]`")
        return Bits(value.word, signed=True)

    def combined(self, node: Node, symbol: str, left: Value, right: Value, real: bool = False) -> Value:
        if not real and _stays_in_bits(symbol, left, right):
            self.budget.spend(node, _width(left) + _width(right))
            return _on_bits(node, symbol, left, right)
        a, b = number(node, left), number(node, right)
        if symbol == "**" and (real or not 0 <= b <= 1024 or abs(a) >= _LARGEST):
            return _checked(node, math.pow, a, b)
        if symbol == "<<" and b > 1024:
            return _checked(node, float, _LARGEST)
        if symbol == "/" and not real and isinstance(a, int) and isinstance(b, int) and b:
            return abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1)
        return _checked(node, _OPERATORS[symbol], a, b)


def _width(value: Value) -> int:
    return len(value.word) if isinstance(value, Bits) else int(value).bit_length()


def _literal(node: Node) -> int | float:
    text = node.text.replace("_", "")
    if text.isdigit() and len(text) <= MAX_CIRCUIT_BITS // 3:
        return int(Decimal(text))  # `int` alone refuses some thousands of digits
    if text[1:2].lower() not in ("x", "b", "o"):
        return _checked(node, float, text)
    try:
        return int(text, 0)
    except ValueError:
        node.refuse("syntax", f"`{node.text}` is not a number", "its digits do not fit its base")


def _checked(node: Node, function: Callable[..., int | float], *arguments: object) -> int | float:
    try:
        if not isinstance(result := function(*arguments), complex) and abs(result) < _LARGEST:
            return result
        reason = "is not a real number" if isinstance(result, complex) else "is too large"
    except ZeroDivisionError:
        reason = "divides by zero"
    except OverflowError:
        reason = "is too large"
    except ValueError:
        reason = "is not a real number"
    except TypeError:
        reason = "needs whole numbers"
    node.refuse("bad-number", f"this {reason}", "every step of an expression must give a finite, real number")


def _unary(node: Node, symbol: str, value: Value) -> Value:
    if symbol == "!":
        return Bits([logic.negation(truth(value))]) if isinstance(value, Bits) else int(not value)
    if symbol == "~" and isinstance(value, Bits) and not value.signed:
        return Bits([logic.negation(bit) for bit in value.word])
    plain = number(node, value)
    return plain if symbol == "+" else -plain if symbol == "-" else _checked(node, operator.invert, plain)


def _stays_in_bits(symbol: str, left: Value, right: Value) -> bool:
    """Any other operation needs numbers that are known already."""
    words = [each for each in (left, right) if isinstance(each, Bits)]
    if symbol in ("<<", ">>"):
        return isinstance(left, Bits) and not left.signed
    if symbol in ("+", "-") and any(each.signed for each in words):
        return False
    return bool(words) and symbol not in ("*", "/", "%", "**")


def _on_bits(node: Node, symbol: str, left: Value, right: Value) -> Value:
    """A result is as wide as the wider operand, and a shift as wide as what is shifted."""
    if symbol in ("&&", "||"):
        return Bits([(logic.all_of if symbol == "&&" else logic.any_of)(truth(left), truth(right))])
    a = word(node, left)
    if len(a) == 1 and (symbol == "<<" or (symbol in ("+", "-") and _width(right) < 2)):
        message = f"`{symbol}` on single bits is not supported, since the result would have one bit too"
        node.refuse("unsupported", message, "widen them first, as in `uint[8](c[0])`")
    if symbol in ("<<", ">>"):
        zeros = [FALSE] * int(min(number(node, Bits(word(node, right))), len(a)))
        return Bits([*zeros, *a][: len(a)] if symbol == "<<" else [*a, *zeros][len(zeros) :])
    b = word(node, right, len(a))
    a = word(node, left, len(b))
    match symbol:
        case "==" | "!=":
            same = logic.equal(a, b)
            return Bits([same if symbol == "==" else logic.negation(same)])
        case "<" | ">":
            return Bits([logic.less(a, b) if symbol == "<" else logic.less(b, a)])
        case "<=" | ">=":
            return Bits([logic.negation(logic.less(b, a) if symbol == "<=" else logic.less(a, b))])
        case "+":
            return Bits(logic.added(a, b))
        case "-":
            return Bits(logic.added(a, [logic.negation(bit) for bit in b], TRUE))
    each_bit: Any = {"&": logic.all_of, "|": logic.any_of, "^": logic.differ}[symbol]
    return Bits(list(map(each_bit, a, b)), any(isinstance(each, Bits) and each.signed for each in (left, right)))
