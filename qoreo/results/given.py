"""`--given`: the values that outputs must have for a shot to be reported."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from qoreo.display.labels import show_value
from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config.settings import find_name, suggest
from qoreo.network.deployment import Deployment
from qoreo.syntax.json_data import from_json
from qoreo.syntax.subtyping import settle
from qoreo.syntax.types import BIT, DIGIT, Data

Condition: TypeAlias = Mapping[str, Data]  # by the outputs' full names; if it is empty, every shot matches

NO_CONDITION: Condition = {}


def condition(deployment: Deployment, given: Iterable[tuple[str, object]]) -> Condition:
    """Checks names and JSON values, as a user gave them, against the program's outputs. Raises `UsageError`."""
    found: dict[str, Data] = {}
    for written, value in given:
        types = {output.name: output.type for output in deployment.reported_outputs()}
        actor, _, variable = written.partition(".")
        name = f"{find_name(actor, deployment.choreography.actors)}.{variable}"
        if name in deployment.output_files:
            message = f"shots cannot be chosen by `{name}`, which stays on its node"
            raise UsageError(Diagnostic("usage", message, help="take it out of `output_files`"))
        if name not in types:
            alike = [each for each in types if each.partition(".")[2] == written]
            advice = f"did you mean `{alike[0]}`?" if alike else suggest(written, types, "its outputs")
            message = f"`{written}` is given, but the program has no such output"
            raise UsageError(Diagnostic("unknown-output", message, help=advice or "it has no output at all"))
        try:
            data = from_json(value, BIT if types[name] is DIGIT else settle(types[name]))
        except ValueError as error:
            raise UsageError(Diagnostic("bad-value", f"the value given for `{name}` is wrong: {error}")) from None
        if found.setdefault(name, data) != data:
            both = f"{show_value(found[name], 40)} and as {show_value(data, 40)}"
            raise UsageError(Diagnostic("usage", f"`{name}` is given as {both}, and no shot can match both"))
    return found


def matching(given: Condition, names: Sequence[str], outcomes: Iterable[tuple[Data, ...]]) -> list[bool]:
    wanted = [(names.index(name), value) for name, value in given.items()]
    return [all(outcome[index] == value for index, value in wanted) for outcome in outcomes]


def show_condition(given: Condition) -> str:
    return ", ".join(f"{name}={show_value(value, 40)}" for name, value in given.items())
