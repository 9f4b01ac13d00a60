"""Times that were probably meant in seconds."""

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


def test_the_help_gives_the_unit(tmp_path):
    (warning,) = load(tmp_path, PROGRAM, "links: {latency: 4e-4}").warnings
    assert "looks like seconds" in warning.message
    assert warning.help == "write `0.0004 s`, or `0.0004 ns` if you mean that"
