import cvxpy
import numpy as np
import pytest
from scipy.stats import unitary_group

from tests.oracles import EIGENBRAS, Experiment, confusion, noisy, pauli, random_vector
from tomolab.analysis import (
    Expectations,
    InputError,
    SavedModel,
    Shots,
    State,
    fidelity,
    fit,
    save_result,
    simulate,
)
from tomolab.analysis._core.metrics import reduced_state
from tomolab.analysis._estimators.autoregressive import rnn_estimators as rnn

VECTOR = random_vector(3, 1)


def test_mle_is_within_a_nat_of_a_convex_solvers_optimum():
    experiment = Experiment(noisy(random_vector(2, 5), 0.01))
    counts = np.random.default_rng(0).multinomial(300, experiment.odds)
    rho = cvxpy.Variable((4, 4), hermitian=True)
    turns = [np.kron(*(EIGENBRAS[letter] for letter in basis)) for basis in experiment.bases]
    odds = cvxpy.hstack([cvxpy.real(cvxpy.diag(turn @ rho @ turn.conj().T)) for turn in turns])
    best = cvxpy.Problem(
        cvxpy.Maximize(counts.ravel() @ cvxpy.log(odds) / 100), [rho >> 0, cvxpy.real(cvxpy.trace(rho)) == 1]
    )
    optimum = 100 * best.solve(cvxpy.CLARABEL)
    figures = fit(experiment.record(counts), models=("mle",)).summary["estimates"]["mle"]
    assert -1e-3 <= optimum - figures["log_likelihood"] <= figures["likelihood_gap"] + 1e-3 <= 1.001


def test_linear_is_physical_and_a_rank_limits_mle():
    record = Experiment(noisy(VECTOR, 0.02)).each(300, np.random.default_rng(0))
    result = fit(record, VECTOR, models=("linear", "mle"), rank=1)
    assert result.summary["estimates"]["linear"]["lowest_unprojected_eigenvalue"] < 0
    assert np.linalg.eigvalsh(result.estimates["linear"].rho)[0] > -1e-12
    assert result.summary["estimates"]["linear"]["unprojected_fidelity"] == pytest.approx(
        result.summary["fidelity"]["value"]
    )
    assert result.summary["estimates"]["mle"]["purity"] == pytest.approx(1)
    assert result.summary["estimates"]["mle"]["fidelity"] > 0.99


@pytest.mark.parametrize("povm", ["pauli4", "pauli6", "tetra"])
def test_simulated_outcomes_fit_back(povm):
    record = Shots.from_outcomes(simulate(VECTOR, 2_000_000, povm), povm)
    summary = fit(record, VECTOR, models=("linear", "mle")).summary
    assert summary["fidelity"]["value"] == pytest.approx(1, abs=0.02)
    assert min(fields["fidelity"] for fields in summary["estimates"].values()) > 0.97


def test_the_povms_and_noises_follow_the_conventions():
    def shares(state, povm, noise=None):
        return (
            np.bincount(
                simulate(np.array(state), 400_000, povm, noise)[:, 0], minlength=6 if povm == "pauli6" else 4
            )
            / 400_000
        )

    left = np.array([1, 1j]) / np.sqrt(2)
    assert shares(left, "pauli6") == pytest.approx(np.array([1, 1, 2, 1, 1, 0]) / 6, abs=0.003)
    assert shares(left, "tetra") == pytest.approx(
        (1 + np.array([0, 0, 1, -1]) * np.sqrt(6) / 3) / 4, abs=0.003
    )
    assert shares([1, 0], "pauli6", "depolarizing:0.3")[3] == pytest.approx(0.2 / 3, abs=0.002)
    assert shares([1, 0], "pauli6", "bitflip:0.3")[3] == pytest.approx(0.3 / 3, abs=0.002)


def test_arbitrary_unitaries():
    rng, vector = np.random.default_rng(0), random_vector(2, 2)
    turns = unitary_group.rvs(2, 120, rng).reshape(60, 2, 2, 2)
    drawn = np.array([rng.choice(4, 500, p=np.abs(np.kron(*pair) @ vector) ** 2) for pair in turns])
    result = fit(
        Shots.from_unitaries(turns, np.stack([drawn // 2, drawn % 2], 2)), vector, models=("linear", "mle")
    )
    assert min(fields["fidelity"] for fields in result.summary["estimates"].values()) > 0.98
    assert result.warnings == []


def test_a_subset_of_a_wider_run_in_the_order_asked():
    experiment, rng = (
        Experiment(noisy(VECTOR, 0.1), confusion([(0.01, 0.2), (0, 0), (0.1, 0.02)])),
        np.random.default_rng(0),
    )
    result = fit(
        [experiment.each(50_000, rng), experiment.references(10**6, rng)],
        VECTOR,
        qubits=(2, 0),
        models=("mle",),
    )
    expected = np.einsum("abcdbf->cafd", noisy(VECTOR, 0.1).reshape((2,) * 6)).reshape(4, 4)
    assert np.abs(result.rho - expected).max() < 0.005
    assert reduced_state(noisy(VECTOR, 0.1), [2, 0]) == pytest.approx(expected)
    assert result.summary["fidelity"] is None


def test_expectation_values_without_errors_have_no_interval():
    strings = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    vector = random_vector(2, 7)
    values = [np.vdot(vector, pauli(string) @ vector).real for string in strings]
    result = fit(Expectations.from_strings(strings, values), vector)
    assert (result.summary["shots"], result.summary["fidelity"]["low"]) == (None, None)
    assert fidelity(result.rho, vector) > 0.999


@pytest.mark.slow
def test_a_wide_chain_gets_correlations_by_sampling_and_no_matrix():
    rng = np.random.default_rng(0)
    settings = rng.integers(3, size=(6000, 12))
    outcomes = np.where(settings == 0, rng.integers(2, size=(6000, 1)), rng.integers(2, size=(6000, 12)))
    result = fit(Shots(settings, outcomes))
    learned = result.summary["estimates"]["rnn"]
    assert learned["correlation_samples"]
    assert np.mean([learned["correlations"]["ZZ"][f"{q},{q + 1}"] for q in range(11)]) == pytest.approx(
        1, abs=0.1
    )
    assert abs(np.mean(list(learned["correlations"]["XX"].values()))) < 0.1
    with pytest.raises(InputError, match="limited to 8 qubits"):
        fit(Shots(settings, outcomes), models=("mle",))


def test_saved_models_score_and_sample(tmp_path):
    outcomes = simulate(State.parse("haar:2@1"), 20_000, "tetra")
    save_result(fit(Shots.from_outcomes(outcomes, "tetra")), tmp_path)
    histogram = np.bincount(outcomes @ [4, 1], minlength=16) / len(outcomes)
    for name in ("rnn", "mle", "best"):
        model = SavedModel(tmp_path / name)
        odds = np.exp(model.log_probabilities(list(np.ndindex(4, 4))))
        assert odds.sum() == pytest.approx(1, abs=1e-5)
        assert odds == pytest.approx(histogram, abs=0.01)
        assert np.bincount(model.sample(120_000) @ [4, 1], minlength=16) / 120_000 == pytest.approx(
            odds, abs=0.005
        )
    with pytest.raises(InputError, match="Choose among"):
        SavedModel(tmp_path)


def warnings_of(records, target=None):
    return " ".join(fit(records, target, models=("mle",)).warnings)


def test_sound_runs_get_no_warning():
    experiment = Experiment(noisy(State.parse("ghz:3").array(), 0.01), confusion([(0.005, 0.08)] * 3))
    alarms = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        records = [
            part for _ in range(10) for part in (experiment.drawn(1000, rng), experiment.references(250, rng))
        ]
        alarms += bool(warnings_of(records, "ghz:3"))
    assert alarms <= 1


def test_data_that_no_state_explains():
    record = Shots.from_strings(["XX", "XX", "YY", "YY", "ZZ", "ZZ"], ["00", "11"] * 3, [200] * 6)
    assert "No state explains" in warnings_of(record)
    assert "not informationally complete" in warnings_of(record)


@pytest.mark.parametrize("what", ["phase", "readout"])
def test_drift(what):
    rng, records = np.random.default_rng(0), []
    for step in range(20):
        vector = np.array([1, 0, 0, np.exp(0.03j * step * (what == "phase"))]) / np.sqrt(2)
        experiment = Experiment(
            noisy(vector, 0.05), confusion([(0.01, 0.05), (0.01, 0.05 + 0.005 * step * (what == "readout"))])
        )
        records += [experiment.drawn(1000, rng), experiment.references(400, rng)]
    assert "drift during the run" in warnings_of(records)


def test_a_model_that_loses_to_independent_qubits(monkeypatch):
    monkeypatch.setattr(rnn, "_MOST_STEPS", 0)
    record = Experiment(noisy(np.eye(4)[0], 0)).drawn(3000, np.random.default_rng(0))
    assert "worse than independent qubits" in fit(record, models=("rnn",)).warnings[0]
