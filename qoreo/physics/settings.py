"""What a device or a link sets. A reader lists the settings that it can apply, so a new one is never dropped."""

from dataclasses import fields
from typing import Any

from qoreo.physics.devices import NV_SETTINGS, Device
from qoreo.physics.fibre import Fibre
from qoreo.physics.links import Link

DURATIONS = (
    *("init_time", "one_qubit_time", "two_qubit_time", "measure_time"),
    *(key for key in NV_SETTINGS if key.endswith("_time")),
    *("attempt_time", "herald_time", "request_time", "latency"),
)
LIFETIMES = ("t1", "t2")
CARBON_LIFETIMES = ("carbon_t1", "carbon_t2")
GATE_FIDELITIES = ("init_fidelity", "one_qubit_fidelity", "two_qubit_fidelity")


def settings_of(part: Device | Link) -> dict[str, Any]:
    """The fields that differ from their defaults, under their keys in `network.yaml`.

    `t1` and `t2` are sets, with those of every position, so also of an NV node's carbons.
    """
    found = _changed(part, Link(part.ends) if isinstance(part, Link) else Device())
    if isinstance(part, Link):
        is_noisy = any([found.pop("errors", None), found.pop("basis_states", None)])
        return {"fidelity": part.fidelity, **found} if is_noisy else found
    if len({getattr(part, name) for name in GATE_FIDELITIES}) == 1 and part.init_fidelity < 1:
        found = {"gate_fidelity" if name in GATE_FIDELITIES else name: value for name, value in found.items()}
    lifetimes = {name: {getattr(memory, name) for memory in part.every_memory} for name in LIFETIMES}
    found = {name: value for name, value in found.items() if name not in ("memory", "memories", *CARBON_LIFETIMES)}
    found |= {name: times for name, times in lifetimes.items() if any(times)}
    return found | {"relaxation": "damping"} if any(memory.damps for memory in part.every_memory) else found


def fibre_settings(fibre: Fibre) -> dict[str, Any]:
    """The model, and what differs from its defaults."""
    return _changed(fibre, Fibre(""))


def noise_of(part: Device | Link) -> dict[str, Any]:
    """The settings that an ideal simulator could not honour. Durations matter only together with one of these.

    A link's `model` stands for what it derives.
    """
    noise = {key: value for key, value in settings_of(part).items() if key not in ("qubits", "hardware", *DURATIONS)}
    if noise and isinstance(part, Link) and part.fibre:
        return {"model": part.fibre.model}
    return {} if all(key in NV_SETTINGS and value == 1 for key, value in noise.items()) else noise


def _changed(part: Device | Link | Fibre, default: object) -> dict[str, Any]:
    values = ((field.name, getattr(part, field.name)) for field in fields(part) if field.compare)
    return {name: value for name, value in values if value != getattr(default, name)}
