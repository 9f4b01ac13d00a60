"""SquidASM's `qdevice_typ: nv`: its keys and defaults, as its release 0.12.1 has them, and our keys for them."""

from qoreo.errors import Diagnostic
from qoreo.network.config import fields
from qoreo.network.config.document import Item
from qoreo.network.config.fields import KeyGroup


class NvDevice(KeyGroup):
    """SquidASM ignores any other key, also those of a generic device."""

    num_qubits: fields.Count = 2
    electron_init_depolar_prob: fields.Probability = 0.05
    electron_single_qubit_depolar_prob: fields.Probability = 0.0
    prob_error_0: fields.Probability = 0.05
    prob_error_1: fields.Probability = 0.005
    carbon_init_depolar_prob: fields.Probability = 0.05
    carbon_z_rot_depolar_prob: fields.Probability = 0.001  # despite its name, after a rotation about any axis
    ec_gate_depolar_prob: fields.Probability = 0.008
    electron_T1: fields.Lifetime = 1e9
    electron_T2: fields.Lifetime = 3e8
    carbon_T1: fields.Lifetime = 1.5e11
    carbon_T2: fields.Lifetime = 1.5e9
    carbon_init: fields.Nanoseconds = 310_000
    carbon_rot_x: fields.Nanoseconds = 500_000
    carbon_rot_y: fields.Nanoseconds = 500_000
    carbon_rot_z: fields.Nanoseconds = 500_000
    electron_init: fields.Nanoseconds = 2_000
    electron_rot_x: fields.Nanoseconds = 5
    electron_rot_y: fields.Nanoseconds = 5
    electron_rot_z: fields.Nanoseconds = 5
    ec_controlled_dir_x: fields.Nanoseconds = 500_000
    ec_controlled_dir_y: fields.Nanoseconds = 500_000
    measure: fields.Nanoseconds = 3_700


# Our key, and SquidASM's.
_SAME = {
    "qubits": "num_qubits",
    "t1": "electron_T1",
    "t2": "electron_T2",
    "carbon_t1": "carbon_T1",
    "carbon_t2": "carbon_T2",
    "init_time": "electron_init",
    "one_qubit_time": "electron_rot_x",
    "two_qubit_time": "ec_controlled_dir_x",
    "measure_time": "measure",
    "carbon_init_time": "carbon_init",
    "carbon_one_qubit_time": "carbon_rot_x",
}
_COMPLEMENTS = {
    "init_fidelity": "electron_init_depolar_prob",
    "one_qubit_fidelity": "electron_single_qubit_depolar_prob",
    "two_qubit_fidelity": "ec_gate_depolar_prob",
    "carbon_init_fidelity": "carbon_init_depolar_prob",
    "carbon_one_qubit_fidelity": "carbon_z_rot_depolar_prob",
}
# Set only where they differ from the time about X, so that a sweep of `one_qubit_time` changes all three.
_OTHER_AXES = {
    "rot_y_time": "electron_rot_y",
    "rot_z_time": "electron_rot_z",
    "carbon_rot_y_time": "carbon_rot_y",
    "carbon_rot_z_time": "carbon_rot_z",
}


def nv_keys(device: NvDevice, place: Item, warnings: list[Diagnostic]) -> dict[str, Item]:
    """All keys of our node but its name. `place` is the `qdevice_cfg` that `device` was read from."""
    given = device.model_dump()
    if "ec_controlled_dir_y" in device.model_fields_set and device.ec_controlled_dir_y != device.ec_controlled_dir_x:
        message = "`ec_controlled_dir_y` has no effect: all gates and moves are made of controlled rotations about X"
        warnings.append(Diagnostic("no-effect", message, place.at("ec_controlled_dir_y").span))
    differing = {ours: theirs for ours, theirs in _OTHER_AXES.items() if given[theirs] != given[f"{theirs[:-1]}x"]}
    return {
        "hardware": Item.of("NV", place.span),
        "readout_error": Item.of([device.prob_error_0, device.prob_error_1], place.span),
        **{ours: Item.of(given[theirs], place.at(theirs).span) for ours, theirs in (_SAME | differing).items()},
        **{ours: Item.of(1 - given[theirs], place.at(theirs).span) for ours, theirs in _COMPLEMENTS.items()},
    }
