"""The kinds of value that settings take. Each arrives as text, and its errors are written for the user."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, WithJsonSchema, model_validator

from qoreo.limits import INT_MAX
from qoreo.network.config.long_lists import Stretch
from qoreo.network.config.values import NoValue, parse_value
from qoreo.units import ATTENUATION_UNITS, LENGTH_UNITS, SPEED_UNITS, TIME_UNITS, in_units, split_unit

# YAML 1.1 reads `1e9` as text, and YAML 1.2 `10_000`, so a schema must let such text pass.
_EXPRESSION = {"type": "string", "pattern": r"[0-9]|pi|π"}  # such as 1e6, pi / 4, sqrt(2) or 85 ms
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff]")
_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.%\w]+\]|[\w.-]+):([0-9]{1,5})")


class KeyGroup(BaseModel):
    """A mapping with known keys. A key without a value is as good as absent."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_empty_values(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}


def kind(convert: Callable[[Any], object], title: str, **schema: object) -> tuple[PlainValidator, WithJsonSchema]:
    """Annotations for a value that `convert` reads, and for which it returns None if it is not `title`."""

    def validate(text: Any) -> object:
        if (value := convert(text)) is None:
            raise ValueError(f"must be {title}")
        return value

    return PlainValidator(validate), WithJsonSchema({"title": title, **schema})


def _read_number(text: Any, units: Mapping[str, int] = {}) -> int | float | None:
    if not isinstance(text, str):
        return None
    if split_unit(text):
        return in_units(text, units)
    try:
        number = parse_value(text)
    except ValueError:
        return None
    return number if isinstance(number, int | float) and not isinstance(number, bool) else None


def _number(
    title: str,
    least: float,
    most: float = 1e300,
    *,
    whole: bool = False,
    above: bool = False,
    units: Mapping[str, int] = {},
) -> Any:
    def convert(text: Any) -> float | None:
        number = _read_number(text, units)
        if number is None or not least <= number <= most or (whole and number % 1) or (above and number == least):
            return None
        return int(number) if whole else float(number)

    bounds = {"exclusiveMinimum" if above else "minimum": least} | ({"maximum": most} if most < INT_MAX else {})
    return kind(convert, title, anyOf=[{"type": "integer" if whole else "number", **bounds}, _EXPRESSION])


def _fold(word: str) -> str:
    return re.sub("[ _-]", "", word.casefold()).replace("ize", "ise")


def one_of(*words: str, **aliases: str) -> Any:
    """One of some words, in any letter case and with -ise or -ize."""
    spellings = {_fold(word): word for word in words} | {_fold(alias): word for alias, word in aliases.items()}
    patterns = ("[ _-]?".join("[sSzZ]" if c == "s" else f"[{c}{c.upper()}]" for c in word) for word in spellings)
    return kind(
        lambda text: spellings.get(_fold(text)) if isinstance(text, str) else None,
        f"one of {', '.join(f'`{word}`' for word in words)}",
        anyOf=[{"enum": list(words)}, {"type": "string", "pattern": f"^({'|'.join(patterns)})$"}],
    )


def _text(text: Any) -> str | None:
    return text.strip() or None if isinstance(text, str) and not _CONTROL.search(text) else None


def _address(text: Any) -> str | None:
    found = _ADDRESS.fullmatch(text.strip()) if isinstance(text, str) else None
    return found[0] if found and 0 < int(found[2]) < 2**16 else None


def _flag(text: Any) -> bool | None:
    return {"true": True, "yes": True, "false": False, "no": False}.get(str(text).lower())


class BadItem(ValueError):
    """`path` leads from a list to the item at fault."""

    def __init__(self, expected: str, path: tuple[int, ...]) -> None:
        super().__init__(expected)
        self.path = path


def _data(plain: Any, path: tuple[int, ...] = ()) -> object:
    if isinstance(plain, list):
        values: list[object] = []
        for index, item in enumerate(plain):
            values += item.values if isinstance(item, Stretch) else [_data(item, (*path, index))]
        return values
    if not isinstance(plain, str):
        raise BadItem("must be a number, a bit or a list of such values", path)
    try:
        return flag if (flag := _flag(plain)) is not None else parse_value(plain)
    except NoValue as error:
        raise BadItem(f"must be something that has a value ({error.reason})", path) from None
    except ValueError:
        raise BadItem("must be a value such as 3, 0.25, pi/4, true or [1, 0]", path) from None


def _infinity_as(value: str | None) -> BeforeValidator:
    return BeforeValidator(
        lambda text: value if str(text).lower().lstrip(".") == "inf" or _read_number(text) == math.inf else text
    )


Name = Annotated[str, *kind(_text, "a name", type=["string", "number", "boolean"])]
File = Annotated[str, *kind(_text, "a path", type="string")]
Text = Annotated[str, *kind(_text, "text", type="string")]
Address = Annotated[str, *kind(_address, "HOST:PORT", type="string")]
Flag = Annotated[bool, *kind(_flag, "`true` or `false`", type="boolean")]
Value = Annotated[object, *kind(_data, "a value", type=["number", "boolean", "string", "array"])]
Index = Annotated[int, *_number("a whole number from 0 up", 0, INT_MAX, whole=True)]
Count = Annotated[int, *_number("a whole number from 1 up", 1, INT_MAX, whole=True)]
Probability = Annotated[float, *_number("a number from 0 to 1", 0, 1)]
Chance = Annotated[float, *_number("a number above 0, up to 1", 0, 1, above=True)]
UpToHalf = Annotated[float, *_number("a number from 0 to 0.5", 0, 0.5)]
Kilometres = Annotated[float, *_number("a length from 0 up, in km or with its unit", 0, units=LENGTH_UNITS)]
Attenuation = Annotated[float, *_number("a loss from 0 up, in dB/km", 0, units=ATTENUATION_UNITS)]
Speed = Annotated[float, *_number("a speed above 0, in km/s or with its unit", 0, above=True, units=SPEED_UNITS)]
_IN_SECONDS = {unit: power - TIME_UNITS["s"] for unit, power in TIME_UNITS.items()}
Seconds = Annotated[
    float, *_number("a time from 2 to 86400 s, in seconds or with its unit", 2, 86400, units=_IN_SECONDS)
]
Nanoseconds = Annotated[float, *_number("a time from 0 up, in ns or with its unit", 0, units=TIME_UNITS)]
Lifetime = Annotated[Nanoseconds, _infinity_as("0")]
Cutoff = Annotated[Nanoseconds | None, _infinity_as(None)]
