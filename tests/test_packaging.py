"""A wheel, and a git URL, install and run outside the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent


@pytest.mark.timeout(900)
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_walk_from_an_empty_folder(way, tmp_path):
    def run(*command):
        done = subprocess.run(list(map(str, command)), cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    if way == "wheel":
        run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
        (package,) = tmp_path.glob("dist/*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", "--quiet", package)

    qoreo = "venv/bin/qoreo"
    run(qoreo, "init", "hello")
    for command in "check", "draw", "project", "verify", "simulate":
        assert run(qoreo, command, "hello/network.yaml")
    assert (
        json.loads(run(qoreo, "deploy", "hello/network.yaml", "--shots", 20, "--out", "run", "--json"))["shots"] == 20
    )
    assert (tmp_path / "run/report.html").exists()
    run(qoreo, "sweep", "hello/network.yaml", "--vary", "links.fidelity=1,0.9", "--shots", 20, "--out", "sweep")
    run(qoreo, "export", "hello/network.yaml", "--out", "app")
    assert (tmp_path / "app/qoreo_runtime.py").exists()
    assert list(tmp_path.glob("venv/lib/*/site-packages/qoreo/py.typed"))
