"""The agent of a run's local nodes, which the orchestrator starts as `python -m node_agent FOLDER DATA [EXTERNS]`.

It serves one run on a socket in the private FOLDER, and removes that when its standard input closes.
"""

import os
import shutil
import sys
from pathlib import Path

from node_agent.processes.launch import launch_server
from node_agent.settings import AgentSettings


def main() -> None:
    folder, data, *externs = sys.argv[1:]
    try:
        server = launch_server(
            Path(folder), AgentSettings(data=data, run_time=None, pickled_externs=externs[0] if externs else None)
        )
        from node_agent.daemon import serve

        serve(f"ipc://{folder}/agent", None, server, lifeline=sys.stdin.fileno())
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # the orchestrator is waiting, and nothing is left to tidy


if __name__ == "__main__":
    main()
