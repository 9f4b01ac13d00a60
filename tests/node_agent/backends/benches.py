"""Every way of running a program that this machine has, each as the lines of a `network.yaml` and an environment."""

import json
import os
import re
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from node_agent.backends.registry import available
from tests.node_agent.backends import netsquid_double, stock_simulaqron
from tests.node_agent.backends.lab import lab

ROOT = Path(__file__).parents[3]
NODES = ["arnhem", "breda", "delft", "ede", "gouda"]


@dataclass
class Bench:
    backend: str
    shots: int = 30
    addresses: dict = field(default_factory=dict)
    environment: dict | None = None

    def network(self, actors, **more):
        """The actors get the nodes in reverse, so that node ids do not follow the order of the actors' names."""
        nodes = [{"name": name, **({"controller": self.addresses[name]} if self.addresses else {})} for name in NODES]
        roles = dict(zip(sorted(actors), reversed(NODES), strict=False))
        return json.dumps({"backend": self.backend, "timeout": 60, "roles": roles, "nodes": nodes, **more})


def install_plugin(folder, name, target):
    """What `pip install` leaves of a package with an entry point."""
    record = folder / f"{name}-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[qoreo.backends]\n{name} = {target}\n")
    return {**os.environ, "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


@contextmanager
def _installed(name, shots=30):
    yield Bench(name, shots)


@contextmanager
def _netqasm_in_a_lab(_):
    with lab(NODES) as addresses:
        yield Bench("netqasm", 60, addresses)


@contextmanager
def _plugin_in_a_lab(folder):
    environment = install_plugin(folder, "lab", "tests.node_agent.backends.lab:LabConnection")
    with lab(NODES) as addresses:
        yield Bench("lab", 60, environment={**environment, "LAB_ADDRESSES": json.dumps(addresses)})


@contextmanager
def _netqasm_on_simulaqron(folder):
    with stock_simulaqron.stock_network(folder, NODES, "qutip") as addresses:
        yield Bench("netqasm", 2, addresses)


def documented_plugin(folder):
    """The environment in which the back end `mylab` reaches the stock network that was started in `folder`."""
    (source,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "backends.md").read_text(), re.DOTALL)
    (folder / "mylab.py").write_text(source)
    (folder / ".simulaqron").mkdir()
    for settings in folder.glob("simulaqron_*.json"):
        (folder / ".simulaqron" / settings.name).symlink_to(settings)
    return {**install_plugin(folder, "mylab", "mylab:connect"), "HOME": str(folder)}


@contextmanager
def _documented_plugin_on_simulaqron(folder):
    with stock_simulaqron.stock_network(folder, NODES, "qutip"):
        yield Bench("mylab", 1, environment=documented_plugin(folder))


@contextmanager
def _squidasm_on_a_double(folder):
    yield Bench("squidasm", 20, environment=netsquid_double.environment(folder))


def _bench(name, set_up, usable=True, missing="", slow=True):
    marks = [pytest.mark.skipif(not usable, reason=missing), *[pytest.mark.slow] * slow]
    return pytest.param(set_up, id=name, marks=marks)


_SIMULAQRON = stock_simulaqron.INSTALLED, stock_simulaqron.MISSING
BENCHES = [
    _bench("builtin", lambda _: _installed("builtin", 200), slow=False),
    _bench("netqasm-lab", _netqasm_in_a_lab, slow=False),
    _bench("plugin-lab", _plugin_in_a_lab),
    _bench("simulaqron", lambda _: _installed("simulaqron"), *_SIMULAQRON),
    _bench("netqasm-stock-simulaqron", _netqasm_on_simulaqron, *_SIMULAQRON),
    _bench("plugin-stock-simulaqron", _documented_plugin_on_simulaqron, *_SIMULAQRON),
    _bench("squidasm", lambda _: _installed("squidasm"), "squidasm" in available(), "needs SquidASM and NetSquid"),
    _bench("squidasm-double", _squidasm_on_a_double, netsquid_double.USABLE, netsquid_double.MISSING),
]
