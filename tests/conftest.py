"""Settings and fixtures for all tests."""

import json
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

QOREO = [sys.executable, "-m", "orchestrator.cli"]


@pytest.fixture
def qoreo(tmp_path):
    """Runs the real command in `tmp_path`. With `--json`, the result's `json` is its parsed output."""

    def run(*arguments, timeout=120, **options):
        command = [*QOREO, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, cwd=tmp_path, **options)
        assert "Traceback" not in done.stderr, done.stderr
        done.json = json.loads(done.stdout) if "--json" in arguments else None
        return done

    return run
