"""Three labs with an agent each and six users, all on hosts of their own."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.measuring import CHECKOUT, PROGRAMS, QOREO
from benchmarks.namespaces import Hosts, hosts
from benchmarks.soak.jobs import NODES, USERS, Job, json_lines
from qoreo.wire.keys import authorize, create_keys

ADDRESSES = {host: f"10.77.0.{number}" for number, host in enumerate((*NODES, *USERS), 1)}
TIMEOUT, PATIENCE = 4, 3.0
_PORT = 7001


class Stamp(NamedTuple):
    """A line of the witness."""

    job: int
    actor: int  # its process id
    microseconds: int
    alone: int

    @classmethod
    def of(cls, line: bytes) -> "Stamp":
        return cls(*map(int, line.split()))


def within(seconds: float, condition: Callable[[], object]) -> bool:
    deadline = time.monotonic() + seconds
    while not (holds := bool(condition())) and time.monotonic() < deadline:
        time.sleep(0.1)
    return holds


class Host:
    """It has one process that the soak starts, in a session of its own."""

    process: "subprocess.Popen[bytes]"

    def __init__(self, name: str, network: Hosts, root: Path) -> None:
        self.name, self.network, self.folder = name, network, root / name
        self.key = create_keys(self.folder / "keys").public
        self.log_file, self.temporary = self.folder / "log", self.folder / "tmp"
        self.temporary.mkdir()

    def children(self) -> list[psutil.Process]:
        return _children(self.process.pid)

    def _start(self, command: Sequence[object], environment: Mapping[str, str]) -> None:
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.network.prefix(self.name), *map(str, command)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
                cwd=CHECKOUT,
                env={**os.environ, "TMPDIR": str(self.temporary), **environment},
                start_new_session=True,
            )


class Lab(Host):
    down = False

    def __init__(self, name: str, network: Hosts, root: Path) -> None:
        super().__init__(name, network, root)
        self.data, self._stamps, self._read = self.folder / "data", self.folder / "stamps", 0
        self.data.mkdir()
        self._stamps.touch()

    def start(self) -> None:
        options = f"--listen=0.0.0.0:{_PORT}", f"--keys={self.folder / 'keys'}", f"--data={self.data}"
        own = f"--node={self.name}=builtin", f"--externs={Path(__file__).with_name('witness.py')}"
        self._start([*QOREO, "agent", *options, *own], {"SOAK_STAMPS": str(self._stamps)})
        self.down = False

    def workers(self) -> list[psutil.Process]:
        return [worker for server in self.children() for worker in _children(server.pid)]

    def log(self) -> list[Any]:
        return [entry for entry in json_lines(self.log_file) if isinstance(entry, dict)]

    def stamps(self) -> list[Stamp]:
        return list(map(Stamp.of, self._stamps.read_bytes().splitlines()))

    def new_stamps(self) -> list[Stamp]:
        with self._stamps.open("rb") as file:
            file.seek(self._read)
            lines = [line for line in file if line.endswith(b"\n")]
        self._read += sum(map(len, lines))
        return list(map(Stamp.of, lines))


class User(Host):
    job: Job | None = None

    def start(self) -> None:
        self._start([sys.executable, "-m", "benchmarks.soak.user"], {})

    def ask(self, job: Job, labs: Mapping[str, Lab]) -> None:
        roles = {f"N[{index}]": node for index, node in enumerate(job.nodes)}
        network = {
            "program": str(PROGRAMS / "soak.qor"),
            "params": {"n": len(job.nodes), "job": job.number},
            "shots": job.shots,
            "timeout": TIMEOUT,
            "keys": str(self.folder / "keys"),
            "roles": roles,
            "simulator": job.simulator,
            "nodes": [{"name": n, "agent": f"{ADDRESSES[n]}:{_PORT}", "public_key": labs[n].key} for n in job.nodes],
            "output_files": {actor: {"kept": job.kept_file} for actor in roles},
        }
        job.folder.mkdir(parents=True)
        (job.folder / "network.yaml").write_text(json.dumps(network))
        self.job, job.asked = job, time.time()
        assert self.process.stdin
        with suppress(BrokenPipeError):  # `hear` tells of that
            self.process.stdin.write(json.dumps([str(job.folder), job.by_command]).encode() + b"\n")

    def hear(self) -> None:
        """Is free again if its run has ended."""
        assert self.process.stdout
        if self.job and select.select([self.process.stdout], [], [], 0)[0]:
            line = self.process.stdout.readline()
            self.job.error, self.job = json.loads(line) if line else f"the process of {self.name} has died", None


class Testbed:
    def __init__(self, network: Hosts, root: Path) -> None:
        self.network, self.root = network, root
        self.labs = {name: Lab(name, network, root) for name in NODES}
        self.users = [User(name, network, root) for name in USERS]
        self.hosts: list[Lab | User] = [*self.labs.values(), *self.users]
        for lab in self.labs.values():
            for user in self.users:
                authorize(lab.folder / "keys", user.key, user.name)

    def pids(self) -> set[int]:
        return {pid for host in self.hosts for pid in self.network.pids(host.name)}

    def stop(self) -> list[str]:
        """Ends agents and users as their owners would. Returns the processes that outlive that."""
        for host in self.hosts:
            host.process.terminate()
        within(10, lambda: not self.pids())
        return [describe(pid) for pid in self.pids()]

    def kill(self) -> None:
        """Whatever is in these namespaces descends from the soak."""
        while pids := self.pids():
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        for host in self.hosts:
            if hasattr(host, "process"):
                with host.process:
                    host.process.kill()  # it may not have reached its namespace yet


@contextmanager
def testbed(root: Path) -> Iterator[Testbed]:
    with hosts(ADDRESSES) as network:
        bed = Testbed(network, root)
        try:
            for host in bed.hosts:
                host.start()
            within(60, lambda: all(lab.log() for lab in bed.labs.values()))
            yield bed
        finally:
            bed.kill()


def describe(pid: int) -> str:
    try:
        return f"{pid} ({' '.join(psutil.Process(pid).cmdline()[1:4])})"
    except psutil.Error:
        return str(pid)


def _children(pid: int) -> list[psutil.Process]:
    try:
        return sorted(psutil.Process(pid).children(), key=lambda child: (child.create_time(), child.pid))
    except psutil.Error:
        return []
