"""SquidASM's `typ: heralded`, which is our `model: double_click`."""

import math
from typing import Any

from pydantic import create_model

from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config import fields
from qoreo.network.config.document import Item
from qoreo.network.config.fields import KeyGroup
from qoreo.network.config.settings import refuse
from qoreo.network.config.stack_keys import cannot_honour, carried, read_config

_MEASURE_IT = "use `typ: depolarise`, with the `fidelity`, `prob_success` and `t_cycle` that this link reaches"


class _BothArms(KeyGroup):
    length: fields.Kilometres | None = None
    speed_of_light: fields.Speed = 200_000
    p_loss_init: fields.Probability = 0.0
    p_loss_length: fields.Attenuation = 0.25
    collection_efficiency: fields.Probability = 1.0
    emission_fidelity: fields.Probability = 1.0
    emission_duration: fields.Nanoseconds = 0.0


class _Station(_BothArms):
    detector_efficiency: fields.Probability = 1.0
    visibility: fields.Probability = 1.0
    dark_count_probability: fields.Probability = 0.0
    num_resolving: fields.Flag = False  # it makes a difference only with dark counts
    coin_prob_ph_ph: fields.Probability = 1.0
    coin_prob_ph_dc: fields.Probability = 1.0
    coin_prob_dc_dc: fields.Probability = 1.0
    num_multiplexing_modes: fields.Count = 1


_ONE_ARM: dict[str, Any] = {
    f"{key}_{side}": (field.rebuild_annotation(), None)
    for key, field in _BothArms.model_fields.items()
    for side in "AB"
}
_Heralded = create_model("_Heralded", __base__=_Station, **_ONE_ARM)

# The model has these only at their defaults.
_FIXED = ("emission_fidelity", "emission_duration", "coin_prob_ph_ph", "num_multiplexing_modes")
_FIXED_WITH_DARK_COUNTS = ("num_resolving", "coin_prob_ph_dc", "coin_prob_dc_dc")


def heralded_keys(item: Item, by_model: bool, warnings: list[Diagnostic]) -> dict[str, object]:
    """Our keys for the link. Raises `UsageError`.

    Unless it must be `by_model`, a link without dark counts is given by what the model would derive. Overrides can then
    set its `fidelity`, and its numbers are to the last bit those in the fingerprints of stored runs.
    """
    link, place = _with_equal_arms(*read_config(_Heralded, item, "cfg", warnings), warnings)
    if link.length is None:
        raise UsageError(Diagnostic("missing-key", "`length` is missing here", place.span))
    fixed = (*_FIXED, *(_FIXED_WITH_DARK_COUNTS if link.dark_count_probability else ()))
    changed = [key for key in fixed if getattr(link, key) != _Station.model_fields[key].default]
    refuse(cannot_honour(key, place.at(key), _MEASURE_IT) for key in changed)
    emitted = (1 - link.p_loss_init) * link.collection_efficiency
    if by_model or link.dark_count_probability:
        return {
            "model": Item.of("double_click", item.at("typ").span),
            "length": Item.of(link.length, place.at("length").span),
            "attenuation": link.p_loss_length,
            "speed": Item.of(link.speed_of_light, place.at("speed_of_light").span),
            "efficiency": Item.of(emitted * link.detector_efficiency, place.span),
            "dark_count": carried(link, "dark_count_probability", place),
            "visibility": link.visibility,
            "latency": 0,
        }
    detected = emitted * 10 ** (-link.p_loss_length * link.length / 2 / 10) * link.detector_efficiency
    if not detected**2 / 2:
        raise UsageError(Diagnostic("bad-value", "with these losses the link never makes a pair", place.span))
    crossing = f"{link.length / link.speed_of_light * 1e9} ns"
    return {
        "noise_type": "Phaseflip",
        "fidelity": (1 + link.visibility) / 2,
        "success_probability": detected**2 / 2,
        "attempt_time": crossing,
        "herald_time": crossing,
    }


def _with_equal_arms(link: _Station, place: Item, warnings: list[Diagnostic]) -> tuple[_Station, Item]:
    """The link with each setting of its two arms as one of both. An arm's own takes the place of the common one."""
    common, places = {}, dict(place.entries)
    for key in _BothArms.model_fields:
        if not (given := [name for name in (f"{key}_A", f"{key}_B") if name in place.entries]):
            continue
        arms = 2 if key == "length" else 1
        values = [getattr(link, name) * arms for name in given]
        if len(given) == 1:
            values.append(getattr(link, key))
        if None in values or not all(math.isclose(value, values[0]) for value in values):
            advice = f"the two arms must be equal; or {_MEASURE_IT}"
            raise UsageError(cannot_honour(given[-1], place.at(given[-1]), advice))
        if key in place.entries and not math.isclose(getattr(link, key), values[0]):
            message = f"`{key}` has no effect, since `{key}_A` and `{key}_B` take its place"
            warnings.append(Diagnostic("no-effect", message, place.at(key).span))
        common[key], places[key] = values[0], place.at(given[0])
    return link.model_copy(update=common), Item(places, place.span)
