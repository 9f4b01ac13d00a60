"""A user's process. For each line of standard input it takes one run to its end, and answers with a line."""

import gc
import itertools
import json
import signal
import subprocess
import sys
import traceback
from pathlib import Path

import qoreo

_RETRY = 120
_BROKEN_OFF = (130, -signal.SIGINT, -signal.SIGKILL)


def _from_python(folder: Path, resume: bool) -> bool:
    try:
        qoreo.deploy(folder / "network.yaml", out=folder / "out", retry=_RETRY, resume=resume)
    except KeyboardInterrupt:
        return False
    return True


def _by_command(folder: Path, resume: bool) -> bool:
    command = [sys.executable, "-m", "orchestrator.cli", "deploy", str(folder / "network.yaml"), f"--retry={_RETRY}"]
    command += [f"--out={folder / 'out'}", *["--resume"] * resume]
    status = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL).returncode
    if status and status not in _BROKEN_OFF:
        raise RuntimeError(f"`qoreo deploy` ended with the status {status}")
    return not status


def _finish(folder: Path, by_command: bool) -> str:
    """Only a run that its user broke off is resumed. All else is left to `retry`."""
    deploy, resume = _by_command if by_command else _from_python, False
    try:
        while not deploy(folder, resume):
            resume = True
    except Exception as error:
        return "".join(traceback.format_exception_only(error)).strip()
    return ""


def main() -> None:
    for number in itertools.count():
        signal.signal(signal.SIGINT, lambda *_: None)  # it may come just after the run that it was meant for
        if not (line := sys.stdin.readline()):
            return
        folder, by_command = json.loads(line)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        error = _finish(Path(folder), by_command)
        signal.signal(signal.SIGINT, lambda *_: None)
        gc.collect()  # a report's chart waits for this, and some megabytes of them would look like a leak
        if not number:
            gc.freeze()  # which makes the next collections quick
        print(json.dumps(error), flush=True)


if __name__ == "__main__":
    main()
