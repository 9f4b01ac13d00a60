"""Which measurements end a circuit."""

import pytest

from qoreo.circuits.circuit import Gate, Logic, Measure, Reset
from qoreo.circuits.endings import split_final
from tests.circuits.random_circuits import circuit_of

FIRST, SECOND = Measure((0,), 0), Measure((1,), 1)


def test_a_last_measurement_is_final_although_other_qubits_go_on():
    before, after = Gate("CNOT", (0, 1)), Gate("H", (1,))
    rest, final = split_final(circuit_of([before, FIRST, after, SECOND]))
    assert (rest.operations, final) == ((before, after), (FIRST, SECOND))


@pytest.mark.parametrize(
    "later",
    [
        Gate("X", (0,)),
        Reset((0,)),
        Gate("X", (1,), condition=Logic("not", (0,))),
        Measure((1,), 1, condition=0),
        Measure((1,), 1, condition=Logic("or", ()), otherwise=0),
    ],
)
def test_a_measurement_stays_if_its_qubit_or_outcome_is_used(later):
    circuit = circuit_of([FIRST, later])
    assert split_final(circuit) == (circuit, ())
