"""Exported applications under the real `netqasm simulate`."""

from pathlib import Path

import pytest
import yaml

from tests.cases import key, read_case
from tests.export.test_application import TIMED, TIMED_OUTPUTS
from tests.node_agent.backends.stock_simulaqron import INSTALLED, MISSING, netqasm_simulate

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not INSTALLED, reason=MISSING)]

TESTS = Path(__file__).parent.parent


@pytest.fixture
def run_exported(qoreo, tmp_path):
    def run(program, *options):
        assert qoreo("export", program, "--out", "app", *options).returncode == 0
        status, output = netqasm_simulate(tmp_path / "app")
        assert status == 0, output
        results = yaml.safe_load((tmp_path / "app/log/LAST/results.yaml").read_text())
        return {name: value for outputs in results.values() for name, value in outputs.items()}

    return run


@pytest.mark.parametrize(
    "name", ["core/teleport", "core/send_a_function", "core/entanglement_swap", "full/choice_reaches_a_third_actor"]
)
def test_the_outcome_is_a_possible_one(run_exported, name):
    case = read_case(TESTS / f"cases/{name}.qor")
    assert key(run_exported(case.path)) in case.outcomes


def test_b92_keys_agree(run_exported):
    outputs = run_exported(TESTS.parent / "deploy/b92/network.yaml", "--param", "rounds=40")
    assert outputs["Bob.agree"] == 1
    assert 0 < outputs["Bob.length"] < 25  # a quarter of 40, within five standard deviations


def test_blocks_deadlines_and_the_clock_run(run_exported, tmp_path):
    (tmp_path / "timed.qor").write_text(TIMED)
    assert run_exported("timed.qor") == TIMED_OUTPUTS


def test_two_nodes_toss_different_coins_on_qutip(run_exported, tmp_path):
    (tmp_path / "coins.qor").write_text("""
    def tosses(n: int) -> list[bit] = if n == 0 then [] else push(tosses(n - 1), Measure(RY(pi / 2, new(0))));
    let A.coins = tosses(24);
    let B.coins = tosses(24);
    let B.sure = Measure(RX(pi - 1, RX(1, new(0))));
    output A.coins, B.coins, B.sure;
    """)
    outputs = run_exported("coins.qor")
    assert outputs["A.coins"] != outputs["B.coins"]
    assert outputs["B.sure"] == 1
