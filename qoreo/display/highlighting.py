"""A Pygments lexer for `.qor` files, which Sphinx, MkDocs and `pygmentize` find by the name `qor`."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from qoreo.primitives.prelude import PRELUDE
from qoreo.syntax.parser import KEYWORDS
from qoreo.units import TIME_UNITS

_NAME = r"[^\W\d][\w\u0300-\u036f]*"
_END = r"(?![\w\u0300-\u036f])"


class QoreoLexer(RegexLexer):  # type: ignore[misc, unused-ignore]
    name = "Qoreo"
    aliases: ClassVar[list[str]] = ["qor", "qoreo"]
    filenames: ClassVar[list[str]] = ["*.qor"]
    mimetypes: ClassVar[list[str]] = ["text/x-qoreo"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"', String.Double),
            (rf"\d[\d_]*(\.\d[\d_]*)?([eE][+-]?\d+)? *({'|'.join(TIME_UNITS)}){_END}", Number.Float),
            (r"\d[\d_]*(\.\d[\d_]*([eE][+-]?\d+)?|[eE][+-]?\d+)", Number.Float),
            (r"\d[\d_]*", Number.Integer),
            (r"extern(?=\s+def\s)|together(\s+cutoff\b|(?=\s*\{))|probe(?=\s+\w+(\[.*\])?\s*=)", Keyword),
            (r"(?<=\) )within\b", Keyword),
            (rf"(def|proc)(\s+)({_NAME})", bygroups(Keyword, Whitespace, Name.Function)),
            # Before the gates, since an actor may be called `S` or `T`.
            (rf"{_NAME}(?=(\[[^\]\n]*\])?\.(?!\.))", Name.Class),
            (words(("true", "false", "pi", "π"), suffix=_END), Keyword.Constant),
            (words(("and", "or", "xor", "not"), suffix=_END), Operator.Word),
            (words((*sorted(KEYWORDS), "λ"), suffix=_END), Keyword),
            (words(("bit", "qubit", "int", "real", "list"), suffix=_END), Keyword.Type),
            (words(tuple(PRELUDE), suffix=_END), Name.Builtin),
            (_NAME, Name),
            (r"<~>|~>|[↭⇝]", Keyword),
            (r"->|=>|\.\.|[=!<>]=?|//|[-+*/%]", Operator),
            (r"[()\[\]{},;:.]", Punctuation),
        ]
    }
