"""Time, rate, probes and derived quantities in sweeps that are deployed, sampled and exact."""

import json
import math
import operator

import pytest

import qoreo
from orchestrator.sweep.tables import point_json
from qoreo import QoreoError, RunError, UsageError

PAIR = """\
A.a <~> B.b;
probe pair = A.a, B.b;
let A.x = Measure(a);
let B.y = Measure(b);
output A.x, B.y;
"""
LINK = {"links": {"success_probability": 0.25, "fidelity": 0.85}}


@pytest.fixture
def program(tmp_path):
    (tmp_path / "pair.qor").write_text(PAIR)
    return qoreo.load(tmp_path / "pair.qor")


def near(estimate, truth):
    return abs(estimate.value - truth) <= 2.6 * (estimate.high - estimate.low) / 2 + 1e-9  # five standard errors


@pytest.mark.parametrize("mode", [{"shots": 300}, {"shots": 300, "simulate": True, "seed": 1}, {"simulate": True}])
def test_each_mode_gives_the_physics_and_finds_it_again_in_its_folder(program, tmp_path, mode):
    def sweep(values):
        options = {"network": LINK, "given": {"A.x": 1}, "out": tmp_path / "out", **mode}
        return qoreo.sweep(program, {"links.attempt_time": values}, **options)

    result = sweep(["2 ms"])
    [point], [record] = result.points, result.to_records()
    assert near(point.estimate("B.y"), 0.9) and near(point.estimate({"A.x": 1, "B.y": 0}), 0.1)
    assert near(point.estimate("matching_share"), 0.5) and record["links.attempt_time"] == 2e6
    if "shots" in mode:
        assert near(point.estimate("simulated_ns"), 8e6) and near(point.estimate("rate_hz"), 62.5)
        assert record["rate_hz_low"] < record["rate_hz"] == point.counts.rate_hz < record["rate_hz_high"]
    if "simulate" in mode:
        assert near(point.estimate("fidelity(pair)"), 0.85)
    else:
        assert "probes skipped: pair" in repr(result)
    json.dumps(point_json(point), allow_nan=False)
    again = sweep([2e6])
    assert (again.reused, again.to_records()) == (1, [record])


@pytest.mark.slow
def test_deployed_points_serve_another_given_unless_they_lack_their_times(program, tmp_path):
    def sweep(given):
        return qoreo.sweep(program, {"shots": [50]}, network=LINK, given=given, out=tmp_path / "out")

    everything, ones, zeros = sweep({}), sweep({"A.x": 1}), sweep({"A.x": 0})
    [total], [one], [zero] = ([point.counts.rate_hz for point in each.points] for each in (everything, ones, zeros))
    assert (ones.reused, zeros.reused) == (1, 1) and one + zero == pytest.approx(total)

    journal = tmp_path / "out/points.jsonl"
    stored = json.loads(journal.read_text())
    del stored["result"]["times"]
    journal.write_text(json.dumps(stored) + "\n")
    [record] = (earlier := sweep({})).to_records()
    assert (earlier.reused, record["rate_hz"], record["rate_hz_low"]) == (1, pytest.approx(total), None)
    assert sweep({"A.x": 1}).reused == 0


def test_a_refused_point_costs_no_other(program):
    names = ["A", "R1", "R2", "R3", "B"]
    links = [{"between": names[i : i + 2], "success_probability": 1e-4} for i in range(4)]
    chain = {"nodes": [{"name": name} for name in names], "links": links, "routing": {"swapping": "parallel"}}
    with pytest.raises(RunError, match=r"routing\.cutoff=1 µs.*practically never") as caught:
        qoreo.sweep(program, {"routing.cutoff": "1us,1s"}, network=chain, simulate=True, shots=2)
    assert [row["routing.cutoff"] for row in caught.value.result.to_records()] == [1e9]
    assert "1 of 2 points" in caught.value.result.to_svg()


def test_an_exact_point_at_which_nothing_matches_has_a_share_of_0(program):
    result = qoreo.sweep(program, {"links.fidelity": [1, 0.7]}, given={"A.x": 0, "B.y": 1}, simulate=True)
    assert [row["matching_share"] for row in result.to_records()] == [0, pytest.approx(0.1)]
    assert "nothing matched at (links.fidelity=1)" in repr(result) and "matching share" in result.to_svg()


def test_a_condition_that_nothing_meets_is_no_error(program):
    nothing = program.simulate(given={"A.x": 0, "B.y": 1})
    assert nothing.to_json()["outcomes"] == [] and nothing.given_probability == 0
    assert math.isnan(nothing.probability({"A.x": 0})) and nothing.to_csv() == "A.x,B.y,probability\n"
    assert "Nothing matches" in repr(nothing) and "Nothing matches" in nothing._repr_html_()


def test_a_time_from_further_shots_is_labelled_also_when_it_is_read_again(program, tmp_path):
    for _ in range(2):
        options = {"network": LINK, "simulate": True, "shots": 10**9, "seed": 1, "out": tmp_path / "out"}
        result = qoreo.sweep(program, {"links.fidelity": [0.9]}, **options)
        assert 0 < point_json(result.points[0])["timed_shots"] == result.to_records()[0]["timed_shots"] < 10**9
        assert "further shots" in repr(result) and "further shots" in result.to_svg()
    assert result.reused == 1


@pytest.mark.parametrize("values", ["1ms,null", "1ms,inf", ["1 ms", math.inf]])
def test_a_point_may_have_no_cutoff(program, values):
    network = {"routing": {"swapping": "parallel", "cutoff": 5}}
    result = qoreo.sweep(program, {"routing.cutoff": values}, network=network, simulate=True)
    assert [point.deployment.network.routing.cutoff for point in result.points] == [1e6, None]


def test_a_derived_quantity_spans_the_intervals_of_its_arguments(program):
    result = qoreo.sweep(program, {"links.fidelity": [0.7, 0.9]}, simulate=True, shots=100, seed=1)
    for point, (x, y) in zip(result.points, result.series("A.x", (operator.sub, "A.x", "B.y")), strict=True):
        b = point.estimates["B.y"]
        assert y == (x.value - b.value, x.low - b.high, x.high - b.low)
    with pytest.raises(KeyError, match="did you mean `rate_hz`"):
        result.series("links.fidelity", "rate_Hz")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seed": 1}, "`seed` needs"),
        ({"simulate": True, "backend": "builtin"}, "does not go"),
        ({"given": {"B.z": 1}}, "no such"),
    ],
)
def test_options_without_a_meaning_are_refused(program, options, words):
    with pytest.raises(UsageError, match=words):
        qoreo.sweep(program, {"links.fidelity": [1]}, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*takes no new")
def test_a_run_and_a_sweep_from_before_a_correction_open_but_do_not_grow(program, tmp_path):
    """The first release left out the round trip of a request, and had no `uncorrected` in its identities."""
    stacks = {
        "stacks": [{"name": name, "qdevice_typ": "generic", "qdevice_cfg": {}} for name in "AB"],
        "links": [{"stack1": "A", "stack2": "B", "typ": "perfect", "cfg": {}}],
        "clinks": [{"stack1": "A", "stack2": "B", "typ": "default", "cfg": {"delay": 500}}],
    }
    calls = {
        "run/run.json": lambda n: qoreo.deploy(program, stacks, shots=n, out=tmp_path / "run", resume=True),
        "sweep/points.jsonl": lambda n: qoreo.sweep(program, {"shots": [1, n]}, network=stacks, out=tmp_path / "sweep"),
    }
    for name, call in calls.items():
        call(1)
        stored = json.loads((tmp_path / name).read_text())
        stored["identity"]["network"] = stored["identity"].pop("uncorrected")["network"]
        (tmp_path / name).write_text(json.dumps(stored) + "\n")
        with pytest.warns(UserWarning, match="round trip"):
            call(1)
        with pytest.raises(QoreoError, match=r"takes no new.*round trip"):
            call(2)

    stored = json.loads((tmp_path / "run/run.json").read_text())
    (tmp_path / "run/run.json").write_text(json.dumps(stored | {"planned": 5}))
    with pytest.raises(RunError, match="takes no new") as unfinished:
        calls["run/run.json"](None)
    assert unfinished.value.result.shots == 1 and not unfinished.value.result.noise.links[0].request_time
    with pytest.raises(UsageError, match="takes no new"):
        qoreo.sweep(program, {"shots": [7]}, network=stacks, out=tmp_path / "sweep")
