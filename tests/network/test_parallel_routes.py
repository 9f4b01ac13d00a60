"""Routes whose links are attempted at once, and which end of a route corrects."""

import pytest

from qoreo.costs.analysis import costs
from qoreo.display.terminal import as_text
from qoreo.errors import ProgramError
from qoreo.projection.printer import print_process
from qoreo.projection.project import project
from qoreo.simulator.sample import sample
from qoreo.study import diagram
from tests.network.support import chain, exact, load

INSTANT = {"init_time": 0, "one_qubit_time": 0, "two_qubit_time": 0}
PAIR = "A.a <~> B.b; probe pair = A.a, B.b; let A._ = Measure(a); let B._ = Measure(b);"
TWO = """together { A.a <~> B.b; B.d <~> A.c; } probe first = A.a, B.b; probe second = A.c, B.d;
let A._ = (Measure(a), Measure(c)); let B._ = (Measure(b), Measure(d));"""


def line(routing, node=INSTANT, **link):
    return chain("A", "P", "Q", "R", "B", node=node, **link) | {"routing": routing}


def time(deployment):
    return sample(deployment.choreography, {}, 2, 0, deployment.physics).timing.mean_ns.value


@pytest.mark.parametrize(
    ("swapping", "hardware", "attempts"),
    [("sequential", "generic", 4), ("parallel", "generic", 1), ("parallel", "NV", 2)],
)
def test_the_time_and_fidelity_of_a_route(tmp_path, swapping, hardware, attempts):
    network = line({"swapping": swapping}, INSTANT | {"hardware": hardware}, attempt_time=100, fidelity=0.925)
    deployment = load(tmp_path, PAIR, network)
    assert time(deployment) == 100 * attempts
    assert exact(deployment).probes["pair"].fidelity == pytest.approx((1 + 3 * 0.9**4) / 4)


def test_routed_pairs_add_their_links_to_the_block_that_they_are_in(tmp_path):
    deployment = load(tmp_path, TWO, line({"corrects": "right"}, attempt_time=100))
    assert time(deployment) == 200
    assert [each.fidelity for each in exact(deployment).probes.values()] == pytest.approx([1, 1])
    assert costs(deployment.choreography).actors["Q"].peak_qubits == 4
    steps = print_process(project(deployment.choreography)["Q"])
    assert steps.rindex("Measure") < steps.index("receive")


@pytest.mark.parametrize(("corrects", "last"), [("last_by_name", "B"), ("left", "B"), ("right", "A")])
def test_the_end_that_corrects(tmp_path, corrects, last):
    deployment = load(tmp_path, PAIR.replace("A.a <~> B.b", "B.b <~> A.a"), line({"corrects": corrects}))
    assert [actor for actor, each in costs(deployment.choreography).actors.items() if "X" in each.gates] == [last]


def test_a_diagram_shows_a_parallel_route_once(tmp_path):
    network = line({"swapping": "parallel", "cutoff": "1 s"}, {"hardware": "NV"})
    drawn = as_text(diagram(load(tmp_path, PAIR + PAIR.replace("pair", "again"), network), (), 6, 200))
    assert (drawn.count("together cutoff 1 s"), drawn.count("via P, Q, R")) == (1, 1)


def test_a_deadline_needs_a_direct_link(tmp_path):
    with pytest.raises(ProgramError, match=r"(?s)`within` needs a direct link.*program\.qor:2:"):
        load(tmp_path, "import std;\nlet B.(q, _) = transmit(A.(new(0)), B); let B._ = Measure(q);", line({}))


def test_a_cutoff_that_is_too_short_is_refused_at_its_line(tmp_path):
    with pytest.raises(ProgramError, match=r"(?s)practically never.*the cutoff is set here"):
        load(tmp_path, PAIR, line({"swapping": "parallel", "cutoff": 1e3}, success_probability=1e-3))
