"""The tutorial shows what its commands print."""

import re
import shlex
from pathlib import Path

import pytest

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")

# What the reader is told to change before a command, by the first word of its output.
EDITS = {
    "error[wrong-actor]:": ("pair.qor", "Measure(b)", "Measure(a)"),
    "wrong:": ("teleport.qor", "  let B.b = if z then Z(b) else b;\n", ""),
}


def words(text):
    """What is left of a run's output without its figures and its host, and what depends on their spread."""
    text = re.sub(r"^(simulated \w+:).*", r"\1", text, flags=re.M)
    return set(re.findall(r"[A-Za-z]{3,}", re.sub(r"\S+(?= +\d+ +[\d,]+ +[\d,]+ +[\d,]+$)", "", text, flags=re.M)))


@pytest.mark.slow
def test_the_walk(qoreo, tmp_path):
    for prose, language, block in re.findall(r"(.*?)^```(\w+)\n(.*?)^```", TUTORIAL, re.DOTALL | re.MULTILINE):
        if language != "text":
            (tmp_path / re.findall(r"`(\w+\.(?:qor|yaml))`", prose)[-1]).write_text(block, encoding="utf-8")
        for command, shown in re.findall(r"^\$ qoreo (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            if edit := EDITS.get(shown.split()[0]):
                file, old, new = edit
                (tmp_path / file).write_text((tmp_path / file).read_text("utf-8").replace(old, new), "utf-8")
            done = qoreo(*shlex.split(command))
            printed = done.stdout + done.stderr
            if command.startswith(("deploy", "sweep")) or "--shots" in command:
                assert words(printed) == words(shown), command
            else:
                assert printed.rstrip() == shown.rstrip(), command
