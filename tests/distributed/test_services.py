"""The service files, as far as they can be checked without systemd running, a container engine or a cluster."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from orchestrator.cli.agent import command
from qoreo.wire.keys import AUTHORIZED_FILE, OPERATOR_FILE

ROOT = Path(__file__).parent.parent.parent
UNIT, DOCKERFILE, COMPOSE, KUBERNETES = (
    (ROOT / "deploy" / "services" / name).read_text()
    for name in ("qoreo-agent.service", "Dockerfile", "compose.yaml", "kubernetes.yaml")
)


def options(words, folder):
    """What `qoreo agent` makes of a command line, with a data folder that exists here."""
    assert words[0] == "agent"
    return command.make_context("agent", [*words[1:], "--data", str(folder)]).params


def assert_shared(given):
    assert all(given[option] for option in ("keys", "nodes", "max_silence", "metrics"))


def test_the_unit_starts_an_agent_that_comes_back_and_sees_the_others(tmp_path):
    unit = dict(re.findall(r"^(\w+)=(.*)", UNIT.replace("\\\n", ""), re.MULTILINE))
    assert_shared(options(unit["ExecStart"].split()[1:], tmp_path))
    assert (unit["Restart"], unit["StartLimitIntervalSec"]) == ("always", "0")
    assert "AF_UNIX" in unit["RestrictAddressFamilies"].split()
    assert not unit.keys() & {"PrivateNetwork", "NetworkNamespacePath", "ProcSubset", "InaccessiblePaths"}


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    (unit := tmp_path / "qoreo-agent.service").write_text(UNIT.replace("/opt/qoreo/bin/qoreo", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert unit.name not in done.stderr


def test_compose_publishes_the_ports_and_keeps_the_keys_of_the_image(tmp_path):
    for line in re.findall(r"^COPY (.*) \S+$", DOCKERFILE, re.MULTILINE):
        assert all((ROOT / source).exists() for source in line.split())
    image = options(json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1]), tmp_path)
    service = YAML(typ="safe").load(COMPOSE)["services"]["agent"]
    assert_shared(given := options(service["command"].split(), tmp_path))
    assert all(given[option] == image[option] for option in ("listen", "ports", "keys"))
    ports, metrics = [given["listen"].port, "{}-{}".format(*given["ports"])], given["metrics"].port
    assert service["ports"] == [*(f"{each}:{each}" for each in ports), f"127.0.0.1:{metrics}:{metrics}"]
    assert f"keys:{given['keys']}" in service["volumes"]
    assert service["restart"] == "unless-stopped"


def test_the_pods_listen_where_their_service_says(tmp_path):
    service, agents = YAML(typ="safe").load_all(KUBERNETES)
    pod = agents["spec"]["template"]
    (container,) = pod["spec"]["containers"]
    assert_shared(given := options(container["args"], tmp_path))
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert given["metrics"].port == ports[container["livenessProbe"]["httpGet"]["port"]]
    assert given["metrics"].port == int(pod["metadata"]["annotations"]["prometheus.io/port"])
    for file in (AUTHORIZED_FILE, OPERATOR_FILE):
        assert f"/listed/{file} {given['keys']}/{file}" in pod["spec"]["initContainers"][0]["command"][-1]
    assert service["spec"]["selector"] == pod["metadata"]["labels"]
    assert given["listen"].port == service["spec"]["ports"][0]["port"]
    assert str(given["keys"]) in [mount["mountPath"] for mount in container["volumeMounts"]]
