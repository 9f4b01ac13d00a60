"""The standard library's procs that take a size, and its classical defs."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import qoreo
from qoreo.errors import RunError
from qoreo.simulator.simulate import simulate
from qoreo.verify.verify import verify
from tests.simulator.running import checked, exact, value_of


@pytest.mark.parametrize(("p", "bits"), [(0, 0), (1, 0), (0.5, 1), (0.25, 2 - 0.75 * math.log2(3))])
def test_entropy(p, bits):
    assert list(value_of(f"entropy({p})")) == [approx(bits)]


@pytest.mark.parametrize("p", [-0.25, 1.25])
def test_entropy_needs_a_probability(p):
    with pytest.raises(RunError, match=r"-0\.25"):
        value_of(f"entropy({p})")


def test_parity():
    assert value_of("(parity([]), parity([1, 0]), parity([1, 0, 1]))") == {(0, 1, 0): 1}


def assert_verified(text, name):
    verdicts = [verdict for verdict in verify(checked(text)).procs if verdict.name.startswith(name)]
    assert verdicts and all(verdict.ok and not verdict.sampled for verdict in verdicts)


@pytest.mark.parametrize("n", [1, 2, 4])
def test_move_meets_its_specification(n):
    text = f"""for i in 0..{n} {{ let A.q[i] = new(0); }}
        let B.q[0..{n}] = move(A.q[0..{n}], B);
        for i in 0..{n} {{ let B._ = Measure(q[i]); }}"""
    assert_verified(text, "move")


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_nested_purification_meets_its_specification(depth):
    text = f"let (A.(a, _), B.(b, _)) = purified_pair(A, B, {depth}); let A._ = Measure(a); let B._ = Measure(b);"
    assert_verified(text, "purified_pair")


def assert_state(text, places, amplitudes):
    """Measures each qubit along an axis of its own, on which every relative phase bears."""
    turns = np.eye(1)
    for i, (actor, name) in enumerate(places):
        y, z = 0.9 + i / 3, 0.4 + i
        text += f"let {actor}.r[{i}] = Measure(RY({y}, RZ({z}, {name}))); output {actor}.r[{i}];"
        c, s, phase = math.cos(y / 2), math.sin(y / 2), np.exp(1j * z)
        turns = np.kron(turns, [[c, -s * phase], [s, c * phase]])
    found = simulate(checked(text))
    outcomes = itertools.product((0, 1), repeat=len(places))
    assert dict(found.items()) == approx(dict(zip(outcomes, abs(turns @ amplitudes) ** 2, strict=True)))


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("name", ["ghz", "w_state"])
def test_the_states_of_a_family(name, n):
    terms = [0, 2**n - 1] if name == "ghz" else [2**i for i in range(n)]
    amplitudes = np.isin(range(2**n), terms) / math.sqrt(len(terms))
    assert_state(f"let N[0..{n}].q = {name}(N[0..{n}]);", [(f"N[{i}]", "q") for i in range(n)], amplitudes)


@pytest.mark.parametrize("n", [1, 2, 3, 5])
@pytest.mark.parametrize(("name", "transform"), [("qft", np.fft.ifft), ("inverse_qft", np.fft.fft)])
def test_the_fourier_transform_is_numpys(name, transform, n):
    text, state = "", np.ones(1)
    for i in range(n):
        text += f"let A.q[{i}] = RZ({1 + i}, RY({0.7 + i / 2}, new(0)));"
        state = np.kron(state, [math.cos(0.35 + i / 4), math.sin(0.35 + i / 4) * np.exp(1j * (1 + i))])
    text += f"let A.q[0..{n}] = {name}(A.q[0..{n}]);"
    assert_state(text, [("A", f"q[{i}]") for i in range(n)], transform(state, norm="ortho"))


@pytest.mark.parametrize("depth", [0, 1, 2, 3])
def test_nested_purification_follows_the_dejmps_recurrence(depth, tmp_path):
    """Deutsch et al., PRL 77, 2818, equation 7: a, b, c and d are the weights of Φ+, Ψ-, Ψ+ and Φ-."""
    a, b, c, d, success = 0.85, 0.05, 0.05, 0.05, 1
    for _ in range(depth):
        norm = (a + b) ** 2 + (c + d) ** 2
        a, b, c, d = (a * a + b * b) / norm, 2 * c * d / norm, (c * c + d * d) / norm, 2 * a * b / norm
        success = success**2 * norm
    for basis, differ in (("{}", b + c), ("H({})", b + d), ("H(Sdag({}))", a + b)):
        (tmp_path / "p.qor").write_text(f"""import std;
            let (A.(a, ok), B.(b, ok)) = purified_pair(A, B, {depth});
            B.(Measure({basis.format("b")})) ~> A.theirs;
            let A.differ = theirs xor Measure({basis.format("a")});
            output A.ok, B.ok, A.differ;""")
        network = {"links": [{"between": ["A", "B"], "fidelity": 0.85}]}
        found = dict(qoreo.load(tmp_path / "p.qor").simulate(network=network).items())
        assert all(ours == theirs for ours, theirs, _ in found)
        assert (found[1, 1, 0], found[1, 1, 1]) == approx((success * (1 - differ), success * differ))


def test_a_programs_own_names_hide_the_librarys():
    text = """param ghz: int = 2; input A.qft: int; def parity(x: int) -> int = x + ghz;
        proc move(A.x: int, B) -> B.int { A.x ~> B.entropy; return B.(parity(entropy)); }
        let B.r = move(A.qft, B); output B.r;"""
    assert exact(text, inputs={"A.qft": 3}) == {5: 1}
