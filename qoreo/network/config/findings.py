"""The mistakes and warnings that reading a file's nodes and links turns up."""

from dataclasses import dataclass, field

from qoreo.errors import Diagnostic
from qoreo.network.config.document import Item
from qoreo.network.config.fields import KeyGroup
from qoreo.network.config.settings import NodePitfall
from qoreo.physics.settings import CARBON_LIFETIMES, DURATIONS, LIFETIMES
from qoreo.spans import Span
from qoreo.units import split_unit

# Below these, in ns, a time without a unit is far likelier to be meant in seconds.
_SHORTEST = dict.fromkeys((*DURATIONS, "cutoff"), 1.0) | dict.fromkeys((*LIFETIMES, *CARBON_LIFETIMES), 100.0)


def no_value(key: str, item: Item) -> Diagnostic:
    """A value that was forgotten must not pass for the default hardware."""
    return Diagnostic("bad-value", f"`{key}` has no value", item.span, help="give it one, or remove the key")


@dataclass(slots=True)
class Findings:
    mistakes: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    node_pitfalls: list[NodePitfall] = field(default_factory=list)
    untimed_links: dict[Span, Span] = field(default_factory=dict)

    def refuse(self, code: str, message: str, item: Item, advice: str = "") -> None:
        self.mistakes.append(Diagnostic(code, message, item.span, help=advice))

    def warn(self, code: str, message: str, item: Item, advice: str = "") -> None:
        self.warnings.append(Diagnostic(code, message, item.span, help=advice))

    def no_effect(self, message: str, item: Item, advice: str = "") -> None:
        self.warn("no-effect", message, item, advice)

    def check_values(self, keys: KeyGroup, item: Item) -> None:
        self.mistakes += [no_value(key, entry) for key, entry in item.entries.items() if entry.blank]
        for key, shortest in _SHORTEST.items():
            if 0 < (time := getattr(keys, key, None) or 0) < shortest and not split_unit(str(item.at(key).value)):
                message = f"a time of {time:g} ns looks like seconds, but a time without a unit is in nanoseconds"
                self.warn("units", message, item.at(key), f"write `{time:g} s`, or `{time:g} ns` if you mean that")
