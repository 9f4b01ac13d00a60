"""The listing shows what an actor really sends."""

import re

import pytest
from netqasm.lang.instr.flavour import NVFlavour

from node_agent import listing
from qoreo.checker.program import check_text
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.projection.project import project
from tests.node_agent.harness import run
from tests.node_agent.quantum.netqasm_text import instructions

CORRECTS = """A.a <~> B.b; A.(Measure(a)) ~> B.x;
let B.m = Measure(if x then X(b) else b);
while A.(Measure(H(new(0)))) { let B.m = Measure(T(new(0))); }"""


def listed(text, actor, hardware="generic"):
    return listing.subroutines(project(check_text(text))[actor], {"A": 0, "B": 1}, Device(hardware=hardware))


@pytest.mark.parametrize("hardware", ["generic", "NV"])
def test_it_holds_the_subroutines_of_a_real_run(hardware):
    sent = run(CORRECTS, 60, Physics({"B": Device(hardware=hardware)})).subroutines("B")
    flavour = NVFlavour() if hardware == "NV" else None
    blocks = listed(CORRECTS, "B", hardware).split("\n\n")[:-1]
    assert {tuple(re.findall(r"^ *\d+  (.*)", block, re.MULTILINE)) for block in blocks} == {
        tuple(map(str, instructions(message, flavour))) for message in set(sent)
    }


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("A.5 ~> B.x;", "no subroutines"),
        ("A.(!(new(0))) ~> B.q; let B.m = Measure(q);", "code received at"),
        ("input B.xs: list[bit]; let B.m = Measure(new(get(xs, 1000)));", "index 1000 is out of range"),
    ],
)
def test_it_says_what_it_could_not_follow(text, note):
    assert note in listed(text, "B")


def test_it_shows_what_goes_beside_netqasm():
    text = """together cutoff 2 ms { A.a <~> B.a; A.b <~> B.b; } let B._ = wait(1); A.(c, _) <~> B.(c, _) within 1 us;
    let A._ = (Measure(a), Measure(b), Measure(c)); let B._ = (Measure(a), Measure(b), Measure(c));"""
    assert re.findall(r"// request 1: (.*)", listed(text, "B")) == [
        "the first of 2 in a block",
        "its block has a cutoff of 2 ms",
        "within 1 µs",
    ]


def test_an_endless_program_is_cut_short(monkeypatch):
    monkeypatch.setattr(listing, "SECONDS", 0.2)
    assert "cut short" in listed("while B.true { let B.m = Measure(new(0)); }", "B")
