"""Each ready deployment gives the answer that its README states: exactly, and when it is deployed."""

import itertools
import math
import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import qoreo
from orchestrator import deploy
from tests.cases import assert_sampled_from

DEPLOY = Path(__file__).parents[2] / "deploy"
BITS = (0, 1)


def simulate(name, **options):
    return dict(qoreo.load(DEPLOY / name / f"{name}.qor").simulate(**options).items())


def script(name):
    return runpy.run_path(str(DEPLOY / name / f"{name}.py"))


def exactly(probabilities):
    return pytest.approx({outcome: p for outcome, p in probabilities.items() if p > 1e-12}, abs=1e-8)


def uniform(outcomes):
    outcomes = list(outcomes)
    return dict.fromkeys(outcomes, 1 / len(outcomes))


def bit(p):
    return {(0,): 1 - p, (1,): p}


def with_parity(n, parity):
    return [bits for bits in itertools.product(BITS, repeat=n) if sum(bits) % 2 == parity]


def anonymous(n, message):
    return uniform(tuple(each for b in bits for each in (b, message)) for bits in with_parity(n, message))


def blind(secret):
    return {(r, request): p / 8 for (r,), p in bit(math.sin(secret * math.pi / 8) ** 2).items() for request in range(8)}


def controlled(n, flip):
    ones = (1,) * n
    others = {(*bits, 0): 2**-n for bits in itertools.product(BITS, repeat=n)}
    return others | {(*ones, 0): (1 - flip) / 2**n, (*ones, 1): flip / 2**n}


def ansatz(theta, phi):
    """The distribution of the energy's estimate, from the state vector."""

    def ry(angle):
        return np.array([[np.cos(angle / 2), -np.sin(angle / 2)], [np.sin(angle / 2), np.cos(angle / 2)]])

    state = np.kron(ry(phi), ry(phi)) @ np.array([np.cos(theta / 2), 0, 0, np.sin(theta / 2)])
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    found = Counter()
    for amplitudes, energies in ((state, (-2, 2, 2, -2)), (np.kron(hadamard, hadamard) @ state, (-4, 0, 0, 4))):
        for amplitude, energy in zip(amplitudes, energies, strict=True):
            found[energy,] += amplitude**2 / 2
    return found


def estimates(n, phase):
    amplitudes = np.fft.fft(np.exp(2j * np.pi * phase * np.arange(2**n))) / 2**n
    return {(m / 2**n,): abs(amplitude) ** 2 for m, amplitude in enumerate(amplitudes)}


def leaders(n):
    return uniform(tuple(int(i == leader) for i in range(n)) for leader in range(n))


# What each network.yaml gives as it is written.
KNOWN = {
    "teleport": bit(1 / 4),
    "chsh": bit(math.cos(math.pi / 8) ** 2),
    "distributed_cnot": uniform([(0, 0), (1, 1)]),
    "ghz": uniform([(0, 0, 0), (1, 1, 1)]),
    "superdense": {((1, 0),): 1},
    "magic_square": uniform((row, column, 1) for row in range(3) for column in range(3)),
    "blind_rotation": blind(1),
    "anonymous": anonymous(4, 1),
    "controlled_unitary": controlled(3, 1 / 2),
    "ansatz": ansatz(0.4636, 1.5708),
    "phase_estimation": estimates(5, 0.3),
    "steane": {(4, 4, 1): 1},
    "leader_election": leaders(5),
    "verified_blind": {(1, 1): 1},
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "teleport" else pytest.mark.slow) for name in KNOWN]
)
def test_deployed(name):
    assert_sampled_from(deploy(DEPLOY / name / "network.yaml").counts.tally, KNOWN[name])


@pytest.mark.slow
def test_b92_deployed_with_ten_thousand_rounds():
    ((agree, length),) = deploy(DEPLOY / "b92" / "network.yaml").counts.tally
    assert agree == 1
    assert abs(length - 2500) < 5 * math.sqrt(10_000 * 3 / 16)


@pytest.mark.slow
@pytest.mark.parametrize(("eavesdrop", "rate"), [(False, 0), (True, 1 / 4)])
def test_bb84_deployed(eavesdrop, rate):
    ((sifted, found),) = deploy(DEPLOY / "bb84" / "network.yaml", params={"eavesdrop": eavesdrop}).counts.tally
    assert abs(sifted - 1000) < 5 * math.sqrt(2000 / 4)
    assert abs(found - rate) <= 5 * math.sqrt(rate * (1 - rate) / sifted)


@pytest.mark.parametrize("name", ["teleport", "chsh", "distributed_cnot", "ghz", "magic_square"])
def test_exact(name):
    assert simulate(name) == exactly(KNOWN[name])


@pytest.mark.parametrize("name", ["teleport", "distributed_cnot", "controlled_unitary"])
def test_the_protocol_implements_its_specification(name):
    verification = qoreo.load(DEPLOY / name / f"{name}.qor").verify()
    assert verification.ok and verification.procs


def test_the_states_are_coherent():
    assert simulate("distributed_cnot", params={"x_basis": True}) == exactly(uniform(with_parity(2, 0)))
    assert simulate("ghz", params={"x_basis": True, "n": 5}) == exactly(uniform(with_parity(5, 0)))


@pytest.mark.parametrize("message", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_superdense(message):
    assert simulate("superdense", inputs={"Alice.message": message}) == exactly({(message,): 1})


def test_b92():
    binomial = {(1, k): math.comb(3, k) * 3 ** (3 - k) / 64 for k in range(4)}
    assert simulate("b92", params={"rounds": 3}) == exactly(binomial)


@pytest.mark.parametrize(("eavesdrop", "rate"), [(False, 0), (True, 1 / 4)])
def test_bb84(eavesdrop, rate):
    expected = {(0, 0.0): 1 / 2, (1, 0.0): (1 - rate) / 2, (1, 1.0): rate / 2}
    assert simulate("bb84", params={"rounds": 1, "eavesdrop": eavesdrop}) == exactly(expected)


@pytest.mark.parametrize("secret", range(8))
def test_blind_rotation(secret):
    assert simulate("blind_rotation", inputs={"Client.secret": secret}) == exactly(blind(secret))


@pytest.mark.parametrize("sender", [None, 0, 1, 2, 3])
def test_anonymous_transmission_looks_the_same_whoever_sends(sender):
    inputs = {f"N[{i}].secret": i == sender for i in range(4)}
    assert simulate("anonymous", inputs=inputs) == exactly(anonymous(4, int(sender is not None)))


@pytest.mark.parametrize(("n", "k"), [(1, 0), (2, 1), (3, 1), (4, 3), (4, 4), (7, 3)])
@pytest.mark.parametrize("phase", [0.3, 95 / 128])
def test_phase_estimation(n, k, phase):
    assert simulate("phase_estimation", params={"n": n, "k": k, "phase": phase}) == exactly(estimates(n, phase))


@pytest.mark.parametrize(
    ("x_at", "z_at"),
    [(-1, -1), (0, 6)]
    + [
        pytest.param(*error, marks=() if node == 2 else pytest.mark.slow)
        for node in range(7)
        for error in ((node, -1), (node, node), (-1, node))
    ],
)
def test_the_steane_code_finds_and_corrects_an_error(x_at, z_at):
    assert simulate("steane", params={"x_at": x_at, "z_at": z_at}) == exactly({(x_at, z_at, 1): 1})


def test_two_errors_defeat_the_steane_code(tmp_path):
    """Xs at nodes 0 and 4 look like one at node 3, and all three are a logical X. It leaves |<ψ|X|ψ>|² of the state."""
    text = (DEPLOY / "steane/steane.qor").read_text().replace("if z_at >= 0", "let N[0].q = X(q); if z_at >= 0")
    (tmp_path / "two.qor").write_text(text)
    overlap = (math.sin(1) * math.cos(math.pi / 4)) ** 2
    found = dict(qoreo.load(tmp_path / "two.qor").simulate(params={"z_at": -1}).items())
    assert found == exactly({(3, -1, 1): overlap, (3, -1, 0): 1 - overlap})


@pytest.mark.parametrize("n", [1, 2, 7])
def test_leader_election(n):
    assert simulate("leader_election", params={"n": n}) == exactly(leaders(n))


@pytest.mark.slow
def test_the_ansatz_reaches_the_ground_energy():
    assert simulate("ansatz", params={"theta": 0.7, "phi": -0.4}) == exactly(ansatz(0.7, -0.4))
    example = script("ansatz")
    best = example["minimise"](example["build"](), steps=15)
    assert sum(energy * p for (energy,), p in ansatz(**best).items()) == pytest.approx(-math.sqrt(5), abs=1e-3)


def random_unitary(seed):
    random = np.random.default_rng(seed)
    return np.linalg.qr(random.normal(size=(2, 2)) + 1j * random.normal(size=(2, 2)))[0]


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_the_controlled_unitary_is_the_local_gate(n):
    unitary = random_unitary(n)
    program = script("controlled_unitary")["build"](n, unitary)
    assert program.verify()["distributed"].ok
    assert dict(program.simulate().items()) == exactly(controlled(n, abs(unitary[1, 0]) ** 2))
    for name, costs in program.check().actors.items():
        each = (n, n) if name == "Target" else (1, 1)
        assert (costs.epr_pairs, costs.messages_sent, costs.messages_received) == (each, each, each)


@pytest.mark.slow
def test_the_controlled_unitary_takes_hundreds_of_controls():
    assert script("controlled_unitary")["build"](300).check().epr_pairs == (300, 300)


@pytest.mark.parametrize(
    ("n", "unitary"),
    [(1, [[0, 1], [1, 0]]), (1, [[0, -1j], [1j, 0]]), (2, [[1, 0], [0, 1j]]), (2, -np.eye(2)), (3, random_unitary(0))],
)
def test_the_local_gate_is_the_matrix_with_its_phases(n, unitary):
    """A generic state, turned again after the gate, shows every phase in the probabilities."""

    def turn(i):
        c, s, phase = math.cos(0.4 + i / 5), math.sin(0.4 + i / 5), np.exp(1j * (0.7 + i))
        return np.array([[c, -s * phase], [s, c * phase]])

    def turned(qubits):
        return [qoreo.RY(0.8 + 2 * i / 5, qoreo.RZ(0.7 + i, q)) for i, q in enumerate(qubits)]

    program = qoreo.Program()
    alice = program.actor()
    *controls, target = turned(alice.new() for _ in range(n + 1))
    controls, target = script("controlled_unitary")["controlled"](unitary)(controls, target)
    program.output(r=[qoreo.Measure(q) for q in turned([*controls, target])])

    turns, gate = np.eye(1), np.eye(2 ** (n + 1), dtype=complex)
    for i in range(n + 1):
        turns = np.kron(turns, turn(i))
    gate[-2:, -2:] = unitary
    expected = zip(itertools.product(BITS, repeat=n + 1), abs((turns @ gate @ turns)[:, 0]) ** 2, strict=True)
    assert dict(program.simulate().items()) == exactly({(bits,): p for bits, p in expected})


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(DEPLOY.glob("*/*.py")) if path.stem == path.parent.name],
    ids=lambda path: path.stem,
)
def test_the_program_beside_a_script_has_not_drifted(path):
    assert path.with_suffix(".qor").read_text() == str(script(path.stem)["build"]()), f"run `python {path}`"
