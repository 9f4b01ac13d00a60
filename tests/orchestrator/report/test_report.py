"""report.html of real runs, as parsed and as headless Chromium shows it."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from orchestrator.report.listing import Listing
from orchestrator.report.page import report
from orchestrator.run.recording import run_deployment
from qoreo.errors import Diagnostic
from qoreo.network.load import load_deployment
from qoreo.physics.channels import Memory
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from tests.orchestrator.results.runs import DIVIDES_BY_ZERO

MARKUP = "<img src=x onerror=alert(1)>"

TELEPORT = """\
import std;
# </pre><script>document.title = "taken"</script>
let A.q = RY(pi / 3, new(0));
let B.q = teleport(A.q, B);
let B.r = Measure(q);
output B.r;
let A.secret = 1234 * 5678;
output A.secret;
"""

CHAIN = f"""\
program: "{MARKUP}.qor"
shots: 100
roles: {{A: "{MARKUP}", B: "b&amp;'"}}
nodes: [{{name: "{MARKUP}"}}, {{name: middle}}, {{name: "b&amp;'"}}]
links: [{{between: ["{MARKUP}", middle], fidelity: 0.925}}, {{between: [middle, "b&amp;'"]}}]
"""

CROWD = """\
actors N[50];
for i in 0..12 { let N[i].r = Measure(H(new(0))); output N[i].r; }
for i in 1..50 { N[i - 1].a <~> N[i].b; N[i - 1].(Measure(a)) ~> N[i].x; let N[i]._ = Measure(b); }
"""

# Run from a frame around the report, which itself forbids scripts.
MEASURE = """\
<iframe src="report.html" width="1100" height="800"></iframe><pre></pre><script>onload = () => {
  const page = frames[0].document, root = page.documentElement;
  const shown = () => ["simulated-time", "wall-time"].filter(id => page.getElementById(id).offsetHeight);
  const first = shown(), firstOverflow = root.scrollWidth - root.clientWidth;
  page.querySelector("label[for=in-wall-time]").click();
  const boxes = [...page.querySelectorAll("#network svg text, #wall-time rect")].map(e => e.getBoundingClientRect());
  const steps = [...page.querySelectorAll("#wall-time rect")].map(e => e.getBoundingClientRect());
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  document.querySelector("pre").textContent = JSON.stringify({
    active: page.querySelectorAll("script, img").length, shown: [first, shown()],
    overflow: firstOverflow + root.scrollWidth - root.clientWidth,
    height: root.scrollHeight, smallest: Math.min(...boxes.map(box => Math.min(box.width, box.height))),
    overlaps: steps.filter(a => steps.some(b => overlap(a, b))).length});
}</script>
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.ids, self.links, self.texts = set(), set(), [], []
        self.feed(html)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.ids.update(value for name, value in attributes if name == "id")
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    (folder / f"{MARKUP}.qor").write_text(TELEPORT)
    (folder / "network.yaml").write_text(CHAIN)
    deployment = load_deployment(folder / "network.yaml")
    result = run_deployment(deployment, folder / "run")
    assert result.ok and not result.warnings
    return deployment, result


def page_of(result):
    return Page((result.folder / "report.html").read_text())


def in_chromium(folder):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    (folder / "measure.html").write_text(MEASURE)
    offline = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    options = ["--headless", "--allow-file-access-from-files", f"--user-data-dir={folder / 'profile'}"]
    options += ["--no-sandbox"] if os.geteuid() == 0 else []  # as root it starts in no other way
    command = [browser, *offline, *options, "--dump-dom", (folder / "measure.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=200).stdout
    return json.loads(re.search(r"<pre>(.*?)</pre>", dom)[1])


def test_the_page_has_exact_probabilities_routes_a_timeline_and_costs(chain):
    page = page_of(chain[1])
    assert {"outcomes", "network", "timeline", "costs", "source"} <= page.ids
    # The pair has visibility 0.9, so the 1/4 of the ideal protocol becomes 0.9/4 + 0.1/2.
    assert {"0.2750", "0.7250", "0.9250", f"{MARKUP} – middle – b&amp;'"} <= set(page.texts)
    assert "(repeater)" in page.text and "entangle with" in page.text


def test_the_page_names_the_program_and_marks_lines_of_the_library(chain):
    page = page_of(chain[1])
    assert f"{MARKUP}.qor on {chain[0].name}" in page.texts
    listing, program = Listing(chain[0]), chain[0].written.body[0].span.source.name
    assert [listing.number(file, 4) for file in (program, "<std>")] == ["4", "(4)"]


def test_an_average_over_random_waits_is_not_shown_as_exact(chain):
    deployment, result = chain
    lossy = {ends: replace(link, success_probability=0.01) for ends, link in deployment.physics.links.items()}
    physics = Physics({"A": Device(memory=Memory(t2=1e5))}, lossy)
    page = Page(report(replace(deployment, physics=physics), result))
    assert "depend on random waits" in page.text and "exact" not in page.texts


def test_the_page_repeats_the_warnings_of_its_run(chain):
    deployment, result = chain
    warning = Diagnostic("any", "a deadline never fails", deployment.written.body[0].span)
    page = Page(report(deployment, replace(result, warnings=[warning])))
    assert re.search(r"warning: a deadline never fails \(.*qor:3\)", page.text)


def test_every_link_leads_to_a_place_on_the_page(chain):
    page = page_of(chain[1])
    assert any("line" in link for link in page.links if link != "#timeline")
    assert {link.removeprefix("#") for link in page.links} <= page.ids


def test_markup_in_names_and_sources_stays_text(chain):
    page = page_of(chain[1])
    assert not page.tags & {"script", "img"}
    assert MARKUP in page.text and "</pre><script>" in page.text
    assert "img" not in Page(chain[1]._repr_html_()).tags


def test_an_output_that_stays_on_its_node_appears_nowhere(chain):
    deployment, result = chain
    assert "7006652" in report(deployment, result)
    public = type(result.counts)(["B.r"], [outcome[:1] for outcome in result.counts.tally.elements()])
    html = report(replace(deployment, output_files={"A.secret": "key.json"}), replace(result, counts=public))
    assert "0.2750" in html
    assert "7006652" not in html and "secret" not in html
    assert "stored qubit" not in html and "Simulated times are not shown" in html


def test_a_parallel_route_shows_its_fibres_its_rate_and_how_long_each_half_is_stored(tmp_path):
    (tmp_path / "p.qor").write_text("""A.a <~> B.b; probe pair = A.a, B.b;
    let A.r = Measure(a); let B.r = Measure(b); let B.coin = Measure(RY(pi / 3, new(0))); output A.r, B.r, B.coin;""")
    (tmp_path / "network.yaml").write_text("""
program: p.qor
shots: 40
routing: {swapping: parallel, cutoff: 1 ms}
nodes: [{name: A}, {name: R, two_qubit_time: 0, one_qubit_time: 0}, {name: B}]
links:
  - {between: [A, R], model: direct, length: 20 km, attenuation: 0}
  - {between: [R, B], model: direct, length: 70 km, attenuation: 0}
""")
    result = run_deployment(load_deployment(tmp_path / "network.yaml"), tmp_path / "run", given={"A.r": 1})
    assert result.ok and not result.warnings
    page = page_of(result)
    assert {"20 km, direct", "70 km, direct", "half with R, 250 µs", "half with A, 250 µs"} <= set(page.texts)
    assert "R: message to B, with a latency of 350 µs, from 350 µs to 700 µs" in page.text
    assert "a cutoff of 1 ms" in page.text and "simulated rate" in page.text and "probes skipped: pair" in page.text
    assert {"0.7500", "0.2500"} <= set(page.texts) and "0.3750" not in page.texts  # given A.r, only the coin is left
    assert re.search(r"\bA qubits R qubits B qubits\b", page.text)


def test_times_stay_in_the_controller_when_a_value_stays_on_its_node(tmp_path):
    (tmp_path / "p.qor").write_text("let A.key = Measure(H(new(0))); output A.key;")
    (tmp_path / "network.yaml").write_text("program: p.qor\noutput_files: {A: {key: key.json}}")
    result = run_deployment(load_deployment(tmp_path / "network.yaml"))
    assert result.ok and result.trace and not result.simulated_trace


def test_the_chart_of_many_outcomes_marks_their_exact_probabilities(tmp_path):
    (tmp_path / "six.qor").write_text("for i in 0..6 { let A.r[i] = Measure(RY(pi / 3, new(0))); output A.r[i]; }")
    result = run_deployment(load_deployment(tmp_path / "six.qor", shots=50), tmp_path / "run")
    html = (result.folder / "report.html").read_text()
    floor = float(re.search(r'id="frequencies">\s*<path d="M \S+ (\S+)', html)[1])
    marks = re.findall(r'<use [^>]* y="(\S+)"', html.partition('id="exact"')[2])
    heights = [floor - float(y) for y in marks]
    # Each 1 among the six bits makes an outcome three times less likely.
    assert [height / heights[0] for height in heights] == pytest.approx(
        [3 ** -outcome.bit_count() for outcome in range(64)], abs=1e-4
    )
    assert html.count("<style") == 1


def test_a_failed_run_shows_where_each_actor_stopped(tmp_path):
    (tmp_path / "fails.qor").write_text(DIVIDES_BY_ZERO)
    page = page_of(run_deployment(load_deployment(tmp_path / "fails.qor"), tmp_path / "run"))
    assert re.search(r"A A failed \S+:2 let A.m = 1 // n; B B waiting \S+:3 A.m ~> B.m;", page.text)


@pytest.mark.slow
def test_chromium_runs_and_loads_nothing_from_names(chain):
    seen = in_chromium(chain[1].folder)
    assert (seen["active"], seen["overflow"], seen["overlaps"]) == (0, 0, 0)
    assert seen["shown"] == [["simulated-time"], ["wall-time"]]


@pytest.mark.slow
def test_fifty_actors_and_a_thousand_outcomes_stay_readable(tmp_path):
    (tmp_path / "crowd.qor").write_text(CROWD)
    result = run_deployment(load_deployment(tmp_path / "crowd.qor", shots=1300), tmp_path / "run")
    assert result.ok and len(result.counts.tally) > 1000
    seen = in_chromium(result.folder)
    assert (seen["overflow"], seen["overlaps"]) == (0, 0)
    assert seen["height"] < 6500 and seen["smallest"] > 8
    assert (result.folder / "report.html").stat().st_size < 2**20
