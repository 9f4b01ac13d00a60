"""Each mistake in a network file gets its line, its cause and help."""

import pytest

from qoreo.errors import UsageError
from qoreo.network.load import load_deployment
from tests.network.support import load

PROGRAM = "param rounds: int = 1; input Alice.secret: bit; Alice.secret ~> Bob.x; output Bob.x;"
NODES = "nodes: [{name: alice}, {name: bob}]\n"
DIRECT = "links:\n  model: direct\n  length: 1\n  "
BOMB = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(30))
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(60))

# `#!` marks the line to point to.
MISTAKES = [
    ("shot: 5 #!", "did you mean `shots`?"),
    ("nodes:\n  - name: alice\n    gate_fidelty: 1 #!", "did you mean `gate_fidelity`?"),
    ("nodes:\n  - nmae: alice #!", "did you mean `name`?"),
    ("nodes:\n  - qubits: 2 #!", "`name` is missing"),
    ("nodes:\n  - name: alice\n    fidelity: 1 #!", "belongs in an item of `links`"),
    ("nodes:\n  alice: #!\n    qubits: 2", "each starting with `- `"),
    ("nodes:\n  - name: alice\n    qubits:\n      - {id: 0, T1: 5} #!", "did you mean `t1`?"),
    ("nodes:\n  - name: alice\n    qubits: [{id: 0},\n      {id: 0}] #!", "two qubits have `id: 0`"),
    ("nodes:\n  - name: alice\n  - name: alice #!", "two nodes are named `alice`"),
    ("nodes:\n  - name: alice\n  - name: alice #!\nlinks: [{between: [alice, bob]}]", "two nodes are named `alice`"),
    ("nodes: [] #!", "`nodes` must not be empty"),
    ("stacks: [] #!", "`stacks` must not be empty"),
    ("nodes: [alice] #!", "write each as `- name: delft`"),
    ("nodes: {num_qubits: 2} #!", "did you mean `qubits`?"),
    ("links: {delay: 5} #!", "did you mean `latency`?"),
    ("nodes:\n  t2: #!", "`t2` has no value"),
    ("nodes:\n  qubits:\n    - t1: #!", "`t1` has no value"),
    ("links:\n  fidelity: #!", "`fidelity` has no value"),
    ("links:\n  noise_type: Bitflip\n  fidelity: #!", "`fidelity` has no value"),
    ("links: {success_probability: 1e-320, attempt_time: 0} #!", "over thirty years"),
    ("links: {attempt_time: 1e300} #!", "over thirty years"),
    ("nodes: [{name: alice}, {name: x}]\nroles:\n  Robert: x #!", "name it after a role (Robert)"),
    ("nodes:\n  - name: alice\n  - name: bobs #!\nroles: {Carol: bobs}", "write `Bob: bobs`"),
    ("nodes: {qubits: 0} #!", "a whole number from 1 up, not `0`"),
    ("nodes: {qubits: 2.5} #!", "a whole number"),
    ("nodes: {qubits: []} #!", "must not be empty"),
    ("nodes: {t2: -1} #!", "a time from 0 up"),
    ("nodes: {t2: 10 msec} #!", "`msec` is an unknown unit; a time takes ps, ns, us, µs, ms, s"),
    ("nodes: {t2: 10 km} #!", "`km` is a unit of a length"),
    ("links: {length: 10ms} #!", "`ms` is a unit of a time; a length takes cm, m, km"),
    ("links:\n  length: 1,5 km #!", "decimal point"),
    ("links: {length: -1 km} #!", "a length from 0 up"),
    ("links: {length: 1e290, speed: 1e-290} #!", "over thirty years"),
    ("shots: 10 s #!", "not `10 s`; write no unit"),
    ("timeout: 10 ms #!", "from 2 to 86400 s"),
    ("nodes:\n  relaxation: damping\n  t1: 1 ms\n  t2: 3 ms #!", "T2 is at most 2 ms"),
    ("nodes:\n  relaxation: damping\n  t1: 1 ms\n  qubits:\n  - {}\n  - t2: 3 ms #!", "above twice the T1"),
    ("nodes:\n  relaxation: damping\n  hardware: NV\n  t1: 1 ms\n  carbon_t2: 1 s #!", "above twice the T1"),
    ("routing: parallel #!", "`routing: {swapping: parallel}`"),
    ("cutoff: 1 ms #!", "belongs in `routing`"),
    ("routing:\n  cutoff: 1 ms #!", "write `swapping: parallel`"),
    ("routing:\n  swapping: paralel #!", "did you mean `parallel`?"),
    ("routing:\n  swapping: parallel\n  cutoff: #!", "`cutoff` has no value"),
    ("nodes: {t2: 10 000} #!", "write the digits together"),
    ("nodes: {t2: 2×10⁶} #!", "as in 2.5e6"),
    ("nodes: {t2: 10^6} #!", "as in 2.5e6"),
    ("nodes: {readout_fidelity: 0.9} #!", "did you mean `readout_error`?"),
    ("links: {fidelity: 0.9, noise_type: dephasing} #!", "did you mean `Phaseflip`?"),
    ("links: {fidelity: 0.9, noise_type: Werner} #!", "remove `noise_type`"),
    ("links:\n  length: 1\n  efficiency: 0.5 #!", "`efficiency` needs a `model`"),
    ("links:\n  model: direct #!", "needs a `length`"),
    (DIRECT + "fidelity: 0.9 #!", "`fidelity` contradicts `model: direct`"),
    (DIRECT + "success_probability: 1 #!", "`success_probability` contradicts"),
    (DIRECT + "noise_type: Bitflip #!", "`noise_type` contradicts"),
    (DIRECT + "visibility: 0.9 #!", "a setting of `double_click` or `single_click`"),
    (DIRECT + "bright_state: 0.1 #!", "`model: direct` has no `bright_state`"),
    (DIRECT + "dark_count: 1.5 #!", "from 0 to 1"),
    (DIRECT + "misalignment: 0.9 #!", "from 0 to 0.5"),
    (DIRECT + "efficiency: 0 #!", "can never make a pair"),
    ("links:\n  model: direct\n  length: 50000 #!", "lose 10000 dB"),
    ("links:\n  model: double_click\n  length: 1000 #!", "over thirty years"),
    ("links:\n  model: double_click\n  length: 1\n  dark_count: 1 #!", "can never make a pair"),
    ("links:\n  length: 1\n  model: single_click #!", "needs a `bright_state`"),
    ("links:\n  length: 1\n  model: single_click\n  bright_state: 0 #!", "can never make a pair"),
    ("links:\n  between: [Alice, Bob] #!", "each starting with `- `"),
    ("links:\n  - between: Alice, Bob #!", "in brackets"),
    ("seed: 1 #!", "qoreo simulate --shots N --seed S"),
    ("nodes: {hardware: TrappedIon} #!", "cannot honour `hardware: TrappedIon`"),
    ("nodes: [{name: alice, agent: 'host:99999'}] #!", "HOST:PORT"),
    ("nodes: [{name: alice}] #!", "the actor `Bob` has no node"),
    (NODES + "links:\n  - between: [alice, bob]\n    fidelity: 2 #!", "a number from 0 to 1, not `2`"),
    ("links: {fidelity: .nan} #!", "a number from 0 to 1"),
    ("links: {fidelity: NaN} #!", "a number from 0 to 1"),
    ("links: {fidelity: true} #!", "a number from 0 to 1"),
    ("links:\n  fidelity: 0,95 #!", "decimal point"),
    ("links: {fidelity: 0,95} #!", "decimal point"),
    ("links: {fidelity: 95%} #!", "write a fraction"),
    ("links: {success_probability: 0} #!", "above 0"),
    ("links: {fidelity: 1, noise_type: depolarising} #!", "did you mean `Depolarise`?"),
    ("links: {noise_type: Bitflip} #!", "needs a `fidelity`"),
    (NODES + "links:\n  - between:\n    - alice\n    - bop #!", "did you mean `bob`?"),
    (NODES + "links:\n  - node_name1: alise #!\n    node_name2: bob", "did you mean `alice`?"),
    ("links:\n  - between: [Alice, Carol] #!", "there is no node `Carol`"),
    (NODES + "links: [{between: [bob, Bob]}] #!", "to itself"),
    (NODES + "links: [{between: [alice]}] #!", "two items"),
    (NODES + "links: [{node_name1: alice}] #!", "either `between`"),
    (NODES + "links:\n  - {between: [alice, bob]}\n  - {between: [bob, alice], latency: 1} #!", "two different links"),
    (NODES + "roles:\n  Alice: alicia #!", "did you mean `alice`?"),
    (NODES + "roles:\n  Alice: bob #!", "each actor needs a node to itself"),
    ("roles:\n  Alice: x\n  alice: y #!", "two roles"),
    ("nodes: [{name: x}, {name: bob}]\nroles:\n  Alise: x #!", "did you mean `Alice`?"),
    (NODES + "roles:\n  Bop: alice #!", "did you mean `Bob`?"),
    ("links:\n  - between: [Alice, Bob]\n  - {between: [bob, alice], latency: 1} #!", "two different links"),
    (NODES + "simulator: bop #!", "did you mean `bob`?"),
    ("shots: 1\nshots: 2 #!", "`shots` is given twice"),
    ("shots: 0 #!", "from 1 up"),
    ("shots: [1] #!", "from 1 up"),
    ("version: 2 #!", "must be 1, not `2`"),
    ("params:\n  round: 3 #!", "did you mean `rounds`?"),
    ("params:\n  rounds: 0.5 #!", "expected an int"),
    ("params:\n  rounds: many #!", "not `many`"),
    ("inputs:\n  Alice:\n    secrt: 1 #!", "did you mean `Alice.secret`?"),
    ("inputs:\n  Alice:\n    secret: 2 #!", "expected a bit"),
    ("inputs:\n  Alice.secret: 1 #!", "by actor, as in `Alice: {secret: 1}`"),
    ("inputs: {Alice: {secret: 1}}\ninput_files: {Alice: {secret: a.json}} #!", "in both"),
    ("output_files: {Bob: {y: y.json}} #!", "did you mean `Bob.x`?"),
    ("- shots #!", "must be a mapping"),
    ("shots:5 #!", "a space after its `:`"),
    ("nodes:\n  - name: alice\n   qubits: 2 #!", "not valid YAML"),
    ("nodes:\n  - name: alice\n\tqubits: 2 #!", "indented with a tab"),
    ("shots: 1\n---\nshots: 2 #!", "a second YAML document"),
    ("shots: 1\nbackend: a\x07 #!", "U+0007"),
    ("shots: *many #!", "no anchor `&many`"),
    ("nodes: &loop [*loop] #!", "no anchor `&loop`"),
    ("<<: 5 #!", "takes a mapping"),
    ("[a]: 5 #!", "a key must be a name"),
    ("shots: !!python/object/apply:os.getpid [] #!", "the tag `!!python/object/apply:os.getpid` is not allowed"),
    ("```yaml #!\nshots: 1\n```", "Markdown"),
    ("params: {rounds: " + "[" * 200 + "]" * 200 + "} #!", "nested more than 100 deep"),
    (BOMB.replace("*a5]", "*a5] #!"), "aliases expand to more than 200,000 values"),
    (MERGE_BOMB.replace("*a14]}", "*a14]} #!"), "aliases expand to more than 200,000 values"),
]


@pytest.mark.parametrize(("text", "words"), MISTAKES, ids=lambda text: text[-30:])
def test_a_mistake(tmp_path, text, words):
    with pytest.raises(UsageError) as caught:
        load(tmp_path, PROGRAM, text)
    (diagnostic,) = caught.value.diagnostics
    assert words in diagnostic.to_json()["message"]
    assert (diagnostic.span.source.name, diagnostic.span.line) == (
        str(tmp_path / "network.yaml"),
        text[: text.index("#!")].count("\n") + 1,
    )


def test_mistakes_of_all_kinds_come_together_in_order(tmp_path):
    text = NODES + "links:\n  - between: [alice, bop]\n    fidelity: 2\n    latncy: 1\nshots: 1\nshots: 2"
    with pytest.raises(UsageError) as caught:
        load(tmp_path, PROGRAM, text)
    found = [(each.span.line, each.code) for each in caught.value.diagnostics]
    assert found == [(3, "unknown-node"), (4, "bad-value"), (5, "unknown-key"), (7, "duplicate")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("links: {fidelity: 0.5, noise_type: NoNoise}", "`fidelity` has no effect"),
        ("roles: {Carol: x}", "the role `Carol` has no effect"),
        ("roles: {Felice: x}", "the role `Felice` has no effect"),
        ("links: {length: 1, latency: 5}", "`length` has no effect"),
        ("nodes: {carbon_t2: 1 s}", "add `hardware: NV`"),
        ("nodes: {relaxation: damping, t2: 1 s}", "no effect without a `t1`"),
        ("links: {speed: 1e5}", "`speed` has no effect"),
        ("links: {length: 1, speed: 2e8}", "write `2e+08 m/s`"),
        ("links: {model: direct, length: 0}", "an attempt takes no time"),
        ("links: {model: direct, attempt_time: 5}", "has no `length`"),
        ("links:", "joined by ideal links"),
        (
            "links: [{between: [Alice, Bob], latency: 1}, {between: [Alice, Bob], classical_only: true}]",
            "`latency` has no effect",
        ),
        ("nodes: {t1: 1e6, t2: 3e6}", "above twice the T1"),
        ("nodes: {qubits: [{id: 4}]}", "this is qubit 0"),
        ("link: &spare {fidelity: 0.5}", "no alias uses it; did you mean `links`?"),
        ("nodes: [{name: alice, public_key: abc}, {name: bob}]", "`public_key` has no effect"),
        ("nodes: [{name: alice, controller: '127.0.0.1:1'}, {name: bob}]", "write `backend: netqasm`"),
        ("links: [{between: [Alice, Bob], classical_only: true, fidelity: 1}]", "`fidelity` has no effect"),
    ],
)
def test_a_setting_without_effect_is_named(tmp_path, text, words):
    (warning,) = load(tmp_path, PROGRAM, text).warnings
    assert words in warning.to_json()["message"] and warning.span.line == 1


def test_a_missing_program_is_reported_where_it_is_named(tmp_path):
    (tmp_path / "teleport.qor").write_text(PROGRAM)
    (tmp_path / "network.yaml").write_text("shots: 1\nprogram: teleprt.qor")
    with pytest.raises(UsageError, match=r"(?s)network.yaml:2:10.*did you mean `teleport.qor`"):
        load_deployment(tmp_path / "network.yaml")


def test_a_network_without_a_program_says_how_to_give_one(tmp_path):
    (tmp_path / "network.yaml").write_text("")
    with pytest.raises(UsageError, match="pass --program"):
        load_deployment(tmp_path / "network.yaml")
