"""Units, and times without one that were probably meant in seconds."""

import pytest

from tests.network.support import load

PROGRAM = "A.a <~> B.b; let A._ = Measure(a); let B._ = Measure(b);"
STACKS = """stacks:
  - {name: A, qdevice_typ: generic}
  - name: B
    qdevice_typ: generic
    qdevice_cfg:
      num_qubits: 2
      T1: 2
      single_qubit_gate_time: 1e-6
links:
  - stack1: A
    stack2: B
    typ: depolarise
    cfg:
      fidelity: 0.9
      prob_success: 0.5
      t_cycle: 1e-5
"""


@pytest.mark.parametrize(
    ("network", "lines"),
    [
        ("nodes:\n  init_time: 0\n  t2: 5e-4\nlinks:\n  fidelity: 1\n  latency: 4e-4\n", [3, 6]),
        ("nodes:\n  t1: 99\n  measure_time: 0.5\n  qubits:\n  - {}\n  - t2: 1.5\n", [2, 3, 6]),
        ("nodes: {t1: 100, t2: 0, init_time: 1, one_qubit_time: 0}\nlinks: {attempt_time: 1}", []),
        (STACKS, [7, 8, 16]),
    ],
)
def test_each_is_named_at_its_line(tmp_path, network, lines):
    assert sorted(each.span.line for each in load(tmp_path, PROGRAM, network).warnings if each.code == "units") == lines


def test_units_count_wherever_a_time_or_a_length_stands(tmp_path):
    network = """
        timeout: 2500 ms
        params: {delay: 0.07ms}
        routing: {swapping: parallel, cutoff: 1.5e2 ms}
        nodes: {qubits: [{t2: 50 ns}, {t2: 85\N{NO-BREAK SPACE}ms}], init_time: 2µs, measure_time: 500 ps}
        links: {model: direct, length: 1, attenuation: 0.3 dB/km}
    """
    found = load(tmp_path, f"param delay: real = 0.0; {PROGRAM}", network, overrides={"links.length": "1_500 m"})
    device, fibre = found.physics.device("A"), found.physics.link("A", "B").fibre
    assert (found.timeout, found.params, found.network.routing.cutoff) == (2.5, {"delay": 70_000}, 1.5e8)
    assert [*(memory.t2 for memory in device.memories), device.init_time, device.measure_time] == [50, 85e6, 2000, 0.5]
    assert (fibre.length, fibre.attenuation, found.warnings) == (1.5, 0.3, ())


def test_the_help_gives_the_unit(tmp_path):
    (warning,) = load(tmp_path, PROGRAM, "links: {latency: 4e-4}").warnings
    assert "looks like seconds" in warning.message
    assert warning.help == "write `0.0004 s`, or `0.0004 ns` if you mean that"
