"""The searches on the exact simulator, against Qiskit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Operator, Statevector

from tomolab.analysis import InputError, State, disentangle, fidelity, save_result
from tomolab.analysis._experiments.disentangling.blocks import loss_and_gradient
from tomolab.analysis._states.circuit_encoding import checked_circuit, encode_circuit
from tomolab.analysis._states.discrete_gates import DISCRETE_GATES
from tomolab.analysis._states.gates import applied, u3
from tomolab.analysis._states.qasm import from_circuit
from tomolab.lab._platforms.steering import bridged


@pytest.mark.parametrize("state", ["uniform:8", "haar:8"])
def test_eight_qubits_take_a_tenth_of_the_papers_steps_and_qiskit_prepares_the_state(state, tmp_path):
    result = disentangle(state, repeats=5)
    save_result(result, tmp_path)
    assert [stage["parameters"] for stage in result.summary["stages"]] == [
        960,
        735,
        540,
        375,
        240,
        135,
        60,
        15,
    ]
    assert result.summary["gradient_steps"] <= 77_000
    saved, prepared = (
        np.load(tmp_path / "state.npy"),
        Statevector(qasm2.load(tmp_path / "circuit.qasm")).reverse_qargs(),
    )
    assert fidelity(saved, prepared.data) == pytest.approx(1)
    assert fidelity(saved, State.parse(state).array()) >= result.summary["fidelity_bound"] >= 0.999


def test_the_adjoint_gradient_is_right():
    rng, state = np.random.default_rng(0), State.parse("haar:4").array().reshape(2, 8)
    angles, step, penalty = 6 * rng.random((4, 3, 3)), 1e-7 * rng.standard_normal((4, 3, 3)), rng.random(8)
    loss, gradient, _ = loss_and_gradient(angles, state, penalty)
    assert loss_and_gradient(angles + step, state, penalty)[0] - loss == pytest.approx(
        np.vdot(gradient, step), rel=1e-4
    )


def test_the_papers_schemes_cost_more():
    ours, adam, at_once = (
        disentangle("uniform:4", **options).summary
        for options in ({}, {"optimiser": "adam"}, {"optimiser": "adam", "all_at_once": True})
    )
    assert min(each["fidelity"]["value"] for each in (ours, adam, at_once)) > 0.999
    assert 3 * ours["gradient_steps"] < min(adam["gradient_steps"], at_once["gradient_steps"])


def test_a_mixed_state_never_reaches_the_loss():
    result = disentangle(np.diag([0.8, 0.1, 0.06, 0.04]))
    assert (result.summary["found"], result.summary["stages"][0]["loss"]) == (
        False,
        pytest.approx(0.1, abs=1e-3),
    )
    assert "not reconstructed" in result.warnings[0]


def test_reinforcement_finds_discrete_states_and_says_when_it_fails():
    found = [disentangle(f"discrete:5@{seed}", method="reinforce").summary for seed in range(10)]
    assert sum(each["found"] and each["fidelity"]["value"] > 1 - 1e-9 for each in found) >= 8
    generic = disentangle("haar:2", method="reinforce")
    assert "No circuit was found" in generic.warnings[0]
    rewards = generic.summary["stages"][0]["curves"]["mean_reward"]
    assert len(rewards) == 100
    assert np.mean(rewards[-10:]) > np.mean(rewards[:10])


def test_the_discrete_gates_are_the_papers():
    for angles, name in zip(DISCRETE_GATES, ("id", "x", "y", "z", "h", "t", "s"), strict=True):
        getattr(circuit := QuantumCircuit(1), name)(0)
        assert Operator(circuit).equiv(u3(*angles))


def test_a_circuit_means_the_same_as_an_array_and_on_a_line():
    circuit = QuantumCircuit(4)
    circuit.h(0)
    circuit.t(0)
    circuit.cy(0, 3)
    circuit.rxx(0.7, 3, 1)
    gates = bridged(from_circuit(circuit), [(0, 1), (1, 2), (2, 3)], 4)
    rows = encode_circuit(gates)
    assert set(abs(np.diff(rows[rows[:, 1] >= 0, :2]).ravel())) == {1}
    assert Operator(circuit).reverse_qargs().equiv(applied(checked_circuit(rows, 4), np.eye(16)))
    assert Operator(circuit).reverse_qargs().equiv(applied(gates, np.eye(16)))


def test_options_that_dont_go_together():
    with pytest.raises(InputError, match="variational method"):
        disentangle("bell", method="reinforce", all_at_once=True)
    with pytest.raises(InputError, match="limited to 10"):
        disentangle("ghz:11")
