"""The statements for time and loss: what is accepted, and what each mistake is told."""

import pytest

from qoreo.checker.program import check_text
from qoreo.costs.analysis import costs
from qoreo.display.outline import outline
from qoreo.display.terminal import as_text
from qoreo.errors import ProgramError
from qoreo.projection.printer import print_process
from qoreo.projection.project import project
from qoreo.spans import Source
from qoreo.syntax.parser import parse
from qoreo.syntax.printer import print_module
from qoreo.wire.trees import pack_process, unpack_process

END = "let A._ = Measure(a); let B._ = Measure(b);"
HUB = """param cutoff: real = 0.07 ms;
actors Hub, N[2];
together cutoff cutoff { for i in 0..2 { Hub.h[i] <~> N[i].q; } }
together { Hub.(late, ok) <~> N[0].(late, _) within 2us; }
probe all = Hub.h[0..2], N[0..2].q;
let Hub._ = (Measure(h[0]), Measure(h[1]), Measure(late) and ok);
let N[0..2]._ = Measure(q);
let N[0]._ = Measure(late);
"""


def test_each_actor_keeps_its_own_pairs_and_no_probe():
    processes = project(check_text(HUB))
    assert print_process(processes["N[0]"]).splitlines()[:6] == [
        "together cutoff 70000.0 over Hub <~> N[0], Hub <~> N[1] {",
        "  let q = entangle with Hub;",
        "}",
        "together {",
        "  let (late, _) = entangle with Hub within 2000.0;",
        "}",
    ]
    assert all(unpack_process(pack_process(each)) == each for each in processes.values())


def test_they_print_cost_and_draw():
    module = parse(Source("hub.qor", HUB))
    assert parse(Source("again.qor", print_module(module))) == module
    hub = costs(check_text(HUB)).actors["Hub"]
    assert (hub.epr_pairs, hub.peak_qubits, hub.messages_sent) == ((2, 3), 3, (0, 0))
    drawn = as_text(outline(check_text(HUB)))
    assert all(words in drawn for words in ("together cutoff 70 µs", "within 2 µs", "probe all = Hub.h[0]"))


@pytest.mark.parametrize("name", ["together", "cutoff", "within", "probe", "now", "wait", "transmit", "ms", "s"])
def test_the_new_words_are_still_names(name):
    text = """import std; proc W(W, B) { W.W <~> B.W; let W._ = Measure(W); let B._ = Measure(W); }
    W (W, B); W # a comment
    .(1) ~> B.x; let B.W = x; if B.(W == 1) { } output B.W;"""
    assert check_text(text.replace("W", name)).actors == (name, "B")


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (f"A.a <~> B.b within 5; {END}", "syntax", "and a bit for whether the pair came"),
        (f"A.(a, ok) <~> B.(b, ok); {END}", "syntax", "within t"),
        (f"A.(a, a) <~> B.(b, ok) within 5; {END}", "never-used", "`a`"),
        (f"A.(a, ok) <~> B.(b, ok) within -1; {END}", "constant", "from 0 up"),
        (f"A.(a, ok) <~> B.(b, ok) within now(); {END}", "constant", "while the program is compiled"),
        (f"A.(a, ok) <~> B.(b, ok) within 5 min; {END}", "syntax", "the units of time are"),
        (f"let A.t = 5; A.(a, ok) <~> B.(b, ok) within t; {END}", "unknown-name", "every actor must know"),
        (f"together {{ A.a <~> B.b; let A.x = 1; }} {END}", "syntax", "holds only `<~>`"),
        (f"together {{ together {{ A.a <~> B.b; }} }} {END}", "syntax", "holds only `<~>`"),
        (f"together cutoff 5 {{ A.(a, k) <~> B.(b, k) within 1; }} {END}", "syntax", "cannot have a `within`"),
        (f"together 5 {{ A.a <~> B.b; }} {END}", "syntax", "together cutoff c {"),
        (f"together {{ A.a <~> B.b; A.a <~> B.c; }} let B._ = Measure(c); {END}", "never-used", "`a`"),
        (f"A.a <~> B.b; {END} probe p = A.a;", "used-twice", "after it was measured"),
        ("A.a <~> B.b; probe p = A.a, B.b; let A._ = Measure(a);", "never-used", "`b`"),
        (f"A.a <~> B.b; probe p = A.a, A.a; {END}", "duplicate", "in this probe twice"),
        (f"A.a <~> B.b; probe p = A.a; probe p = B.b; {END}", "duplicate", "two probes are named `p`"),
        (f"A.a <~> B.b; probe p = A.b; {END}", "wrong-actor", "is at B"),
        (f"A.a <~> B.b; probe A.a, B.b; {END}", "syntax", "probe name = A.a, B.b;"),
        (f"A.a <~> B.b; repeat 2 {{ probe p = A.a; }} {END}", "syntax", "cannot stand in a `repeat`"),
        ("let A.x = 1; probe p = A.x;", "type-mismatch", "looks at qubits"),
    ],
)
def test_a_mistake(text, code, words):
    with pytest.raises(ProgramError) as caught:
        check_text(text)
    assert (caught.value.diagnostics[0].code, words in str(caught.value)) == (code, True), caught.value
