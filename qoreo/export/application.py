"""A choreography as the files of a standard NetQASM application."""

import io
from collections.abc import Mapping
from pathlib import Path

from ruamel.yaml import YAML

from qoreo.costs.analysis import costs
from qoreo.costs.model import Costs
from qoreo.errors import Diagnostic, ProgramError
from qoreo.export.expressions import SharedCode
from qoreo.export.naming import node_names, role_names
from qoreo.export.networks import simulaqron_files
from qoreo.export.scripts import AppWriter, shared_text
from qoreo.limits import room_to_recurse
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.physics.netqasm import MOST_QUBITS, to_netqasm
from qoreo.primitives import arithmetic, functions, meanings
from qoreo.projection.project import project
from qoreo.syntax.core import Choreography
from qoreo.syntax.process import Process, quantum_peers
from qoreo.syntax.types import Data

_QUBITS_IF_UNKNOWN = 20
_HERE = Path(__file__).parent


@room_to_recurse()
def application(
    choreography: Choreography, inputs: Mapping[str, Data], physics: Physics, nodes: Mapping[str, str]
) -> dict[str, str]:
    """Each file's text, by its path in the application's folder. `nodes` gives each actor's node."""
    if not choreography.actors:
        raise ProgramError(Diagnostic("export", "the program has no actors, so there is nothing to export"))
    roles, nodes = role_names(choreography.actors), node_names(nodes)
    processes, cost = project(choreography), costs(choreography)
    qubits = qubits_needed(cost, physics)
    used = {each.name: each for process in processes.values() for each in process.definitions}
    shared = SharedCode(used.values())

    files = {}
    for actor, process in processes.items():
        app = AppWriter(process, roles, shared)
        files[f"app_{roles[actor]}.py"] = app.text(min(qubits[actor], MOST_QUBITS), cost.actors[actor].externs)
        if values := {parameter: inputs[f"{actor}.{name}"] for name, parameter in app.parameters.items()}:
            files[f"{roles[actor]}.yaml"] = _yaml(values)
    noisy = [roles[actor] for actor in roles if has_noisy_rotations(physics.device(actor))]
    files["qoreo_program.py"] = shared_text(shared, roles.values(), noisy)
    for name, text in files.items():
        if name.endswith(".py"):
            _require_valid(name, text)

    if choreography.declares_externs:
        calling = (_HERE / "extern_runtime.py").read_text(encoding="utf-8")
        files["qoreo_externs.py"] = calling.replace("qoreo.externs.files", "qoreo_extern_files")
        files["qoreo_extern_files.py"] = (_HERE.parent / "externs" / "files.py").read_text(encoding="utf-8")
    network, _ = to_netqasm(physics, nodes, qubits, linked_actors(processes))
    return files | {
        "qoreo_runtime.py": (_HERE / "runtime.py").read_text(encoding="utf-8"),
        **_primitives(),
        "README.md": (_HERE / "application.md").read_text(encoding="utf-8"),
        "roles.yaml": _yaml({roles[actor]: nodes[actor] for actor in roles}),
        # `netqasm simulate` fails on SimulaQron if it finds this file beside the apps.
        "squidasm/network.yaml": _yaml(network),
        **simulaqron_files(roles.values(), sum(qubits.values()), cost.clifford),
    }


def _primitives() -> dict[str, str]:
    """Copies of the modules that compute on data, which import one another by their new names."""
    texts = (Path(module.__file__ or "") for module in (arithmetic, meanings, functions))
    return {f"qoreo_{path.name}": path.read_text("utf-8").replace("qoreo.primitives.", "qoreo_") for path in texts}


def qubits_needed(cost: Costs, physics: Physics) -> dict[str, int]:
    """At least 2, since the SDK does not wait for a pair with room for only one."""
    peaks = {actor: each.peak_qubits for actor, each in cost.actors.items()}
    return {
        actor: max((physics.device(actor).qubits or _QUBITS_IF_UNKNOWN) if peak is None else peak, 2)
        for actor, peak in peaks.items()
    }


def linked_actors(processes: Mapping[str, Process]) -> list[tuple[str, str]]:
    return sorted((actor, peer) for actor, each in processes.items() for peer in quantum_peers(each) if actor < peer)


def has_noisy_rotations(device: Device) -> bool:
    """Then each is one rounded instruction on SquidASM, which would give each term of an exact angle its own noise."""
    return device.one_qubit_fidelity < 1


def _require_valid(name: str, text: str) -> None:
    """Python nests less deeply than Qoreo does."""
    try:
        compile(text, name, "exec")
    except (SyntaxError, RecursionError, MemoryError) as error:
        message = f"{name} would be nested too deeply for Python: {error}"
        raise ProgramError(Diagnostic("limit", message, help="name the parts of deep expressions")) from None


def _yaml(data: Mapping[str, object]) -> str:
    # NetQASM reads YAML 1.1, where a bare `NO` is false.
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.version = (1, 1)
    writer.default_flow_style = False
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.dump(data, text)
    return text.getvalue()
