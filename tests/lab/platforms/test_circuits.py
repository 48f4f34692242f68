import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from tomolab.analysis import InputError, State, fidelity
from tomolab.lab._core.request import RunRequest
from tomolab.lab._platforms.circuits import preparation

ASYMMETRIC = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3];
ry(1.1) q[0]; rz(0.7) q[0]; cx q[0],q[2]; rx(0.9) q[1]; s q[2]; cx q[2],q[1]; t q[1]; h q[0];
measure q -> c;"""


def plan_of(bench, state, **fields):
    return bench.platform.plan(RunRequest(state=State.parse(state), **fields), bench.calibration)


@pytest.mark.parametrize(
    "name", ["bell", "ghz:2", "ghz:5", "ghz-alt:3", "ghz-alt:4", "w:2", "w:5", "haar:3@2", "tfim:3"]
)
def test_named_circuits_prepare_their_states(name):
    state = State.parse(name)
    assert fidelity(Statevector(preparation(state)).reverse_qargs().data, state.array()) == pytest.approx(1)


@pytest.mark.parametrize("qubits", [None, ("Q2", "Q3", "Q4")])
def test_an_asymmetric_complex_circuit_comes_back_in_its_own_qubit_order(bench, qubits):
    circuit = qasm2.loads(ASYMMETRIC).remove_final_measurements(inplace=False)
    expected = Statevector(circuit).reverse_qargs().data
    plan = bench.start(State(name="asymmetric", qasm=ASYMMETRIC), qubits)
    rho = bench.analyse(plan, 40).rho
    print(f"\nfidelity with Qiskit's state vector: {fidelity(rho, expected):.3f}")
    assert fidelity(rho, expected) > 0.8
    assert max(fidelity(rho, expected.conj()), fidelity(rho, Statevector(circuit).data)) < 0.7
    assert fidelity(rho, expected) == pytest.approx(fidelity(bench.true_state(plan), expected), abs=0.04)


def test_barriers_and_delays_are_kept(bench):
    def duration_ns(body, **fields):
        state = State(name="test", qasm='OPENQASM 3.0; include "stdgates.inc"; qubit[2] q;' + body)
        return plan_of(bench, state, qubits=("Q4", "Q5"), **fields).prepared.duration_ns

    assert duration_ns("x q[0]; x q[0];", optimize=True) == 0
    assert duration_ns("x q[0]; barrier q; x q[0];", optimize=True) == 96
    entangle = "h q[0]; cx q[0], q[1];"
    assert duration_ns(entangle + "delay[1us] q[0]; delay[1us] q[1];") == duration_ns(entangle) + 1000


def test_bases_change_from_shot_to_shot_over_waveforms_uploaded_once(bench):
    plan = bench.start("ghz:3")
    first = bench.take(plan, 1)[0]
    uploaded = bench.rack.instrument("xy_awg", object).waveformList
    bench.take(plan, 3)
    assert bench.rack.instrument("xy_awg", object).waveformList == uploaded
    assert len(uploaded) <= 9 + 3 + 2 * 8  # each line's bases, and the reference patterns
    settings = first.with_role(0).settings
    assert (settings[1:] != settings[:-1]).any(1).mean() > 0.9
    assert set(np.unique(settings, axis=0, return_counts=True)[1]) == {37, 38}


@pytest.mark.parametrize(
    ("state", "qubits", "message"),
    [
        ("ghz:6", None, "has 6 qubits, but the station has 5"),
        ("bell", ("Q1", "Q3"), "Q1 and Q3"),
        ("ghz:3", ("Q1", "Q2", "Q4"), "Q1, Q2, Q4"),
        ("bell", ("Q1", "Q9"), "no qubit Q9"),
        ("bell", ("Q1", "Q1"), "2 different qubits"),
        (np.eye(2) / 2, None, "mixed state"),
    ],
)
def test_impossible_requests_are_named(bench, state, qubits, message):
    with pytest.raises(InputError, match=message):
        plan_of(bench, state, qubits=qubits)
