"""The first release, taken from git. It runs under this interpreter, and so with the same libraries as the checkout."""

import io
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from benchmarks.measuring import CHECKOUT, QOREO, Finished, byte_compile, run

COMMIT = "0de18b3"


@dataclass(frozen=True, slots=True)
class Release:
    source: Path

    @classmethod
    def unpacked_in(cls, folder: Path) -> "Release | None":
        """None if the checkout lacks that commit."""
        source = folder / COMMIT
        if not source.exists():
            if not ((CHECKOUT / ".git").exists() and shutil.which("git")):
                return None
            archive = subprocess.run(["git", "archive", "--format=zip", COMMIT], cwd=CHECKOUT, capture_output=True)
            if archive.returncode:
                return None
            ZipFile(io.BytesIO(archive.stdout)).extractall(source)
            byte_compile(source)
        return cls(source)

    def command(self, *arguments: object) -> Finished:
        return self._run(*QOREO, *arguments)

    def shot_by_shot(self, *arguments: object) -> tuple[float, Any]:
        """The seconds of the sampling, and the command's JSON."""
        output = self._run(sys.executable, CHECKOUT / "benchmarks" / "released_shots.py", *arguments).output
        seconds, result = output.split("\n", 1)
        return float(seconds), json.loads(result)

    def _run(self, *command: object) -> Finished:
        return run(command, folder=self.source, environment={**os.environ, "PYTHONPATH": str(self.source)})
