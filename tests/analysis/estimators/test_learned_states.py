"""`mpo`, `lowrank` and the default, judged by the state that they give. Each test has an answer that must fail it."""

import numpy as np
import pytest
from qiskit import qasm2
from safetensors.numpy import load_file

from tests.oracles import Experiment, coherence, confusion, dephased, depolarized, independent, random_vector
from tests.sizes import sized
from tomolab.analysis import (
    Analysis,
    Evidence,
    FitOptions,
    InputError,
    Readout,
    SavedModel,
    Shots,
    State,
    fidelity,
    fit,
    save_result,
    simulate,
)
from tomolab.analysis._data.born_rule import born_log_probabilities
from tomolab.analysis._data.shot_counts import ShotCounts
from tomolab.analysis._data.simulation import true_state
from tomolab.analysis._estimators.lowrank.frames import Frames
from tomolab.analysis._estimators.lowrank.model import LowRank
from tomolab.analysis._estimators.mpo.likelihood import batches
from tomolab.analysis._estimators.mpo.sitewise import Sitewise
from tomolab.analysis._experiments.qubits.model_checks import model_misfit_warning
from tomolab.analysis._results.error_map import error_by_qubit
from tomolab.analysis._states.matrix_product import MatrixProduct, mps_from_vector

UNEVEN = "depolarizing:0..0.04"


def shots_of(state, count, noise=None, seed=0, povm="pauli6"):
    return Shots.from_outcomes(simulate(state, count, povm, noise, seed), povm)


def agreement(state, truth):
    return state.overlap(truth) / max(state.purity(), truth.purity())


def without_correlations(chain):
    return MatrixProduct([coefficients[:, None, None] for coefficients in chain.windows(1)])


def mean_nll(model, evidence):
    return -np.average(model.log_probabilities(evidence), weights=evidence.tally.counts)


def with_a_bad_qubit(qubits, bad):
    return "layer:0..0.01+depolarizing:" + ",".join(str(0.2 * (qubit == bad)) for qubit in range(qubits))


@pytest.mark.parametrize(("qubits", "povm"), [(3, "pauli6"), (7, "pauli6"), (4, "pauli4"), (8, "tetra")])
@pytest.mark.parametrize("kind", ["mpo", "lowrank"])
def test_any_parameters_give_a_state_with_the_right_likelihood_and_gradient(kind, qubits, povm):
    rng = np.random.default_rng(0)
    readout = None if povm == "tetra" else Readout.from_errors(*rng.uniform(0, 0.1, (2, qubits)))
    evidence = Evidence(ShotCounts.of(shots_of(f"haar:{qubits}", 200, povm=povm)), readout)
    if kind == "mpo":
        model = Sitewise.independent(evidence).grown(2, 1, rng).grown(3, 2, rng)
        rho, shards = model.chain().matrix(), next(batches(evidence, 1000, 9, rng))
    else:
        model = LowRank.random(qubits, rng).grown(3, rng)
        rho, shards = model.state().matrix(), next(Frames(evidence).batches(1000, rng))
    assert rho.trace() == pytest.approx(1)
    assert np.linalg.eigvalsh(rho)[0] > 0
    assert model.log_probabilities(evidence) == pytest.approx(born_log_probabilities(rho, evidence), abs=1e-4)
    by_amplitudes, by_noise = map(sum, zip(*map(model.gradients, shards), strict=True))
    for steps in ((0.003 * by_amplitudes, 0 * by_noise), (0 * by_amplitudes, 0.3 * by_noise)):
        forth, back = (mean_nll(model.moved(*(sign * step for step in steps)), evidence) for sign in (1, -1))
        expected = np.vdot(steps[0], by_amplitudes).real + np.vdot(steps[1], by_noise)
        assert (forth - back) / 2 == pytest.approx(expected, rel=0.02)


@pytest.fixture(scope="module")
def bad_qubit():
    """The user's own circuit on 13 qubits, of which qubit 5 is bad, read with known errors."""
    name, noise = "brickwork:13,2@4", with_a_bad_qubit(13, 5)
    circuit = State(name="mine.qasm", qasm=qasm2.dumps(State.parse(name).circuit()))
    readout = Readout.from_errors([0.03] * 13, [0.03] * 13)
    result = fit(shots_of(name, 8000, noise + "+readout:0.03"), circuit, readout, models=("mpo",))
    return result, true_state(name, noise), State.parse(name)


def test_mpo_learns_an_uneven_circuit_through_its_readout_error(bad_qubit):
    result, truth, target = bad_qubit
    assert agreement(result.estimates["mpo"].chain, truth) > 0.93
    assert max(agreement(null, truth) for null in (target.chain(), without_correlations(truth))) < 0.8
    assert result.summary["estimates"]["mpo"]["bond"] == 2
    assert result.warnings == []


def test_mpo_names_the_bad_qubit_and_its_interval_holds_the_truth(bad_qubit):
    result, truth, target = bad_qubit
    fields = result.summary["estimates"]["mpo"]
    interval, errors = fields["fidelity_interval"], fields["error_by_qubit"]
    assert interval["low"] < truth.overlap(target.chain()) < interval["high"] < interval["low"] + 0.15
    assert errors[5] == pytest.approx(0.21, abs=0.03)
    assert sorted(errors)[-2] < 0.06


def test_the_saved_tensors_and_the_report(bad_qubit, tmp_path):
    result, truth, _ = bad_qubit
    save_result(result, tmp_path)
    tensors = load_file(tmp_path / "mpo" / "weights.safetensors")["tensors"]
    assert tensors.shape == (13, 4, 4, 4)
    for string in ("IIIIIIIIIIIII", "XYIIIIIIIIIII", "IIIIZXYIIIIII"):
        product = np.linalg.multi_dot([tensors[q, "IXYZ".index(letter)] for q, letter in enumerate(string)])
        assert product[0, 0] == pytest.approx(truth.expectation(string), abs=0.06)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Error by qubit" in page
    assert "Worst qubits" in page


@pytest.mark.parametrize("name", ["brickwork:20,4@1", "ghz:20", "w-phases:20@1", "zero:9", "haar:6@1"])
def test_the_error_map_gives_each_qubit_its_own_error(name):
    target = State.parse(name).chain()
    errors = np.random.default_rng(0).uniform(0, 0.05, target.qubits)
    errors[[0, 4]] = 0.3, 0.75
    state = target.after([np.diag([1, kept, kept, kept]) for kept in 1 - 4 / 3 * errors])
    assert error_by_qubit(state, target) == pytest.approx(errors, abs=2e-3)


@pytest.mark.parametrize("qubit", [0, 7, 15])
@pytest.mark.parametrize(
    "channel",
    [
        np.diag([1.0, 1, -1, -1]),
        np.diag([1, 0.5, 0.5, 1]),
        np.array([[1, 0, 0, 0], [0, 0.7, 0, 0], [0, 0, 0.7, 0], [0.51, 0, 0, 0.49]]),
        np.array([[1, 0, 0, 0], [0, 0.6, 0, 0.8], [0, 0, 1, 0], [0, -0.8, 0, 0.6]]),
    ],
    ids=["flipped", "dephased", "decayed", "turned"],
)
def test_the_error_map_finds_other_kinds_of_error(channel, qubit):
    target = State.parse("brickwork:16,3@2").chain()
    state = target.after([channel if place == qubit else np.eye(4) for place in range(16)])
    assert np.argmax(error_by_qubit(state, target)) == qubit


def test_lowrank_finds_the_rank_and_each_qubits_noise(tmp_path):
    errors = [0.0, 0.15, 0.03, 0.0, 0.08]
    truth = depolarized(State.parse("mixed:5,2@1").array(), errors)
    experiment, rng = Experiment(truth, confusion([(0.01, 0.08)] * 5)), np.random.default_rng(0)
    result = fit(
        [experiment.drawn(60_000, rng), experiment.references(200_000, rng)], models=("lowrank", "mle")
    )
    fields = result.summary["estimates"]["lowrank"]
    assert fields["rank"] == 2
    assert fields["depolarizing"] == pytest.approx(errors, abs=0.025)
    assert fidelity(result.rho, truth) > 0.97 > fidelity(result.estimates["mle"].rho, truth)
    save_result(result, tmp_path)
    assert SavedModel(tmp_path / "lowrank").sample(10).shape == (10, 5)


def test_a_model_that_lacks_a_correlation_or_has_the_wrong_purity_is_told_so():
    name = "brickwork:12,2@1"
    truth, evidence = true_state(name, UNEVEN), Evidence(ShotCounts.of(shots_of(name, 20_000, UNEVEN)))
    assert model_misfit_warning("mpo", truth, evidence) is None
    warning = model_misfit_warning("mpo", without_correlations(truth), evidence)
    assert "> on the qubits" in warning
    assert "the purity of the qubits" in warning


def test_bases_that_dont_determine_the_state_give_no_interval():
    bits = np.random.default_rng(0).integers(2, size=(300, 1)).repeat(11, 1)
    result = fit(Shots(0 * bits, bits), "brickwork:11,1", models=("mpo",))
    assert result.summary["estimates"]["mpo"]["fidelity_interval"] is None
    assert "were not read in all nine pairs of bases" in " ".join(result.warnings)


def test_fewer_shots_than_parameters_allow_any_fidelity():
    result = fit(shots_of("brickwork:11,2", 100), "brickwork:11,2", models=("mpo",))
    interval = result.summary["estimates"]["mpo"]["fidelity_interval"]
    assert (interval["low"], interval["high"]) == (0, 1)
    assert "more parameters than there are shots" in " ".join(result.warnings)


def test_a_target_that_is_no_matrix_product_gives_null_and_says_why():
    result = fit(shots_of("brickwork:21,1", 200), "haar:21", models=("mpo",))
    assert result.summary["estimates"]["mpo"]["fidelity"] is None
    assert "haar:21 is too entangled" in " ".join(result.warnings)
    with pytest.raises(InputError, match="lowrank is limited to 12 qubits"):
        fit(shots_of("brickwork:21,1", 200), models=("lowrank",))


@pytest.mark.parametrize("model", ["mpo", "lowrank"])
def test_live_models_grow_with_the_stream_and_go_on_from_a_checkpoint(model):
    name = "brickwork:7,2@3"
    truth, records = true_state(name, UNEVEN), shots_of(name, 6000, UNEVEN)
    live, found = Analysis(FitOptions(models=(model,))), []
    for rows in (slice(500), slice(500, 6000)):
        live.add(records.rows(rows))
        while not live.work():
            pass
        found.append(fidelity(live.current().rho, truth))
    assert found[1] > max(0.85, found[0])
    assert fidelity(independent(truth), truth) < 0.5
    restarted = Analysis(FitOptions(models=(model,)))
    restarted.restore({model: live.current().estimates[model].weights})
    restarted.add(records)
    restarted.work(1)
    assert fidelity(restarted.current().rho, truth) == pytest.approx(found[1], abs=0.01)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("haar:4@1", 0.7),
        ("mixed:4,16@1", 1.05),
        *(
            pytest.param(f"{name}@{seed}", 1.05, marks=pytest.mark.slow)
            for name in ("haar:6", "mixed:5,32", "mixed:5,4", "mixed:5,6")
            for seed in range(3)
        ),
    ],
)
def test_the_default_is_never_clearly_worse_than_mle(name, most):
    result, truth = fit(shots_of(name, 5000)), true_state(name)
    infidelity = 1 - fidelity(result.rho, truth)
    assert infidelity < most * (1 - fidelity(result.estimates["mle"].rho, truth))
    if "5,32" not in name:  # that one is too near the fully mixed state for 5000 shots to tell
        assert infidelity < 1 - fidelity(independent(truth), truth)
    assert all("not informationally complete" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["rnn", "transformer", "mpo", "lowrank"])
def test_each_model_finds_a_coherence_with_a_phase(model):
    vector = np.zeros(16, complex)
    vector[[0, -1]] = np.array([1, np.exp(2j)]) / np.sqrt(2)
    truth = depolarized(np.outer(vector, vector.conj()), [0.02, 0.06, 0.01, 0.04])
    rho = fit(Experiment(truth).drawn(30_000, np.random.default_rng(0)), models=(model,)).rho
    assert coherence(rho) == pytest.approx(coherence(truth), abs=0.12)
    assert fidelity(rho, truth) > 0.9 > fidelity(dephased(truth), truth)


@pytest.mark.slow
def test_mpo_finds_the_coherence_of_a_ghz_state_in_any_frame():
    ghz = State.parse("ghz:9").array()
    for qubit in range(9):
        turn = np.linalg.qr(random_vector(2, qubit).reshape(2, 2))[0]
        ghz = (turn @ ghz.reshape(2**qubit, 2, -1)).ravel()
    result = fit(shots_of(ghz, 20_000, UNEVEN), ghz, models=("mpo",))
    interval, truth = result.summary["estimates"]["mpo"]["fidelity_interval"], true_state(ghz, UNEVEN)
    assert fidelity(result.rho, truth) > 0.9
    assert 0.5 < interval["low"] < fidelity(truth, ghz) < interval["high"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "shots", "noise"),
    [
        ("brickwork:20,4", 20_000, "layer:0..0.01"),
        ("w-phases:24", 20_000, UNEVEN),
        ("tfim-disorder:16", 20_000, UNEVEN),
    ],
)
def test_the_default_learns_wide_uneven_states(name, shots, noise):
    result, truth = fit(shots_of(f"{name}@11", shots, noise, seed=11)), true_state(f"{name}@11", noise, 11)
    nulls = State.parse(f"{name}@11").chain(), without_correlations(truth)
    found = agreement(result.estimates[result.summary["best"]].chain, truth)
    assert found > 0.93 > max(agreement(null, truth) for null in nulls)
    assert result.warnings == []


@pytest.mark.slow
def test_a_state_that_is_too_entangled_for_mpo_warns_and_lowrank_learns_it():
    vector = random_vector(11, 0)
    shots = shots_of(vector, 30_000)
    result = fit(shots, vector, models=("mpo",))
    assert result.summary["estimates"]["mpo"]["fidelity_interval"]["high"] == 1
    assert result.warnings
    result = fit(shots, vector)
    assert result.summary["best"] == "lowrank"
    assert result.summary["estimates"]["lowrank"]["fidelity"] > 0.8
    assert result.estimates["mpo"].chain.fidelity(mps_from_vector(vector)) < 0.3


@pytest.mark.slow
@pytest.mark.essential
def test_the_fidelity_interval_covers():
    held = []
    for seed in range(sized(20, 10)):  # With fewer than ten, the bound would allow no miss at all.
        name, noise = f"brickwork:12,{2 + seed % 2}@{seed}", with_a_bad_qubit(12, seed % 12)
        fields = fit(shots_of(name, 8000, noise, seed), name, models=("mpo",)).summary["estimates"]["mpo"]
        truth = true_state(name, noise, seed).overlap(State.parse(name).chain())
        held.append(fields["fidelity_interval"]["low"] < truth < fields["fidelity_interval"]["high"] < 1)
    assert np.mean(held) >= 0.9
