"""`orchestrator.deploy`, with real processes."""

import pytest

from orchestrator import DeployError, deploy
from qoreo import Measure, UsageError, std
from tests.builder.support import two_actors

NETWORK = """
nodes: [{name: alice}, {name: bob}]
links: [{between: [alice, bob], noise_type: Bitflip, fidelity: 0}]
"""


def teleported_input():
    program, alice, bob = two_actors()
    program.output(r=Measure(std.teleport(alice.new(alice.input("secret", "bit")), bob)))
    return program


async def test_it_works_inside_a_running_event_loop(tmp_path):
    result = deploy(teleported_input(), shots=20, inputs={"Alice.secret": True}, out=tmp_path / "run")
    assert result.counts.tally == {(1,): 20}
    assert result.actors["Alice"].pid != result.actors["Bob"].pid
    assert deploy(teleported_input(), inputs={"Alice.secret": True}, out=tmp_path / "run", resume=True).resumed == 20


@pytest.mark.slow
@pytest.mark.parametrize("saved", [False, True])
def test_a_program_runs_on_the_network_that_is_given(tmp_path, saved):
    (tmp_path / "network.yaml").write_text(NETWORK)
    program = teleported_input()
    program.save(tmp_path / "saved.qor")
    given = str(tmp_path / "saved.qor") if saved else program
    assert deploy(given, tmp_path / "network.yaml", shots=10, inputs={"Alice.secret": 1}).counts.tally == {(0,): 10}


@pytest.mark.slow
def test_a_failed_run_raises_with_the_python_line():
    program, alice, bob = two_actors()
    program.output(r=alice.send(1 // alice.input("n", "int"), bob))  # here
    with pytest.raises(DeployError, match="zero") as caught:
        deploy(program, inputs={"Alice.n": 0})
    error = caught.value
    assert (error.actor, error.result.shots) == ("Alice", 0)
    with open(error.span.source.name, encoding="utf-8") as file:
        assert file.readlines()[error.span.line - 1].endswith("# here\n")


@pytest.mark.parametrize(
    ("options", "words"), [({}, "secret"), ({"shots": 0}, "from 1 up"), ({"resume": True}, "needs `out`")]
)
def test_bad_usage_is_refused_before_anything_starts(options, words):
    with pytest.raises(UsageError, match=words):
        deploy(teleported_input(), **options)
