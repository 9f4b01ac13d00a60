"""Checks a document against a model, and says what is wrong in the user's terms and at the user's line."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError

from orchestrator.config.document import Item
from orchestrator.config.schema import MANY, ONE
from orchestrator.config.settings import refusal, refuse
from qoreo.errors import Diagnostic, did_you_mean

_Model = TypeVar("_Model")

_MAPPING = "must be a mapping of `key: value`"
_EXPECTED = {"model_type": _MAPPING, "dict_type": _MAPPING, "list_type": "must be a list"}
_HINTS = (
    (r"[-+]?\d+(,\d+)+(e[-+]?\d+)?", "write a decimal point, and no comma between thousands"),
    (r"[\d.,]+ ?%", "write a fraction, such as 0.95"),
    (r"[-+\d._e]+ ?[mµμun]?s", "write no unit, and convert: a millisecond is 1e6 nanoseconds"),
    (r"[\w-]+:\S.*", "a key needs a space after its `:`"),
)
_EXAMPLES = {
    "nodes": "write each as `- name: delft`",
    "links": "write each as `- between: [delft, leiden]`",
    "inputs": "write them by actor, as in `Alice: {secret: 1}`",
}
# Keys of SquidASM's format, which people also try in ours.
_ELSEWHERE = {
    "delay": "latency",
    "num_qubits": "qubits",
    "prob_success": "success_probability",
    "t_cycle": "attempt_time",
    "typ": "noise_type",
    "single_qubit_gate_time": "one_qubit_time",
}


def validate(model: type[_Model], item: Item, name: str = "the file") -> _Model:
    """Raises `UsageError`, also for the item's own mistakes. `name` is what to call the item."""
    try:
        keys = TypeAdapter(model).validate_python({} if item.value is None else item.plain())
    except ValidationError as failure:
        found = [_explain(error, model, item, name) for error in failure.errors()]
        # A misspelt key is not also reported as missing.
        suggested = {each.help for each in found if each.code == "unknown-key"}
        found = [each for each in found if each.code != "missing-key" or _suggestion(each) not in suggested]
        raise refusal((*item.mistakes, *found)) from None
    refuse(item.mistakes)
    return keys


def _suggestion(missing: Diagnostic) -> str:
    return f"did you mean `{missing.message.split('`')[1]}`?"


def _explain(error: Any, model: Any, root: Item, name: str) -> Diagnostic:
    location = error["loc"]
    path = [step for step in location if step not in (MANY, ONE)]
    item, keys = root.at(*path), [step for step in path if isinstance(step, str)]
    if error["type"] == "missing":
        return Diagnostic("missing-key", f"`{keys[-1]}` is missing here", item.span)
    if error["type"] == "extra_forbidden":
        return _unknown_key(keys, item, _keys_at(model, location[:-1]), model)
    subject = f"`{keys[-1]}`" if keys else name
    if path and isinstance(path[-1], int):
        subject = f"each item of {subject}"
    if error["type"] in ("too_short", "too_long"):
        expected = "must not be empty" if error["ctx"].get("min_length") == 1 else "must have two items"
        return Diagnostic("bad-value", f"{subject} {expected}", item.span)
    expected = _EXPECTED.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    advice = _hint(item, expected)
    if len(path) == 2 and expected == _MAPPING:
        advice = advice or _EXAMPLES.get(path[0], "")
    return Diagnostic("bad-value", f"{subject} {expected}, not {_shown(item)}", item.span, help=advice)


def _shown(item: Item) -> str:
    if isinstance(item.value, str):
        return f"`{item.value[:40]}...`" if len(item.value) > 40 else f"`{item.value}`"
    return "empty" if item.value is None else "a mapping" if isinstance(item.value, dict) else "this list"


def _hint(item: Item, expected: str) -> str:
    if not isinstance(item.value, str):
        return "start each item with `- `" if item.entries and expected == _EXPECTED["list_type"] else ""
    if "one of" in expected:
        return did_you_mean(item.value, re.findall("`(.*?)`", expected))
    return "" if "HOST" in expected else next((hint for form, hint in _HINTS if re.fullmatch(form, item.value)), "")


def _unknown_key(path: list[str], item: Item, known: list[str], model: Any) -> Diagnostic:
    key = path[-1]
    advice = did_you_mean(key, known) or f"the keys here are {', '.join(known)}"
    if _ELSEWHERE.get(key) in known:
        advice = f"did you mean `{_ELSEWHERE[key]}`?"
    elif homes := [home for home, keys in _sections(model, "the top level") if key in keys]:
        advice = f"`{key}` belongs in {homes[0]}"
    elif key.isdigit() and item.value is None:
        advice = "write a decimal point, not a comma"
    elif item.entries and path[:-1] in (["nodes"], ["links"]):
        advice = "list them, each starting with `- `, as in `- name: delft` or `- between: [delft, leiden]`"
    return Diagnostic("unknown-key", f"unknown key `{key}`", item.key or item.span, help=advice)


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
            yield from _sections(inner, f"an item of `{key}`")
