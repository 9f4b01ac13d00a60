"""A choreography as the files of a standard NetQASM application."""

import io
from collections.abc import Mapping
from pathlib import Path

from ruamel.yaml import YAML

from qoreo.errors import Diagnostic, ProgramError
from qoreo.export.expressions import SharedCode
from qoreo.export.naming import node_names, role_names
from qoreo.export.networks import simulaqron_files
from qoreo.export.plan import Plan, has_noisy_rotations
from qoreo.export.scripts import AppWriter, shared_text
from qoreo.limits import room_to_recurse
from qoreo.physics.netqasm import MOST_QUBITS, to_netqasm
from qoreo.primitives import arithmetic, functions, meanings
from qoreo.syntax.types import Data

_HERE = Path(__file__).parent


@room_to_recurse()
def application(plan: Plan, inputs: Mapping[str, Data], nodes: Mapping[str, str]) -> dict[str, str]:
    """Each file's text, by its path in the application's folder. `nodes` gives each actor's node."""
    choreography, physics, cost, qubits = plan.choreography, plan.physics, plan.cost, plan.qubits
    if not choreography.actors:
        raise ProgramError(Diagnostic("export", "the program has no actors, so there is nothing to export"))
    roles, nodes = role_names(choreography.actors), node_names(nodes)
    shared = SharedCode(plan.definitions)

    files = {}
    for actor, process in plan.processes.items():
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
    network, _ = to_netqasm(physics, nodes, qubits, plan.linked)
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
