"""The agent of a run's local nodes, which the orchestrator starts as `python -m node_agent FOLDER DATA`.

It serves one run on a socket in the private FOLDER, and removes that when its standard input closes.
"""

import asyncio
import os
import shutil
import sys
from pathlib import Path

import uvloop

from node_agent.daemon import Agent
from node_agent.settings import Settings


async def _serve(folder: Path, data: str) -> None:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    settings = Settings(data=data, memory=memory * 3 // 4, run_time=None)
    agent = Agent(f"ipc://{folder}/agent", None, folder, settings)
    loop = asyncio.get_running_loop()

    def abandoned() -> None:
        loop.remove_reader(sys.stdin.fileno())
        agent.shutdown.set()

    loop.add_reader(sys.stdin.fileno(), abandoned)
    await agent.serve(once=True)


def main() -> None:
    folder, data = sys.argv[1:]
    try:
        uvloop.run(_serve(Path(folder), data))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # the orchestrator is waiting, and nothing is left to tidy


if __name__ == "__main__":
    main()
