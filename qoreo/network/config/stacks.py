"""SquidASM's `stacks` format, rewritten with our own keys. Each new value keeps the place of what it came from."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Annotated, TypeVar

from pydantic import Field

from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config import fields
from qoreo.network.config.document import Item
from qoreo.network.config.fields import KeyGroup, one_of
from qoreo.network.config.findings import no_value
from qoreo.network.config.schema import RunKeys
from qoreo.network.config.settings import refuse
from qoreo.network.config.validation import validate

_Config = TypeVar("_Config", bound=KeyGroup)
_Element = TypeVar("_Element", bound=KeyGroup)

_MEASURE_IT = "use `typ: depolarise`, with the `fidelity`, `prob_success` and `t_cycle` that this link reaches"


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


class _Heralded(_Fibre):
    length: fields.Kilometres
    p_loss_init: fields.Probability = 0.0
    p_loss_length: fields.Attenuation = 0.25
    detector_efficiency: fields.Probability = 1.0
    visibility: fields.Probability = 1.0
    dark_count_probability: fields.Probability = 0.0
    num_resolving: fields.Flag = False  # it makes a difference only with dark counts


class _Delayed(_Fibre):
    delay: fields.Nanoseconds | None = None


# What SquidASM's heralded link takes beyond the model here.
_UNMODELLED = {
    *(f"{key}_{side}" for key in ("length", "p_loss_init", "p_loss_length", "speed_of_light") for side in "AB"),
    *(f"emission_{key}{side}" for key in ("fidelity", "duration") for side in ("", "_A", "_B")),
    *(f"collection_efficiency{side}" for side in ("", "_A", "_B")),
    "coin_prob_ph_ph",
    "coin_prob_ph_dc",
    "coin_prob_dc_dc",
    "num_multiplexing_modes",
}


def from_stacks(document: Item, warnings: list[Diagnostic]) -> Item:
    """Raises `UsageError` for each mistake, and each setting that cannot be honoured. Adds to `warnings`."""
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
    links = each("links", keys.links, _quantum_link)
    clinks = each("clinks", keys.clinks, _classical_link)
    refuse(mistakes)
    own = {key: item for key, item in document.entries.items() if key in RunKeys.model_fields}
    lists = {"nodes": Item(nodes, document.at("stacks").span), "links": Item(links + clinks, document.at("links").span)}
    return replace(document, value=own | lists)


def _node(stack: _Stack, item: Item, warnings: list[Diagnostic]) -> Item:
    if stack.qdevice_typ == "nv":
        advice = "its electron and carbon qubits have noise of their own; describe the node with `hardware: NV` instead"
        raise UsageError(_cannot_honour("qdevice_typ: nv", item.at("qdevice_typ"), advice))
    device, place = _config(_GenericDevice, item, "qdevice_cfg")
    if (device.num_comm_qubits or device.num_qubits) < device.num_qubits:
        message = "`num_comm_qubits` has no effect, here or in SquidASM: any qubit can hold half of a pair"
        warnings.append(Diagnostic("no-effect", message, place.at("num_comm_qubits").span))
    return _rewritten(
        item,
        name=item.at("name"),
        qubits=device.num_qubits,
        **{ours: Item.of(getattr(device, theirs), place.at(theirs).span) for ours, theirs in _TIMES.items()},
        one_qubit_fidelity=1 - device.single_qubit_gate_depolar_prob,
        two_qubit_fidelity=1 - device.two_qubit_gate_depolar_prob,
    )


def _quantum_link(link: _QuantumLink, item: Item, warnings: list[Diagnostic]) -> Item:
    ends = {"node_name1": item.at("stack1"), "node_name2": item.at("stack2")}
    match link.typ:
        case "perfect":
            perfect, place = _config(_Perfect, item, "cfg")
            delay = _duration(perfect, "state_delay", perfect.state_delay, place, default=1e3)
            return _rewritten(item, **ends, attempt_time=delay)
        case "depolarise":
            noisy, place = _config(_Depolarising, item, "cfg")
            if noisy.random_bell_state:
                message = "`random_bell_state` has no effect: each pair is turned into Φ+ before the program sees it"
                warnings.append(Diagnostic("no-effect", message, place.at("random_bell_state").span))
            cycle = _duration(noisy, "t_cycle", noisy.t_cycle, place)
            return _rewritten(
                item, **ends, fidelity=noisy.fidelity, success_probability=noisy.prob_success, attempt_time=cycle
            )
        case "heralded":
            return _rewritten(item, **ends, **_double_click(item))
    raise UsageError(_cannot_honour(f"typ: {link.typ}", item.at("typ"), _MEASURE_IT))


def _double_click(item: Item) -> dict[str, object]:
    """A photon from each end meets the other halfway, where linear optics tells half of the Bell states apart.

    As far as the photons differ, the pair loses its phase. An attempt lasts until the herald is back.
    """
    link, place = _config(_Heralded, item, "cfg", unmodelled=_UNMODELLED)
    if link.dark_count_probability:
        raise UsageError(_cannot_honour("dark_count_probability", place.at("dark_count_probability"), _MEASURE_IT))
    detected = (1 - link.p_loss_init) * 10 ** (-link.p_loss_length * link.length / 2 / 10) * link.detector_efficiency
    if not detected**2 / 2:
        raise UsageError(Diagnostic("bad-value", "with these losses the link never makes a pair", place.span))
    return {
        "noise_type": "Phaseflip",
        "fidelity": (1 + link.visibility) / 2,
        "success_probability": detected**2 / 2,
        "attempt_time": link.crossing_time(),
    }


def _classical_link(link: _ClassicalLink, item: Item, warnings: list[Diagnostic]) -> Item:
    latency = Item.of(0.0, item.span)
    if link.typ == "default":
        delayed, place = _config(_Delayed, item, "cfg")
        latency = _duration(delayed, "delay", delayed.delay, place)
    elif any(entry.value is not None for entry in item.entries.get("cfg", Item(None, item.span)).entries.values()):
        warnings.append(Diagnostic("no-effect", "`cfg` has no effect with `typ: instant`", item.at("cfg").key))
    ends = {"node_name1": item.at("stack1"), "node_name2": item.at("stack2")}
    return _rewritten(item, **ends, classical_only=True, latency=latency)


def _config(model: type[_Config], owner: Item, key: str, unmodelled: Collection[str] = ()) -> tuple[_Config, Item]:
    item = owner.entries.get(key, Item(None, owner.span))
    if item.entries:
        refuse(
            _cannot_honour(name, entry, _MEASURE_IT)
            for name, entry in item.entries.items()
            if name in unmodelled and entry.value is not None
        )
        defaults = {name: field.default for name, field in model.model_fields.items()}
        refuse(no_value(name, x) for name, x in item.entries.items() if x.blank and defaults.get(name) is not None)
        # SquidASM's examples write `dummy: null` where they want the defaults.
        item = replace(item, value={name: entry for name, entry in item.entries.items() if entry.value is not None})
    return validate(model, item, f"`{key}`"), item


def _duration(fibre: _Fibre, key: str, given: float | None, place: Item, default: float | None = None) -> Item:
    if given is not None and fibre.length is not None:
        raise UsageError(Diagnostic("bad-value", f"give `{key}` or `length`, not both", place.at("length").span))
    if (duration := fibre.crossing_time(default) if given is None else given) is None:
        raise UsageError(Diagnostic("missing-key", f"`{key}` or `length` is missing here", place.span))
    return Item.of(duration, place.at(key).span)


def _rewritten(original: Item, /, **values: object) -> Item:
    entries = {
        key: value if isinstance(value, Item) else Item.of(value, original.span) for key, value in values.items()
    }
    return Item(entries, original.span)


def _cannot_honour(setting: str, item: Item, advice: str) -> Diagnostic:
    return Diagnostic("unsupported", f"cannot honour `{setting}`", item.span, help=advice)
