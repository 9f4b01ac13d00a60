"""Starts agents and deployments for a test or a module, and ends them afterwards."""

import itertools
import json
import sys

import pytest

from qoreo.wire.keys import create_keys
from tests.distributed.processes import Agent, Command, Deploy

collect_ignore_glob = [] if sys.platform == "linux" else ["test_*.py"]  # processes are watched through /proc


class Lab:
    def __init__(self, folder):
        self.folder, self.keys = folder, folder / "keys"
        self.key = create_keys(self.keys).public
        self._numbers, self._commands = itertools.count(), []

    def agent(self, *options, folder=None, keys=True, **keywords):
        folder = folder or self.folder / f"agent-{next(self._numbers)}"
        # One that is killed cannot remove its own temporary folder.
        keywords["env"] = {"TMPDIR": str(self.folder), **keywords.get("env", {})}
        return self.keep(Agent(folder, *options, allow=self.key if keys else None, **keywords))

    def deploy(self, program, *options, **network):
        return self.keep(Deploy(self._new_folder(), program, *options, **{"keys": self.keys, **network}))

    def ask(self, command, *arguments, prefix=(), **network):
        """Starts a command that takes a network and no program, such as `status`."""
        (folder := self._new_folder()).mkdir()
        (folder / "network.yaml").write_text(json.dumps({"keys": self.keys, **network}, default=str))
        return self.keep(Command(folder, command, "network.yaml", *arguments, "--json", prefix=prefix))

    def _new_folder(self):
        return self.folder / f"run-{next(self._numbers)}"

    def keep(self, command):
        self._commands.append(command)
        return command

    def close(self):
        for command in reversed(self._commands):
            command.end()


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture(scope="module")
def shared_lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("lab"))
    yield lab
    lab.close()
