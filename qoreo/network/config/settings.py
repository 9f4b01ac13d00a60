"""What a `network.yaml` says, whichever format it came in. The defaults are those of a bare program."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from qoreo.errors import Diagnostic, UsageError, did_you_mean
from qoreo.limits import MAX_DIAGNOSTICS
from qoreo.network.model import Node, Routing
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.spans import Span

_Value = TypeVar("_Value", covariant=True)

OVERRIDE = "<override>"  # the name of the source of a setting that no file gives


@dataclass(frozen=True, slots=True)
class Given(Generic[_Value]):
    """A value with its place and its key's, unless it came from the command line."""

    value: _Value
    span: Span | None = field(default=None, compare=False)
    key_span: Span | None = field(default=None, compare=False)


class NodePitfall(NamedTuple):
    """A warning for a program that uses this position of this node, or of any node if that is None."""

    node: str | None
    position: int
    warning: Diagnostic


@dataclass(frozen=True, slots=True)
class NetworkSettings:
    """Inputs and outputs go by their full names, such as `Alice.secret`."""

    path: Path | None = None
    program: Given[Path] | None = None
    shots: int = 1
    backend: Given[str] = field(default=Given("builtin"))
    keys: Path | None = None
    simulator: Given[str] | None = None
    timeout: float = 10.0
    params: Mapping[str, Given[object]] = field(default_factory=dict)
    inputs: Mapping[str, Given[object]] = field(default_factory=dict)
    input_files: Mapping[str, Given[str]] = field(default_factory=dict)
    output_files: Mapping[str, Given[str]] = field(default_factory=dict)
    roles: Mapping[str, Given[str]] = field(default_factory=dict)
    nodes: tuple[Node, ...] | None = None  # None: each actor gets a node with `every_device`
    every_device: Device = field(default_factory=Device)
    links: tuple[Link, ...] | None = None  # None: `every_link`, or else an ideal one, joins every two nodes
    every_link: Link | None = None
    classical_links: tuple[Link, ...] = ()
    routing: Routing = field(default=Routing())
    has_stacks: bool = False  # whether the format was SquidASM's
    warnings: tuple[Diagnostic, ...] = ()
    node_pitfalls: tuple[NodePitfall, ...] = ()
    # By the place of each link that has no `attempt_time`, that of its latency.
    untimed_links: Mapping[Span, Span] = field(default_factory=dict, compare=False)


def find_name(name: str, names: Collection[str]) -> str | None:
    """The name itself if it is among `names`, or else the only one that differs in letter case alone.

    `N[0]` may also be written `N0` or `N_0`, which need no quotes in YAML.
    """
    if name in names:
        return name
    for spelling in (str.casefold, _unindexed):
        if alike := [each for each in names if spelling(each) == spelling(name)]:
            return alike[0] if len(alike) == 1 else None
    return None


@lru_cache(maxsize=4096)
def _unindexed(name: str) -> str:
    return re.sub(r"\[(\d+)\]$|_(\d+)$", r"\1\2", unicodedata.normalize("NFKC", name)).casefold()


def unknown_node(name: str, span: Span | None, nodes: Collection[str]) -> Diagnostic:
    return Diagnostic("unknown-node", f"there is no node `{name}`", span, help=suggest(name, nodes, "the nodes"))


def suggest(name: str, candidates: Collection[str], what: str) -> str:
    """Help with the nearest spelling, or else with what there is to choose from."""
    listed = ", ".join(list(candidates)[:12]) + (", ..." if len(candidates) > 12 else "")
    return did_you_mean(name, candidates) or (f"{what} are {listed}" if candidates else "")


def refusal(mistakes: Iterable[Diagnostic]) -> UsageError:
    """The mistakes in the order of their lines, each once even if an alias repeats it."""
    distinct = sorted(dict.fromkeys(mistakes), key=lambda each: each.span[1:3] if each.span else (0, 0))
    return UsageError(*distinct[:MAX_DIAGNOSTICS])


def refuse(mistakes: Iterable[Diagnostic]) -> None:
    """Raises the mistakes, if there are any."""
    if (error := refusal(mistakes)).diagnostics:
        raise error
