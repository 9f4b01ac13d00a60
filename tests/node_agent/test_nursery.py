"""The agent's side of a real fork server."""

import asyncio
import os
import signal

import psutil
import pytest

from node_agent.processes.launch import launch_server
from node_agent.processes.nursery import Nursery
from node_agent.settings import AgentSettings


@pytest.mark.parametrize("next_signal", [signal.SIGCONT, signal.SIGKILL])
async def test_a_descriptor_stays_open_until_the_server_has_it_or_dies(tmp_path, next_signal):
    server = launch_server(tmp_path, AgentSettings())
    nursery, endings, descriptors = Nursery(server), [], psutil.Process().num_fds
    try:
        os.kill(server.process.pid, signal.SIGSTOP)
        before = descriptors()
        child = nursery.fork(60.0, lambda report: None, endings.append)
        await asyncio.sleep(0.05)
        assert descriptors() == before + 2  # both ends of the child's pipe

        os.kill(server.process.pid, next_signal)
        while not (child.pid or endings):
            await asyncio.sleep(0.01)
        if next_signal == signal.SIGCONT:
            assert (descriptors(), endings) == (before + 1, [])
        else:
            assert descriptors() == before - 1
            assert list(map(str, endings)) == ["was lost, since the agent's fork server died"]
    finally:
        nursery.close()
