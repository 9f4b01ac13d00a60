"""Refusing a program that is sure to pass a limit, before the time and memory for its whole tree are spent.

The exact limits are held later, by expansion and the checker. They pass over code that is never expanded, such as the
body of `for i in 0..0`, so such code is passed over here too.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lark import Token, Tree

from qoreo.errors import refuse
from qoreo.limits import MAX_NESTING, MAX_STATEMENTS, MAX_TYPE_SIZE, TOO_DEEP, TYPE_TOO_LARGE
from qoreo.spans import Source, Span
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s

_TOKENS_BETWEEN_LOOKS = 4096
# Tokens that wait on the parser's stack while a level is open. One level may hold several, hence the wide margin.
_OPENERS = {"if", "while", "repeat", "for", "let", "fun", "fix", "not", "and", "or", "xor", "->", *"+-*![,"}
_OPERATOR_TERMINALS = ("COMPARE", "MULTIPLY")
_SURELY_TOO_DEEP = 20 * MAX_NESTING

_COMMENT_OR_STRING = re.compile(r'#.*|"[^"\n]*"')
_PIECE = re.compile(r"\s*+([^;{}]*+)([;{}]|\Z)")  # a statement, or the head of a block
_NO_STATEMENT = re.compile(r"(?:import|param|actors|(?:extern\s+)?def|proc|return|else(?!\s+if\b))\b|\Z")
_BRACKET_OR_END = re.compile(r"[();{}]")
_LITERAL_RANGE = re.compile(r"for\s+\S+\s+in\s+([0-9]{1,18})\s*\.\.\s*([0-9]{1,18})\s*")
_CONSTANT_FORMAL = re.compile(r"[(,][^(),.:]*+:|(?<!list)\[")
_CHOICE = re.compile(r"(?:else\s+)?if\s+\w+\s*(?:\[[^\]]*\]\s*)*\.(?!\.)")


@dataclass(slots=True)
class _Tally:
    """Statements that are expanded together or not at all. If `limited`, too many are refused in either case."""

    limited: bool
    count: int = 0


class SizeGuard:
    """Its methods raise `ProgramError`. Of an `imported` file, only the declarations are expanded."""

    def __init__(self, source: Source, text: str, imported: bool) -> None:
        self._source, self._text, self._imported = source, text, imported

    @cached_property
    def _code(self) -> str:
        return _COMMENT_OR_STRING.sub(lambda found: " " * len(found[0]), self._text)

    def count_statements(self) -> None:
        if self._text.count(";") + self._text.count("{") <= MAX_STATEMENTS:
            return
        program = _Tally(limited=True)
        tallies = [_Tally(limited=False) if self._imported else program]  # one for each open block
        constant = False  # whether the block just closed belongs to an `if` on a constant
        is_constant = []  # the same, of each open block
        for piece in _PIECE.finditer(self._code):
            head, end = piece.groups()
            if not _NO_STATEMENT.match(head):
                tally = tallies[-1]
                tally.count += 1
                if tally.count > MAX_STATEMENTS and tally.limited:
                    message = f"the program is past the limit of {MAX_STATEMENTS:,} statements"
                    help = "`repeat n { }` is a real loop, which costs nothing to compile"
                    refuse("limit", self._span(*piece.span(1)), message, help=help)
            if end == "{":
                is_proc = head.startswith("proc")
                is_constant.append(_is_constant_if(head) or (constant and head.startswith("else")))
                unused = is_constant[-1] or _may_be_unused(head)
                tallies.append(_Tally(is_proc) if unused else program if is_proc else tallies[-1])
            elif end == "}" and len(tallies) > 1:
                tallies.pop()
                constant = is_constant.pop()

    def watch(self, tokens: Iterator[Token], stack: list[Any]) -> Iterator[Token]:
        """Passes the tokens on, and now and then looks at the parser's `stack` of unfinished rules."""
        next_look = _TOKENS_BETWEEN_LOOKS
        for count, token in enumerate(tokens):
            if count == next_look:
                next_look += max(_TOKENS_BETWEEN_LOOKS, 2 * len(stack))
                position = token.start_pos or 0
                expanded = self._surely_expanded(stack)
                self._check_depth(expanded, position if len(expanded) == len(stack) else None)
                self._check_tuple(expanded, position)
            yield token

    def _surely_expanded(self, stack: list[Any]) -> list[Any]:
        first = next((part for part in stack if not isinstance(part, Tree)), None)
        if first == "param" or (self._imported and first not in ("def", "proc")):  # a default may be overridden
            return []
        for at, part in enumerate(stack):
            if part in ("for", "proc") and (piece := _PIECE.match(self._code, part.start_pos)):
                if part == "for" and _may_be_unused(piece[1]):  # whose bounds are worked out in any case
                    return stack[: stack.index("{", at)] if "{" in stack[at:] else stack
                if _may_be_unused(piece[1]):
                    return stack[:at]
        return stack

    def _check_depth(self, stack: list[Any], position: int | None) -> None:
        """`position` is where the text goes on from the top of the stack."""
        deep = [part.span for part in stack if _has_long_spine(part)]
        openers = [part for at, part in enumerate(stack) if _opens_level(part, stack[at - 1])]
        if len(openers) <= _SURELY_TOO_DEEP and position is not None:
            brackets = [part for part in stack if part == "("]
            if len(brackets) > _SURELY_TOO_DEEP and self._needed(len(brackets), position) > _SURELY_TOO_DEEP:
                openers = brackets
        if len(openers) > _SURELY_TOO_DEEP:
            deep.append(self._span(openers[MAX_NESTING].start_pos, openers[MAX_NESTING].end_pos))
        if deep:
            message, help = TOO_DEEP
            refuse("limit", deep[0], message, help=help)

    def _needed(self, brackets: int, position: int) -> int:
        """How many of the brackets that are open at `position` do more than double another, as in `((x))`."""
        inner = 0
        for found in _BRACKET_OR_END.finditer(self._code, position):
            if found[0] == "(":
                inner += 1
            elif found[0] != ")":
                break
            elif inner:
                inner -= 1
            else:
                brackets -= not self._code[position : found.start()].strip()
                position = found.end()
        return brackets

    def _check_tuple(self, stack: list[Any], position: int) -> None:
        """A long tuple may be compared or passed to a function, but not bound or sent."""
        for at, part in enumerate(stack):
            # Lark gathers the items after the first, each with its comma, in a tree.
            if at > 2 and isinstance(part, Tree) and len(part.children) > 2 * MAX_TYPE_SIZE and stack[at - 2] == "(":
                before = stack[: at - 2]
                while before[-1] in ("(", "["):
                    before.pop()
                rest = _PIECE.match(self._code, position)
                if _awaits_value(before) and rest and "=" not in rest[1]:
                    message, help = TYPE_TOO_LARGE
                    refuse("limit", self._span(stack[at - 2].start_pos, position), message, help=help)

    def _span(self, start: int, end: int) -> Span:
        first, last = ((self._text.count("\n", 0, at) + 1, at - self._text.rfind("\n", 0, at)) for at in (start, end))
        return Span(self._source, *first, *last)


def _is_constant_if(head: str) -> bool:
    return bool(re.match(r"(?:else\s+)?if\b", head)) and not _CHOICE.match(head)


def _may_be_unused(head: str) -> bool:
    """Whether a block is that of a `for` that may have no pass, or of a proc that is expanded only when called."""
    if head.startswith("for"):
        bounds = _LITERAL_RANGE.fullmatch(head)
        return not bounds or int(bounds[1]) >= int(bounds[2])
    return head.startswith("proc") and bool(_CONSTANT_FORMAL.search(head))


def _opens_level(part: Any, previous: Any) -> bool:
    if not isinstance(part, Token):
        return False
    is_call = part == "(" and not isinstance(previous, Token)
    return is_call or part in _OPENERS or part.type in _OPERATOR_TERMINALS


def _has_long_spine(part: Any) -> bool:
    """`1 + 1 + ...` and `f(x)(x)...` grow deep to the left, while the stack stays low."""
    for _ in range(MAX_NESTING + 2):
        if not isinstance(part, e.Binary | e.Apply):
            return False
        part = part.left if isinstance(part, e.Binary) else part.function
    return True


def _awaits_value(stack: list[Any]) -> bool:
    """Whether the stack ends in the start of a binding, `let A.x =`, or of a message, `A.`."""
    match stack:
        case [*_, s.Target(), "="] | [*_, s.Target(), ":", _, "="] | [_, "."] | [*_, Tree() | "{", _, "."]:
            return True
    return False
