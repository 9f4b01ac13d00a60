"""Real agents and deployments as OS processes, and ways to see what they leave behind."""

import json
import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from qoreo.wire.keys import authorize, create_keys, has_keys, read_keys
from tests.conftest import QOREO


def wait_for(condition, seconds=90):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.05)
    return value


def _stat(pid):
    """A process's state and parent; a dead one is a zombie."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return "Z", 0
    return state, int(parent)


def alive(pids):
    return [pid for pid in pids if _stat(pid)[0] != "Z"]


def children(parent):
    return alive(pid for pid in map(int, filter(str.isdecimal, os.listdir("/proc"))) if _stat(pid)[1] == parent)


def descendants(parent):
    return [pid for child in children(parent) for pid in (child, *descendants(child))]


class Command:
    """A `qoreo` command in the background. `prefix` can put it in a network namespace."""

    def __init__(self, folder, *arguments, prefix=(), command=QOREO, env=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        with (folder / "stdout").open("w") as out, (folder / "stderr").open("w") as err:
            self.process = subprocess.Popen(
                [*prefix, *command, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=folder,
                env={**os.environ, **(env or {})},
                start_new_session=True,
            )
        self.pid = self.process.pid

    @property
    def stderr(self):
        return (self.folder / "stderr").read_text()

    def wait(self, seconds=120):
        status = self.process.wait(seconds)
        assert "Traceback" not in self.stderr, self.stderr
        return status

    def result(self, status, seconds=120):
        actual, output = self.wait(seconds), (self.folder / "stdout").read_text()
        assert actual == status, output + self.stderr
        return json.loads(output)

    def end(self):
        if self.process.poll() is None:
            self.process.terminate()
            self.process.send_signal(signal.SIGCONT)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(15)
            self.process.kill()
            self.process.wait()


class Agent(Command):
    def __init__(self, folder, *options, allow=None, listen="127.0.0.1:0", **keywords):
        """With `allow`, an orchestrator's public key, it has keys of its own."""
        self.keys, self.public_key = folder / "keys", None
        if allow:
            self.public_key = (read_keys if has_keys(self.keys) else create_keys)(self.keys).public
            authorize(self.keys, allow)
            options += ("--keys", self.keys)
        super().__init__(folder, "agent", "--listen", listen, *options, **keywords)

    def log(self, event=None):
        lines = self.stderr.split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if event in (None, entry["event"])]

    @property
    def address(self):
        return wait_for(lambda: self.log("listening"))[0]["address"]

    def node(self, name, **more):
        return {
            "name": name,
            "agent": self.address,
            **({"public_key": self.public_key} if self.public_key else {}),
            **more,
        }

    def pids(self):
        """The pid of each actor and controller that it has started, the latest for each name."""
        return {entry["party"]: entry["pid"] for entry in self.log("process ready")}

    def workers(self):
        """The processes under its fork server."""
        return [pid for server in children(self.pid) for pid in descendants(server)]


class Deploy(Command):
    """`qoreo deploy --json --out`, of a program on a network with these keys."""

    def __init__(self, folder, program, *options, prefix=(), env=None, **network):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "program.qor").write_text(program)
        (folder / "network.yaml").write_text(json.dumps({"program": "program.qor", **network}, indent=1, default=str))
        super().__init__(folder, "deploy", "network.yaml", "--json", "--out", "out", *options, prefix=prefix, env=env)

    def started(self):
        """Waits until all actors run, and returns their pids."""
        run = self.folder / "out" / "run.json"
        wait_for(
            lambda: self.process.poll() is not None or (run.exists() and json.loads(run.read_text()).get("actors"))
        )
        assert run.exists(), (self.folder / "stdout").read_text() + self.stderr
        return {name: actor["pid"] for name, actor in json.loads(run.read_text())["actors"].items()}

    def shots(self):
        path = self.folder / "out" / "shots.jsonl"
        return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []

    def under_way(self):
        """Waits until a shot has finished, and returns the actors' pids."""
        pids = self.started()
        wait_for(lambda: self.process.poll() is not None or (self.folder / "out" / "shots.jsonl").stat().st_size)
        return pids
