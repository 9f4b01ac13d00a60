"""`qoreo.sweep`, with real processes."""

import itertools
import json

import numpy as np
import pytest

import qoreo
from qoreo import RunError, UsageError
from tests.builder.support import two_actors
from tests.examples.test_deploy_from_python import teleported_input

FLIPPING = {"links": {"noise_type": "Bitflip", "fidelity": 0.5}, "inputs": {"Alice": {"secret": 1}}}


async def test_it_works_inside_a_running_event_loop_and_writes_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    result = qoreo.sweep(teleported_input(), vary={"links.fidelity": np.arange(2)}, shots=20, network=FLIPPING)
    records = json.loads(json.dumps(result.to_records()))
    assert [(row["links.fidelity"], row["shots"], row["Bob.r_mean"]) for row in records] == [(0, 20, 0), (1, 20, 1)]
    assert result.points[1].counts.frequency({"Bob.r": 1}) == 1
    assert "<svg" in result._repr_html_()
    assert "2 points" in repr(result)
    assert not list(tmp_path.iterdir())
    [note] = caplog.messages
    assert "`simulate=True, shots=20`" in note


@pytest.mark.slow
def test_a_folder_keeps_the_points_of_a_loaded_network(tmp_path):
    teleported_input().save(tmp_path / "p.qor")
    (tmp_path / "network.yaml").write_text(json.dumps({"program": "p.qor", "shots": 7, **FLIPPING}))
    qoreo.sweep(tmp_path / "network.yaml", {"links.fidelity": [0]}, out=tmp_path / "out")
    result = qoreo.sweep(qoreo.load(tmp_path), {"links.fidelity": "0:1"}, out=tmp_path / "out")
    assert [point.counts.tally for point in result.points] == [{(0,): 7}, {(1,): 7}]
    assert (result.reused, result.to_csv()) == (1, (tmp_path / "out/sweep.csv").read_text())


@pytest.mark.slow
def test_a_failed_point_raises_with_the_others():
    program, alice, _ = two_actors()
    program.output(r=6 // alice.input("n", "int"))
    with pytest.raises(RunError, match=r"at the point Alice\.n=0.*zero") as caught:
        qoreo.sweep(program, {"Alice.n": range(3)})
    assert [row["Alice.r_mean"] for row in caught.value.result.to_records()] == [6, 3]


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({}, {}, "nothing to vary"),
        (["shots"], {}, "must be a dict"),
        ({"links.fidelity": 0.9}, {}, "links.fidelity: the values must be in a list"),
        ({"links.fidelity": np.array(0.9)}, {}, "must be in a list"),
        ({"links.fidelity": []}, {}, "from 1 to 10,000 values"),
        ({"shots": itertools.count(1)}, {}, "from 1 to 10,000 values"),
        ({"links.fidelity": [None]}, {}, "None is not a number"),
        ({"links.fidelity": [1, np.nan]}, {}, "at the point links.fidelity=nan"),
        ({"fidelity": [1]}, {}, "written links.fidelity"),
        ({"shots": [1]}, {"shots": 2}, "both varied and given"),
        ({"shots": [1]}, {"jobs": 0}, "`jobs` must be at least 1"),
    ],
)
def test_bad_usage_is_refused_before_anything_starts(vary, options, words):
    with pytest.raises(UsageError, match=words):
        qoreo.sweep(teleported_input(), vary, network=FLIPPING, **options)
