"""SquidASM's `stacks` format, rewritten with our own keys. Each new value keeps the place of what it came from."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, TypeVar

from pydantic import Field

from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config import fields
from qoreo.network.config.document import Item
from qoreo.network.config.fields import KeyGroup, one_of
from qoreo.network.config.heralded import heralded_keys
from qoreo.network.config.nv import NvDevice, nv_keys
from qoreo.network.config.schema import RunKeys
from qoreo.network.config.settings import NetworkSettings, refuse
from qoreo.network.config.stack_keys import cannot_honour, carried, read_config, without_strays
from qoreo.network.config.validation import validate
from qoreo.physics.links import Link, pair

_Element = TypeVar("_Element", bound=KeyGroup)


class _Stack(KeyGroup):
    name: fields.Name
    qdevice_typ: Annotated[str, *one_of("generic", "nv")]
    qdevice_cfg: object = None


class _Connection(KeyGroup):
    stack1: fields.Name
    stack2: fields.Name
    cfg: object = None


class _QuantumLink(_Connection):
    typ: Annotated[
        str, *one_of("perfect", "depolarise", "heralded", "heralded-single-click", heralded_double_click="heralded")
    ]


class _ClassicalLink(_Connection):
    typ: Annotated[str, *one_of("instant", "default")]


class _StacksFile(RunKeys):
    stacks: Annotated[list[_Stack], Field(min_length=1)]
    links: list[_QuantumLink] = []  # noqa: RUF012 (pydantic copies defaults)
    clinks: list[_ClassicalLink] = []  # noqa: RUF012


class _GenericDevice(KeyGroup):
    """With SquidASM's defaults, which are not ideal."""

    num_qubits: fields.Count = 2
    num_comm_qubits: fields.Count | None = None
    T1: fields.Lifetime = 1e10
    T2: fields.Lifetime = 1e9
    init_time: fields.Nanoseconds = 1e4
    single_qubit_gate_time: fields.Nanoseconds = 1e3
    two_qubit_gate_time: fields.Nanoseconds = 1e5
    measure_time: fields.Nanoseconds = 1e4
    single_qubit_gate_depolar_prob: fields.Probability = 0.0
    two_qubit_gate_depolar_prob: fields.Probability = 0.01


# Our keys for its times.
_TIMES = {
    "t1": "T1",
    "t2": "T2",
    "init_time": "init_time",
    "one_qubit_time": "single_qubit_gate_time",
    "two_qubit_time": "two_qubit_gate_time",
    "measure_time": "measure_time",
}


class _Fibre(KeyGroup):
    length: fields.Kilometres | None = None
    speed_of_light: fields.Speed = 200_000  # km/s

    def crossing_time(self, default: float | None = None) -> float | None:
        return default if self.length is None else self.length / self.speed_of_light * 1e9


class _Perfect(_Fibre):
    state_delay: fields.Nanoseconds | None = None


class _Depolarising(_Fibre):
    fidelity: fields.Probability
    prob_success: fields.Chance
    t_cycle: fields.Nanoseconds | None = None
    random_bell_state: fields.Flag = False


class _Delayed(_Fibre):
    delay: fields.Nanoseconds | None = None


def from_stacks(document: Item, warnings: list[Diagnostic], by_model: bool) -> Item:
    """Raises `UsageError` for each mistake, and each setting that cannot be honoured. Adds to `warnings`.

    With `by_model`, each heralded link has a `model`, whose settings can then be overridden.
    """
    document = without_strays(_StacksFile, document, "a file with `stacks`", warnings)
    for name, model in (("stacks", _Stack), ("links", _QuantumLink), ("clinks", _ClassicalLink)):
        if listed := document.at(name).items:
            known = [without_strays(model, item, f"an item of `{name}`", warnings) for item in listed]
            document = replace(document, value=document.entries | {name: replace(document.at(name), value=known)})
    keys = validate(_StacksFile, document)
    mistakes: list[Diagnostic] = []

    def each(
        name: str, listed: list[_Element], rewrite: Callable[[_Element, Item, list[Diagnostic]], Item]
    ) -> list[Item]:
        rewritten = []
        for index, element in enumerate(listed):
            try:
                rewritten.append(rewrite(element, document.at(name, index), warnings))
            except UsageError as error:
                mistakes.extend(error.diagnostics)
        return rewritten

    nodes = each("stacks", keys.stacks, _node)
    links = each("links", keys.links, partial(_quantum_link, by_model=by_model))
    clinks = each("clinks", keys.clinks, _classical_link)
    refuse(mistakes)
    own = {key: item for key, item in document.entries.items() if key in RunKeys.model_fields}
    lists = {"nodes": Item(nodes, document.at("stacks").span), "links": Item(links + clinks, document.at("links").span)}
    return replace(document, value=own | lists)


def with_round_trips(settings: NetworkSettings) -> NetworkSettings:
    """SquidASM's stacks agree on each request for a pair by a message there and one back."""
    latencies = {pair(*link.ends): link.latency for link in settings.classical_links}

    def requested(link: Link) -> Link:
        return replace(link, request_time=2 * latencies.get(pair(*link.ends), link.latency))

    return replace(settings, links=settings.links and tuple(map(requested, settings.links)), has_stacks=True)


def _node(stack: _Stack, item: Item, warnings: list[Diagnostic]) -> Item:
    if stack.qdevice_typ == "nv":
        nv, place = read_config(NvDevice, item, "qdevice_cfg", warnings)
        return _rewritten(item, name=item.at("name"), **nv_keys(nv, place, warnings))
    device, place = read_config(_GenericDevice, item, "qdevice_cfg", warnings)
    if (device.num_comm_qubits or device.num_qubits) < device.num_qubits:
        message = "`num_comm_qubits` has no effect, here or in SquidASM: any qubit can hold half of a pair"
        warnings.append(Diagnostic("no-effect", message, place.at("num_comm_qubits").span))
    return _rewritten(
        item,
        name=item.at("name"),
        qubits=device.num_qubits,
        **{ours: carried(device, theirs, place) for ours, theirs in _TIMES.items()},
        one_qubit_fidelity=1 - device.single_qubit_gate_depolar_prob,
        two_qubit_fidelity=1 - device.two_qubit_gate_depolar_prob,
    )


def _quantum_link(link: _QuantumLink, item: Item, warnings: list[Diagnostic], by_model: bool) -> Item:
    ends = {"node_name1": item.at("stack1"), "node_name2": item.at("stack2")}
    match link.typ:
        case "perfect":
            perfect, place = read_config(_Perfect, item, "cfg", warnings)
            delay = _duration(perfect, "state_delay", perfect.state_delay, place, default=1e3)
            return _rewritten(item, **ends, attempt_time=delay)
        case "depolarise":
            noisy, place = read_config(_Depolarising, item, "cfg", warnings)
            if noisy.random_bell_state:
                message = "`random_bell_state` has no effect: each pair is turned into Φ+ before the program sees it"
                warnings.append(Diagnostic("no-effect", message, place.at("random_bell_state").span))
            cycle = _duration(noisy, "t_cycle", noisy.t_cycle, place)
            return _rewritten(
                item, **ends, fidelity=noisy.fidelity, success_probability=noisy.prob_success, attempt_time=cycle
            )
        case "heralded":
            return _rewritten(item, **ends, **heralded_keys(item, by_model, warnings))
    advice = "this format lacks its bright-state parameter; in Qoreo's own, write `model: single_click`"
    raise UsageError(cannot_honour(f"typ: {link.typ}", item.at("typ"), advice))


def _classical_link(link: _ClassicalLink, item: Item, warnings: list[Diagnostic]) -> Item:
    latency = Item.of(0.0, item.span)
    if link.typ == "default":
        delayed, place = read_config(_Delayed, item, "cfg", warnings)
        latency = _duration(delayed, "delay", delayed.delay, place)
    elif any(entry.value is not None for entry in item.entries.get("cfg", Item(None, item.span)).entries.values()):
        warnings.append(Diagnostic("no-effect", "`cfg` has no effect with `typ: instant`", item.at("cfg").key))
    ends = {"node_name1": item.at("stack1"), "node_name2": item.at("stack2")}
    return _rewritten(item, **ends, classical_only=True, latency=latency)


def _duration(fibre: _Fibre, key: str, given: float | None, place: Item, default: float | None = None) -> Item:
    if given is not None and (crossing := fibre.crossing_time()) is not None and not math.isclose(given, crossing):
        raise UsageError(Diagnostic("bad-value", f"give `{key}` or `length`, not both", place.at("length").span))
    if (duration := fibre.crossing_time(default) if given is None else given) is None:
        raise UsageError(Diagnostic("missing-key", f"`{key}` or `length` is missing here", place.span))
    return place.entries.get(key) or Item.of(f"{duration} ns", place.span)


def _rewritten(original: Item, /, **values: object) -> Item:
    entries = {
        key: value if isinstance(value, Item) else Item.of(value, original.span) for key, value in values.items()
    }
    return Item(entries, original.span)
