"""Checks a document against a model, and says what is wrong in the user's terms and at the user's line."""

from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar, cast, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError

from qoreo.errors import Diagnostic
from qoreo.network.config.advice import key_advice, value_advice
from qoreo.network.config.document import Item
from qoreo.network.config.fields import BadItem
from qoreo.network.config.schema import MANY, ONE
from qoreo.network.config.settings import refusal, refuse

_Model = TypeVar("_Model")

_MAPPING = "must be a mapping of `key: value`"
_EXPECTED = {"model_type": _MAPPING, "dict_type": _MAPPING, "list_type": "must be a list"}


def validate(model: type[_Model], item: Item, name: str = "the file") -> _Model:
    """Raises `UsageError`, also for the item's own mistakes. `name` is what to call the item."""
    try:
        keys: _Model = _adapter(cast(Any, model)).validate_python({} if item.value is None else item.plain())
    except ValidationError as failure:
        found = [_explain(error, model, item, name) for error in failure.errors()]
        # A misspelt key is not also reported as missing.
        suggested = {each.help for each in found if each.code == "unknown-key"}
        found = [each for each in found if each.code != "missing-key" or _suggestion(each) not in suggested]
        raise refusal((*item.mistakes, *found)) from None
    refuse(item.mistakes)
    return keys


@cache
def _adapter(model: Any) -> TypeAdapter[Any]:
    """Building one takes longer than simulating a small program."""
    return TypeAdapter(model)


def _suggestion(missing: Diagnostic) -> str:
    return f"did you mean `{missing.message.split('`')[1]}`?"


def _explain(error: Any, model: Any, root: Item, name: str) -> Diagnostic:
    location = error["loc"]
    path = [step for step in location if step not in (MANY, ONE)]
    if isinstance(cause := error.get("ctx", {}).get("error"), BadItem):
        path += cause.path
    item, keys = root.at(*path), [step for step in path if isinstance(step, str)]
    if error["type"] == "missing":
        return Diagnostic("missing-key", f"`{keys[-1]}` is missing here", item.span)
    if error["type"] == "extra_forbidden":
        homes = [home for home, known in _sections(model, "the top level") if keys[-1] in known]
        advice = key_advice(path, item, _keys_at(model, location[:-1]), homes)
        return Diagnostic("unknown-key", f"unknown key `{keys[-1]}`", item.key or item.span, help=advice)
    subject = f"`{keys[-1]}`" if keys else name
    if path and isinstance(path[-1], int):
        subject = f"each item of {subject}"
    if error["type"] in ("too_short", "too_long"):
        expected = "must not be empty" if error["ctx"].get("min_length") == 1 else "must have two items"
        return Diagnostic("bad-value", f"{subject} {expected}", item.span)
    expected = _EXPECTED.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    advice = value_advice(path, item, expected)
    return Diagnostic("bad-value", f"{subject} {expected}, not {_shown(item)}", item.span, help=advice)


def _shown(item: Item) -> str:
    if isinstance(item.value, str):
        return f"`{item.value[:40]}...`" if len(item.value) > 40 else f"`{item.value}`"
    return "empty" if item.value is None else "a mapping" if isinstance(item.value, dict) else "this list"


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    """The models that a field can hold, the one for a list first."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _keys_at(model: Any, location: tuple[str | int, ...]) -> list[str]:
    choices = [model]
    for step in location:
        if step == ONE:
            choices = choices[-1:]
        elif isinstance(step, str) and step != MANY:
            choices = list(_models(choices[0].model_fields[step].annotation))
    return list(choices[0].model_fields)


def _sections(model: Any, name: str) -> Iterator[tuple[str, list[str]]]:
    yield name, list(model.model_fields)
    for key, field in model.model_fields.items():
        for inner in _models(field.annotation):
            yield from _sections(inner, f"`{key}`" if field.annotation == inner | None else f"an item of `{key}`")
