"""Reading one mapping of a file in SquidASM's format, which ignores the keys that it does not know."""

from dataclasses import replace
from typing import TypeVar

from qoreo.errors import Diagnostic, did_you_mean, nearest
from qoreo.network.config.document import Item
from qoreo.network.config.fields import KeyGroup
from qoreo.network.config.findings import no_value
from qoreo.network.config.settings import refuse
from qoreo.network.config.validation import validate
from qoreo.text import some_of

_Config = TypeVar("_Config", bound=KeyGroup)


def without_strays(model: type[KeyGroup], item: Item, where: str, warnings: list[Diagnostic]) -> Item:
    """A misspelling of a key that is required stays, to be reported as the mistake that it is."""
    unused = {name: field for name, field in model.model_fields.items() if name not in item.entries}
    missing = [name for name, field in unused.items() if field.is_required()]
    strays = [key for key in item.entries if key not in model.model_fields and not nearest(key, missing)]
    # SquidASM's examples write `dummy: null` where they want the defaults.
    if named := [key for key in strays if item.at(key).value is not None]:
        listed, several = some_of([f"`{key}`" for key in named]), len(named) > 1
        message = f"{listed} {'have' if several else 'has'} no effect, here or in SquidASM: {where} has no such key"
        advice = "" if several else did_you_mean(named[0], unused)
        warnings.append(Diagnostic("no-effect", message, item.at(named[0]).key, help=advice))
    return item.without(*strays)


def read_config(model: type[_Config], owner: Item, key: str, warnings: list[Diagnostic]) -> tuple[_Config, Item]:
    """The `cfg` or `qdevice_cfg` of a link or a stack, and its place."""
    kind = key.replace("cfg", "typ")
    item = without_strays(
        model, owner.entries.get(key, Item(None, owner.span)), f"`{kind}: {owner.at(kind).value}`", warnings
    )
    if item.entries:
        defaults = {name: field.default for name, field in model.model_fields.items()}
        refuse(no_value(name, x) for name, x in item.entries.items() if x.blank and defaults.get(name) is not None)
        item = replace(item, value={name: entry for name, entry in item.entries.items() if entry.value is not None})
    return validate(model, item, f"`{key}`"), item


def carried(config: KeyGroup, key: str, place: Item) -> Item:
    """A value as it was written, with its unit, or else its default."""
    return place.entries.get(key) or Item.of(getattr(config, key), place.span)


def cannot_honour(setting: str, item: Item, advice: str) -> Diagnostic:
    return Diagnostic("unsupported", f"cannot honour `{setting}`", item.span, help=advice)
