import numpy as np
import pytest
import qutip
import torch

from tests.oracles import Experiment, confusion, independent, noisy, pauli, random_vector
from tomolab.analysis import (
    Analysis,
    InputError,
    Readout,
    Shots,
    State,
    classical_fidelity,
    fidelity,
    fit,
    simulate,
)
from tomolab.analysis._core.paulis import pauli_index, to_coefficients, to_matrix
from tomolab.analysis._estimators.autoregressive.rnn import Recurrent
from tomolab.analysis._estimators.autoregressive.training import log_probabilities

ERRORS = [(0.01, 0.09), (0.04, 0.06), (0.02, 0.12)]
VECTOR = random_vector(3, 1)
RHO = noisy(VECTOR, 0.1)


def analysed(*records, **options):
    return fit(records, **options)


def test_pauli_coefficients_follow_the_conventions():
    coefficients = to_coefficients(RHO)
    for string in ("XYZ", "YII", "IYY", "YYY", "ZIX"):
        assert coefficients[pauli_index(string)] == pytest.approx(np.trace(pauli(string) @ RHO).real)
    assert to_matrix(coefficients) == pytest.approx(RHO)


def test_fidelity_is_the_square_of_qutips():
    other = noisy(random_vector(3, 2), 0.3)
    assert fidelity(RHO, other) == pytest.approx(qutip.fidelity(qutip.Qobj(RHO), qutip.Qobj(other)) ** 2)


def test_named_states():
    assert np.flatnonzero(State.parse("bell").array()).tolist() == [1, 2]
    assert np.flatnonzero(State.parse("ghz-alt:3").array()).tolist() == [0b010, 0b101]
    hamiltonian = sum(map(pauli, ("ZZI", "IZZ", "XII", "IXI", "IIX")))
    assert fidelity(State.parse("tfim:3").array(), np.linalg.eigh(hamiltonian)[1][:, 0]) == pytest.approx(1)
    assert fidelity(State.parse("haar:4").array(), State.parse("haar:4@7").array()) < 0.5
    with pytest.raises(InputError, match="Unknown state 'gzh:3'"):
        State.parse("gzh:3")


@pytest.mark.parametrize("joint", [False, True])
def test_mle_corrects_readout_from_the_reference_shots(joint):
    experiment, rng = Experiment(RHO, confusion(ERRORS)), np.random.default_rng(0)
    records = experiment.each(2_000_000, rng), experiment.references(40_000_000, rng)
    result = analysed(*records, target=VECTOR, models=("mle",), joint_readout=joint)
    assert fidelity(result.rho, RHO) > 0.9998
    assert result.summary["fidelity"]["value"] == pytest.approx(0.9125, abs=0.001)
    assert result.summary["raw_fidelity"]["high"] < 0.8
    expected = np.trace(pauli("XIX") @ RHO).real
    assert result.summary["correlations"]["XX"]["0,2"]["value"] == pytest.approx(expected, abs=0.002)
    assert result.summary["estimates"]["mle"]["correlations"]["XX"]["0,2"] == pytest.approx(
        expected, abs=0.002
    )


def test_thermal_population_is_taken_out_of_the_readout_matrix():
    experiment = Experiment(np.eye(2) / 2, confusion([(0.02, 0.08)]) @ confusion([(0.03, 0.03)]))
    readout = Readout.from_shots(experiment.references(10**8, np.random.default_rng(0)), thermal=[0.03])
    assert readout.matrices[0] == pytest.approx(confusion([(0.02, 0.08)]), abs=2e-4)


@pytest.mark.parametrize("outcomes", [4, 6])
def test_the_rnn_sums_to_one_and_its_samples_follow_it(outcomes):
    generator = torch.Generator().manual_seed(0)
    model = Recurrent(outcomes, 3, generator)
    odds = np.exp(log_probabilities(model, np.array(list(np.ndindex(*(outcomes,) * 3)))))
    assert odds.sum() == pytest.approx(1, abs=1e-5)
    assert model.distribution(3).numpy() == pytest.approx(odds, abs=1e-6)
    index = model.sample(100_000, 3, generator).numpy() @ outcomes ** np.arange(2, -1, -1)
    assert classical_fidelity(np.bincount(index, minlength=len(odds)) / len(index), odds) > 0.9995


@pytest.mark.parametrize(("model", "povm"), [("rnn", "pauli4"), ("rnn", "pauli6"), ("rnn-paper", "pauli4")])
def test_the_rnn_learns_a_complex_state_from_unbalanced_bases(model, povm):
    vector = random_vector(2, 3)
    experiment, rng = Experiment(noisy(vector, 0.1), confusion(ERRORS[:2])), np.random.default_rng(0)
    data = experiment.each(np.array([60_000] + [10_000] * 8), rng)
    result = analysed(data, experiment.references(100_000, rng), models=(model,), povm=povm)
    truth, fields = noisy(vector, 0.1), result.summary["estimates"][model]
    assert fidelity(result.rho, truth) > 0.98 > fidelity(independent(truth), truth)
    assert fields["classical_fidelity"] > 0.999 > fields["baseline_classical_fidelity"]


def test_the_rnn_refuses_incomplete_bases():
    shots = Shots.from_strings(["ZZ", "XX"], ["00", "11"], [500, 500])
    with pytest.raises(InputError, match="needs all 9 bases"):
        analysed(shots, models=("rnn",))


def test_live_estimates_improve_and_the_end_ignores_how_shots_were_batched():
    experiment, rng = Experiment(RHO), np.random.default_rng(0)
    records = [experiment.drawn(1000, rng) for _ in range(6)]
    live, errors = Analysis(target=State.parse(VECTOR)), []
    for record in records:
        live.add(record)
        for _ in range(3):
            live.work()
        errors.append(np.linalg.norm(live.current().estimates["mle"].rho - RHO))
    assert errors[-1] < errors[0] / 1.5
    assert live.current().summary["fidelity"]["kind"] == "anytime"
    learned = live.current().summary["estimates"]["rnn"]
    assert learned["classical_fidelity"] > 0.99 > learned["baseline_classical_fidelity"]
    assert live.finish().summary == analysed(*records[::-1], target=VECTOR).summary


def test_a_small_random_draw_may_leave_a_basis_out():
    outcomes = simulate("w:3", 200, "pauli6")
    shots = Shots.from_outcomes(outcomes[(outcomes % 3).any(1)], "pauli6")
    assert fit(shots, models=("rnn",)).summary["estimates"]["rnn"]["shots"] == shots.size
