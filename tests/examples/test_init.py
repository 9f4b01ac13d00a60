"""`qoreo init` and shell completion."""

import os
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from orchestrator.cli.examples import copy_example, examples, title
from qoreo.network.load import load_deployment, require_inputs
from tests.conftest import QOREO

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", examples())
def test_a_copy_of_each_example_is_whole(name, tmp_path):
    copy_example(examples()[name], tmp_path)
    deployment = load_deployment(tmp_path / "network.yaml")
    require_inputs(deployment)
    assert deployment.warnings == ()
    assert (tmp_path / "README.md").read_text(encoding="utf-8").startswith(f"# {title(examples()[name])}\n")


def test_init_writes_a_deployment_and_says_what_to_do_next(qoreo, tmp_path):
    done = qoreo("init", "my folder/first")
    assert sorted(os.listdir(tmp_path / "my folder/first")) == ["README.md", "network.yaml", "teleport.qor"]
    suggested = shlex.split(done.stdout.splitlines()[-3])
    assert qoreo(*suggested[1:]).returncode == 0


def test_a_study_is_the_first_thing_to_run(qoreo):
    assert "Next:\n  python there/study.py\n" in qoreo("init", "there", "--from", "cutoff").stdout


@pytest.mark.slow
def test_the_first_readme_leads_from_check_to_a_sweep(qoreo, tmp_path):
    qoreo("init", ".")
    lines = (tmp_path / "README.md").read_text(encoding="utf-8").splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("qoreo ")]
    assert [command[0] for command in commands] == ["check", "draw", "verify", "deploy", "sweep"]
    assert [qoreo(*command, timeout=250).returncode for command in commands] == [0] * 5
    assert (tmp_path / "run/report.html").is_file() and (tmp_path / "sweep/sweep.svg").is_file()


def test_init_replaces_nothing(qoreo, tmp_path):
    (tmp_path / "teleport.qor").write_text("mine")
    done = qoreo("init", ".", "--json")
    assert (done.returncode, done.json["ok"]) == (2, False)
    assert "teleport.qor exists already" in done.json["diagnostics"][0]["message"]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("teleport.qor", "mine")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["x", "--from", "bb48"], "did you mean `bb84`"), ([], "name the folder"), (["file/x"], "cannot write to")],
)
def test_bad_usage(qoreo, tmp_path, arguments, words):
    (tmp_path / "file").touch()
    done = qoreo("init", *arguments)
    assert (done.returncode, words in done.stderr, os.listdir(tmp_path)) == (2, True, ["file"])


def test_list(qoreo):
    listed = qoreo("init", "--list", "--json").json["examples"]
    assert listed["chsh"] == "The CHSH game"
    assert "services" not in listed


@pytest.mark.parametrize(("line", "offered"), [("qoreo init x --from ch", "chains chsh"), ("qoreo ver", "verify")])
def test_bash_completes(tmp_path, line, offered):
    (tmp_path / "qoreo").write_text(f'#!/bin/sh\nexec {shlex.join(QOREO)} "$@"\n')
    (tmp_path / "qoreo").chmod(0o755)
    script = f"""
        eval "$(_QOREO_COMPLETE=bash_source qoreo)"
        COMP_WORDS=({line}); COMP_CWORD={line.count(" ")}
        _qoreo_completion qoreo; echo "${{COMPREPLY[@]}}"
    """
    environment = {**os.environ, "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    assert subprocess.check_output(["bash", "-c", script], env=environment, text=True).strip() == offered


@pytest.mark.slow
def test_a_wheel_carries_the_examples_and_the_lexer(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = (
        "import orchestrator.cli.examples as e, pygments.lexers as p;"
        "print(*e.examples().values(), p.get_lexer_for_filename('a.qor').name, sep='\\n')"
    )
    lines = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site", text=True).splitlines()
    assert lines == [*(str(tmp_path / "site/orchestrator/deployments" / name) for name in examples()), "Qoreo"]
