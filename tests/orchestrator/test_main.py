"""What all commands have in common."""

import os

import click
import pytest

from orchestrator.cli.main import COMMANDS
from orchestrator.cli.main import qoreo as group
from qoreo import __version__


def test_the_version(qoreo):
    assert qoreo("--version").stdout == f"qoreo, version {__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example(name):
    assert f"qoreo {name}" in group.get_command(click.Context(group), name).help.partition("Example")[2]


@pytest.mark.parametrize("arguments", [["check"], ["check", "absent.qor"], ["chekc"], ["check", "p.qor", "--shot"]])
def test_bad_usage_is_json_too(qoreo, arguments):
    done = qoreo(*arguments, "--json")
    assert (done.returncode, done.json["ok"], len(done.json["diagnostics"])) == (2, False, 1)


@pytest.mark.parametrize(("command", "words"), [("simulate", "1.000000000  ####"), ("draw", "| output r")])
def test_a_terminal_without_unicode_still_gets_the_result(qoreo, tmp_path, command, words):
    (tmp_path / "p.qor").write_text("let A.r = Measure(new(1)); output A.r;")
    done = qoreo(command, "p.qor", env={**os.environ, "PYTHONIOENCODING": "latin-1"})
    assert (done.returncode, words in done.stdout, "?" in done.stdout) == (0, True, False)


@pytest.mark.parametrize(
    ("name", "words"), [("simulte", "`simulate`?"), ("run", "`deploy`?"), ("p.qor", "`qoreo deploy p.qor`")]
)
def test_an_unknown_command_gets_the_one_that_was_meant(name, words):
    with pytest.raises(click.UsageError) as caught:
        group.main([name], standalone_mode=False)
    assert caught.value.message.endswith(words)


def test_the_list_of_commands_is_not_cut():
    assert "..." not in group.get_help(click.Context(group)).partition("Commands:")[2]
