"""From the text of one file to its statements."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any, NoReturn

from lark import Lark, UnexpectedToken

from qoreo.circuits.qasm.tree import File, Node
from qoreo.limits import MAX_CIRCUIT_GATES, MAX_NESTING, TOO_DEEP
from qoreo.spans import Source

_COMMENT = r"//.*|/\*(?s:.*?)(?:\*/|\Z)"
_NUMBER = r"(?:[0-9][0-9_]*+\.?[0-9_]*+|\.[0-9][0-9_]*+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""\s*+(?:(?P<NAME>[^\W\d]\w*)|(?P<comment>{_COMMENT})|(?P<DURATION>{_NUMBER}[ ]*(?:dt|[nuµμm]?s)\b)"""
    rf"""|(?P<NUMBER>0[xXbBoO]\w+|{_NUMBER})|(?P<PHYSICAL>\$[0-9]{{1,9}}\b)|(?P<STRING>"[^"\n]*"|'[^'\n]*')"""
    r"|(?P<symbol>->|\*\*|\+\+|&&|\|\||<<|>>|[-+*/^&|=!<>]=|.)|\Z)"
)
_DIRECTIVE = re.compile(r"^[ \t]*(?:#?pragma\b|@[^\W\d]).*", re.MULTILINE)
_PUNCTUATION = {*"()[]{},;:@=", "->", "++"}
_KEYWORDS_OF_2 = {"OPENQASM", "include", "qreg", "creg", "gate", "opaque", "measure", "reset", "barrier", "if"}
_DESCRIPTIONS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a quoted name", "$END": "the end of the file"}
_UNSUPPORTED = {
    **dict.fromkeys(["while", "break", "continue", "end"], "a circuit has a fixed length here; use `for` and `if`"),
    **dict.fromkeys(["def", "return", "extern"], "use a `gate`, or write the statements out"),
    **dict.fromkeys(["defcal", "defcalgrammar", "cal", "durationof"], "remove it: pulses are the hardware's matter"),
    **dict.fromkeys(["array", "complex"], "use single real numbers, and registers of bits"),
    **dict.fromkeys(["+=", "-=", "*=", "/=", "^=", "&=", "|="], "write it out, as in `a = a + 1;`"),
    "input": "give it a value, as in `const float theta = 0.5;`, or with Qiskit's `assign_parameters`",
    "output": "leave the word out: every register of bits is an output",
    "pragma": "it must start its line, and cannot be a name",  # Qiskit exports a gate of this name as it is
}
_lock = Lock()


def version_of(source: Source) -> int:
    """Without a header, a file is OpenQASM 2 unless it declares or includes as only OpenQASM 3 does."""
    text = re.sub(_COMMENT, " ", source.text)
    if header := re.search(r"\bOPENQASM\s+(\d)", text):
        return 3 if header[1] == "3" else 2
    return 3 if re.search(r"stdgates\.inc|\$\d|(?:^|;)\s*+(?:qu)?bit\b", text) else 2


def parse(source: Source, version: int) -> Sequence[Node]:
    file = File(source, version)
    _count_statements(file)
    with _lock:
        _maker.file = file
        parser: Any = _lark().parse_interactive()
        feed = parser.parser_state.feed_token
        previous = token = Node("", (), file, 0, 0)
        try:
            for token in _tokens(file):
                feed(token)
                previous = token
            token = Node("$END", (), file, previous.end, previous.end)
            tree: Node = feed(token, True)
        except UnexpectedToken:
            _explain(previous, token, parser.accepts())
    return tree.parts


def _count_statements(file: File) -> None:
    """Parsing the largest of files would take minutes, only for it to be refused."""
    text, most = file.source.text, 2 * MAX_CIRCUIT_GATES
    if text.count(";") > most and re.sub(_COMMENT, "", text).count(";") > most:
        last = Node("", (), file, text.rindex(";"), text.rindex(";") + 1)
        last.refuse("limit", f"this file has more than the limit of {most:,} statements", "use a smaller circuit")


def _tokens(file: File) -> Iterator[Node]:
    """Lark's own lexer has one set of keywords, and is slower."""
    text, types, unsupported = file.source.text, _types(file.version), _UNSUPPORTED if file.version == 3 else {}
    if file.version == 3:  # a comment that ends on such a line must still end
        text = _DIRECTIVE.sub(lambda line: line[0] if "*/" in line[0] else " " * len(line[0]), text)
    for found in _TOKEN.finditer(text):
        if not (kind := found.lastgroup):
            continue
        word = found[kind]
        start, end = found.span(kind)
        token = Node(types.get(word, kind), (), file, start, end, 1 if end - start < 40 else end - start)
        if word in unsupported:
            token.refuse("unsupported", f"`{word}` is not supported", unsupported[word])
        if kind != "comment":
            yield token
        elif word.startswith("/*") and not word[2:].endswith("*/"):
            token.refuse("syntax", "this comment never ends", "close it with `*/`")


@cache
def _types(version: int) -> dict[str, str]:
    """Lark's name for each keyword and symbol."""
    types = {each.pattern.value: each.name for each in _lark().terminals}
    if version == 3:
        return {word: name for word, name in types.items() if word != "opaque"}
    return {word: name for word, name in types.items() if word in _KEYWORDS_OF_2 or not word.isalpha()} | {
        "^": types["**"]
    }


@cache
def _dropped() -> frozenset[str]:
    return frozenset(_types(3)[each] for each in _PUNCTUATION)


class _Maker:
    file: File

    def __default__(self, rule: str, children: list[Node], _: object) -> Any:
        """Lark calls this for each rule that it has matched."""
        if rule[0] == "_":
            return _Spliced(children)
        parts, dropped, start, end, size, depth = [], _dropped(), -1, -1, 1, 0
        for child in children:
            if child.start >= 0:
                start, end = child.start if start < 0 else start, child.end
            if child.type not in dropped:
                parts.append(child)
                size += child.size
                depth = child.depth if child.depth > depth else depth
        node = Node(str(rule), parts, self.file, start, end, size, depth + 1)
        if depth > MAX_NESTING:
            node.refuse("limit", TOO_DEEP[0], "write it with fewer levels, or fewer terms")
        return node


class _Spliced:
    """Lark moves these children into the rule above."""

    def __init__(self, children: list[Node]) -> None:
        self.children = children


_maker = _Maker()


@cache
def _lark() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    options: dict[str, Any] = {"keep_all_tokens": True, "maybe_placeholders": False, "transformer": _maker}
    return Lark(grammar, parser="lalr", lexer="basic", **options)


def _explain(previous: Node, token: Node, expected: set[str]) -> NoReturn:
    file, types = token.file, _types(token.file.version)
    found = _DESCRIPTIONS["$END"] if token.type == "$END" else f"`{token.text[:40]}`"
    words = set(re.findall(r"\w+", re.sub(_COMMENT, "", file.source.line(token.span.line))))
    if file.version == 2 and (newer := sorted(words & {*_types(3), *_UNSUPPORTED} - {*types})):
        advice = f"`{newer[0]}` is a keyword only in a file that starts with `OPENQASM 3.0;`"
    elif token.text == "^":
        advice = "in OpenQASM 3, a power is written `**`"
    elif (previous.text == "[" and token.text == ":") or (previous.text == ":" and token.text == "]"):
        token.refuse("unsupported", "a range with an open end is not supported", "give both ends, as in `q[0:3]`")
    elif token.type == "NUMBER" and previous.text.upper().endswith("QASM"):
        advice = "the header is `OPENQASM 2.0;` or `OPENQASM 3.0;`, in capitals"
    elif token.text == "." and previous.type == "NAME":
        advice = "if this is Python, as in `np.pi` or `np.float64(0.5)`, write only `pi` or the number"
    elif token.type == "symbol":
        advice = (
            "remove it; a comment starts with `//`" if token.text.isascii() else "remove it, or write it in plain ASCII"
        )
    elif types["gate"] in expected:
        advice = "a statement should start here" + ", or a `}` close the block" * (token.type == "$END")
    elif types[";"] in expected and (token.type == "$END" or token.span.line > previous.span.line):
        previous.refuse("syntax", f"expected `;` before {found}", "end the statement with `;`")
    else:
        names = {name: f"`{word}`" for word, name in types.items() if word in _PUNCTUATION} | _DESCRIPTIONS
        advice = "expected " + " or ".join(sorted(names[each] for each in expected if each in names) or ["a keyword"])
    token.refuse("syntax", f"did not expect {found} here", advice)
