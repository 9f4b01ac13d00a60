"""The commands of docs/sharing.md, as written but for its placeholders, on three machines and SimulaQron as shipped."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from qoreo.wire.keys import read_keys
from tests.distributed import namespaces
from tests.distributed.processes import Command, wait_for
from tests.node_agent.backends import stock_simulaqron
from tests.test_docs import ROOT, blocks

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not stock_simulaqron.INSTALLED, reason=stock_simulaqron.MISSING)]

GUIDE = ROOT / "docs" / "sharing.md"
HOSTS = {"Ada": "laptop", "Bo": "lab2", "lab-1": "lab1"}


@pytest.fixture
def hosts():
    with namespaces.hosts() as made:
        yield made
        for host in HOSTS.values():  # SimulaQron makes itself a daemon
            pids = subprocess.run(["ip", "netns", "pids", made.namespace(host)], capture_output=True).stdout
            for pid in pids.split():
                with suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGKILL)


def test_two_users_share_simulaqrons_controllers(hosts, lab):
    words, terminals = {"lab-1.example.org": namespaces.ADDRESSES["lab1"]}, iter(range(100))

    def filled(text):
        return re.sub("|".join(map(re.escape, words)), lambda found: words[found[0]], text)

    def type_in(who, block):
        assert who in block.splitlines()[0]
        (home := lab.folder / who).mkdir(exist_ok=True)
        env = {"HOME": str(home), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        script = f"cd\n{filled(block)}"
        folder, prefix = lab.folder / f"terminal-{next(terminals)}", hosts.prefix(HOSTS[who])
        return lab.keep(Command(folder, script, command=["bash", "-ec"], prefix=prefix, env=env))

    def output(command, status=0):
        assert command.wait() == status, command.stderr
        return (command.folder / "stdout").read_text()

    def shots():
        path = lab.folder / "Ada" / "night" / "shots.jsonl"
        return path.read_text().split("\n")[:-1] if path.exists() else []

    start, serve, night, short, make_way, resume = blocks(GUIDE, "sh")
    for who in ("Ada", "Bo"):
        words[f"{who.upper()}_KEY"] = output(type_in(who, start)).split()[0]
    agent = type_in("lab-1", serve)
    wait_for(lambda: '"listening"' in agent.stderr or agent.process.poll() is not None)
    words["LAB_KEY"] = read_keys(lab.folder / "lab-1" / "keys").public
    for who in ("Ada", "Bo"):
        with (lab.folder / who / "superdense" / "network.yaml").open("a") as file:
            file.write(filled(blocks(GUIDE, "yaml")[0]))

    ada = type_in("Ada", night)
    wait_for(lambda: shots() or ada.process.poll() is not None)
    bo = type_in("Bo", short)
    words["RUN"] = wait_for(lambda: re.search(r"waiting for node Alice, node Bob, behind run (\w+) of ada", bo.stderr))[
        1
    ]
    assert re.search(r"running +ada .*\n\w+ +waiting +bo .*\ncancelled run", output(type_in("Ada", make_way)))
    output(ada, 3)
    kept, again = len(shots()), type_in("Ada", resume)
    assert re.search(r"^\[1, 0\] +20 +100", output(bo), re.MULTILINE)
    wait_for(lambda: len(shots()) > kept + 10 or again.process.poll() is not None)
    assert again.process.poll() is None, again.stderr
    assert all('"Bob.message": [1, 0]' in line for line in shots())
