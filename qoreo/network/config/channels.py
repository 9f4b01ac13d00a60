"""The meaning of one link's keys: a state and its odds as they are given, or as a `model` derives them."""

from dataclasses import fields, replace

from qoreo.errors import Diagnostic, Note
from qoreo.network.config.document import Item
from qoreo.network.config.findings import Findings
from qoreo.network.config.schema import ChannelKeys
from qoreo.physics.fibre import MODELS, Fibre, crossing_time, foreign_keys
from qoreo.physics.links import NOISE_TYPES, WERNER, Link

FIBRE_KEYS = tuple(field.name for field in fields(Fibre))
DERIVED_KEYS = ("fidelity", "noise_type", "success_probability")
MESSAGE_KEYS = ("latency", "length", "speed")

_LONGEST_WAIT = 1e18  # ns, some thirty years; clocks beyond it are too coarse to time a gate
_FASTEST = 300_000  # km/s


def read_channel(keys: ChannelKeys, item: Item, ends: tuple[str, str], found: Findings) -> Link:
    found.check_values(keys, item)
    given, crossing = keys.model_fields_set, crossing_time(keys.length or 0, keys.speed)
    link = Link(ends, latency=crossing, span=item.span)
    if keys.speed > _FASTEST:
        message = f"a `speed` of {keys.speed:g} km/s is faster than light"
        found.warn("units", message, item.at("speed"), f"if you mean metres, write `{keys.speed:g} m/s`")
    if crossing > _LONGEST_WAIT:
        found.refuse("bad-value", "light would take over thirty years to cross this link", item.at("length"))
        return link
    link = _modelled(keys.model, keys, item, link, found) if keys.model else _as_given(keys, item, link, found)
    times = {key: getattr(keys, key) for key in ("attempt_time", "herald_time", "latency") if key in given}
    link = replace(link, **times)
    if max(link.attempt_time, 1) / link.success_probability > _LONGEST_WAIT:
        odds = f"an attempt takes {link.attempt_time:g} ns and succeeds with probability {link.success_probability:g}"
        message = f"this link would take over thirty years to make a pair: {odds}"
        blamed = item.at(_lossiest(link.fibre) if link.fibre else "success_probability")
        found.refuse("bad-value", message, blamed, _losses(link.fibre) if link.fibre else "")
    return link


def _as_given(keys: ChannelKeys, item: Item, link: Link, found: Findings) -> Link:
    given = keys.model_fields_set
    for key in given.intersection(FIBRE_KEYS).difference(MESSAGE_KEYS):
        takers = " or ".join(f"`model: {name}`" for name in MODELS if key not in foreign_keys(name))
        found.refuse("missing-key", f"`{key}` needs a `model`, which this link lacks", item.at(key), f"add {takers}")
    if "speed" in given and "length" not in given:
        found.no_effect("`speed` has no effect without a `length`", item.at("speed"))
    if {"length", "latency"} <= given:
        message = "`length` has no effect: without a `model` it sets only `latency`, which is given"
        found.no_effect(message, item.at("length"), "for the fibre's loss, add a `model`")
    if "attempt_time" not in given:
        found.untimed_links[item.span] = item.at("latency" if "latency" in given else "length").span
    fidelity = 1.0 if keys.fidelity is None else keys.fidelity
    if keys.noise_type == "NoNoise" and fidelity < 1:
        found.no_effect("`fidelity` has no effect with `noise_type: NoNoise`", item.at("fidelity"))
    if keys.noise_type not in (None, "NoNoise") and keys.fidelity is None and not item.at("fidelity").blank:
        found.refuse("missing-key", f"`noise_type: {keys.noise_type}` needs a `fidelity`", item.at("noise_type"))
    errors = (NOISE_TYPES[keys.noise_type] if keys.noise_type else WERNER).errors(fidelity)
    return replace(link, errors=errors, success_probability=keys.success_probability)


def _modelled(name: str, keys: ChannelKeys, item: Item, link: Link, found: Findings) -> Link:
    given, model, before = keys.model_fields_set, MODELS[name], len(found.mistakes)
    notes = (Note(item.at("model").span, "the model"),)
    for key in given.intersection(DERIVED_KEYS):
        message = f"`{key}` contradicts `model: {name}`, which derives the pair's state and its odds"
        advice = f"remove `{key}`, or remove `model` and its settings"
        found.mistakes.append(Diagnostic("contradiction", message, item.at(key).span, notes=notes, help=advice))
    for key in given.intersection(foreign_keys(name)):
        takers = " or ".join(f"`{other}`" for other, each in MODELS.items() if key in each.own_keys)
        message, advice = f"`model: {name}` has no `{key}`", f"remove it: it is a setting of {takers}"
        found.mistakes.append(Diagnostic("contradiction", message, item.at(key).span, notes=notes, help=advice))
    if "bright_state" in model.own_keys and keys.bright_state is None and not item.at("bright_state").blank:
        advice = "add the probability that an end emits a photon, such as `bright_state: 0.1`"
        found.refuse("missing-key", f"`model: {name}` needs a `bright_state`", item.at("model"), advice)
    if keys.length is None and not item.at("length").blank:
        advice = "add one, such as `length: 50 km`, or `length: 0` for no fibre"
        if "attempt_time" in given:
            found.warn("misleading", "this link has no `length`, so its fibre loses nothing", item.at("model"), advice)
        else:
            found.refuse("missing-key", f"`model: {name}` needs a `length`", item.at("model"), advice)
    if len(found.mistakes) > before:
        return link

    fibre = Fibre(**{key: getattr(keys, key) for key in given.intersection(FIBRE_KEYS)})
    if not (weights := model.weights(fibre)).total > 1e-300:
        found.refuse("bad-value", "this link can never make a pair", item.at(_lossiest(fibre)), _losses(fibre))
        return link
    if not fibre.length and "attempt_time" not in given:
        message = "with `length: 0` an attempt takes no time, so pairs come at once, however often attempts fail"
        found.warn("misleading", message, item.at("length"), "give the link an `attempt_time`")
    crossing, state = crossing_time(fibre.length, fibre.speed), weights.given_success()
    return replace(
        link,
        errors=state.errors,
        basis_states=state.basis_states,
        success_probability=min(weights.total, 1.0),
        attempt_time=crossing,
        herald_time=crossing if model.has_station else 0.0,
        fibre=fibre,
    )


def _lossiest(fibre: Fibre) -> str:
    """The key that does most to keep a pair from being heralded."""
    kept = {"length": replace(fibre, efficiency=1.0).transmission, "efficiency": fibre.efficiency}
    if "bright_state" in MODELS[fibre.model].own_keys:
        kept["bright_state"] = fibre.bright_state
    if MODELS[fibre.model].has_station:
        kept["dark_count"] = 1 - fibre.dark_count
    return min(kept, key=kept.__getitem__)


def _losses(fibre: Fibre) -> str:
    if (key := _lossiest(fibre)) != "length":
        return f"its `{key}` of {getattr(fibre, key):g} leaves next to no attempt that is heralded"
    loss = f"{fibre.length:g} km at {fibre.attenuation:g} dB/km lose {fibre.length * fibre.attenuation:g} dB"
    return f"{loss}; shorten the link, or put repeaters along it"
