"""What someone who wrote a wrong key or value most likely meant."""

import re
from collections.abc import Sequence

from qoreo.errors import did_you_mean
from qoreo.network.config.document import Item
from qoreo.units import ATTENUATION_UNITS, LENGTH_UNITS, SPEED_UNITS, TIME_UNITS, split_unit

_LISTS = "list them, each starting with `- `, as in `- name: delft` or `- between: [delft, leiden]`"
_EXAMPLES = {
    "nodes": "write each as `- name: delft`",
    "links": "write each as `- between: [delft, leiden]`",
    "inputs": "write them by actor, as in `Alice: {secret: 1}`",
}

_UNITS = {"a time": TIME_UNITS, "a length": LENGTH_UNITS, "a speed": SPEED_UNITS, "a loss": ATTENUATION_UNITS}
_NUMERIC = "|".join(("number", *_UNITS))

# Words of what was expected, the form of what was written, and the advice.
_FORMS = (
    (_NUMERIC, r"[-+]?\d+(,\d+)+(e[-+]?\d+)?( ?[^\W\d].*)?", "write a decimal point, and no comma between thousands"),
    (_NUMERIC, r"\d{1,3}([ '’]\d{3})+( ?[^\W\d].*)?", "write the digits together, or as in 10_000"),
    (_NUMERIC, r"([\d.]+ ?[*x×·] ?)?10(\^|\*\*|[⁻⁰¹²³⁴-⁹]).*", "write a power of ten as in 2.5e6 or 1e-3"),
    ("number", r"[\d.,]+ ?%", "write a fraction, such as 0.95"),
    ("Phaseflip", r"(?i)werner.*", "remove `noise_type`: without it, `fidelity` is that of a Werner state"),
    ("Phaseflip", r"(?i)dephas.*", "did you mean `Phaseflip`?"),
    ("a list", r"[^,]+,[^,]+", "put the items in brackets, as in [delft, leiden]"),
    ("a mapping", r"[\w-]+:\S.*", "a key needs a space after its `:`"),
)

# Other names for our keys, SquidASM's among them, which their spelling alone would not lead to.
_SYNONYMS = {
    "delay": "latency",
    "num_qubits": "qubits",
    "prob_success": "success_probability",
    "t_cycle": "attempt_time",
    "typ": "noise_type",
    "single_qubit_gate_time": "one_qubit_time",
    "readout_fidelity": "readout_error",
    "measure_fidelity": "readout_error",
    "measurement_fidelity": "readout_error",
    "coherence_time": "t2",
    "distance": "length",
    "loss": "attenuation",
    "p_loss_length": "attenuation",
    "speed_of_light": "speed",
    "detector_efficiency": "efficiency",
    "dark_count_probability": "dark_count",
    "alpha": "bright_state",
}

# Keys that we lack: a key that is known in the same place, and the advice.
_ABSENT = {
    "seed": ("shots", "a run's processes race, so no seed fixes it; use `qoreo simulate --shots N --seed S`"),
    "fidelity": ("gate_fidelity", "a node has a `gate_fidelity`; `fidelity` belongs in an item of `links`"),
}


def value_advice(path: Sequence[str | int], item: Item, expected: str) -> str:
    """For the item at `path`, of which `expected` says what it must be."""
    if isinstance(item.value, str):
        for words, form, advice in _FORMS:
            if re.search(words, expected) and re.fullmatch(form, item.value):
                return advice
        if re.search(_NUMERIC, expected) and (written := split_unit(item.value)):
            return _unit_advice(written[1], expected)
        if path == ["routing"]:
            return "write it as `routing: {swapping: parallel}`"
        if "one of" in expected:
            return did_you_mean(item.value, re.findall("`(.*?)`", expected))
    if item.entries and "a list" in expected:
        return "start each item with `- `"
    return _EXAMPLES.get(str(path[0]), "") if len(path) == 2 and "a mapping" in expected else ""


def _unit_advice(unit: str, expected: str) -> str:
    if (wanted := next((kind for kind in _UNITS if kind in expected), None)) is None:
        return "write no unit"
    if unit in _UNITS[wanted]:
        return ""
    kind = next((kind for kind, units in _UNITS.items() if unit in units), None)
    known = ", ".join(each for each in _UNITS[wanted] if each != "\N{GREEK SMALL LETTER MU}s")
    return f"{f'`{unit}` is a unit of {kind}' if kind else f'`{unit}` is an unknown unit'}; {wanted} takes {known}"


def key_advice(path: Sequence[str | int], item: Item, known: Sequence[str], homes: Sequence[str]) -> str:
    """For the unknown key that ends `path`, given the keys that are `known` there and the `homes` where it would be."""
    key, in_place_of_a_list = str(path[-1]), len(path) == 2 and path[0] in ("nodes", "links")
    if _SYNONYMS.get(key) in known:
        return f"did you mean `{_SYNONYMS[key]}`?"
    if key in _ABSENT and _ABSENT[key][0] in known:
        return _ABSENT[key][1]
    if in_place_of_a_list and (item.entries or f"an item of `{path[0]}`" in homes):
        return _LISTS
    if homes:
        return f"`{key}` belongs in {homes[0]}"
    section, dot, rest = key.partition(".")
    if dot and section in known:
        return f"write `{rest}` as a key of its own, inside `{section}`"
    if key.isdigit() and item.value is None:
        return "write a decimal point, not a comma"
    return did_you_mean(key, known) or f"the keys here are {', '.join(known)}"
