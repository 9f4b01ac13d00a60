"""What to tell the user about a character or token that does not belong."""

import re
import unicodedata

from lark import Token

from qoreo.errors import Diagnostic, did_you_mean
from qoreo.spans import Source, Span

_SPELLINGS = {
    **dict.fromkeys("→⊸", "->"),
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("×·∗", "*"),
    **dict.fromkeys("“”‘’'", '"'),
    **dict.fromkeys("↝⟿⤳", "~>"),
    **dict.fromkeys("∧&", "and"),
    **dict.fromkeys("∨|", "or"),
    **dict.fromkeys("←≔", "="),
    "⊕": "xor",
    "⇒": "=>",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "¬": "not",
    "÷": "/",
    "↔": "<~>",
    "⊗": ",",
    "…": "..",
}
_TERMINALS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "a quoted path",
    "ENTANGLE": "`<~>`",
    "EXTERN": "`extern`",
    **{word.upper(): f"`{word}`" for word in ("together", "cutoff", "within", "probe")},
    "SEND": "`~>`",
    "$END": "the end of the file",
}
_OPERATORS = {"+", "-", "MULTIPLY", "COMPARE", "and", "or", "xor"}
_STATEMENTS = ("let", "if", "while", "repeat", "for", "output", "return", "input", "import", "param", "actors", "def")
_POWER = "a power is written `pow(2, 3)`"
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿⁱ"
# What stands at a `^` that cannot be between bits: a number other than 0 and 1, pi, or a negative exponent.
_NO_BIT = r"(?<![\w.])(?:[2-9]|[0-9][0-9_.e]+|pi|π)(?![\w.])"
_SURELY_POWER = re.compile(rf"{_NO_BIT}\s*\^|\^[\s(]*(?:-|{_NO_BIT})")
_OPENQASM = re.compile(r'^[ \t]*(OPENQASM \d|include "(qelib1|stdgates)\.inc")', re.MULTILINE)

# What a faulty line may look like, and the advice for it. The first that fits is given.
_ADVICE = (
    (r"λ\s*\(?\s*\w+\s*[:.]", "write `λ` as `fun`, as in `fun (q: qubit) => H(q)`"),
    (r"(^|;)\s*(//|/\*|--|\(\*)", "a comment starts with `#`"),
    (r"^\s*extern\s+\w", "an extern has no body, as in `extern def decode(key: list[bit]) -> list[bit];`"),
    (r"\breturn\s+\w+\(", "`return` takes values at actors; bind a call first, as in `let A.r = f(...); return A.r;`"),
    (r"(^|[;{}])\s*together\b(?!\s*[.(\[])", "a block of pairs starts with `together {` or `together cutoff c {`"),
    (r"(^|[;{}])\s*probe\s(?!\s*[.(\[])", "a probe is written `probe name = A.a, B.b;`"),
    (r"\b(within|cutoff|wait)[ (]+[\d._e]+ *[^\W\d]+ *[;{)]", "the units of time are ps, ns, us, ms and s"),
    (r"<-+>", "entanglement is written `A.x <~> B.y;`"),
    (r"^\s*[\w\[\]]+\.\S+\s*->", "a message is written `A.e ~> B.x;`"),
    (r"(^|[;{])\s*(if |while |return )?\s*\w+\.\w+\(", "an expression at an actor needs brackets, as in `A.(f(x))`"),
    (r"\b(if|while) +[\w\[\]]+\.\w+ *([=!<>]=|[<>] )", "a test at an actor needs brackets, as in `if A.(x == 1) {`"),
    (r"(^|[;{])\s*[\w\[\]]+\.\w+\s*=[^=]", "a binding starts with `let`, as in `let A.x = e;`"),
    (r"(^|[;{])\s*let\s+\w+\s*=", "each variable belongs to an actor, as in `let A.x = e;`"),
)


def of_circuit(source: Source, first: Diagnostic) -> Diagnostic | None:
    """In place of the first error, if the text is OpenQASM."""
    if not _OPENQASM.search(source.text):
        return None
    advice = "make a program of it first, with `qoreo distribute FILE --nodes 2 --out DIR` or `qoreo.distribute`"
    return Diagnostic("syntax", "this is a circuit in OpenQASM, and not a program", first.span, help=advice)


def of_character(source: Source, line: int, column: int) -> Diagnostic:
    text = source.line(line)
    character = text[column - 1]
    span = Span(source, line, column, line, column + 1)
    if character == "\ufffd":
        return Diagnostic("syntax", "this character is not valid UTF-8", span, help="save the file as UTF-8")
    plain = _SPELLINGS.get(character) or unicodedata.normalize("NFKC", character)
    help = f"write it as `{plain}`" if plain != character and plain.isascii() else _advice(text)
    if character in _RAISED:
        help = _POWER
    elif character == "^":
        is_power = _SURELY_POWER.search(text[max(column - 40, 0) : column + 40])
        help = _POWER if is_power else f"write it as `xor` between bits; {_POWER}"
    elif character == "†":
        help = "`S†` is `Sdag` and `T†` is `Tdag`; a rotation's inverse has the opposite angle"
    shown = f"`{character}`" if character.isprintable() else f"U+{ord(character):04X}"
    return Diagnostic("syntax", f"unexpected character {shown}", span, help=help)


def of_token(source: Source, token: Token, expected: set[str]) -> Diagnostic:
    line, column, end = token.line or 1, token.column or 1, token.end_column or 1
    at_end = token.type == "$END"
    span = Span(source, line, end if at_end else column, line, end + at_end)
    text = source.line(line)
    before = text[: span.column - 1].split()
    if ";" in expected and (at_end or token == "}" or not before):
        help = "end the statement before this with `;`"
    elif token == "*" and text[: column - 1].endswith("*") and not text[: column - 1].endswith("/*"):
        help = _POWER
    else:
        words = before[-1:] if len(before) == 1 and "." in expected else []
        help = _advice(text) or "".join(
            did_you_mean(word, (*_STATEMENTS, "proc", "together", "probe")) for word in words
        )
    found = "end of the file" if at_end else f"`{token}`"
    return Diagnostic("syntax", f"unexpected {found}", span, f"expected {_listing(expected)}", help=help)


def of_large_integer(span: Span) -> Diagnostic:
    return Diagnostic("syntax", "this number does not fit in a 64-bit int", span, help="a real is written like `1e30`")


def _advice(line: str) -> str:
    code = line.partition("#")[0][:1000]
    return next((advice for pattern, advice in _ADVICE if re.search(pattern, code)), "")


def _listing(expected: set[str]) -> str:
    if "output" in expected:
        return "a statement or `}`" if "}" in expected else "a statement"
    if {"NUMBER", "true"} <= expected:
        return "an expression"
    operator = ["an operator"] if "MULTIPLY" in expected else []
    rest = expected - _OPERATORS - {"TIME"} - ({"(", "[", "."} if operator else set())
    *first, last = [_TERMINALS.get(name, f"`{name}`") for name in sorted(rest)] + operator or ["something else"]
    return f"{', '.join(first)} or {last}" if first else last
