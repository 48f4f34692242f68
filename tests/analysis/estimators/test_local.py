"""States from one- and two-body values, against Hamiltonians that Qiskit builds."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from tomolab.analysis import Expectations, InputError, Shots, State, fidelity, fit, simulate
from tomolab.analysis._estimators.local.network import HamiltonianNetwork
from tomolab.analysis._estimators.local.training import fresh_f1, train_network
from tomolab.analysis._states.coupling_graph import Graph


def strings(qubits, pairs):
    groups = [*((site,) for site in range(qubits)), *pairs]
    return [
        "".join(dict(zip(sites, word, strict=True)).get(qubit, "I") for qubit in range(qubits))
        for sites in groups
        for word in product("XYZ", repeat=len(sites))
    ]


ALL_4 = strings(4, combinations(range(4), 2))


def ground_state(terms, rng):
    return np.linalg.eigh(SparsePauliOp(terms, rng.standard_normal(len(terms))).to_matrix())[1][:, 0]


def values_of(terms, state):
    rho = np.outer(state, state.conj()) if state.ndim == 1 else state
    return np.array([(SparsePauliOp(term).to_matrix(sparse=True) @ rho).trace().real for term in terms])


@pytest.mark.parametrize(
    ("terms", "noise", "count", "network", "refined"),
    [
        (ALL_4, 0, 30, 0.96, 0.999),
        (ALL_4, 0.02, 30, 0.95, 0.99),
        (strings(7, pairwise(range(7))), 0, 6, 0.92, 0.999),
    ],
    ids=["four", "four with noise", "chain of seven"],
)
def test_refinement_improves_on_the_network_and_that_on_none(terms, noise, count, network, refined):
    rng, found = np.random.default_rng(0), []
    for _ in range(count):
        truth = ground_state(terms, rng)
        values = values_of(terms, truth) + noise * rng.standard_normal(len(terms))
        result = fit(Expectations.from_strings(terms, values), truth)
        fields = result.summary["estimates"]["local"]
        found.append([fields["baseline"]["fidelity"], fields["network"]["fidelity"], fields["fidelity"]])
        # Without a model, two-body values don't fix a fidelity. The model itself has no complaint.
        assert result.summary["fidelity"] is None
        (warning,) = result.warnings
        assert warning.startswith("The fidelity with array is not determined")
    means = np.mean(found, 0)
    assert means[0] < means[1] > network
    assert means[2] > refined


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("terms", [ALL_4, strings(7, pairwise(range(7)))], ids=["four", "chain of seven"])
def test_ghz_is_not_determined(terms, noise):
    values = values_of(terms, State.parse(f"ghz:{len(terms[0])}").array())
    values += noise * np.random.default_rng(0).standard_normal(len(terms))
    (warning,) = fit(Expectations.from_strings(terms, values)).warnings
    assert "don't determine the state" in warning


def test_a_mixture_fits_no_pure_state():
    rng = np.random.default_rng(0)
    values = (values_of(ALL_4, ground_state(ALL_4, rng)) + values_of(ALL_4, ground_state(ALL_4, rng))) / 2
    for sigmas in (None, np.full(66, 0.01)):
        assert "fit no pure state" in fit(Expectations.from_strings(ALL_4, values, sigmas)).warnings[0]


def test_a_ring_too_wide_for_a_matrix_needs_only_one_bond():
    truth, terms = State.parse("ground-ring:11@1").array(), strings(11, [(0, 1)])
    terms = [term for term in terms if term[2:] == "I" * 9]
    values = [np.vdot(truth, SparsePauliOp(term).to_matrix(sparse=True) @ truth).real for term in terms]
    result = fit(Expectations.from_strings(terms, values), "ground-ring:11@1")
    assert result.summary["estimates"]["local"]["graph"] == "ring"
    assert result.summary["estimates"]["local"]["fidelity"] == pytest.approx(
        fidelity(result.estimates["local"].vector, truth)
    )
    assert result.summary["estimates"]["local"]["fidelity"] > 0.99


def test_it_takes_shots_and_names_a_missing_term():
    shots = Shots.from_outcomes(simulate("ground:4@2", 30_000, "pauli6"), "pauli6")
    assert fit(shots, "ground:4@2", models=("local",)).summary["estimates"]["local"]["fidelity"] > 0.99
    with pytest.raises(InputError, match="needs IIZZ"):
        fit(Expectations.from_strings(ALL_4[:-1], np.zeros(65)), graph="all")


def test_a_users_own_graph_gets_a_network(tmp_path, monkeypatch):
    monkeypatch.setenv("TOMOLAB_NETWORKS", str(tmp_path))
    graph, terms = Graph.parse("0-1,0-2", 3), strings(3, [(0, 1), (0, 2)])
    record = Expectations.from_strings(terms, values_of(terms, ground_state(terms, np.random.default_rng(0))))
    assert fit(record).summary["estimates"]["local"]["start"] == "baseline"
    path = train_network(graph, 4000, 12, seed=0).save(graph, tmp_path)
    assert fit(record).summary["estimates"]["local"]["start"] == "network"
    assert fresh_f1(graph, HamiltonianNetwork.find(graph), 100, 1).mean() > 0.85
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        fit(record, models=("local",))
