"""Matrix products and the generative models: against dense algebra at small sizes, and at sizes that only they reach."""

from functools import reduce

import numpy as np
import pytest
import torch
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.linalg import eigsh
from scipy.stats import chisquare

from tests.oracles import independent
from tomolab.analysis import (
    InputError,
    Readout,
    SavedModel,
    Shots,
    State,
    fidelity,
    fit,
    fit_family,
    save_result,
    simulate,
)
from tomolab.analysis._core.metrics import reduced_state
from tomolab.analysis._core.povm import PAULI, PAULI6, TETRA
from tomolab.analysis._data.shot_counts import ShotCounts, digits_of, flat_index
from tomolab.analysis._data.simulation import Measurement, compare_with_truth, true_measurement
from tomolab.analysis._estimators.autoregressive.multiplicative import Multiplicative
from tomolab.analysis._estimators.autoregressive.networks import NetworkDistribution
from tomolab.analysis._estimators.autoregressive.transformer import ProductTransformer, Transformer
from tomolab.analysis._estimators.mpo.shared import Likelihood, SharedTensor
from tomolab.analysis._states.matrix_product import MatrixProduct, mps_from_vector
from tomolab.analysis._states.named_matrix_products import ising


def assert_samples_follow(model, outcomes, qubits):
    odds = np.exp(model.log_probabilities(digits_of(np.arange(outcomes**qubits), outcomes, qubits)))
    assert odds.sum() == pytest.approx(1, abs=1e-5)
    counts = np.bincount(flat_index(model.sample(30_000, 1), outcomes), minlength=len(odds))
    common = odds > 2e-4
    assert counts[~common].sum() < 30_000 * odds[~common].sum() + 30
    assert chisquare(counts[common], odds[common] / odds[common].sum() * counts[common].sum()).pvalue > 1e-3


def test_a_chain_is_its_dense_state():
    vector, other = (State.parse(f"haar:4@{seed}").array() for seed in (1, 2))
    chain = MatrixProduct.pure(mps_from_vector(vector))
    assert chain.matrix() == pytest.approx(np.outer(vector, vector.conj()))
    assert chain.matrix([3, 0, 2]) == pytest.approx(reduced_state(vector, [3, 0, 2]))
    assert chain.overlap(MatrixProduct.pure(mps_from_vector(other))) == pytest.approx(fidelity(vector, other))
    assert chain.expectation("YIXZ") == pytest.approx(
        (vector.conj() @ SparsePauliOp("YIXZ").to_matrix() @ vector).real
    )
    wide, dense = (
        Measurement(state, [TETRA.rows] * 4) for state in (MatrixProduct.unpack(chain.pack()), chain.matrix())
    )
    rows = dense.sample(50, 0)
    assert wide.log_probabilities(rows) == pytest.approx(dense.log_probabilities(rows))
    assert_samples_follow(wide, 4, 4)


@pytest.mark.parametrize("name", ["ghz:5", "ghz-alt:5", "bell", "w:5", "w:1"])
def test_named_chains_are_the_named_vectors(name):
    state = State.parse(name)
    assert fidelity(state.chain().matrix(), state.array()) == pytest.approx(1)


@pytest.mark.slow
def test_dmrg_finds_the_ising_ground_state():
    terms = [("ZZ", [q, q + 1], 1) for q in range(11)] + [("X", [q], 1) for q in range(12)]
    exact = eigsh(SparsePauliOp.from_sparse_list(terms, 12).to_matrix(sparse=True).real, 1, which="SA")[1][
        :, 0
    ]
    assert MatrixProduct.pure(ising(12)).overlap(MatrixProduct.pure(mps_from_vector(exact))) == pytest.approx(
        1, abs=1e-6
    )


def test_noise_differs_by_qubit_at_any_size():
    flips = np.linspace(0, 0.3, 60)
    outcomes = simulate("ghz:60", 40_000, "pauli6", f"bitflip:{','.join(map(str, flips))}+readout:0.05")
    both = (outcomes[:, 0] % 3 == 0)[:, None] & (outcomes % 3 == 0)
    agreement = (both * (1 - 2 * (outcomes != outcomes[:, :1]))).sum(0) / both.sum(0)
    assert agreement[1:] == pytest.approx(0.81 * (1 - 2 * flips[1:]), abs=0.05)
    with pytest.raises(InputError, match="2 values, and there are 60"):
        simulate("ghz:60", 1, noise="bitflip:0.1,0.2")
    with pytest.raises(InputError, match="only ghz"):
        simulate("haar:50", 1)


def test_independent_qubits_score_what_is_known_of_w():
    truth = true_measurement("w:50")
    found = compare_with_truth(truth, truth, 3000, 0)
    assert (found["classical_fidelity"], found["kl_divergence"]) == (1, 0)
    assert found["baseline_classical_fidelity"] == pytest.approx(0.976, abs=0.003)


def test_any_parameters_give_a_state_and_the_likelihoods_gradient_is_right():
    rng = np.random.default_rng(0)
    shapes = {
        "bulk": (2, 2, 3, 3, 2),
        "ends": (2, 3, 2),
        "noise": 4,
        "depolarizing": 1,
        "spread": 4,
    }
    rho = (
        SharedTensor(4, {name: rng.standard_normal(shape) for name, shape in shapes.items()}).chain().matrix()
    )
    assert rho.trace() == pytest.approx(1)
    assert np.linalg.eigvalsh(rho)[0] > 0
    likelihood = Likelihood(ShotCounts.count(PAULI, rng.integers(6, size=(40, 9))), [PAULI.rows] * 9)
    point = [rng.random((9, 4, 3, 3)) * [[[[1]], [[0.2]], [[0.2]], [[0.2]]]], rng.random(3), rng.random(3)]
    step = [1e-7 * rng.standard_normal(part.shape) for part in point]
    value, gradients = likelihood(*point)
    assert likelihood(*map(np.add, point, step))[0] - value == pytest.approx(
        sum(map(np.vdot, gradients, step)), rel=1e-3
    )


@pytest.mark.parametrize("povm", [PAULI6, TETRA])
@pytest.mark.parametrize("kind", ["rnn", "transformer"])
def test_an_untrained_network_scores_enumerates_and_samples_alike(kind, povm):
    generator = torch.Generator().manual_seed(0)
    if kind == "rnn":
        network = Multiplicative(povm.rows, 3, 5, generator)
    else:
        network = ProductTransformer(povm.outcomes, 2, 16, generator, 3)
    for weights in network.parameters():
        weights.data += 0.2 * torch.randn(weights.shape, generator=generator)
    outcomes = NetworkDistribution(network, 3, povm)
    rows = digits_of(np.arange(povm.outcomes**3), povm.outcomes, 3)
    assert np.exp(outcomes.log_probabilities(rows)) == pytest.approx(outcomes.table, abs=1e-6)
    assert_samples_follow(outcomes, povm.outcomes, 3)


def test_the_transformer_has_the_papers_parameters_and_its_cache_changes_nothing():
    model = Transformer(4, 4, 64, torch.Generator().manual_seed(0))
    assert sum(parameter.numel() for parameter in model.parameters()) == (13 * 64**2 + 5 * 64) * 4 + 64 * 7
    tokens = torch.randint(7, (3, 9), generator=torch.Generator().manual_seed(0))
    caches = [(torch.zeros(3, 4, 9, 16), torch.zeros(3, 4, 9, 16)) for _ in range(4)]
    with torch.no_grad():
        one_by_one = torch.cat([model.logits(tokens[:, [at]], at, caches) for at in range(9)], 1)
        assert torch.allclose(one_by_one, model.logits(tokens), atol=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        "linear",
        "mle",
        "rnn",
        "transformer",
        "mpo",
        "lowrank",
        "rnn-paper",
        pytest.param("transformer-paper", marks=pytest.mark.slow),
    ],
)
def test_every_models_probabilities_add_up_and_its_samples_follow_them(model, tmp_path):
    shots = Shots.from_outcomes(simulate("w:3", 4000, "pauli6", "depolarizing:0.1"), "pauli6")
    save_result(fit(shots, models=(model,), layers=1, width=16), tmp_path)
    saved = SavedModel(tmp_path / model)
    assert_samples_follow(saved, 4, 3)
    found = saved.compare("w:3", "depolarizing:0.1")
    assert found["classical_fidelity"] > 0.99 > found["baseline_classical_fidelity"]


@pytest.mark.parametrize("model", ["mpo", "lowrank"])
def test_a_structured_model_takes_any_bases_and_a_known_readout_error(model):
    rng, vector = np.random.default_rng(0), State.parse("haar:2@3").array()
    unitaries = np.linalg.qr(rng.standard_normal((60, 2, 2, 2, 2)) @ [1, 1j])[0]
    drawn = [rng.choice(4, 100, p=np.abs(reduce(np.kron, each) @ vector) ** 2) for each in unitaries]
    bits = np.array([digits_of(each, 2, 2) for each in drawn])
    shots = Shots.from_unitaries(unitaries, bits & (rng.random(bits.shape) > 0.15))
    rho = fit(shots, readout=Readout.from_errors([0, 0], [0.15, 0.15]), models=(model,)).rho
    assert fidelity(rho, vector) > 0.98 > fidelity(independent(np.outer(vector, vector.conj())), vector)


@pytest.mark.slow
def test_mpo_shares_what_the_sites_share_and_no_more():
    def per_site(noise):
        result = fit(
            Shots.from_outcomes(simulate("ghz:12", 3000, noise=noise), "pauli4"), "ghz:12", models=("mpo",)
        )
        assert "is no evidence" in result.warnings[0]
        return result.summary["estimates"]["mpo"]["per_site"]

    assert per_site("depolarizing:0.2") == []
    assert per_site("depolarizing:" + ",".join(["0", "0.4"] * 6)) == ["noise"]


def test_one_transformer_learns_several_sizes(tmp_path):
    records = [Shots.from_outcomes(simulate(f"ghz:{size}", 2000, seed=size), "pauli4") for size in (2, 4, 6)]
    save_result(fit_family(records, layers=2, width=16), tmp_path)
    found = SavedModel(tmp_path / "best", qubits=5).compare("ghz:5")
    assert found["classical_fidelity"] > 0.98 > found["baseline_classical_fidelity"]
    assert_samples_follow(SavedModel(tmp_path / "best", qubits=3), 4, 3)
    with pytest.raises(InputError, match="up to 6 qubits"):
        SavedModel(tmp_path / "best", qubits=7)


@pytest.mark.slow
@pytest.mark.parametrize("state", ["ghz:50", "w:50"])
def test_the_default_learns_fifty_qubits_from_3000_shots(state, tmp_path):
    save_result(fit(Shots.from_outcomes(simulate(state, 3000), "pauli4")), tmp_path)
    found = SavedModel(tmp_path / "best").compare(state)
    assert found["classical_fidelity"] > 0.99 > found["baseline_classical_fidelity"]
