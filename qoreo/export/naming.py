"""Python names, and file names, for whatever a user called an actor or a variable."""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping

# What generated code itself uses.
RESERVED = frozenset(
    {*keyword.kwlist, *dir(builtins), "node", "program", "main", "app_config", "outputs", "arithmetic", "functions"}
    | {
        "at_line",
        "call_extern",
        "require_externs",
        "connect",
        "Code",
        "reusable",
        "spread",
        "widen",
        "as_tuples",
        "as_lists",
        "partial",
        "GATES",
        "SIMULAQRON_GATES",
        "ROLES",
        "NOISY_ROLES",
        "CODE",
        "_",
    }
)


class Names:
    """Hands out distinct ASCII identifiers, each as near to the wanted name as it can be."""

    def __init__(self, taken: Iterable[str] = RESERVED, fold_case: bool = False) -> None:
        self._fold_case = fold_case
        self._taken = set(taken)
        self._counts: dict[str, int] = {}

    def fresh(self, wanted: str) -> str:
        name = stem = _identifier(wanted)
        while (key := name.lower() if self._fold_case else name) in self._taken:
            self._counts[stem] = self._counts.get(stem, 1) + 1
            name = f"{stem}_{self._counts[stem]}"
        self._taken.add(key)
        return name


def role_names(actors: Iterable[str]) -> dict[str, str]:
    """A role names files, on disks that may ignore case; and its inputs are in `<role>.yaml`."""
    names = Names({"roles", "network", "post_function"}, fold_case=True)
    return {actor: names.fresh(actor) for actor in actors}


def node_names(nodes: Mapping[str, str]) -> dict[str, str]:
    """SquidASM names a node's log after it, in lower case, and then looks the node up by that name."""
    names = Names((), fold_case=True)
    return {actor: names.fresh(node).lower() for actor, node in nodes.items()}


def _identifier(name: str) -> str:
    """`N[0]` gives `N_0`, `Zoë` gives `Zoe`, and `α` gives `alpha`."""

    def spell(character: str) -> str:
        if character.isascii():
            return character
        return "" if unicodedata.combining(character) else unicodedata.name(character, "x").split()[-1].lower()

    spelt = "".join(map(spell, unicodedata.normalize("NFKD", name)))
    plain = re.sub(r"[^A-Za-z0-9]+", "_", spelt).strip("_")[:60]
    return plain if plain[:1].isalpha() else f"x{plain}"
