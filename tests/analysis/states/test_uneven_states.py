"""The judge's states, and the forms that hold a wide state, against dense algebra and Qiskit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from tests.analysis.estimators.test_wide import assert_samples_follow
from tests.oracles import after_noisy_layers, depolarized, pauli, random_vector
from tomolab.analysis import InputError, State, fidelity, purity, simulate
from tomolab.analysis._core.metrics import reduced_state
from tomolab.analysis._core.paulis import to_coefficients
from tomolab.analysis._core.povm import PAULI4
from tomolab.analysis._data.simulation import Measurement, true_state
from tomolab.analysis._states.circuit_matrix_product import truncated, vector_of
from tomolab.analysis._states.matrix_product import MatrixProduct, mps_from_vector
from tomolab.analysis._states.named_matrix_products import ising, ising_terms
from tomolab.analysis._states.noisy_factor import NoisyFactor


def listed(values):
    return ",".join(map(str, values))


def test_brickwork_is_the_circuit_that_it_says():
    state = State.parse("brickwork:5, 3@2")
    pairs = [[gate.qubits for gate in gates if len(gate.qubits) == 2] for gates in state.brickwork.rounds]
    assert pairs == [[(0, 1), (2, 3)], [(1, 2), (3, 4)], [(0, 1), (2, 3)], []]
    assert fidelity(Statevector(state.circuit()).reverse_qargs().data, state.array()) == pytest.approx(1)
    assert fidelity(state.array(), State.parse("brickwork:5,3@3").array()) < 0.5
    for layers, bond in ((2, 2), (4, 4)):
        assert max(site.shape[2] for site in State.parse(f"brickwork:40,{layers}").matrices()) == bond


def test_brickworks_gates_are_haar_random():
    traces = np.array([gate.matrix.trace() for gate in State.parse("brickwork:1000,1").brickwork.rounds[1]])
    assert (np.mean(abs(traces) ** 2), np.mean(abs(traces) ** 4)) == pytest.approx((1, 2), rel=0.1)


def test_noise_between_layers_and_at_the_end():
    between, after = [0.01, 0.2, 0.0, 0.07, 0.03], [0.1, 0, 0, 0.02, 0]
    expected = depolarized(after_noisy_layers(State.parse("brickwork:5,3@1").brickwork, between), after)
    found = true_state("brickwork:5,3@1", f"layer:{listed(between)}+depolarizing:{listed(after)}")
    assert found == pytest.approx(expected, abs=1e-7)


def test_the_other_uneven_states():
    phased = State.parse("w-phases:4@1").array()
    assert abs(phased) == pytest.approx(State.parse("w:4").array().real)
    assert fidelity(phased, State.parse("w:4").array()) < 0.9
    assert np.linalg.matrix_rank(State.parse("mixed:4,3@2").array()) == 3
    strings = ["ZZII", "IZZI", "IIZZ", "XIII", "IXII", "IIXI", "IIIX"]
    weights = np.concatenate(ising_terms(4, 5))
    ground = np.linalg.eigh(np.tensordot(weights, [pauli(string) for string in strings], 1))[1][:, 0]
    assert np.ptp(weights) > 0.3
    assert fidelity(State.parse("tfim-disorder:4@5").array(), ground) == pytest.approx(1)


@pytest.mark.slow
def test_dmrg_finds_the_disordered_ground_state():
    assert fidelity(vector_of(ising(9, 3)), State.parse("tfim-disorder:9@3").array()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("state", "noise", "message"),
    [
        ("brickwork:20", None, "N,LAYERS"),
        ("brickwork:20,0", None, "N,LAYERS"),
        ("brickwork:4,101", None, "100 layers"),
        ("brickwork:40,16", None, "too entangled"),
        ("ghz:3,2", None, "and no other"),
        ("mixed:2,5", None, "at most 2\\^2"),
        ("mixed:11,2", None, "limited to 10"),
        ("w:3", "layer:0.1", "has no layers"),
    ],
)
def test_a_state_that_cant_be_made_says_why(state, noise, message):
    with pytest.raises(InputError, match=message):
        simulate(state, 1, noise=noise)


def test_a_wide_circuit_with_distant_and_wide_gates_becomes_a_matrix_product():
    circuit = QuantumCircuit(13)
    circuit.compose(random_circuit(5, 4, seed=1), [11, 0, 7, 3, 12], inplace=True)
    circuit.barrier()
    circuit.ccx(7, 0, 5)
    matrices = State(name="own", qasm=qasm2.dumps(circuit)).matrices()
    assert fidelity(vector_of(matrices), Statevector(circuit).reverse_qargs().data) == pytest.approx(1)


def test_a_chains_local_values_and_its_fidelity_with_a_vector():
    vector, other = random_vector(5, 1), random_vector(5, 2)
    chain = MatrixProduct.pure(mps_from_vector(vector)).after([np.diag([1, 0.6, 0.6, 0.6])] * 5)
    rho = depolarized(np.outer(vector, vector.conj()), [0.3] * 5)
    assert chain.windows(3)[1] == pytest.approx(to_coefficients(reduced_state(rho, [1, 2, 3])))
    assert chain.pairs()[1, 4, 1, 2] == pytest.approx(np.trace(pauli("IYIIZ") @ rho).real)
    assert chain.fidelity([3 * site for site in mps_from_vector(other)]) == pytest.approx(
        fidelity(rho, other)
    )
    assert 0.3 < fidelity(vector_of(truncated(mps_from_vector(vector), 2)), vector) < 0.95


def test_a_noisy_factor_is_its_dense_state():
    factor, errors = random_vector(5, 3).reshape(16, 2), np.array([0.1, 0, 0.3, 0.02])
    state = NoisyFactor(factor, 1 - 4 / 3 * errors, white_noise=0.2)
    rho = 0.8 * depolarized(factor @ factor.conj().T, errors) + 0.2 * np.eye(16) / 16
    other = random_vector(4, 4)
    assert state.matrix([2, 0, 3]) == pytest.approx(reduced_state(rho, [2, 0, 3]))
    assert state.expectation("YIXZ") == pytest.approx(np.trace(pauli("YIXZ") @ rho).real)
    assert state.purity() == pytest.approx(purity(rho))
    assert state.overlap(NoisyFactor.pure(other)) == pytest.approx(fidelity(rho, other))
    wide, dense = (Measurement(each, [PAULI4.rows] * 4) for each in (state, rho))
    rows = dense.sample(50, 0)
    assert wide.log_probabilities(rows) == pytest.approx(dense.log_probabilities(rows))
    assert_samples_follow(wide, 4, 4)
