"""The keys of `network.yaml`. The JSON Schema and the reference page are generated from these models."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from qoreo.network.config import fields
from qoreo.network.config.fields import KeyGroup, one_of
from qoreo.network.config.settings import NetworkSettings
from qoreo.network.model import Routing
from qoreo.physics.devices import NV_SETTINGS, Device
from qoreo.physics.fibre import MODELS, Fibre
from qoreo.physics.links import NOISE_TYPES, WERNER, Link

_DEVICE, _LINK, _SETTINGS = Device(), Link(("", "")), NetworkSettings()
_FIBRE, _ROUTING = Fibre(""), Routing()

# The two forms of a key that takes a list or something else. No key can be spelt like these.
MANY, ONE = "\0many", "\0one"
_BY_FORM = Discriminator(lambda value: MANY if isinstance(value, list) else ONE)


def _key(description: str, default: object = None, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def _of_nv(key: str, what: str) -> Any:
    return _key(f"On an NV node, in place of `{NV_SETTINGS[key]}` for {what}.")


class QubitKeys(KeyGroup):
    """One qubit in a node's list. A new qubit takes the first that is free."""

    id: fields.Index | None = _key("Its position in the list, from 0.")
    t1: fields.Lifetime | None = _key("In place of the node's `t1`.")
    t2: fields.Lifetime | None = _key("In place of the node's `t2`.")


class DeviceKeys(KeyGroup):
    """A node's quantum processor."""

    qubits: (
        Annotated[
            Annotated[fields.Count, Tag(ONE)] | Annotated[list[QubitKeys], Field(min_length=1), Tag(MANY)], _BY_FORM
        ]
        | None
    ) = _key("How many it has, or a list of them. Absent: as many as needed.")
    hardware: Annotated[str, *one_of("generic", "NV", "TrappedIon")] = _key(
        "`NV` has one communication qubit, and runs NetQASM's NV flavour. `TrappedIon` is refused.", _DEVICE.hardware
    )
    t1: fields.Lifetime = _key("Relaxation time of every qubit; 0 for none.", _DEVICE.memory.t1)
    t2: fields.Lifetime = _key("Coherence time of every qubit; 0 for none.", _DEVICE.memory.t2)
    relaxation: Annotated[Literal["pauli", "damping"], *one_of("pauli", "damping", amplitude_damping="damping")] = _key(
        "`pauli` relaxes towards I/2. `damping` relaxes towards 0, and its `t2` is at most twice `t1`, and that if "
        "it is absent.",
        _DEVICE.memory.relaxation,
    )
    gate_fidelity: fields.Probability = _key(
        "g: after its initialisation and after each gate, a qubit goes from ρ to gρ + (1−g)·I/2.", 1.0
    )
    init_fidelity: fields.Probability | None = _key("In place of `gate_fidelity`, for initialisation.")
    one_qubit_fidelity: fields.Probability | None = _key("In place of `gate_fidelity`, for gates on one qubit.")
    two_qubit_fidelity: fields.Probability | None = _key(
        "In place of `gate_fidelity`, for gates on two qubits. It depolarises each of the two, so the gate's process "
        "fidelity is ((1+3g)/4)²: g = 0.99 gives 0.985. For a process fidelity F, write g = (4√F − 1)/3."
    )
    readout_error: Annotated[
        Annotated[fields.Probability, Tag(ONE)]
        | Annotated[list[fields.Probability], Field(min_length=2, max_length=2), Tag(MANY)],
        _BY_FORM,
    ] = _key("The probability of a wrong reading; or two: that 0 is read as 1, and that 1 is read as 0.", 0.0)
    init_time: fields.Nanoseconds = _key("How long initialisation takes.", _DEVICE.init_time)
    one_qubit_time: fields.Nanoseconds = _key("How long a gate on one qubit takes.", _DEVICE.one_qubit_time)
    two_qubit_time: fields.Nanoseconds = _key("How long a gate on two qubits takes.", _DEVICE.two_qubit_time)
    measure_time: fields.Nanoseconds = _key("How long a measurement takes.", _DEVICE.measure_time)
    carbon_t1: fields.Lifetime | None = _of_nv("carbon_t1", "the carbons")
    carbon_t2: fields.Lifetime | None = _of_nv("carbon_t2", "the carbons")
    carbon_init_fidelity: fields.Probability | None = _of_nv("carbon_init_fidelity", "the carbons")
    carbon_one_qubit_fidelity: fields.Probability | None = _of_nv("carbon_one_qubit_fidelity", "the carbons")
    carbon_init_time: fields.Nanoseconds | None = _of_nv("carbon_init_time", "the carbons")
    carbon_one_qubit_time: fields.Nanoseconds | None = _of_nv("carbon_one_qubit_time", "the carbons")
    rot_y_time: fields.Nanoseconds | None = _of_nv("rot_y_time", "rotations about Y")
    rot_z_time: fields.Nanoseconds | None = _of_nv("rot_z_time", "rotations about Z")
    carbon_rot_y_time: fields.Nanoseconds | None = _of_nv("carbon_rot_y_time", "rotations about Y")
    carbon_rot_z_time: fields.Nanoseconds | None = _of_nv("carbon_rot_z_time", "rotations about Z")


class NodeKeys(DeviceKeys):
    """One node. It also takes all keys of a device."""

    name: fields.Name = _key("How roles and links refer to it.", ...)
    agent: fields.Address | None = _key("Where its `qoreo agent` listens. Absent: one is started locally.")
    public_key: fields.Text | None = _key("That agent's public key, in quotes.")
    controller: fields.Address | None = _key("For the `netqasm` back end: its controller, as seen from the node.")


class ChannelKeys(KeyGroup):
    """What a link delivers: as its `fidelity` and `success_probability` say, or as a `model` derives them."""

    fidelity: fields.Probability | None = _key(
        f"f. Without a `noise_type`, each pair is {WERNER.help}. Absent: perfect pairs."
    )
    noise_type: Annotated[str, *one_of(*NOISE_TYPES)] | None = _key(
        " ".join(f"`{name}` gives {kind.help}." for name, kind in NOISE_TYPES.items())
    )
    success_probability: fields.Chance = _key("That an attempt makes a pair.", _LINK.success_probability)
    attempt_time: fields.Nanoseconds = _key(
        "How long an attempt takes. With a `model`, the default is `length` / `speed`.", _LINK.attempt_time
    )
    herald_time: fields.Nanoseconds = _key(
        "How long both halves have been stored when their pair is heralded. With a `model` that has a station, the "
        "default is `length` / `speed`.",
        _LINK.herald_time,
    )
    latency: fields.Nanoseconds = _key(
        "How long a classical message takes, one way. With a `length`, the default is `length` / `speed`.",
        _LINK.latency,
    )
    length: fields.Kilometres | None = _key("From end to end. Without a `model`, it sets only `latency`.")
    speed: fields.Speed = _key("Of light in the fibre.", _FIBRE.speed)
    model: Annotated[str, *one_of(*MODELS)] | None = _key(
        " ".join(f"`{name}`: {model.help}." for name, model in MODELS.items()) + " The keys below need one."
    )
    attenuation: fields.Attenuation = _key("Of the fibre.", _FIBRE.attenuation)
    efficiency: fields.Probability = _key(
        "That a photon survives all other losses, detection included.", _FIBRE.efficiency
    )
    dark_count: fields.Probability = _key("That a detector clicks in a window without a photon.", _FIBRE.dark_count)
    visibility: fields.Probability = _key("Of two-photon interference at the station.", _FIBRE.visibility)
    bright_state: fields.Probability | None = _key("α, that an end emits a photon. `single_click` needs it.")
    misalignment: fields.UpToHalf = _key("For `direct`: that a photon meets the wrong detector.", _FIBRE.misalignment)


class LinkKeys(ChannelKeys):
    """One link. It also takes all keys of a channel."""

    between: Annotated[list[fields.Name], Field(min_length=2, max_length=2)] | None = _key("The nodes that it joins.")
    node_name1: fields.Name | None = _key("With `node_name2`, NetQASM's way to write `between`.")
    node_name2: fields.Name | None = _key("See `node_name1`.")
    name: fields.Name | None = _key("How a sweep can refer to it.")
    classical_only: fields.Flag = _key(
        "It carries messages, with its `latency` or `length`, but makes no pairs.", False
    )


class RoutingKeys(KeyGroup):
    """How actors without a link get their pairs through repeaters."""

    swapping: Annotated[str, *one_of("sequential", "parallel")] = _key(
        "Whether a route's links are attempted one after another, or all at once.", _ROUTING.swapping
    )
    cutoff: fields.Cutoff = _key(
        "With `parallel`: a pair that has been stored this long is dropped, and its link starts again. "
        "Absent or `inf`: none is."
    )
    corrects: Annotated[str, *one_of("last_by_name", "left", "right")] = _key(
        "The end that waits for the swaps' outcomes and corrects: a side of the `<~>`, or the actor that sorts last.",
        _ROUTING.corrects,
    )


class RunKeys(KeyGroup):
    version: Annotated[int, *fields.kind({"1": 1}.get, "1", const=1)] = _key("The version of this format.", 1)
    program: fields.File | None = _key("The `.qor` file. `--program` takes its place.")
    shots: fields.Count = _key("How often to run it. `--shots` takes its place.", _SETTINGS.shots)
    params: dict[str, fields.Value] = _key("Values for its params, by name. `--param` takes their place.", {})
    inputs: dict[str, dict[str, fields.Value]] = _key(
        "Values for its inputs, by actor and name. `--input` takes their place.", {}
    )
    input_files: dict[str, dict[str, fields.File]] = _key(
        "Inputs that the actor's own node reads, by actor and name: JSON files in its agent's data folder.", {}
    )
    output_files: dict[str, dict[str, fields.File]] = _key(
        "Outputs that stay on the actor's own node, by actor and name: files in its agent's data folder.", {}
    )
    backend: fields.Name = _key(
        "`builtin`, `simulaqron`, `squidasm`, `netqasm` or a plugin's name. `--backend` takes its place.",
        _SETTINGS.backend.value,
    )
    roles: dict[str, fields.Name] | None = _key(
        "Each actor's node. Absent: `roles.yaml` beside this file. An actor without a role gets the node of its name.",
    )
    keys: fields.File | None = _key("The folder with the orchestrator's key pair, for remote agents.")
    simulator: fields.Name | None = _key("The node whose agent hosts a simulated controller. Absent: the first in use.")
    timeout: fields.Seconds = _key("A fault ends the run within this time.", _SETTINGS.timeout)
    routing: RoutingKeys | None = _key("For pairs between actors without a link.")


class NetworkKeys(RunKeys):
    """A program, and the network to run it on. Paths are relative to this file, and times are simulated."""

    nodes: (
        Annotated[Annotated[list[NodeKeys], Field(min_length=1), Tag(MANY)] | Annotated[DeviceKeys, Tag(ONE)], _BY_FORM]
        | None
    ) = _key("A list of nodes; or one device, for a local node per actor. Absent: an ideal local node per actor.")
    links: Annotated[Annotated[list[LinkKeys], Tag(MANY)] | Annotated[ChannelKeys, Tag(ONE)], _BY_FORM] | None = _key(
        "A list of links; or one channel, for a link between every two nodes. Absent: ideal links between all."
    )
