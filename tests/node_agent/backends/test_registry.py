"""Finding back ends, and what a name from elsewhere can and cannot reach."""

import subprocess
import sys
from importlib.util import find_spec

import pytest

from node_agent.backends.registry import available, find_backend
from qoreo.errors import RunError
from tests.node_agent.backends.benches import install_plugin

LAB = "tests.node_agent.backends.lab:LabConnection"


def test_listing_loads_no_simulator():
    script = "import sys; from node_agent.backends.registry import available; print(*available()); print(*sys.modules)"
    names, modules = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert {"builtin", "netqasm"} <= set(names.split())
    heavy = {"netqasm", "numpy", "stim", "qulacs", "simulaqron", "twisted", "qutip", "squidasm", "netsquid"}
    assert not heavy & set(modules.split())


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(RunError, match="did you mean `simulaqron`"):
        find_backend("simulacron")


def test_a_name_is_never_imported():
    with pytest.raises(RunError, match="there is no back end"):
        find_backend(LAB)


@pytest.mark.parametrize(("name", "needed"), [("simulaqron", "simulaqron"), ("squidasm", "netsquid")])
def test_a_missing_back_end_says_how_to_get_it(name, needed):
    if find_spec(needed):
        pytest.skip(f"{needed} is installed")
    assert name not in available()
    with pytest.raises(RunError, match=rf"pip install '\.\[{name}\]'` in a clone"):
        find_backend(name).abilities()


def test_a_plugin_comes_from_the_agent_s_settings():
    assert "lab" not in available()
    assert not available({"lab": LAB})["lab"].shared


def test_a_plugin_comes_from_an_entry_point(tmp_path, monkeypatch):
    install_plugin(tmp_path, "lab", LAB)
    monkeypatch.syspath_prepend(tmp_path)
    assert "lab" in available()


def test_a_plugin_cannot_take_the_name_of_a_back_end():
    assert available({"builtin": LAB})["builtin"].shared


@pytest.mark.parametrize(
    ("target", "said"),
    [("no_such_lab:connect", "No module named"), ("json:connect", "no attribute"), ("math:pi", "class or function")],
)
def test_a_broken_plugin_is_explained_and_harms_no_other(target, said):
    assert "lab" not in available({"lab": target})
    with pytest.raises(RunError, match=f"the plugin `lab` .*{said}"):
        find_backend("lab", {"lab": target})
