"""Deadlines, blocks and cutoffs, from real actors. Expected values are closed forms."""

import asyncio
import math
import statistics
from dataclasses import replace

import pytest

from node_agent.backends import terms
from node_agent.backends.builtin import cutoffs
from node_agent.backends.builtin.backend import BuiltinBackend
from node_agent.backends.interface import END_OF_SHOT
from node_agent.backends.terms import Cutoff, Terms
from node_agent.quantum import processor
from qoreo.errors import RunError
from qoreo.physics import waiting
from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from tests.node_agent.builtin.host import Refused, assemble, assert_frequency, open_host, pair
from tests.node_agent.harness import run
from tests.node_agent.quantum.netqasm_text import mnemonics

INSTANT = Device(init_time=0, one_qubit_time=0, two_qubit_time=0)
ANY_BELL_STATE = BuiltinBackend(bell_states=(0, 1, 2, 3))
CHAIN = "A.a <~> B.l; B.r <~> C.c;"
READ_CHAIN = """
let A.r = Measure(H(a)); let B.l = Measure(H(l)); let B.r = Measure(H(r)); let C.r = Measure(H(c));
output A.r, B.l, B.r, C.r;
"""


def physics(devices=None, **links):
    """A link's name is its two actors."""
    made = {tuple(ends): Link(tuple(ends), **settings) for ends, settings in links.items()}
    return Physics(dict.fromkeys("ABCD", INSTANT) | (devices or {}), made)


def assert_mean(values, expected):
    assert abs(statistics.fmean(values) - expected) <= 5 * statistics.stdev(values) / math.sqrt(len(values))


def differing(done, one, other):
    return sum(shot[one] != shot[other] for shot in done.outputs.values())


@pytest.mark.parametrize("statement", ["A.a <~> B.b;", "together { B.b <~> A.a; }"])
def test_a_links_mixture_has_its_ends_in_order_whatever_bell_state_is_corrected(statement):
    network = physics(AB={"basis_states": (0.1, 0.4, 0.0, 0.2), "errors": Paulis(x=0.1)})
    text = f"{statement} let A.r = Measure(a); let B.r = Measure(b); output A.r, B.r;"
    found = [(shot["A.r"], shot["B.r"]) for shot in run(text, 600, network, backend=ANY_BELL_STATE).outputs.values()]
    for bits, probability in {(0, 0): 0.2, (0, 1): 0.45, (1, 0): 0.05, (1, 1): 0.3}.items():
        assert_frequency(found.count(bits), 600, probability)


def test_both_halves_decay_until_their_herald_and_a_request_takes_its_time():
    devices = dict.fromkeys("AB", replace(INSTANT, memory=Memory(t2=100)))
    network = physics(devices, AB={"herald_time": 50, "request_time": 7})
    done = run("A.a <~> B.b; let A.r = Measure(H(a)); let B.r = Measure(H(b)); output A.r, B.r;", 1000, network)
    assert done.clocks[0] == {"A": 1007, "B": 1007}
    assert_frequency(differing(done, "A.r", "B.r"), 1000, (1 - math.exp(-1)) / 2)


@pytest.mark.parametrize("hardware", ["generic", "NV"])
def test_both_ends_learn_of_a_missed_deadline_and_hold_a_zero(hardware):
    text = """
    let A.seen: list[(bit, bit)] = []; let B.seen: list[(bit, bit)] = [];
    repeat 3 {
      A.(a, ok) <~> B.(b, ok) within 2.5 us;
      let A.seen = push(seen, (ok, Measure(a))); let B.seen = push(seen, (ok, Measure(b)));
    }
    output A.seen, B.seen;
    """
    network = physics({"B": replace(INSTANT, hardware=hardware)}, AB={"success_probability": 0.25})
    done = run(text, 200, network, backend=ANY_BELL_STATE)
    assert done.values("A.seen") == done.values("B.seen")
    seen = [each for shot in done.values("A.seen") for each in shot]
    assert set(seen) == {(0, 0), (1, 0), (1, 1)}
    assert_frequency(came := sum(ok for ok, _ in seen), 600, 1 - 0.75**2)
    assert_mean([clocks["B"] for clocks in done.clocks.values()], 3 * 1750)
    assert (done.actors["A"].epr_pairs, done.actors["A"].messages_sent) == (came, 0)


@pytest.mark.parametrize("batch", [1, 3, 32])
@pytest.mark.parametrize(
    ("cutoff", "nv", "clocks"),
    [
        ("", False, {"A": 55, "B": 55, "C": 35, "D": 7}),
        ("cutoff 1 us", False, {"A": 55, "B": 55, "C": 55, "D": 55}),
        # B's pairs come at 25, then a move and 30, then a move and 20.
        ("", True, {"A": 275, "B": 275, "C": 155, "D": 7}),
        ("cutoff 1 us", True, {"A": 275, "B": 275, "C": 275, "D": 275}),
    ],
)
def test_when_each_actor_of_a_block_goes_on(cutoff, nv, clocks, batch, monkeypatch):
    monkeypatch.setattr(processor, "MAX_OPERATIONS", batch)
    first = 15 if not nv else 5
    text = f"""
    let A._ = wait({first}); let B._ = wait(5);
    together {cutoff} {{ A.a <~> B.a; B.c <~> C.c; B.b <~> A.b; C.d <~> D.d; }}
    let B.t = now(); output B.t;
    let A.r = (Measure(a), Measure(b)); let B.r = (Measure(a), Measure(b)); let B.c = Measure(c);
    let C.c = Measure(c); let C.d = Measure(d); let D.d = Measure(d);
    output A.r, B.r, B.c, C.c, C.d, D.d;
    """
    devices = {"B": replace(INSTANT, hardware="NV", init_time=100)} if nv else {}
    network = physics(devices, AB={"attempt_time": 20}, BC={"attempt_time": 30}, CD={"attempt_time": 7})
    done = run(text, 8, network, backend=ANY_BELL_STATE)
    for number, shot in done.outputs.items():
        assert done.clocks[number] | {"B": shot["B.t"]} == clocks
        assert (shot["A.r"], shot["B.c"], shot["C.d"]) == (shot["B.r"], shot["C.c"], shot["D.d"])


def test_each_half_decays_from_its_own_birth_at_the_position_of_its_request():
    """B's first position forgets at once, and its second hardly. A is the slower to ask, in real time too."""
    hub = replace(INSTANT, memories=(Memory(t2=1),), memory=Memory(t2=1000))
    network = physics({"B": hub}, AB={"attempt_time": 1100}, BC={"attempt_time": 100})
    done = run(f"let A._ = Measure(new(Measure(new(0)))); together {{ {CHAIN} }} {READ_CHAIN}", 800, network)
    assert differing(done, "A.r", "B.l") == 0
    assert_frequency(differing(done, "B.r", "C.r"), 800, (1 - math.exp(-1)) / 2)


@pytest.mark.parametrize("quick_draws", [0, 2000], ids=["on a thread", "at once"])
def test_a_cutoff_of_nothing_waits_for_both_links_to_succeed_at_one_attempt(quick_draws, monkeypatch):
    monkeypatch.setattr(cutoffs, "_QUICK_DRAWS", quick_draws)
    lossy = {"success_probability": 0.5, "attempt_time": 1}
    network = physics({"B": replace(INSTANT, memory=Memory(t2=1))}, AB=lossy, BC=lossy)
    done = run(f"together cutoff 0 {{ {CHAIN} }} {READ_CHAIN}", 400, network)
    assert differing(done, "A.r", "B.l") == differing(done, "B.r", "C.r") == 0
    assert all(len(set(clocks.values())) == 1 for clocks in done.clocks.values())
    assert_mean([clocks["A"] for clocks in done.clocks.values()], 4)


def test_links_that_stay_out_of_step_end_the_run_at_their_block(monkeypatch):
    monkeypatch.setattr(waiting, "_UNLUCKY", 5000)
    with pytest.raises(RunError, match="practically never exist at once") as caught:
        run(f"let A._ = wait(500);\ntogether cutoff 0 {{ {CHAIN} }} {READ_CHAIN}", 2, physics())
    assert caught.value.span.line == 2


def test_an_actor_asks_for_all_its_pairs_before_it_waits_however_many_there_are():
    text = """
    actors Hub, N[2];
    repeat 2 {
      together { for i in 0..280 { Hub.h[i] <~> N[i // 270].q[i]; } }
      for i in 0..280 { let Hub._ = Measure(h[i]); let N[i // 270]._ = Measure(q[i]); }
    }
    """
    done = run(text, 1, messages_in_flight=2)
    assert done.clocks[0] == {"Hub": 540e3, "N[0]": 540e3, "N[1]": 280e3}
    subroutines = [terms.split(each)[1] for each in done.subroutines("Hub")]
    seen = [name for name in mnemonics(subroutines) if name in ("create_epr", "wait_all")]
    assert seen == (["create_epr"] * 280 + ["wait_all"] * 280) * 2


def test_a_back_end_that_reads_no_terms_gets_plain_pairs_one_at_a_time():
    text = f"together cutoff 1 {{ {CHAIN} }} {READ_CHAIN} A.(p, ok) <~> C.(p, _) within 0;"
    text += "let A._ = Measure(p); let C._ = Measure(p); output A.ok;"
    done = run(text, 5, physics(), pair_terms=0, rendezvous=True, shots_in_flight=1)
    assert done.values("A.ok") == [1] * 5 and differing(done, "A.r", "B.l") == differing(done, "B.r", "C.r") == 0
    seen = [name for name in mnemonics(done.subroutines("B")) if name.endswith("_epr") or name == "wait_all"]
    assert seen == ["recv_epr", "wait_all", "create_epr", "wait_all"] * 5


def asking(peer, create, **given):
    return terms.preamble([Terms(**given)]) + assemble(pair(peer, 0, create=create))


@pytest.mark.parametrize(
    ("message", "complaint"),
    [
        (bytes([terms.WITH_TERMS]), "cut short"),
        (bytes([terms.WITH_TERMS, 9, 0, 0, 0, 0]), "their version is 9"),
        (asking("B", True, within=-1.0), "malformed"),
        (terms.preamble([Terms()]), "must be a subroutine"),
        (asking("B", True, opens=1, cutoff=Cutoff(1.0, (("B", "C"),))), "lists other pairs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_wrong_terms_are_refused(message, complaint):
    async with open_host() as host:
        with pytest.raises(Refused, match=complaint):
            await host.run(A=message)


async def test_ends_that_disagree_on_a_deadline_are_refused():
    async with open_host() as host:
        host.send("A", asking("B", True, within=1.0))
        host.send("B", pair("A", 0, create=False))
        with pytest.raises(Refused, match="different deadlines"):
            await host.receive("B")


async def test_a_block_waits_for_an_actor_that_is_late_but_not_for_one_that_has_ended():
    cutoff = Cutoff(1.0, (("A", "B"), ("B", "C")))
    async with open_host() as host:
        host.send("A", asking("B", True, opens=1, cutoff=cutoff))
        host.send("B", terms.preamble([Terms(opens=2, cutoff=cutoff)]) + assemble(pair("A", 0, create=False)))
        await asyncio.sleep(0)
        assert host.replies["A", 0].empty() and host.replies["B", 0].empty()
        host.send("C", "set R0 0")
        host.send("C", END_OF_SHOT)
        answers = [host.replies[actor, 0].get_nowait() for actor in "AB" if not host.replies[actor, 0].empty()]
        assert "can never be made" in answers[0][3]
