"""From text to a surface tree, with an explanation of each place that does not parse."""

import re
import threading
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken
from lark.lark import PostLex

from qoreo.errors import Diagnostic, ProgramError
from qoreo.spans import Source
from qoreo.syntax import parse_errors as parse_errors
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.oversize import SizeGuard
from qoreo.syntax.surface import Module, Param
from qoreo.syntax.tree_maker import TreeMaker
from qoreo.syntax.types import Type

_MAX_SYNTAX_ERRORS = 10
_ACTOR = re.compile(r"[a-z]+\s*(\[[^\]]*\]\s*)?\.(?!\.)")
_maker = TreeMaker()
_lock = threading.Lock()


class _Names(PostLex):
    """Checks that names are Unicode identifiers, or the paper's `S†` and `T†`, and lets `watch` see the tokens."""

    # Where only a keyword may follow, lark would otherwise read `android` as `and roid`.
    always_accept = ("NAME",)
    watch: Callable[[Iterator[Token]], Iterator[Token]] = iter

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        after_if = False
        for token in self.watch(stream):
            if after_if and _ACTOR.match(_maker.source.text, token.start_pos or 0):  # such as one named `fix`
                token.type = "NAME"
            after_if = token.type == "IF"
            if token.type == "NAME" and not token.isidentifier() and token not in ("S†", "T†"):
                at = next(i for i, c in enumerate(token) if not ("_" * i + c).isidentifier())
                raise ProgramError(parse_errors.of_character(_maker.source, token.line or 1, (token.column or 1) + at))
            yield token


_names = _Names()


@cache
def _lark() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    options: dict[str, Any] = {"keep_all_tokens": True, "maybe_placeholders": False, "postlex": _names}
    return Lark(grammar, parser="lalr", start="module", transformer=_maker, **options)


@collector_paused()
def parse(source: Source, *, imported: bool = False) -> Module:
    """Raises `ProgramError`. After a faulty statement, it goes on to look for more."""
    SizeGuard(source, source.text, imported).count_statements()
    found: list[Diagnostic] = []
    text: str | None = source.text
    while text is not None and len(found) < _MAX_SYNTAX_ERRORS:
        try:
            module = _parse_once(text, source, SizeGuard(source, text, imported))
        except ProgramError as error:
            if circuit := parse_errors.of_circuit(source, error.diagnostics[0]):
                raise ProgramError(circuit) from None
            found += error.diagnostics
            text = None if found[-1].code == "limit" else _without_statement(text, found[-1])
        else:
            if not found:
                return module
            break
    raise ProgramError(*found)


def parse_type(text: str) -> Type:
    param = parse(Source("<type>", f"param _: {text} = 0;")).items[0]
    assert isinstance(param, Param)
    return param.type


def _parse_once(text: str, source: Source, guard: SizeGuard) -> Module:
    with _lock:
        _maker.source = source
        parser: Any = _lark().parse_interactive(text)
        _names.watch = partial(guard.watch, stack=parser.parser_state.value_stack)
        try:
            module: Any = parser.resume_parse()
        except UnexpectedCharacters as error:
            raise ProgramError(parse_errors.of_character(source, error.line, error.column)) from None
        except UnexpectedToken as error:
            expected = {_spelling(name) for name in error.accepts or error.expected}
            raise ProgramError(parse_errors.of_token(source, error.token, expected)) from None
        finally:
            _names.watch = iter  # which lets go of the tree
    assert isinstance(module, Module)
    return module


def _spelling(terminal: str) -> str:
    if terminal == "$END":
        return terminal
    pattern = _lark().get_terminal(terminal).pattern
    return pattern.value if pattern.type == "str" else terminal


def _without_statement(text: str, diagnostic: Diagnostic) -> str | None:
    """The text with the faulty statement blanked. None if it touches a brace: later errors might only be echoes."""
    assert diagnostic.span is not None
    bare = re.sub(r"#.*", lambda comment: " " * len(comment[0]), text)
    at = sum(len(line) + 1 for line in bare.split("\n")[: diagnostic.span.line - 1]) + diagnostic.span.column - 1
    start, end = max(bare.rfind(mark, 0, at) for mark in ";{}") + 1, bare.find(";", at) + 1
    if end == 0 or re.search(r"[{}]|^\s*(proc|if|else|while|repeat|for|together)\b", bare[start:end]):
        return None
    if not re.match(r"[^\S\n]*(\n|\Z|})", bare[end:]):  # the `;` may itself be the mistake
        return None
    return bare[:start] + re.sub(r"[^\n]", " ", bare[start:end]) + bare[end:]


# Reserved only where the grammar could take them, but a generated program should avoid them all.
KEYWORDS = frozenset(
    {"import", "param", "actors", "input", "def", "proc", "implements", "let", "in", "if", "then", "else", "while"}
    | {"repeat", "for", "output", "return", "fun", "fix", "or", "xor", "and", "not", "true", "false"}
)
