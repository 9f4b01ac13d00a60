"""The colours of reports and plots."""

from collections.abc import Iterable

from qoreo.display.markup import Markup, element

INK, FAINT, GRID, PAIR = "#1f2933", "#616e7c", "#e4e7eb", "#d97a00"

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def swatch(colour: str) -> Markup:
    return element("span", class_="key", style=f"background:{colour}")


def legend(keys: Iterable[tuple[str, str]]) -> Markup:
    """Of words, each with its colour."""
    return element("p", ([element("span", swatch(colour), words), " "] for words, colour in keys), class_="legend note")
