"""Choosing shots by their outputs, and the time and the rate of those."""

import json
import math
from random import Random

import pytest

import qoreo
from orchestrator.results.observer import FinishedShot
from orchestrator.results.result import blank_result
from qoreo import UsageError
from qoreo.network.load import load_deployment
from qoreo.results.given import condition

PROGRAM = """\
for i in 0..2 { let N[i].r = random_bit(0.5); output N[i].r; }
let A.(one, pair, bits, secret) = (1, (true, 0.5), [true, false], 3);
output A.one, A.pair, A.bits, A.secret;
"""


@pytest.fixture
def deployment(tmp_path):
    (tmp_path / "p.qor").write_text(PROGRAM)
    (tmp_path / "network.yaml").write_text("{program: p.qor, output_files: {A: {secret: secret.jsonl}}}")
    return load_deployment(tmp_path)


def test_values_are_read_by_the_types_of_their_outputs(deployment):
    given = [("N[0].r", True), ("n0.r", 1), ("A.one", 1), ("A.pair", [1, 0.5]), ("A.bits", (1, 0))]
    assert condition(deployment, given) == {"N[0].r": 1, "A.one": 1, "A.pair": (1, 0.5), "A.bits": (1, 0)}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([("A.bitz", [])], "did you mean `A.bits`"),
        ([("pair", [])], "did you mean `A.pair`"),
        ([("A.secret", 3)], "stays on its node"),
        ([("N[1].r", 2)], "expected a bit"),
        ([("A.pair", [1])], "array of 2 items"),
        ([("N[1].r", 0), ("N1.r", 1)], "no shot can match both"),
    ],
)
def test_what_cannot_match_is_refused(deployment, given, words):
    with pytest.raises(UsageError, match=words):
        condition(deployment, given)


def result_of(deployment, shots):
    """Of shots that are `N[0].r` and a time."""
    result = blank_result(deployment, {"N[0].r": 1})
    result.add([FinishedShot(i, (bit, 0, 1, (1, 0.5), (1, 0)), time) for i, (bit, time) in enumerate(shots)])
    json.dumps(result.to_json(), allow_nan=False)
    return result


def test_the_mean_is_of_the_matching_shots_and_the_rate_over_the_time_of_all(deployment):
    result = result_of(deployment, [(1, 1e6), (0, 6e6), (1, 3e6)])
    assert (result.shots, result.counts.shots, result.simulated_time) == (3, 2, (2e6, 1e6, 3e6))
    assert result.rate_hz == pytest.approx(200) and result.to_json()["simulated_ns"]["error"] == pytest.approx(1e6)
    for shown in (repr(result), result._repr_html_()):
        assert "2 of 3 shots matched" in shown and "2 ms a matching shot" in shown and "rate: 200 Hz" in shown


def test_the_interval_of_a_rate_holds_the_truth_19_times_in_20(deployment):
    """A shot waits 1 s on average, and matches if it waited less than that."""
    rng, rate = Random(1), 1 - 1 / math.e
    runs = ([rng.expovariate(1) for _ in range(100)] for _ in range(400))
    found = [result_of(deployment, [(int(t < 1), t * 1e9) for t in run]).estimates["rate_hz"] for run in runs]
    assert 0.92 < sum(low < rate < high for _, low, high in found) / 400 < 0.98


def test_no_match_gives_a_bound_and_no_clock_gives_no_rate(deployment):
    none = result_of(deployment, [(0, 1e6)] * 1000)
    assert (none.rate_hz, none.rate_hz_error, none.to_json()["simulated_ns"]) == (0, None, None)
    assert "none of 1,000 shots matched" in repr(none) and "below 3.827 Hz" in repr(none)  # Wilson's z²/(n + z²)
    assert result_of(deployment, [(1, 0.0), (0, 0.0)]).to_json()["rate_hz"] is None
    assert result_of(deployment, [(1, 1e9)]).to_json()["rate_hz_error"] is None


def test_simulating_sampling_and_deploying_choose_alike(tmp_path):
    """Both ends of a perfect pair agree, and a pair takes 4 attempts of 1 ms on average."""
    (tmp_path / "p.qor").write_text(
        "A.a <~> B.b; probe pair = A.a, B.b; let A.x = Measure(a); let B.y = Measure(b); output A.x, B.y;"
    )
    program, links = qoreo.load(tmp_path / "p.qor"), {"success_probability": 0.25, "attempt_time": "1 ms"}
    options = {"network": {"links": links}, "given": {"A.x": 1}}
    assert program.simulate(**options).probability({"B.y": 1}) == pytest.approx(1)
    sampled, run = (
        program.sample(400, seed=1, **options),
        qoreo.deploy(program, shots=400, out=tmp_path / "o", **options),
    )
    for counts in (sampled, run.counts):
        assert (counts.all_shots, counts.frequency({"B.y": 1})) == (400, 1)
        assert counts.rate_hz == pytest.approx(125, abs=5 * counts.rate_hz_error) and counts.rate_hz_error < 12
    assert "Probe pair: fidelity 1" in repr(sampled) and "probes skipped: pair" in repr(run)
    other = qoreo.deploy(program, {"links": links}, out=tmp_path / "o", resume=True, given={"A.x": 0})
    assert (other.resumed, other.counts.shots) == (400, 400 - run.counts.shots)
