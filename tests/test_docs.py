"""The docs' examples run, their links lead somewhere, and their generated parts are current."""

import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from qoreo.checker.program import check_text

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("deploy/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages(language=None):
    chosen = [page for page in PAGES if language is None or blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


@pages("qor")
def test_programs_are_well_typed(page):
    for text in blocks(page, "qor"):
        choreography = check_text(text)
        assert choreography.body or choreography.procedures or choreography.definitions


@pages("python")
def test_python_examples_run(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr


def test_the_readme_leads_from_fibre_to_a_rate_and_a_plot(qoreo, tmp_path):
    """Half the coincidences herald a pair, and both halves dephase while the herald crosses the fibre."""
    for text in blocks(PAGES[0], "yaml") + blocks(PAGES[0], "qor"):
        (tmp_path / text.split()[1]).write_text(text, encoding="utf-8")
    [commands] = [text.splitlines() for text in blocks(PAGES[0], "text") if "fibre.yaml" in text]
    simulated, swept = (qoreo(*shlex.split(line, comments=True)[1:], "--json") for line in commands)
    assert simulated.json["rate_hz"] == pytest.approx((0.3 * 10**-0.5) ** 2 / 2 / 250e-6, rel=0.05)
    assert simulated.json["probes"]["pair"]["fidelity"] == pytest.approx((1 + 0.9 * math.exp(-0.5 / 85)) / 2)
    assert swept.returncode == 0 and (tmp_path / "distance/sweep.svg").is_file()


@pages()
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_generated_references_have_not_drifted():
    done = subprocess.run([sys.executable, ROOT / "scripts/reference.py", "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
